"""Gather simulated years into the years or periods of the results."""

import numpy as np

from btm_pipeline.indicators.series.models.panel import TO_MIDDLE, Panel
from btm_pipeline.matching import LABEL_OFFSET, PERIOD


class Paths:
    """Levels of some of a panel's areas, which start as the observed ones.

    Args:
        panel: The data.
        areas: The indices of the areas.
        n_draws: How many draws there are.
        horizon: The last label of the results.
        step: The years in a period. Its level is the mean of its years' or, where the data are
            by period, that of its middle year.

    Attributes:
        labels: The label of each period.
        last_year: The last year that the results need.
        values: The levels (period, sex, area, draw).
    """

    def __init__(
        self, panel: Panel, areas: np.ndarray, n_draws: int, horizon: int, step: int
    ) -> None:
        self._step, self._offset = step, LABEL_OFFSET if step == PERIOD else 0
        self._by_middles = not panel.by_year
        ends = panel.years[[0, -1]].tolist()
        first, last = (year - year % step + self._offset for year in ends)
        self.labels = np.arange(first, max(horizon, last) + 1, step)
        self.last_year = int(self.labels[-1]) - self._offset + step - 1
        shape = len(self.labels), panel.values.shape[2], len(areas)
        self.values, self._counts = np.zeros((*shape, n_draws), np.float32), np.zeros(shape[::2])
        totals = np.zeros(shape)
        area, year = np.nonzero(np.isfinite(panel.level[areas]))
        period = self._period(panel.years[year])
        np.add.at(totals.swapaxes(1, 2), (period, area), panel.values[areas[area], year])
        np.add.at(self._counts, (period, area), 1)
        self.values += totals[..., None].astype(np.float32)

    def _period(self, years: np.ndarray) -> np.ndarray:
        return np.asarray((years - self.labels[0] + self._offset) // self._step)

    def needs(self, years: np.ndarray) -> np.ndarray:
        """Mark the years that count towards a result."""
        is_middle = (years - TO_MIDDLE - LABEL_OFFSET) % PERIOD == 0
        return np.asarray((years <= self.last_year) & (is_middle | (not self._by_middles)))

    def lacks(self, years: np.ndarray, area: int) -> np.ndarray:
        """Mark the years of an area's gap that are needed: those of periods with no value."""
        return np.asarray(self.needs(years) & (self._counts[self._period(years), area] == 0))

    def add(self, years: np.ndarray, areas: np.ndarray, levels: np.ndarray) -> None:
        """Count the ``levels`` (sex, cell, draw) of some cells, no two in one area and period."""
        period = self._period(years)
        for sex, own in enumerate(levels):
            self.values[period, sex, areas] += own
        self._counts[period, areas] += 1

    def finished(self) -> np.ndarray:
        """The levels (draw, area, period, sex). They are NaN before an area's first value."""
        counts = np.where(self._counts > 0, self._counts, np.nan).astype(np.float32)
        self.values /= counts[:, None, :, None]
        return self.values.transpose(3, 2, 0, 1)
