"""The process of ``stan/series.stan``, for simulating. Arrays are (area, draw), in states."""

from dataclasses import dataclass, replace

import numpy as np

from btm_pipeline.indicators.series.models.scale import Span
from btm_pipeline.models.base import Draws

MOST_CARRIED = 1.5
"""No deviation hands on more than this many typical changes to the next step."""
MOST_GAP_CARRIED = 1.0
"""The same for a change in the gap between the sexes, in years."""
VOLATILITY_KEPT = 0.75
"""The share of an area's own log volatility that lasts into each further five years."""
GAP_STAGES = 45, 65, 85
"""The life expectancies at which the gap has a target of its own. Between them it is linear."""


def held(values: np.ndarray, most: float) -> np.ndarray:
    """``values`` bent smoothly so that they stay within plus or minus ``most``."""
    return np.asarray(values / np.sqrt(1 + (values / most) ** 2))


def gap_terms(states: np.ndarray) -> np.ndarray:
    """The weight (..., stage) of each of the gap's targets at these life expectancies."""
    units = np.eye(len(GAP_STAGES))
    return np.stack([np.interp(states, GAP_STAGES, unit) for unit in units], axis=-1)


@dataclass(frozen=True)
class Process:
    """Draws of the parameters, and the rules of one step of five years.

    ``coefficients`` (area, draw, term) and ``tau`` (area, draw) are of the areas simulated, as
    differences of states.
    """

    span: Span
    draws: Draws
    coefficients: np.ndarray
    tau: np.ndarray

    def expected(self, states: np.ndarray, setbacks: np.ndarray) -> np.ndarray:
        """The expected change from states that lie ``setbacks`` below their areas' records."""
        return self.span.curve(states, self.coefficients) + self.draws["catch_up"] * setbacks

    def carried(self, deviations: np.ndarray) -> np.ndarray:
        """The part of a step's deviation on which the next step's is regressed."""
        return held(deviations, MOST_CARRIED * self.span.typical)

    def scale(self, states: np.ndarray) -> np.ndarray:
        """The scale of the innovations in steps that start from these states."""
        return np.asarray(self.tau * np.exp(self.draws["stage_slope"] * self.span.stage(states)))

    def later(self, noise: np.ndarray) -> "Process":
        """The process five years on. Areas' volatilities drift, by standard normal ``noise``."""
        world, draws = self.span.typical * self.draws["tau"], self.draws
        spread = np.hypot(draws["subregion_factor_sd"], draws["area_factor_sd"])
        drift = np.exp(np.sqrt(1 - VOLATILITY_KEPT**2) * spread * noise)
        return replace(self, tau=world * (self.tau / world) ** VOLATILITY_KEPT * drift)

    def expected_gap_change(
        self, states: np.ndarray, gaps: np.ndarray, last_change: np.ndarray
    ) -> np.ndarray:
        """The expected change in the gaps between the sexes."""
        target = (gap_terms(states) * self.draws["gap_target"]).sum(axis=-1)
        carried = self.draws["gap_rho"] * held(last_change, MOST_GAP_CARRIED)
        return np.asarray(self.draws["gap_pull"] * (target - gaps) + carried)
