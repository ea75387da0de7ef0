"""Student-t shocks that are correlated between areas, by a Gaussian copula.

The copula has a factor for the world, one for each region and one for each subregion.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from btm_pipeline.models.special import ndtr, ndtri

DEGREES_OF_FREEDOM = 4
"""The shocks' degrees of freedom. With 4, the quantile function has a closed form, and the mean
absolute shock equals the scale."""
PRIOR_PAIRS = 200
"""The weight of ``USUAL`` as a prior, in pairs of observed shocks."""


class Correlations(NamedTuple):
    """The correlation of two areas' normal scores, by the smallest group that holds both."""

    world: float
    region: float
    subregion: float


USUAL = Correlations(0.08, 0.1, 0.16)
"""Roughly the correlations in the UN's estimates: the prior mean, and those of revisions."""


def group_codes(areas: pd.DataFrame) -> np.ndarray:
    """Number the areas' groups from 0, as (tier, area). The tiers are world, region, subregion."""
    nested = ["region"], ["region", "subregion"]
    codes = (areas.groupby(names, dropna=False).ngroup().to_numpy() for names in nested)
    return np.array([np.zeros(len(areas), dtype=int), *codes])


def learn_correlations(
    shocks: np.ndarray, area: np.ndarray, period: np.ndarray, groups: np.ndarray
) -> Correlations:
    """Estimate the copula's correlations from observed ``shocks``, shrunk towards ``USUAL``.

    ``area`` and ``period`` index each shock, and ``groups`` is from ``group_codes``. An area's
    shocks are summed within each period, and ranked to give normal scores. A correlation is the
    mean product of two areas' scores in the same period.
    """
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
    """Draw shocks (draw, area) of scale 1, for areas with these ``group_codes``.

    ``kept`` selects the areas to return. An area's shocks are the same whichever are selected.
    """
    *shared, area_loading = np.sqrt(np.diff([0, *correlations, 1]))
    scores = area_loading * rng.standard_normal((n_draws, groups.shape[1]))
    for loading, codes in zip(shared, groups, strict=True):
        scores += (loading * rng.standard_normal((n_draws, codes.max() + 1)))[:, codes]
    return as_student(scores[:, kept])


def as_student(scores: np.ndarray) -> np.ndarray:
    """The quantiles of Student's t that match normal scores. SciPy's take 20 times as long."""
    tail = ndtr(-np.abs(scores))
    root = 2 * np.sqrt(tail * (1 - tail))
    return np.copysign(2 * np.sqrt(np.abs(np.cos(np.arccos(root) / 3) / root - 1)), scores)
