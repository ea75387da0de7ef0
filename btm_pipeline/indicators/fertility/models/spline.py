"""The paper's B-spline model of the Phase II decline."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from btm_pipeline.indicators.fertility.models.base import FLOOR, LOWER, TfrModel, Transition
from btm_pipeline.models.base import Draws, Effort
from btm_pipeline.models.basis import SplineBasis
from btm_pipeline.models.special import between

DECLINE = np.array([0.01, 2.5])
"""Bounds of the spline coefficients, the paper's -h, in births per woman per five years."""


class TfrSpline(TfrModel):
    """The spec ``spline-dD-kK``: a spline decline, and independent normal deviations of sd tau.

    Each area's unbounded coefficients, ``beta``, are normal about the world's.
    """

    program = "tfr_spline.stan"
    dims: ClassVar = {
        "beta": ["area", "coefficient"],
        "beta_world": ["coefficient"],
        "beta_sd": ["coefficient"],
        "tau": [],
        "deviation_sd": [],
    }
    hyperparameters: ClassVar[tuple[str, ...]] = ("beta_world", "beta_sd", "tau", "deviation_sd")

    @cached_property
    def basis(self) -> SplineBasis:
        """The B-splines of the spec's degree and knots."""
        return SplineBasis(self.spec.degree, self.spec.knots)

    @cached_property
    def upper(self) -> np.ndarray:
        """The level at which each area's spline starts."""
        return np.maximum(self.series.upper, LOWER + 0.5)

    @property
    def effort(self) -> Effort:
        return Effort(warmup=300, draws=1000, target_accept=0.8)

    def coords(self) -> dict[str, Any]:
        return super().coords() | {"coefficient": range(1, self.basis.size + 1)}

    def stan_data(self) -> dict[str, Any]:
        steps = self.series.decline
        return {
            **super().stan_data(),
            **self.basis.stan_data(),
            "progress": _progress(steps.level, self.upper[steps.area]),
            "decline_bounds": DECLINE * self.series.share,
        }

    def initial_values(self, rng: np.random.Generator) -> dict[str, Any]:
        size = self.basis.size
        return {
            "beta_world": rng.normal(-1, 0.5, size),
            "beta_sd": rng.uniform(0.3, 1, size),
            "beta_z": rng.normal(0, 0.5, (len(self.areas), size)),
            "tau": rng.uniform(0.1, 0.4) * self.series.share,
        }

    def transition(self, draws: Draws, areas: np.ndarray) -> Transition:
        change = self.basis.spline(-between(DECLINE * self.series.share, draws["beta"][:, areas]))
        return lambda level: change(_progress(level, self.upper[areas]))

    def project(self, draws: Draws, rng: np.random.Generator) -> Iterator[np.ndarray]:
        transition, level = self.transition(draws, self.series.areas), self.series.latest()
        while True:
            expected = level + transition(level)
            level = expected + draws["tau"][:, None] * rng.standard_normal(expected.shape)
            yield (level := np.maximum(level, FLOOR))


def _progress(level: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """0 at or above the level at which the decline began, and 1 at or below ``LOWER``."""
    return np.clip((upper - level) / (upper - LOWER), 0, 1)
