"""Simulate the process model of a proportion, outwards from the reference year t*.

    logit(level[t]) = logit(level[t - 1]) + f(level[t - 1]) + e[t]      after t*
    logit(level[t]) = logit(level[t + 1]) - f(level[t + 1]) - e[t + 1]  before t*

f is the transition function, and the deviations e are a stationary AR(1).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from btm_pipeline.indicators.proportion.models.windows import inner_year
from btm_pipeline.models.basis import SplineBasis
from btm_pipeline.models.special import between, expit

LARGEST_PACE = 0.5
"""The upper bound of a logistic curve's growth rate, in logits a year."""
_AT_ONCE = 2**14
"""How many levels to work on at once: few enough to stay in the processor's cache."""
_ONLY = np.array([0])
"""The areas of a process that has only one."""


@dataclass(frozen=True)
class Transition:
    """The form of the transition function, and the maps from unbounded parameters into it."""

    basis: SplineBasis
    rate: tuple[float, float]
    """The bounds of the spline coefficients, in logits a year."""
    asymptote_range: tuple[float, float]
    logistic: bool
    """Whether one pace sets all of an area's coefficients, to approximate logistic growth."""

    @property
    def n_rates(self) -> int:
        """The number of unbounded rate parameters, the paper's beta, that each area has."""
        return 1 if self.logistic else self.basis.size

    def asymptote(self, unbounded: np.ndarray) -> np.ndarray:
        """The level at which growth stops, the paper's lambda, from its unbounded parameter."""
        return between(self.asymptote_range, unbounded)

    def coefficients(self, beta: np.ndarray, asymptote: np.ndarray) -> np.ndarray:
        """The spline coefficients (..., basis function), the paper's h, from beta (..., rate)."""
        if self.logistic:
            peaks = self.basis.peaks
            return LARGEST_PACE * expit(beta) * (1 - peaks) / (1 - peaks * asymptote[..., None])
        return between(self.rate, beta)

    def change(
        self, level: np.ndarray, asymptote: np.ndarray, coefficients: np.ndarray
    ) -> np.ndarray:
        """The paper's f: the expected yearly change of the logit level."""
        return self.change_by(level, asymptote, self.basis.weights(coefficients))

    def change_by(
        self, level: np.ndarray, asymptote: np.ndarray, weights: np.ndarray
    ) -> np.ndarray:
        """``change``, from the basis's ``weights`` of coefficients that are used many times."""
        return self.basis.of_weights(weights, level / asymptote)


@dataclass(frozen=True)
class Process:
    """Draws of the parameters that move some areas' states. Draws come after areas, for speed.

    ``asymptote`` is (area, draw) and ``coefficients`` (area, draw, basis function). The deviations'
    autocorrelation ``rho`` and innovation sd ``tau`` are (draw). Years are indices along the first
    axis of an array of states (year, area, draw).
    """

    transition: Transition
    asymptote: np.ndarray
    coefficients: np.ndarray
    rho: np.ndarray
    tau: np.ndarray
    reference: int
    """The index of the reference year."""
    drift: np.ndarray | None = None
    """What a trend adds (year, draw) to the step to each year. Later years take the last row."""

    @cached_property
    def _weights(self) -> np.ndarray:
        return self.transition.basis.weights(self.coefficients)

    def _change(self, states: np.ndarray, areas: np.ndarray, year: np.ndarray | int) -> np.ndarray:
        """The expected step (area, draw) to ``year``, from the states at its end nearer t*."""
        change, count = np.empty(states.shape), max(1, _AT_ONCE // states.shape[1])
        for first in range(0, len(areas), count):
            some = slice(first, first + count)
            parameters = self.asymptote[areas[some]], self._weights[:, areas[some]]
            change[some] = self.transition.change_by(expit(states[some]), *parameters)
        return change if self.drift is None else change + self.drift.take(year, 0, mode="clip")

    def _scale(self, states: np.ndarray) -> np.ndarray | float:
        """The multiplier of the AR(1) in the steps that have these states at their inner ends."""
        return 1.0

    def deviation(self, states: np.ndarray, year: np.ndarray | int) -> np.ndarray:
        """The deviation e[year] (area, draw). ``year`` is one index, or one for each area."""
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
        for edge, outermost_step, sign in ((first, first + 1, -1), (last, last, 1)):
            inner = states[inner_year(outermost_step, self.reference), np.arange(len(edge))]
            deviation = self.deviation(states, outermost_step) / self._scale(inner)
            for year in range(self.reference + sign, len(states) if sign > 0 else -1, sign):
                areas = np.flatnonzero((year - edge) * sign > 0)
                noise = rng.standard_normal((len(areas), len(self.tau)), dtype=np.float32)
                deviation[areas] = self.rho * deviation[areas] + self.tau * noise
                inner = states[year - sign, areas]
                change = self._change(inner, areas, max(year, year - sign))
                change += deviation[areas] * self._scale(inner)
                states[year, areas] = inner + sign * change

    def from_reference(self, omega: np.ndarray, years: int, rng: np.random.Generator) -> np.ndarray:
        """Simulate states (year, area, draw) from ``omega`` (area, draw), those of the year t*."""
        states = np.empty((max(years, self.reference + 2), *omega.shape), dtype=np.float32)
        stationary = rng.standard_normal(omega.shape) * self.tau / np.sqrt(1 - self.rho**2)
        states[self.reference] = omega
        change = self._change(omega, np.arange(len(omega)), self.reference + 1)
        states[self.reference + 1] = omega + change + stationary * self._scale(omega)
        first = np.full(len(omega), self.reference)
        self.extend(states, first, first + 1, rng)
        return states[:years]

    def stationary(self, steps: int, rng: np.random.Generator) -> np.ndarray:
        """Draw the AR(1) (step, draw) from its stationary distribution."""
        series = self.tau * rng.standard_normal((steps, len(self.tau)))
        series[0] /= np.sqrt(1 - self.rho**2)
        for step in range(1, steps):
            series[step] += self.rho * series[step - 1]
        return series

    def scaled_deviations(self, states: np.ndarray, first: int) -> np.ndarray:
        """The AR(1) (step, draw) behind one area's ``states`` (year, draw), from ``first`` on."""
        found = np.diff(states, axis=0)
        for step, year in enumerate(range(first + 1, first + len(states))):
            inner = states[None, inner_year(year, self.reference) - first]
            found[step] = (found[step] - self._change(inner, _ONLY, year)) / self._scale(inner)
        return found

    def path(self, omega: np.ndarray, deviations: np.ndarray, first: int) -> np.ndarray:
        """The inverse of ``scaled_deviations``: the states, given ``omega``, the one in t*."""
        states, middle = np.empty((len(deviations) + 1, len(omega))), self.reference - first
        states[middle] = omega
        for at in (*range(middle + 1, len(states)), *range(middle - 1, -1, -1)):
            sign = 1 if at > middle else -1
            inner, end = states[None, at - sign], max(at, at - sign)
            step = self._change(inner, _ONLY, first + end) + deviations[end - 1] * self._scale(
                inner
            )
            states[at] = inner + sign * step
        return states
