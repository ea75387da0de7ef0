"""Plateaus of high fertility, and how often they have ended."""

import numpy as np

from btm_pipeline.indicators.fertility.models.series import PERIOD, Series

HIGH = 5.5
"""A plateau is at this level or above."""
LEAST_FALL = 0.5
"""An area is on a plateau while it has fallen by less than this in ten years."""
USUAL_HAZARD, PRIOR_PERIODS = 0.2, 20
"""Roughly the share of the UN's plateaus that end in five years, and its weight as a prior."""


def ten_year_falls(series: Series) -> np.ndarray:
    """Each value's fall (area, period) from ten years earlier, or NaN where either is unknown."""
    lag = 2 * PERIOD // series.step
    earlier = np.pad(series.values, [(0, 0), (lag, 0)], constant_values=np.nan)[:, :-lag]
    return np.asarray(earlier - series.values)


def on_plateau(series: Series) -> np.ndarray:
    """Whether each value (area, period) lies on a plateau."""
    return (series.values >= HIGH) & (ten_year_falls(series) < LEAST_FALL)


def ending_hazard(series: Series) -> float:
    """The chance that a plateau ends within five years, shrunk towards ``USUAL_HAZARD``.

    It has ended if the fall over ten years has by then reached ``LEAST_FALL``.
    """
    lag = PERIOD // series.step
    falls = ten_year_falls(series)[:, lag:][on_plateau(series)[:, :-lag]]
    at_risk, ended = np.isfinite(falls).sum() / lag, (falls >= LEAST_FALL).sum() / lag
    return float((ended + PRIOR_PERIODS * USUAL_HAZARD) / (at_risk + PRIOR_PERIODS))
