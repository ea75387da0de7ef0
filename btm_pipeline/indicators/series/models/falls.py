"""Find the abrupt falls in a series, and take out those that pass.

A fall is *abrupt* if it departs from the area's recent trend by far more than the area's changes
usually scatter. It is a passing *shock* if the series is back within ten years, and otherwise
*lasting*. One at the end of the data is *open*: it may prove to be either. A slow fall, as in the
HIV epidemic, is none of these, and stays in the series.
"""

import math
from collections.abc import Iterator
from statistics import median
from typing import NamedTuple

import numpy as np

from btm_pipeline.matching import PERIOD

LONGEST_SHOCK = 10
"""The most years from a shock's first year to the first in which the series is back."""
SCATTERS = 3
"""How many robust standard deviations from the trend a change must be, to be abrupt."""
MAD_TO_SD = 1.4826
"""The standard deviation of a normal distribution, over its median absolute deviation."""


class Fall(NamedTuple):
    """An abrupt fall. Its years are indices of the grid."""

    before: int
    """The last year with a value before it."""
    first: int
    duration: float
    """The years from ``first`` until the series is back: infinite if lasting, and NaN if open."""
    reference: float
    """The state that it fell from."""
    trend: float
    """The change in a year that was usual until then."""


def falls_in(states: np.ndarray, least: float) -> Iterator[Fall]:
    """The abrupt falls in one area's ``states`` (year), each of more than ``least``.

    >>> [fall[:3] for fall in falls_in(np.array([50, 51, 52, 30, 40, 55, 56.0]), 0.3)]
    [(2, 3, 2)]
    """
    years = np.flatnonzero(np.isfinite(states))
    if len(years) < 3:
        return
    values, spans = states[years], np.diff(years)
    slopes = np.diff(values) / spans
    scatter = MAD_TO_SD * np.median(np.abs(slopes - _running_median(slopes)))
    scatter = max(scatter, MAD_TO_SD * np.quantile(np.abs(np.diff(slopes)), 0.25))
    if len(years) < 10:  # Too few changes to tell a fall's size from their scatter.
        scatter = min(scatter, least)
    calm, i = [float(np.median(slopes))], 1
    while i < len(years):
        trend, span = median(calm[-3:]), spans[i - 1]
        limit = max(least, SCATTERS * scatter * span)
        # After an abrupt rise, a return to the trend is no fall.
        reference = values[i - 1] - max((calm[-1] - trend) * span - limit / 2, 0)
        fall = reference - values[i]
        # In a decline that is under way, a fall must be twice as steep as the last.
        usual = min(trend, 2 * calm[-1] if calm[-1] < 0 else trend) * span
        if span <= PERIOD and fall > least and fall + usual > limit:
            ahead = years[i:] - years[i - 1]
            is_back = values[i:] >= reference + min(trend, 0) * ahead - min(limit, fall) / 3
            back = np.flatnonzero(is_back & (years[i:] - years[i] <= LONGEST_SHOCK))
            age = years[-1] - years[i]
            unknown = math.inf if age > PERIOD else math.nan
            duration = int(years[i + back[0]] - years[i]) if len(back) else unknown
            if len(back) or not PERIOD < age < LONGEST_SHOCK:
                yield Fall(int(years[i - 1]), int(years[i]), duration, reference, trend)
            if math.isnan(duration):
                return
            if len(back):
                i += back[0] + 1
                continue
        calm.append(slopes[i - 1])
        i += 1


def _running_median(values: np.ndarray) -> np.ndarray:
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(values, 2, "reflect"), 5)
    return np.asarray(np.median(windows, axis=1))


class Underlying:
    """Areas' series with their shocks taken out. Arrays are (area, year), NaN with no value.

    Args:
        states: The states as observed.
        gaps: The gaps between the sexes as observed. A shock's years are smoothed in both.
        least: The smallest shock, as a difference of states.
        fastest: The most that an area is taken to have gained in each year of an open fall.

    Attributes:
        states: The states had there been no shock, and were every open fall one.
        gaps: The same of the gaps.
        settled: The index of each area's last year before any open fall.
        open_since: The index of the first year of each area's open fall, or -1.
        durations: The ``duration`` of every fall that is not open.
    """

    def __init__(self, states: np.ndarray, gaps: np.ndarray, least: float, fastest: float) -> None:
        self.states, self.gaps = states.copy(), gaps.copy()
        known = np.isfinite(states)
        self.settled = known.shape[1] - 1 - known[:, ::-1].argmax(axis=1)
        self.open_since = np.full(len(states), -1)
        durations = []
        for area, series in enumerate(states):
            for fall in falls_in(series, least):
                if math.isnan(fall.duration):
                    self._continue(area, fall, fastest)
                    continue
                durations.append(fall.duration)
                if math.isfinite(fall.duration):
                    self._bridge(area, fall.before, fall.first + int(fall.duration))
        self.states[~known] = self.gaps[~known] = np.nan
        self.durations = np.sort(durations)

    def _bridge(self, area: int, before: int, back: int) -> None:
        for grid in (self.states, self.gaps):
            start, end = grid[area, [before, back]]
            grid[area, before : back + 1] = np.linspace(start, end, back - before + 1)

    def _continue(self, area: int, fall: Fall, fastest: float) -> None:
        self.settled[area], self.open_since[area] = fall.before, fall.first
        ahead = np.arange(1, self.states.shape[1] - fall.before)
        gain = np.clip(fall.trend, 0, fastest)
        self.states[area, fall.before + 1 :] = fall.reference + gain * ahead
        self.gaps[area, fall.before + 1 :] = self.gaps[area, fall.before]
