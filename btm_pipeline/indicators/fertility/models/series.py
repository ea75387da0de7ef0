"""TFR observations as an area-by-period grid."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from btm_pipeline.matching import PERIOD


class Steps(NamedTuple):
    """Moves between two observations, with one element of each array for each step.

    ``area`` and ``period`` index the earlier observation, whose value is ``level``. ``change`` is
    the later value less that one.
    """

    area: np.ndarray
    period: np.ndarray
    level: np.ndarray
    change: np.ndarray


class Series:
    """The training data on a grid, with a row for each of the names in ``areas``.

    Attributes:
        step: The years in a period: 5 if all observations lie a multiple of 5 apart, else 1.
        years: The year that labels each period.
        values: TFR (area, period), NaN where there is no observation.
        phases: The phase (area, period) from 1 to 3, or 0 where there is no observation.
        areas: The index of every area.
        last: The index of each area's last observed period.
        start: The index of the period in which each area's decline starts.
        upper: Each area's value then, which is the upper end of its transition function.
        decline: The ``Steps`` between consecutive periods of Phase II.
    """

    def __init__(self, training: pd.DataFrame, areas: pd.Series) -> None:
        observed = np.unique(training["year"].to_numpy(dtype=int))
        self.step = 1 if (np.diff(observed) % PERIOD).any() else PERIOD
        self.years = np.arange(observed[0], observed[-1] + 1, self.step)
        self.values = self._grid(training, areas, "value")
        self.phases = np.nan_to_num(self._grid(training, areas, "phase")).astype(int)
        self.areas = np.arange(len(areas))

        known, declining = np.isfinite(self.values), self.phases == 2
        self.last = len(self.years) - 1 - known[:, ::-1].argmax(axis=1)
        # An area not yet seen in Phase II is taken to start its decline from its last value.
        self.start = np.where(declining.any(axis=1), declining.argmax(axis=1), self.last)
        self.upper = self.values[self.areas, self.start]
        area, period = np.nonzero(declining[:, :-1] & declining[:, 1:])
        self.decline = self.steps(area, period)

    def _grid(self, training: pd.DataFrame, areas: pd.Series, column: str) -> np.ndarray:
        """A column of ``training`` as (area, period), NaN where there is no observation."""
        cells = training.pivot(index="area", columns="year", values=column)
        return cells.reindex(index=areas, columns=self.years).to_numpy(float, na_value=np.nan)

    @property
    def share(self) -> float:
        """A period's length over five years. Mean changes scale with it, and sds with its root."""
        return self.step / PERIOD

    def steps(self, area: np.ndarray, period: np.ndarray, length: np.ndarray | int = 1) -> Steps:
        """The moves from the given cells to those ``length`` periods later."""
        level = self.values[area, period]
        return Steps(area, period, level, self.values[area, period + length] - level)

    def latest(self, back: int = 0) -> np.ndarray:
        """Each area's value ``back`` periods before its last one, or NaN."""
        period = self.last - back
        return np.where(period >= 0, self.values[self.areas, np.maximum(period, 0)], np.nan)
