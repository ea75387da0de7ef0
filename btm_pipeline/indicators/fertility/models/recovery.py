"""Phase III: after its decline, TFR moves about a long-run mean (Raftery et al. 2014).

The parameters always describe a step of five years. Annual data are read at every fifth year, and
simulated by the annual process that has the same five-year law.
"""

from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np

from btm_pipeline.indicators.fertility.models.base import FLOOR
from btm_pipeline.indicators.fertility.models.series import PERIOD, Series, Steps
from btm_pipeline.models.base import Draws

ENTRY_LEVEL = 2.0
"""A simulated path enters Phase III by rising while it is below this level."""
FEW_STEPS = 20
"""With fewer five-year steps of Phase III in the data, ``NARROW_PRIORS`` apply."""

PRIORS = {
    "recovery_mean_world": (0, 2.1),
    "recovery_mean_sd": (0, 0.318),
    "recovery_rho_world": (0, 1),
    "recovery_rho_sd": (0, 0.289),
    "recovery_noise": (0, 0.5),
}
"""The bounds of the published uniform priors on mu, s_mu, rho, s_rho and s, in that order."""
NARROW_PRIORS = PRIORS | {
    "recovery_mean_world": (1.5, 2.1),
    "recovery_rho_world": (0.8, 0.95),
    "recovery_rho_sd": (0, 0.1),
    "recovery_noise": (0.05, 0.15),
}
"""Bounds for data with too little Phase III to inform the published priors. They span the fixed
values that bayesTFR falls back on: a mean of 2.1, rho 0.89 and noise 0.10."""

DIMS = {"recovery_mean": ["area"], "recovery_rho": ["area"], **{name: [] for name in PRIORS}}


class Recovery:
    """The Phase III part of a model: an AR(1) about each area's long-run mean.

    Its methods give its share of what ``Model``'s methods of the same names return. ``lag`` is the
    number of periods in five years.
    """

    def __init__(self, series: Series) -> None:
        self.series = series
        self.lag = PERIOD // series.step
        self.steps = self._observed_steps()
        self.priors = PRIORS if len(self.steps.area) >= FEW_STEPS else NARROW_PRIORS

    def _observed_steps(self) -> Steps:
        """Five-year steps that end in Phase III, counted back from each area's last value."""
        series = self.series
        area, end = np.nonzero(series.phases == 3)
        used = (end >= self.lag) & ((series.last[area] - end) % self.lag == 0)
        steps = series.steps(area[used], end[used] - self.lag, self.lag)
        return Steps(*(column[np.isfinite(steps.level)] for column in steps))

    def cautions(self) -> Iterator[str]:
        """A warning if the narrow priors apply."""
        if self.priors is NARROW_PRIORS:
            yield (
                f"The data hold only {len(self.steps.area)} five-year steps in Phase III, "
                "so it takes narrow priors."
            )

    def stan_data(self) -> dict[str, Any]:
        """The observed steps of Phase III, and the bounds of the priors."""
        return {
            "n_recovery": len(self.steps.area),
            "recovery_area": self.steps.area + 1,
            "recovery_level": self.steps.level,
            "recovery_change": self.steps.change,
            **{f"{name}_range": np.array(ends, dtype=float) for name, ends in self.priors.items()},
        }

    def initial_values(self, rng: np.random.Generator) -> dict[str, Any]:
        """Random values for the parameters of Phase III, well inside their bounds."""
        size = len(self.series.areas)
        return {
            name: low + (high - low) * rng.uniform(0.3, 0.8)
            for name, (low, high) in self.priors.items()
        } | {f"recovery_{name}_rank": rng.uniform(0.3, 0.7, size) for name in ("mean", "rho")}


class Paths:
    """Simulated paths (draw, area): their recent levels, and which of them are in Phase III."""

    def __init__(self, recovery: Recovery, draws: Draws) -> None:
        series, self.lag = recovery.series, recovery.lag
        self.mean = draws["recovery_mean"]
        self.rho = draws["recovery_rho"] ** series.share
        variance_ratio = sum(self.rho ** (2 * years) for years in range(self.lag))
        self.noise = draws["recovery_noise"][:, None] / np.sqrt(variance_ratio)
        self.entered = series.phases[series.areas, series.last] == 3
        self.recent = deque(map(series.latest, range(self.lag, -1, -1)), maxlen=self.lag + 1)

    def advance(self, declining: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The next levels (draw, area): ``declining`` in Phase II, an AR(1) step in Phase III.

        A path enters Phase III for good once it has risen over five years to below ``ENTRY_LEVEL``.
        """
        before, level = self.recent[0], self.recent[-1]
        self.entered = self.entered | ((before < level) & (level < ENTRY_LEVEL))
        expected = self.mean + self.rho * (level - self.mean)
        recovering = np.maximum(expected + self.noise * rng.standard_normal(expected.shape), FLOOR)
        self.recent.append(np.where(self.entered, recovering, declining))
        return self.recent[-1]
