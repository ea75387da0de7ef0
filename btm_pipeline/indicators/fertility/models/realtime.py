"""The TFR model for projections that will be judged by later editions of the data.

    change = -(spline decline) + restoring force + deviation

The restoring force acts below replacement level, so there is no switch between phases. Deviations
are an AR(1), whose innovations are a scale times a Student-t *shock*. The scale depends on the
level and the area, and simulated shocks are correlated between areas. A projection starts from the
last value with an error for its later revision.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import repeat
from typing import Any, ClassVar

import numpy as np
import scipy
import xarray as xr

from btm_pipeline.indicators.fertility.models.base import FLOOR, LOWER, TfrModel, Transition
from btm_pipeline.indicators.fertility.models.revisions import LEARNT
from btm_pipeline.indicators.fertility.models.robust import REFERENCE_LEVEL, TfrRobust
from btm_pipeline.indicators.fertility.models.series import PERIOD
from btm_pipeline.indicators.fertility.models.spline import DECLINE
from btm_pipeline.indicators.fertility.models.uncut import COMPLETION_ERROR, UncutSeries
from btm_pipeline.models import correlation, revisions
from btm_pipeline.models.base import Draws, Effort
from btm_pipeline.models.basis import SplineBasis
from btm_pipeline.models.gaps import tied_walk
from btm_pipeline.models.persistence import Persistence
from btm_pipeline.models.special import between

BASIS = SplineBasis(degree=2, n_knots=4)
LOWEST_START = 7.5
"""A decline is taken to have begun here if the data show no higher start."""
REPLACEMENT = 2.1
"""Below this level, the restoring force is a multiple of (REPLACEMENT - level)^2 / level."""
RESTORING = (0.03, 0.3)
"""Bounds of that multiple, for five years. The greatest cannot lift a level past replacement."""
LOW_LEVEL = 2.5
"""Below this level, the innovations' scale has the further factor (level / LOW_LEVEL)^low_power."""
LARGEST_REVISION = np.log(2)
"""A simulated revision at most doubles or halves a value."""
TERMS = ("onset", "middle", "easing", "restoring")
"""The coefficients of the expected change: three for the spline, one for the restoring force."""

_SHARED: dict[str, list[str]] = {
    **{name: ["coefficient"] for name in ("beta_world", "beta_subregion_sd", "beta_sd")},
    **{name: [] for name in ("tau", "deviation_sd", "rho", "level_power", "early_factor")},
    **{name: [] for name in ("low_power", "subregion_factor_sd", "area_factor_sd")},
}


class Realtime(TfrModel):
    """The spec ``realtime``: one process for decline and recovery, from an uncertain start."""

    program = "tfr_realtime.stan"
    dims: ClassVar = {"beta": ["area", "coefficient"], "area_factor": ["area"], **_SHARED}
    hyperparameters = tuple(_SHARED)
    projection = TfrRobust.projection
    short_range = False
    effort = Effort(warmup=300, draws=1000, target_accept=0.8, fixed_length=True)

    @cached_property
    def series(self) -> UncutSeries:
        return UncutSeries(self.training, self.areas["area"])

    @cached_property
    def revisions(self) -> revisions.Revisions:
        """The error of each area's last value, which is none if the settings turn it off."""
        return LEARNT if self.settings.revision_error else revisions.NONE

    @cached_property
    def groups(self) -> np.ndarray:
        """The areas' group numbers (tier, area), for the world, regions and subregions."""
        return correlation.group_codes(self.areas)

    def coords(self) -> dict[str, Any]:
        return super().coords() | {"coefficient": TERMS}

    def stan_data(self) -> dict[str, Any]:
        steps = self.series.decline
        log_level, log_low_level = _log_levels(steps.level)
        return {
            **super().stan_data(),
            **self._persistence.stan_data(),
            "n_subregions": int(self.groups[-1].max()) + 1,
            "subregion": self.groups[-1] + 1,
            "n_terms": len(TERMS),
            "coefficient_bounds": self._bounds,
            "degrees_of_freedom": float(correlation.DEGREES_OF_FREEDOM),
            "previous": np.maximum(self.series.previous, 0) + 1,
            "weight": self.series.weights,
            "terms": self._step_terms,
            "log_level": log_level,
            "log_low_level": log_low_level,
            "early": self.is_early(steps.period).astype(float),
        }

    def identity(self) -> dict[str, Any]:
        return self.stan_data() | {
            "last_value": self.series.latest(),
            "last_offset": self.series.last_offset,
            "revision_scale": self.revisions.scales(self.areas),
            "revision_carried_back": self.revisions.carried_back,
        }

    def initial_values(self, rng: np.random.Generator) -> dict[str, Any]:
        size, n_subregions = len(TERMS), self.groups[-1].max() + 1
        return {
            "beta_world": rng.normal(-1, 0.3, size),
            "beta_subregion_sd": rng.uniform(0.2, 0.5, size),
            "beta_sd": rng.uniform(0.2, 0.5, size),
            "beta_subregion_z": rng.normal(0, 0.5, (n_subregions, size)),
            "beta_z": rng.normal(0, 0.5, (len(self.areas), size)),
            "tau": rng.uniform(0.1, 0.3) * self.series.share,
            "rho": rng.uniform(0.3, 0.7),
            "level_power": rng.uniform(0, 1),
            "early_factor": rng.uniform(1, 1.6),
            "low_power": rng.uniform(0, 1),
            "subregion_factor_sd": rng.uniform(0.2, 0.5),
            "subregion_factor_z": rng.normal(0, 0.5, n_subregions),
            "area_factor_sd": rng.uniform(0.2, 0.5),
            "area_factor_z": rng.normal(0, 0.5, len(self.areas)),
        }

    def transition(self, draws: Draws, areas: np.ndarray) -> Transition:
        coefficients = between(self._bounds, draws["beta"][:, areas])
        return lambda level: weighted(self._terms(level, areas), coefficients)

    def deviations(self, draws: Draws, levels: xr.DataArray) -> xr.DataArray:
        """Each observed step's mean deviation per period (draw, area, year), dated by its end."""
        series, steps = self.series, self.series.decline
        deviations = np.full((levels.sizes["draw"], *series.values.shape), np.nan, dtype=np.float32)
        for draw, coefficients in enumerate(between(self._bounds, draws["beta"])):
            expected = weighted(self._step_terms, coefficients[steps.area])
            deviations[draw, steps.area, steps.period + series.lengths] = steps.change - expected
        return self.label(deviations, series.years)

    def correlations(self, draws: Draws) -> correlation.Correlations:
        """The correlations between areas' shocks, from the residuals at the posterior mean."""
        series, steps = self.series, self.series.decline
        mean = {name: draws[name].mean(axis=0, keepdims=True) for name in self.dims}
        residuals, _ = self._shocks(mean, np.arange(len(steps.area)))
        periods = series.years[steps.period] // PERIOD
        return correlation.learn_correlations(residuals[0], steps.area, periods, self.groups)

    def log_likelihood(self, draws: Draws, area: int) -> np.ndarray:
        """The log likelihood (draw) of one area's steps, for an update's importance weights."""
        steps = np.flatnonzero(self.series.decline.area == area)
        residuals, scale = self._shocks(draws, steps)
        by_step = scipy.stats.t.logpdf(residuals, correlation.DEGREES_OF_FREEDOM) - np.log(scale)
        return np.asarray(by_step @ self.series.weights[steps])

    def _shocks(self, draws: Draws, which: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The standardised residuals (draw, step) of some observed steps, and their scales."""
        steps, before = self.series.decline, self.series.previous[which]

        def deviation(i: np.ndarray) -> np.ndarray:
            coefficients = between(self._bounds, draws["beta"][:, steps.area[i]])
            return steps.change[i] - weighted(self._step_terms[i], coefficients)

        area, period, level, _ = (column[which] for column in steps)
        slope, spread = self._persistence.regression(draws["rho"], which)
        scale = spread * self._scale(draws, area, level, period)
        return (deviation(which) - slope * deviation(before)) / scale, scale

    def trajectories_of(
        self, draws: Draws, areas: np.ndarray, horizon: int, rng: np.random.Generator
    ) -> xr.DataArray:
        """``trajectories`` of some areas. Gaps and an incomplete last period are drawn too."""
        series = self.series
        filled = [self._fill(draws, *gap, rng) for gap in series.gaps]
        level, before = (of_all[:, areas] for of_all in self._start(draws, rng))
        last, length = series.last[areas], series.last_length[areas]
        ahead = self._project(draws, areas, level, before, last, rng, length, among_all=True)
        levels = self.lay_out(ahead, len(level), horizon, areas)
        for (area, first, end), values in zip(series.gaps, filled, strict=True):
            levels.values[:, areas == area, first + 1 : end] = values[:, None]
        incomplete = np.flatnonzero(series.last_offset[areas])
        levels.values[:, incomplete, last[incomplete]] = level[:, incomplete]
        return levels.sel(year=slice(None, horizon))

    def unrevised(self) -> "Realtime":
        settings = self.settings.model_copy(update={"revision_error": False})
        return type(self)(self.spec, self.training, settings)

    def project(self, draws: Draws, rng: np.random.Generator) -> Iterator[np.ndarray]:
        series, start = self.series, self._start(draws, rng)
        return self._project(draws, series.areas, *start, series.last, rng, series.last_length)

    def onward(
        self,
        draws: Draws,
        areas: np.ndarray,
        level: np.ndarray,
        before: np.ndarray,
        year: np.ndarray | int,
        rng: np.random.Generator,
        length: int = 1,
    ) -> Iterator[np.ndarray]:
        """Yield levels (draw, area) one, two and more periods after ``year``, without end.

        ``areas`` has indices. Paths start from ``level``, with no revision error. ``before`` is the
        level ``length`` periods earlier, ideally five years, or NaN for an area where it is
        unknown.
        """
        shape = len(draws["tau"]), len(areas)
        level, before = np.broadcast_to(level, shape), np.broadcast_to(before, shape)
        period = (np.asarray(year) - self.series.years[0]) // self.series.step
        known = np.isfinite(before).all(axis=0)
        return self._project(draws, areas, level, before, period, rng, np.where(known, length, 0))

    def revised(
        self,
        areas: np.ndarray,
        level: np.ndarray,
        before: np.ndarray,
        n_draws: int,
        rng: np.random.Generator,
        length: np.ndarray | int = 1,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Draw later editions' values (draw, area) of ``level`` and of ``before``.

        ``areas`` has indices, and ``before`` lies ``length`` periods before ``level``.
        """
        scale = self.revisions.scales(self.areas)[areas]
        revision = scale * correlation.draw_shocks(
            correlation.USUAL, self.groups[:, areas], n_draws, rng
        )
        revision = np.clip(revision, -LARGEST_REVISION, LARGEST_REVISION)
        carried_back = self.revisions.carried_back ** (length * self.series.share)
        return level * np.exp(revision), before * np.exp(carried_back * revision)

    def _start(self, draws: Draws, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Draw the true levels (draw, area) at the end and the start of each area's last step."""
        series, size = self.series, len(draws["tau"])
        error = correlation.draw_shocks(correlation.USUAL, self.groups, size, rng)
        level = series.latest() * np.exp(COMPLETION_ERROR * series.last_offset * error)
        before = series.values[series.areas, series.last - series.last_length]
        level, before = self.revised(series.areas, level, before, size, rng, series.last_length)
        return np.clip(level, FLOOR, self._ceiling), before

    def _project(
        self,
        draws: Draws,
        areas: np.ndarray,
        level: np.ndarray,
        before: np.ndarray,
        period: np.ndarray,
        rng: np.random.Generator,
        length: np.ndarray,
        among_all: bool = False,
    ) -> Iterator[np.ndarray]:
        """Yield the levels (draw, area) that follow ``level``, the value at the index ``period``.

        The step from ``before``, ``length`` periods earlier, gives the first deviation to carry on.
        A length of 0 carries none. With ``among_all``, the areas get the same shocks as when all
        areas are projected.
        """
        groups, picked = (self.groups, areas) if among_all else (self.groups[:, areas], slice(None))
        transition, correlations = self.transition(draws, areas), self.correlations(draws)
        change = np.where(length > 0, level - before, 0) / np.maximum(length, 1)
        earlier = level - change * (length + 1) / 2
        deviation = change - transition(earlier)
        slope, spread = Persistence(np.ones_like(length), length).regression(draws["rho"])
        for ahead, expected in enumerate(self._transitions_ahead(draws, areas, rng, among_all)):
            shock = correlation.draw_shocks(correlations, groups, len(level), rng, picked)
            scale = spread * self._scale_ahead(draws, areas, level, period, ahead)
            deviation = slope * self._carried(deviation, earlier, level) + scale * shock
            reached = self._reached(level, level + expected(level) + deviation)
            earlier, level = level, np.clip(reached, FLOOR, self._ceiling[areas])
            yield level
            slope, spread = draws["rho"][:, None], np.ones(1)

    # The rules of a projected step, which `longrun` replaces. Arrays are (draw, area).

    def _transitions_ahead(
        self, draws: Draws, areas: np.ndarray, rng: np.random.Generator, among_all: bool
    ) -> Iterator[Transition]:
        """The areas' transition functions in each projected period, without end."""
        return repeat(self.transition(draws, areas))

    def _scale_ahead(
        self, draws: Draws, areas: np.ndarray, level: np.ndarray, period: np.ndarray, ahead: int
    ) -> np.ndarray:
        """The innovation's scale in a step that starts ``ahead`` periods after ``period``."""
        return self._scale(draws, areas, level, period + ahead)

    def _carried(self, deviation: np.ndarray, earlier: np.ndarray, level: np.ndarray) -> np.ndarray:
        """The deviation of the step from ``earlier`` to ``level``, as the next step inherits it."""
        return deviation

    def _reached(self, level: np.ndarray, proposed: np.ndarray) -> np.ndarray:
        """Where a step from ``level`` ends, if its change would take it to ``proposed``."""
        return proposed

    def _fill(
        self, draws: Draws, area: int, first: int, last: int, rng: np.random.Generator
    ) -> np.ndarray:
        """Draw the levels (draw, period) inside a gap, as an AR(1) walk tied down at both ends."""
        ends, rho = self.series.values[area, [first, last]], draws["rho"]
        scale = self._scale(draws, np.array([area]), ends[:1], np.array([first]))
        walk = tied_walk(scale, rho, last - first, rng)
        line = np.linspace(ends[0], ends[1], last - first + 1)[1:]
        return np.maximum(line + walk, FLOOR)[:, :-1]

    def _scale(
        self, draws: Draws, areas: np.ndarray, level: np.ndarray, period: np.ndarray
    ) -> np.ndarray:
        """The innovation's scale (draw, area) in a step from this level and period index."""
        factor = level_factor(level, draws["level_power"][:, None], draws["low_power"][:, None])
        early = np.where(self.is_early(period), draws["early_factor"][:, None], 1)
        return draws["tau"][:, None] * draws["area_factor"][:, areas] * early * factor

    def _terms(self, level: np.ndarray, areas: np.ndarray) -> np.ndarray:
        """The regressors (..., term) of the expected change at these levels, as in ``TERMS``."""
        upper = np.maximum(self.series.upper[areas], LOWEST_START)
        upper, level = np.broadcast_arrays(upper, level)
        decline = BASIS.design((upper - level) / (upper - LOWER))
        restoring = np.maximum(REPLACEMENT - level, 0) ** 2 / np.maximum(level, FLOOR)
        return np.concatenate([-decline, restoring[..., None]], axis=-1)

    @cached_property
    def _step_terms(self) -> np.ndarray:
        """The regressors (step, term). Over several periods, their mean along a straight line."""
        steps, lengths = self.series.decline, self.series.lengths
        step, firsts = np.repeat(np.arange(len(lengths)), lengths), lengths.cumsum() - lengths
        levels = steps.level[step] + steps.change[step] * (np.arange(len(step)) - firsts[step])
        return np.add.reduceat(self._terms(levels, steps.area[step]), firsts) / lengths[:, None]

    @cached_property
    def _persistence(self) -> Persistence:
        return Persistence(self.series.lengths, self.series.previous_lengths)

    @cached_property
    def _bounds(self) -> np.ndarray:
        """The lower and upper bounds (2, term) of the coefficients, for one period."""
        return np.column_stack([*[DECLINE] * BASIS.size, RESTORING]) * self.series.share


def weighted(terms: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """The expected change: the sum over the last axis of ``terms`` times ``coefficients``."""
    return np.einsum("...j,...j->...", terms, coefficients)


def level_factor(
    level: np.ndarray, level_power: np.ndarray | float, low_power: np.ndarray | float
) -> np.ndarray:
    """The innovations' scale at these levels, as a multiple of that at a TFR of 3."""
    overall, low = _log_levels(level)
    return np.asarray(np.exp(level_power * overall + low_power * low))


def _log_levels(level: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The regressors of the log scale whose coefficients are ``level_power`` and ``low_power``."""
    return np.log(level / REFERENCE_LEVEL), np.log(np.minimum(level / LOW_LEVEL, 1))
