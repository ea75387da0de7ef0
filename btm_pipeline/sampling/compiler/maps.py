"""Linear maps that the data fix. Each adds its result to a vector, and has a transpose."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True, eq=False)
class Move:
    """A gather and scatter: element ``take[i]`` goes to ``put[i]``."""

    take: np.ndarray
    put: np.ndarray

    def transposed(self) -> "Move":
        """The adjoint map, which carries a derivative back."""
        return Move(self.put, self.take)

    @cached_property
    def is_span(self) -> bool:
        """Whether both the elements taken and their places are consecutive."""
        return bool((np.diff([self.take, self.put]) == 1).all())


@dataclass(frozen=True, eq=False)
class Blocks:
    """The product with a block-diagonal matrix."""

    matrices: list[np.ndarray]

    def transposed(self) -> "Blocks":
        """The adjoint map, which carries a derivative back."""
        return Blocks([matrix.T for matrix in self.matrices])


@dataclass(frozen=True)
class Running:
    """Cumulative sums, from the first element or from the last."""

    backwards: bool = False

    def transposed(self) -> "Running":
        """The adjoint map, which carries a derivative back."""
        return Running(not self.backwards)


Map = Move | Blocks | Running
