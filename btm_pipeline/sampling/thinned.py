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

    def add(self, iteration: int, point: np.ndarray, length: int) -> None:
        """Keep this draw if a chain of ``length`` iterations would."""
        if iteration % thinning(length, self._most) == 0:
            self._rows[iteration] = self._variables.row(point).astype(np.float32)

    def thinned(self, length: int) -> list[np.ndarray]:
        self._rows = {i: self._rows[i] for i in range(0, length, thinning(length, self._most))}
        return list(self._rows.values())


def gather(chains: Sequence[ThinnedDraws], length: int) -> np.ndarray:
    """All chains' rows as one (chain, draw, column) array."""
    return np.array([chain.thinned(length) for chain in chains])
