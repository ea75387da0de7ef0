"""A transition function that varies with time and place, as the family ``varying`` has it.

    f(level, t) = sum_j h[j] (1 + slowdown[j] calendar(t)) B_j(level / asymptote) + period(t)

The calendar's multiplier stays above -1 and a slowdown below 1, so growth may all but stop, and
cannot turn into a fall. Only the period effect can do that, and it fades in projections.
"""

from dataclasses import dataclass
from functools import cached_property
from math import ceil

import numpy as np

from btm_pipeline.indicators.proportion.models.calendar import EARLIEST, Calendar
from btm_pipeline.indicators.proportion.models.process import Process
from btm_pipeline.models.special import expit

PERIOD = 10
"""The years between the knots of a period effect."""


@dataclass(frozen=True)
class Variation:
    """How the years of a fit with this ``calendar`` enter the transition function."""

    calendar: Calendar
    reaching: int
    """The last year whose state is sampled, which the knots must reach."""

    @cached_property
    def knots(self) -> np.ndarray:
        """The years that have a period effect. One is that of the last survey, and one is later."""
        last = self.calendar.last
        before = max(last - max(self.calendar.first, EARLIEST), 0)
        after = max(self.reaching - last, 1)
        return last + PERIOD * np.arange(-ceil(before / PERIOD), ceil(after / PERIOD) + 1)

    def shares(self, years: np.ndarray) -> np.ndarray:
        """The share (year, knot) of each knot's effect in the step to each year.

        The effect is linear between knots, constant before them, and fades to 0 after them.
        """
        distance = abs(np.maximum(years, self.knots[0])[:, None] - self.knots)
        return np.maximum(1 - distance / PERIOD, 0)

    def gains(self, design: np.ndarray, years: np.ndarray) -> np.ndarray:
        """What each fading coefficient, then each period effect, adds to the steps to ``years``."""
        return np.hstack([design * self.calendar(years)[:, None], self.shares(years)])

    def coefficients(self, of_area: np.ndarray, slowdown: np.ndarray, year: int) -> np.ndarray:
        """An area's spline coefficients in one year."""
        return of_area * (1 + slowdown * self.calendar(year))


@dataclass(frozen=True, kw_only=True)
class VaryingProcess(Process):
    """A ``Process`` with each area's ``slowdown`` and ``period`` effects, both (area, draw, ...).

    ``origin`` is the year of the first state.
    """

    variation: Variation
    origin: int
    slowdown: np.ndarray
    period: np.ndarray

    def _change(self, states: np.ndarray, areas: np.ndarray, year: np.ndarray | int) -> np.ndarray:
        years = self.origin + np.broadcast_to(year, len(areas))
        change = np.empty(states.shape)
        steps = zip(areas, years, self.variation.shares(years).astype(np.float32), strict=True)
        for i, (area, then, shares) in enumerate(steps):
            h = self.variation.coefficients(self.coefficients[area], self.slowdown[area], then)
            change[i] = self.transition.change(expit(states[i]), self.asymptote[area], h)
            change[i] += self.period[area] @ shares
        return change
