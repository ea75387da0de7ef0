"""The paper's B-spline model of the Phase II decline."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import xarray as xr
from scipy.special import expit

from btm_pipeline.models.base import Curve, Draws, Effort, Model
from btm_pipeline.models.basis import SplineBasis
from btm_pipeline.models.tfr.series import Series

LOWER = 1.0
FLOOR = 0.5
DECLINE = (0.01, 2.5)


class TfrSpline(Model):
    program = "tfr_spline.stan"
    dims: ClassVar = {
        "beta": ["area", "coefficient"],
        "beta_world": ["coefficient"],
        "beta_sd": ["coefficient"],
        "tau": [],
        "deviation_sd": [],
    }
    hyperparameters = ("beta_world", "beta_sd", "tau", "deviation_sd")
    interval = 0.8
    projection = "Phase II only"

    @cached_property
    def series(self) -> Series:
        return Series(self.training, self.areas["area"])

    @cached_property
    def basis(self) -> SplineBasis:
        return SplineBasis(self.spec.degree, self.spec.knots)

    @property
    def effort(self) -> Effort:
        return Effort(warmup=400, draws=1500, target_accept=0.85)

    def coords(self) -> dict[str, Any]:
        return {"area": self.areas["area"].tolist(), "coefficient": range(1, self.basis.size + 1)}

    def stan_data(self) -> dict[str, Any]:
        area, period = self.series.steps()
        before, after = self.series.values[area, period], self.series.values[area, period + 1]
        return {
            **self.basis.stan_data(),
            "n_areas": len(self.areas),
            "n_steps": len(area),
            "area": area + 1,
            "progress": _progress(before, self.series.upper[area]),
            "change": after - before,
            "decline_bounds": DECLINE,
        }

    def initial_values(self, rng: np.random.Generator) -> dict[str, Any]:
        size = self.basis.size
        return {
            "beta_world": rng.normal(-1, 0.5, size),
            "beta_sd": rng.uniform(0.3, 1, size),
            "beta_z": rng.normal(0, 0.5, (len(self.areas), size)),
            "tau": rng.uniform(0.1, 0.4),
        }

    def transition(self, level: np.ndarray, upper: np.ndarray, beta: np.ndarray) -> np.ndarray:
        decline = DECLINE[0] + (DECLINE[1] - DECLINE[0]) * expit(beta)
        return -self.basis.evaluate(_progress(level, upper), decline)

    def trajectories(self, draws: Draws, horizon: int, rng: np.random.Generator) -> xr.DataArray:
        series, tau = self.series, draws["tau"][:, None]
        years = np.arange(series.years[0], max(horizon, series.years[-1]) + 1, series.step)
        levels = np.full((len(tau), len(self.areas), len(years)), np.nan, dtype=np.float32)
        levels[:, :, : len(series.years)] = series.values
        for t in range(series.last.min() + 1, len(years)):
            level = levels[:, :, t - 1]
            change = self.transition(level, series.upper, draws["beta"])
            moved = np.maximum(level + change + tau * rng.standard_normal(level.shape), FLOOR)
            levels[:, :, t] = np.where(t > series.last, moved, levels[:, :, t])
        return self.label(levels, years).sel(year=slice(None, horizon))

    def transitions(self, draws: Draws) -> Iterator[Curve]:
        for i, area in enumerate(self.areas["area"]):
            upper = self.series.upper[i]
            levels = np.linspace(LOWER, max(upper, LOWER + 0.1), 41)
            changes = self.transition(levels, upper, draws["beta"][:, i, None])
            yield Curve("area", area, levels, changes)
        upper = np.median(self.series.upper)
        levels = np.linspace(LOWER, max(upper, LOWER + 0.1), 41)
        changes = self.transition(levels, upper, draws["beta_world"][:, None])
        yield Curve("world", "World", levels, changes)

    def deviations(self, draws: Draws, levels: xr.DataArray) -> xr.DataArray:
        series = self.series
        area, period = series.steps()
        before, after = series.values[area, period], series.values[area, period + 1]
        found = np.full((len(draws["tau"]), *series.values.shape), np.nan, dtype=np.float32)
        expected = self.transition(before, series.upper[area], draws["beta"][:, area])
        found[:, area, period + 1] = after - before - expected
        return self.label(found, series.years)


def _progress(level: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """0 at or above the level at which the decline began, and 1 at or below ``LOWER``."""
    return 1 - np.clip((level - LOWER) / np.maximum(upper - LOWER, 1e-6), 0, 1)
