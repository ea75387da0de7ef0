"""The gaps in areas' series of estimates, and draws of what lay inside them."""

import numpy as np

from btm_pipeline.models.correlation import DEGREES_OF_FREEDOM


def gaps_in(values: np.ndarray) -> list[tuple[int, int, int]]:
    """Each run of NaN inside ``values`` (area, period): the area, and the periods around the run.

    >>> gaps_in(np.array([[1, np.nan, np.nan, 4, np.nan]]))
    [(0, 0, 3)]
    """
    area, period = np.nonzero(np.isfinite(values))
    neighbours = np.column_stack([area[1:], period[:-1], period[1:]])
    broken = (np.diff(area) == 0) & (np.diff(period) > 1)
    return [(area, before, after) for area, before, after in neighbours[broken].tolist()]


def tied_walk(
    scale: np.ndarray, rho: np.ndarray, length: int, rng: np.random.Generator
) -> np.ndarray:
    """Draw a walk (draw, step) of ``length`` steps that ends where it began, at 0.

    Its steps are an AR(1) with the autocorrelation ``rho`` (draw), and Student-t innovations of
    this ``scale`` (draw, 1).
    """
    walk = scale * rng.standard_t(DEGREES_OF_FREEDOM, (len(rho), length))
    walk[:, 0] /= np.sqrt(1 - rho**2)
    for step in range(1, length):
        walk[:, step] += rho * walk[:, step - 1]
    return np.asarray((walk - walk.mean(axis=1, keepdims=True)).cumsum(axis=1))
