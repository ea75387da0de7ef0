"""Linear maps that the data fix. Each adds its result to a vector."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Move:
    """Element ``take[i]`` goes to ``put[i]``."""

    take: np.ndarray
    put: np.ndarray

    def transposed(self) -> "Move":
        return Move(self.put, self.take)

    @property
    def is_span(self) -> bool:
        return bool((np.diff([self.take, self.put]) == 1).all())


@dataclass(frozen=True, eq=False)
class Blocks:
    """The product with a block-diagonal matrix."""

    matrices: list[np.ndarray]

    def transposed(self) -> "Blocks":
        return Blocks([matrix.T for matrix in self.matrices])


@dataclass(frozen=True)
class Running:
    """Running sums, from the first element or from the last."""

    backwards: bool = False

    def transposed(self) -> "Running":
        return Running(not self.backwards)


Map = Move | Blocks | Running
