"""The paper's spline model of TFR, with heavy-tailed AR(1) deviations and with Phase III."""

from collections.abc import Iterator
from functools import cached_property
from itertools import count
from typing import Any, ClassVar

import numpy as np

from btm_pipeline.indicators.fertility.models import recovery
from btm_pipeline.indicators.fertility.models.base import FLOOR
from btm_pipeline.indicators.fertility.models.spline import TfrSpline
from btm_pipeline.models.base import Draws, Effort

DEGREES_OF_FREEDOM = 4
REFERENCE_LEVEL = 3.0
"""The level at which a typical area's innovations have the scale ``tau``."""

_SHARED = ("rho", "level_power", "early_factor", "area_factor_sd")


class TfrRobust(TfrSpline):
    """The spec ``robust-dD-kK``: AR(1) deviations with Student-t innovations, then Phase III.

    An innovation's scale is tau * area_factor * (level / REFERENCE_LEVEL)^level_power, times
    ``early_factor`` before 1975.
    """

    program = "tfr_robust.stan"
    dims: ClassVar = {
        **TfrSpline.dims,
        **recovery.DIMS,
        "area_factor": ["area"],
        **{name: [] for name in _SHARED},
    }
    hyperparameters = (*TfrSpline.hyperparameters, *_SHARED, *recovery.PRIORS)
    projection = "Phases II and III"
    short_range = False

    @cached_property
    def recovery(self) -> recovery.Recovery:
        """The model's Phase III."""
        return recovery.Recovery(self.series)

    @property
    def effort(self) -> Effort:
        """The sampling: in smaller steps for annual data, which pin some coefficients tightly."""
        if self.series.step == 1:
            return Effort(warmup=500, draws=2000, target_accept=0.95)
        return Effort(warmup=300, draws=1200, target_accept=0.85)

    def stan_data(self) -> dict[str, Any]:
        steps = self.series.decline
        follows = (np.diff(steps.area, prepend=-1) == 0) & (np.diff(steps.period, prepend=0) == 1)
        return {
            **super().stan_data(),
            **self.recovery.stan_data(),
            "degrees_of_freedom": float(DEGREES_OF_FREEDOM),
            "log_level": np.log(steps.level / REFERENCE_LEVEL),
            "early": self.is_early(steps.period).astype(float),
            "follows": follows.astype(float),
        }

    def cautions(self) -> Iterator[str]:
        yield from super().cautions()
        yield from self.recovery.cautions()

    def initial_values(self, rng: np.random.Generator) -> dict[str, Any]:
        return {
            **super().initial_values(rng),
            **self.recovery.initial_values(rng),
            "rho": rng.uniform(0.3, 0.7),
            "level_power": rng.uniform(0, 1),
            "early_factor": rng.uniform(1, 1.6),
            "area_factor_sd": rng.uniform(0.2, 0.5),
            "area_factor_z": rng.normal(0, 0.5, len(self.areas)),
        }

    def project(self, draws: Draws, rng: np.random.Generator) -> Iterator[np.ndarray]:
        series = self.series
        rho, power = draws["rho"][:, None], draws["level_power"][:, None]
        tau = draws["tau"][:, None] * draws["area_factor"]
        transition, level = self.transition(draws, series.areas), series.latest()
        paths = recovery.Paths(self.recovery, draws)

        # An area whose last step is not a Phase II one starts from the stationary variance.
        follows = np.isfinite(series.latest(1)) & (series.last > series.start)
        before = np.where(follows, series.latest(1), level)
        deviation = follows * (level - before - transition(before))
        widening = np.where(follows, 1, 1 / np.sqrt(1 - rho**2))
        for ahead in count():
            scale = tau * (level / REFERENCE_LEVEL) ** power * (1 if ahead else widening)
            scale *= np.where(self.is_early(series.last + ahead), draws["early_factor"][:, None], 1)
            deviation = rho * deviation + scale * rng.standard_t(DEGREES_OF_FREEDOM, scale.shape)
            declining = np.clip(level + transition(level) + deviation, FLOOR, self._ceiling)
            yield (level := paths.advance(declining, rng))
