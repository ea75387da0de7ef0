"""Simulate the process model of a proportion."""

from dataclasses import dataclass

import numpy as np

from btm_pipeline.indicators.proportion.models.windows import inner_year
from btm_pipeline.models.basis import SplineBasis
from btm_pipeline.models.special import expit

LARGEST_PACE = 0.5
_AT_ONCE = 2**14
"""Levels whose changes are worked out together: few enough to stay in the processor's cache."""


@dataclass(frozen=True)
class Transition:
    """The map from unbounded parameters to a transition function."""

    basis: SplineBasis
    rate: tuple[float, float]
    asymptote_range: tuple[float, float]
    logistic: bool

    @property
    def n_rates(self) -> int:
        return 1 if self.logistic else self.basis.size

    def asymptote(self, unbounded: np.ndarray) -> np.ndarray:
        low, high = self.asymptote_range
        return low + (high - low) * expit(unbounded)

    def coefficients(self, beta: np.ndarray, asymptote: np.ndarray) -> np.ndarray:
        """The paper's h, on the last axis."""
        if self.logistic:
            peaks = self.basis.peaks
            return LARGEST_PACE * expit(beta) * (1 - peaks) / (1 - peaks * asymptote[..., None])
        return self.rate[0] + (self.rate[1] - self.rate[0]) * expit(beta)

    def change(
        self, level: np.ndarray, asymptote: np.ndarray, coefficients: np.ndarray
    ) -> np.ndarray:
        """The paper's f: the expected yearly change of the logit level."""
        return self.basis.evaluate(level / asymptote, coefficients)


@dataclass(frozen=True)
class Process:
    """Draws of all that moves the areas' levels: ``asymptote`` is (area, draw), ``rho`` (draw)."""

    transition: Transition
    asymptote: np.ndarray
    coefficients: np.ndarray
    rho: np.ndarray
    tau: np.ndarray
    reference: int
    """The index of the reference year along the first axis of an array of states."""
    drift: np.ndarray | None = None
    """What the calendar adds (year, draw) to the step to a year. The last row holds on."""

    def _change(self, states: np.ndarray, areas: np.ndarray, year: np.ndarray | int) -> np.ndarray:
        """The expected step to ``year``, from the states at its inner end."""
        change, count = np.empty(states.shape), max(1, _AT_ONCE // states.shape[1])
        for first in range(0, len(areas), count):
            some = slice(first, first + count)
            own = self.asymptote[areas[some]], self.coefficients[areas[some]]
            change[some] = self.transition.change(expit(states[some]), *own)
        return change if self.drift is None else change + self.drift.take(year, 0, mode="clip")

    def deviation(self, states: np.ndarray, year: np.ndarray | int) -> np.ndarray:
        """Each area's e[year], from logit levels (year, area, draw)."""
        areas = np.arange(states.shape[1])
        inner = states[inner_year(year, self.reference), areas]
        return states[year, areas] - states[year - 1, areas] - self._change(inner, areas, year)

    def extend(
        self, states: np.ndarray, first: np.ndarray, last: np.ndarray, rng: np.random.Generator
    ) -> None:
        """Fill in ``states`` before each area's ``first`` and after its ``last`` known year.

        Deviations carry on from the outermost known steps. Earlier years are drawn first, so
        that no year depends on how many follow it.
        """
        for edge, outermost_step, way in ((first, first + 1, -1), (last, last, 1)):
            deviation = self.deviation(states, outermost_step)
            for year in range(self.reference + way, len(states) if way > 0 else -1, way):
                areas = np.flatnonzero((year - edge) * way > 0)
                noise = rng.standard_normal((len(areas), len(self.tau)), dtype=np.float32)
                deviation[areas] = self.rho * deviation[areas] + self.tau * noise
                inner = states[year - way, areas]
                change = self._change(inner, areas, max(year, year - way))
                states[year, areas] = inner + way * (change + deviation[areas])

    def from_reference(self, omega: np.ndarray, years: int, rng: np.random.Generator) -> np.ndarray:
        """Logit levels (year, area, draw) of areas known only in the reference year."""
        states = np.empty((max(years, self.reference + 2), *omega.shape), dtype=np.float32)
        stationary = rng.standard_normal(omega.shape) * self.tau / np.sqrt(1 - self.rho**2)
        states[self.reference] = omega
        change = self._change(omega, np.arange(len(omega)), self.reference + 1)
        states[self.reference + 1] = omega + change + stationary
        first = np.full(len(omega), self.reference)
        self.extend(states, first, first + 1, rng)
        return states[:years]
