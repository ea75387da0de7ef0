"""The draws that the embedded engine keeps of a chain."""

from collections.abc import Sequence

import numpy as np

from btm_pipeline.sampling.density import Variables
from btm_pipeline.sampling.job import thinning


class ThinnedDraws:
    """Rows of Stan variables by iteration, thinned further as the chain grows."""

    def __init__(self, variables: Variables) -> None:
        self._variables = variables
        self._rows: dict[int, np.ndarray] = {}

    def add(self, iteration: int, point: np.ndarray, length: int) -> None:
        """Keep this draw if a chain of ``length`` iterations would."""
        if iteration % thinning(length) == 0:
            self._rows[iteration] = self._variables.row(point).astype(np.float32)

    def thinned(self, length: int) -> list[np.ndarray]:
        self._rows = {i: self._rows[i] for i in range(0, length, thinning(length))}
        return list(self._rows.values())


def gather(chains: Sequence[ThinnedDraws], length: int) -> np.ndarray:
    """All chains' rows as one (chain, draw, column) array."""
    return np.array([chain.thinned(length) for chain in chains])
