"""Student-t shocks that areas share through a world, a region and a subregion factor."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from btm_pipeline.models.special import ndtr, ndtri

DEGREES_OF_FREEDOM = 4
"""With 4 the quantile function has a closed form, and the mean absolute shock is the scale."""
PRIOR_PAIRS = 200
"""``USUAL`` counts for as much as this many pairs of observed shocks."""


class Correlations(NamedTuple):
    """Between the normal scores of two areas' shocks, by the smallest group that holds both."""

    world: float
    region: float
    subregion: float


USUAL = Correlations(0.08, 0.1, 0.16)
"""About what the UN's estimates give. It decides the matter only in small data sets."""


def group_codes(areas: pd.DataFrame) -> np.ndarray:
    """Each area's (columns) number for the world, its region and its subregion (rows)."""
    nested = ["region"], ["region", "subregion"]
    codes = (areas.groupby(names, dropna=False).ngroup().to_numpy() for names in nested)
    return np.array([np.zeros(len(areas), dtype=int), *codes])


def learn_correlations(
    shocks: np.ndarray, area: np.ndarray, period: np.ndarray, groups: np.ndarray
) -> Correlations:
    """The mean products of pairs of areas' shocks, first summed within each ``period``."""
    totals = pd.Series(shocks).groupby([area, period]).sum()
    scores = pd.Series(ndtri((totals.rank().to_numpy() - 0.5) / len(totals)))
    area, period = (totals.index.get_level_values(level).to_numpy() for level in (0, 1))
    cells = [scores.groupby([codes[area], period]) for codes in groups]
    products = np.array([((cell.sum() ** 2).sum() - scores @ scores) / 2 for cell in cells])
    pairs = np.array([(cell.size() * (cell.size() - 1)).sum() / 2 for cell in cells])
    # A pair counts only for the smallest group that holds it.
    products, pairs = -np.diff(products, append=0), -np.diff(pairs, append=0)
    means = (products + PRIOR_PAIRS * np.array(USUAL)) / (pairs + PRIOR_PAIRS)
    return Correlations(*np.maximum.accumulate(np.clip(means, 0, 0.95)).tolist())


def draw_shocks(
    correlations: Correlations,
    groups: np.ndarray,
    n_draws: int,
    rng: np.random.Generator,
    kept: np.ndarray | slice = slice(None),
) -> np.ndarray:
    """Shocks (draw, area) of scale 1. Factors make their correlations valid for any areas.

    Only those of the ``kept`` areas are returned. They are the same whichever others are kept.
    """
    *shared, own = np.sqrt(np.diff([0, *correlations, 1]))
    scores = own * rng.standard_normal((n_draws, groups.shape[1]))
    for loading, codes in zip(shared, groups, strict=True):
        scores += (loading * rng.standard_normal((n_draws, codes.max() + 1)))[:, codes]
    return as_student(scores[:, kept])


def as_student(scores: np.ndarray) -> np.ndarray:
    """The quantiles of Student's t that match normal scores. SciPy's take 20 times as long."""
    tail = ndtr(-np.abs(scores))
    root = 2 * np.sqrt(tail * (1 - tail))
    return np.copysign(2 * np.sqrt(np.abs(np.cos(np.arccos(root) / 3) / root - 1)), scores)
