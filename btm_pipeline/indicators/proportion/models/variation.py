"""A transition function that varies with time and place, as the family ``varying`` has it.

    f(level, t) = sum_j h[j] (1 + slowdown[j] calendar(t)) B_j(level / asymptote)

The calendar's multiplier stays above -1 and a slowdown below 1, so growth may all but stop, and
cannot turn into a fall. The sizes of the deviations and of surveys' errors depend on the level.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from btm_pipeline.indicators.proportion.models.calendar import NEUTRAL_YEAR
from btm_pipeline.indicators.proportion.models.process import Process
from btm_pipeline.models.special import expit

EASING_YEARS = 10
VOLATILITY = 1.3
"""How much larger deviations are near 0 and 1, as married women's surveys before 2013 have it. As
a parameter it would mix slowly, since the states all but decide it."""
TYPICAL_EXTREMITY = 0.3
"""The value of (2 level - 1)^2 at which the deviations' innovations have the sd ``tau``."""
LEAST_ERROR_SHARE = 0.01


def deviation_scale(level: Any) -> Any:
    """The multiplier of a deviation in logits, which is least at a level of one half."""
    return np.exp(VOLATILITY * ((2 * level - 1) ** 2 - TYPICAL_EXTREMITY))


def error_share(level: Any) -> Any:
    """The multiplier of a source type's error variance, which is about 1 at a level of one half."""
    return LEAST_ERROR_SHARE + 4 * level * (1 - level)


@dataclass(frozen=True)
class Variation:
    """How the years enter the transition function of surveys from ``first`` to ``last``."""

    first: int
    last: int

    def calendar(self, year: np.ndarray | int) -> np.ndarray:
        """The multiplier of a slowdown: from 1 down to -1, and held outside the surveys."""
        return np.tanh((NEUTRAL_YEAR - np.clip(year, self.first, self.last)) / EASING_YEARS)

    def coefficients(self, of_area: np.ndarray, slowdown: np.ndarray, year: int) -> np.ndarray:
        """An area's spline coefficients in one year."""
        return of_area * (1 + slowdown * self.calendar(year))


@dataclass(frozen=True, kw_only=True)
class VaryingProcess(Process):
    """A ``Process`` with a ``slowdown`` (area, draw, basis function).

    ``origin`` is the year of the first state.
    """

    variation: Variation
    origin: int
    slowdown: np.ndarray

    def _change(self, states: np.ndarray, areas: np.ndarray, year: np.ndarray | int) -> np.ndarray:
        years = self.origin + np.broadcast_to(year, len(areas))
        change = np.empty(states.shape)
        for i, (area, then) in enumerate(zip(areas, years, strict=True)):
            h = self.variation.coefficients(self.coefficients[area], self.slowdown[area], then)
            change[i] = self.transition.change(expit(states[i]), self.asymptote[area], h)
        return change

    def _scale(self, states: np.ndarray) -> np.ndarray:
        return deviation_scale(expit(states))
