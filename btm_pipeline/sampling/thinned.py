"""The draws that the embedded engine keeps of a chain."""

from collections.abc import Sequence

import numpy as np

from btm_pipeline.sampling.density import Variables
from btm_pipeline.sampling.job import MOST_KEPT, thinning


class ThinnedDraws:
    """Rows of Stan variables by iteration, thinned further as the chain grows."""

    def __init__(self, variables: Variables, most: int = MOST_KEPT) -> None:
        self._variables, self._most = variables, most
        self._rows: dict[int, np.ndarray] = {}
        self.width = variables.size

    def add(self, iteration: int, point: np.ndarray, length: int) -> None:
        """Keep this draw if a chain of ``length`` iterations would."""
        if iteration % thinning(length, self._most) == 0:
            row = self._variables.row(point)
            self._rows.setdefault(iteration, np.empty(len(row), np.float32))[:] = row

    def thinned(self, length: int) -> list[np.ndarray]:
        """Drop the rows that a chain of ``length`` iterations would not keep. Return the rest.

        Those that are yet to be drawn are empty.
        """
        kept = range(0, length, thinning(length, self._most))
        self._rows = {i: self._rows.get(i, np.empty(0, np.float32)) for i in kept}
        return list(self._rows.values())

    def move_to(self, rows: np.ndarray) -> None:
        """Keep the draws in this array from now on, so that memory holds each only once."""
        for iteration, row in zip(self._rows, rows, strict=True):
            drawn, self._rows[iteration] = self._rows[iteration], row
            row[: len(drawn)] = drawn


def gather(chains: Sequence[ThinnedDraws], length: int) -> np.ndarray:
    """All chains' rows as one (chain, draw, column) array, which later draws are written into."""
    [shape] = {(len(chain.thinned(length)), chain.width) for chain in chains}
    gathered = np.empty((len(chains), *shape), np.float32)
    for chain, rows in zip(chains, gathered, strict=True):
        chain.move_to(rows)
    return gathered
