"""What a model knows of its areas' past: their steps, their setbacks and their shocks."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from btm_pipeline.indicators.series.models.falls import MAD_TO_SD, Underlying
from btm_pipeline.indicators.series.models.panel import Panel
from btm_pipeline.indicators.series.models.process import Process
from btm_pipeline.indicators.series.models.scale import Scale
from btm_pipeline.indicators.series.models.shocks import PastShocks
from btm_pipeline.indicators.series.models.steps import Steps, setbacks, steps_to
from btm_pipeline.matching import PERIOD
from btm_pipeline.models.correlation import Correlations, learn_correlations
from btm_pipeline.models.persistence import Persistence

RECENT_YEARS = 25
"""An area's scatter from year to year is learnt from so many of its last years."""


class Revision(NamedTuple):
    """The scales (area) of the errors in the last state and the last gap between the sexes."""

    level: np.ndarray
    gap: np.ndarray
    carried_back: float
    """The share of either error that the value five years earlier has too."""

    def none(self) -> "Revision":
        """The same with no error."""
        return self._replace(level=0 * self.level, gap=0 * self.gap)


@dataclass(frozen=True, eq=False)
class History:
    """A panel's ``states`` (area, year) as observed, and their ``underlying`` series.

    ``groups`` are the areas' ``group_codes``.
    """

    panel: Panel
    scale: Scale
    states: np.ndarray
    underlying: Underlying
    groups: np.ndarray

    @cached_property
    def steps(self) -> Steps:
        """The steps that the model learns from. They end before any open fall."""
        return steps_to(np.isfinite(self.states), self.underlying.settled)

    @cached_property
    def persistence(self) -> Persistence:
        """How each step's deviation follows from the one before."""
        return Persistence(self.steps.lengths, self.steps.of_previous(self.steps.lengths))

    @cached_property
    def setbacks(self) -> np.ndarray:
        """How far the underlying states (area, year) lie below each area's record."""
        return setbacks(self.underlying.states)

    @cached_property
    def shocks(self) -> np.ndarray:
        """What shocks and open falls added (area, year, kind) to the states, and to the gaps."""
        underlying = self.underlying
        return np.stack([self.states - underlying.states, self.panel.gap - underlying.gaps], -1)

    @cached_property
    def past_shocks(self) -> PastShocks:
        """The shocks, ready to be replayed."""
        return PastShocks(self.underlying.states, self.shocks)

    @cached_property
    def scatter(self) -> np.ndarray:
        """For each area, the robust sd of its recent years about the lines that join its steps."""
        states, steps = self.underlying.states, self.steps
        scatter = np.zeros(len(states))
        for area in np.unique(steps.area):
            own = steps.area == area
            ends = np.append(steps.begin[own][:1], steps.end[own])
            years = np.arange(max(ends[0], ends[-1] - RECENT_YEARS), ends[-1])
            years = np.setdiff1d(years[np.isfinite(states[area, years])], ends)
            if len(years):
                line = np.interp(years, ends, states[area, ends])
                scatter[area] = MAD_TO_SD * np.median(np.abs(states[area, years] - line))
        return scatter

    def deviations(self, process: Process) -> np.ndarray:
        """Each step's deviation (step, draw), under a ``process`` that has a row for each step."""
        start, states = (self.steps.area, self.steps.begin), self.underlying.states
        expected = process.expected(states[start][:, None], self.setbacks[start][:, None])
        return self.steps.changes(states)[:, None] - expected

    def correlations(self, process: Process) -> Correlations:
        """The correlations of areas' innovations, from one draw of a ``process`` by step."""
        steps, deviations = self.steps, self.deviations(process)
        slope, spread = self.persistence.regression(process.draws["rho"])
        carried = slope * steps.of_previous(process.carried(deviations).T)
        scale = process.scale(self.underlying.states[steps.area, steps.begin][:, None])
        residuals = ((deviations.T - carried) / (spread * scale.T))[0]
        periods = self.panel.years[steps.end] // PERIOD
        return learn_correlations(residuals, steps.area, periods, self.groups)
