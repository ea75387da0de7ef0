"""TFR series with their gaps and incomplete periods, and the steps that join their values."""

from functools import cached_property

import numpy as np
import pandas as pd

from btm_pipeline.indicators.fertility.models.series import PERIOD, Series
from btm_pipeline.models.gaps import gaps_in

# Both are learnt from annual estimates by ``python -m proofs.learn``.
TREND_KEPT = 0.7
"""The share of the trend so far that is taken to continue in a period's unknown years."""
COMPLETION_ERROR = 0.014
"""The relative scale of a completed period's error, for each year of its ``offset``."""
LEAST_OFFSET = -1
"""The offset of a last period with three of its five years. A period with fewer is a start for
projections, but is left out of the likelihood."""


class UncutSeries(Series):
    """A series that may have gaps and incomplete periods, and is not cut off where Phase II ends.

    A value's ``offset`` is the years from its period's middle to the mean date of its data. The
    value is moved along the trend to that middle.

    ``decline`` has a step to each value after the start of the decline, with its mean change per
    period. A step begins at the latest value that is five or more years older, or else at that
    start, because changes over one year show how an area's estimates were smoothed more than how
    its fertility moves. Annual steps therefore overlap.

    Attributes:
        lengths: The periods that each step spans.
        weights: Each step's weight in the likelihood, such that every year counts once.
        previous: For each step, the index of the one that ends where it begins, or -1.
        previous_lengths: The periods that the previous step spans, or 0.
        last_length: The periods that each area's last step spans, or 0 if it has no step.
        last_offset: The offset of each area's last value, which is negative if it is incomplete.
    """

    def __init__(self, training: pd.DataFrame, areas: pd.Series) -> None:
        super().__init__(training, areas)
        offsets = training.assign(offset=training.get("offset", 0.0))
        offset = np.nan_to_num(self._grid(offsets, areas, "offset"))
        if offset.any():
            self.values = np.array(list(map(completed, self.values, offset / self.step)))
        self.last_offset = np.minimum(offset[self.areas, self.last], 0)
        self.upper = self.values[self.areas, self.start]

        known = np.isfinite(self.values)
        periods = np.arange(len(self.years))
        self._newest = np.maximum.accumulate(np.where(known, periods, -1), axis=1)
        self.last_length = self.last - self._begin(self.areas, self.last)

        known[self.areas, self.last] = self.last_offset >= LEAST_OFFSET
        area, end = np.nonzero(known & (periods > self.start[:, None]))
        begin = self._begin(area, end)
        self.lengths = end - begin
        self.weights = (end - self._newest[area, end - 1]) / self.lengths
        steps = self.steps(area, begin, self.lengths)
        self.decline = steps._replace(change=steps.change / self.lengths)

        ending = np.full(known.shape, -1)
        ending[area, end] = np.arange(len(area))
        self.previous = ending[area, begin]
        self.previous_lengths = np.where(self.previous < 0, 0, self.lengths[self.previous])

    def _begin(self, area: np.ndarray, end: np.ndarray) -> np.ndarray:
        """The indices of the periods at which the steps to the periods ``end`` begin."""
        earlier = self._newest[area, np.maximum(end - PERIOD // self.step, 0)]
        return np.maximum(earlier, self.start[area])

    @cached_property
    def gaps(self) -> list[tuple[int, int, int]]:
        """Each run of missing values, as indices: the area, and the observed periods around it."""
        return gaps_in(self.values)


def completed(means: np.ndarray, offset: np.ndarray) -> np.ndarray:
    """One area's values at the middles of its periods, by interpolation or a damped trend.

    ``means`` (period) are dated ``offset`` periods after those middles, and are NaN where missing.
    """
    known = np.flatnonzero(np.isfinite(means))
    if len(known) < 2:
        return means
    dates, values = known + offset[known], means[known]
    trend = TREND_KEPT * np.diff(values) / np.diff(dates)
    beyond = known - np.clip(known, dates[0], dates[-1])
    moved = np.interp(known, dates, values) + beyond * np.where(beyond < 0, trend[0], trend[-1])
    result = means.copy()
    result[known] = np.maximum(moved, values / 2)
    return result
