"""The Phase II model of bayesTFR (Alkema et al. 2011), which is the paper's benchmark."""

from collections.abc import Iterator
from functools import cached_property
from itertools import count
from typing import Any, ClassVar

import numpy as np

from btm_pipeline.indicators.fertility.models.base import (
    FLOOR,
    HIGHEST_START,
    LOWER,
    TfrModel,
    Transition,
)
from btm_pipeline.models.base import Draws, Effort
from btm_pipeline.models.special import expit, ndtr, ndtri

LOWEST_SEEN_START = 5.0
"""A series whose Phase II opens below this level began its decline before the data."""
UNSEEN_START = (5.5, HIGHEST_START)
"""The bounds of the uniform prior on the start level, U, of such a decline."""
LEAST_SD = 0.04
"""The smallest sd of a five-year deviation, in births per woman."""
STEEPNESS = 2 * np.log(9)
"""The slope at which a logistic curve climbs from 0.1 to 0.9 over a unit width."""

_PER_AREA = ("pace", "start_level", "end_level", "onset_width", "easing_width")
_SHARED: dict[str, list[str]] = {
    **{f"{name}_{part}": [] for name in ("pace", "end_level") for part in ("world", "sd")},
    "width_world": ["contrast"],
    "width_sd": ["stage"],
    **{name: [] for name in ("tau", "peak_level", "slope_above", "slope_below", "early_factor")},
    **{name: [] for name in ("first_mean", "first_sd", "deviation_sd")},
}


class DoubleLogistic(TfrModel):
    """The spec ``double-logistic``: the decline is the difference of two logistic curves of TFR.

    Deviations are independent and normal, with an sd that depends on the level. The Stan program
    gives the published symbol of each parameter.
    """

    program = "tfr_double_logistic.stan"
    dims: ClassVar = {name: ["area"] for name in _PER_AREA} | _SHARED
    hyperparameters = tuple(_SHARED)
    effort = Effort(warmup=400, draws=2000, target_accept=0.85)

    @cached_property
    def start_seen(self) -> np.ndarray:
        """For each area, whether the start of its decline is in the data."""
        return self.series.upper >= LOWEST_SEEN_START

    def coords(self) -> dict[str, Any]:
        stages = ["onset", "middle", "easing"]
        return super().coords() | {"stage": stages, "contrast": stages[::2]}

    def stan_data(self) -> dict[str, Any]:
        series, steps = self.series, self.series.decline
        first = self.start_seen[steps.area] & (steps.period == series.start[steps.area])
        return super().stan_data() | {
            "step_years": series.step,
            "level": steps.level,
            "early": self.is_early(steps.period).astype(float),
            "first": first.astype(float),
            "start_low": np.where(self.start_seen, series.upper, UNSEEN_START[0]),
            "start_high": np.where(self.start_seen, series.upper, UNSEEN_START[1]),
            "least_sd": LEAST_SD,
        }

    def initial_values(self, rng: np.random.Generator) -> dict[str, Any]:
        size, noise = len(self.areas), self.series.share**0.5
        return {
            **{f"{name}_z": rng.normal(0, 0.3, size) for name in ("pace", "end_level")},
            "width_z": rng.normal(0, 0.3, (size, 2)),
            "start_share": rng.uniform(0.3, 0.7, size),
            "pace_world": rng.normal(-1, 0.3),
            "end_level_world": rng.normal(0.3, 0.3),
            "width_world": rng.normal([-1, 1], 0.3),
            **{f"{name}_sd": rng.uniform(0.5, 1) for name in ("pace", "end_level")},
            "width_sd": rng.uniform(0.5, 1, 3),
            "tau": rng.uniform(0.2, 0.4) * noise,
            "peak_level": rng.uniform(4, 5.5),
            **{f"slope_{side}": rng.uniform(0.01, 0.04) * noise for side in ("above", "below")},
            "early_factor": rng.uniform(1, 1.6),
            "first_mean": rng.normal(0, 0.1) * self.series.share,
            "first_sd": rng.uniform(0.2, 0.4) * noise,
        }

    def transition(self, draws: Draws, areas: np.ndarray) -> Transition:
        pace, start, end, onset, easing = (draws[name][:, areas] for name in _PER_AREA)

        def change(level: np.ndarray) -> np.ndarray:
            unfinished = expit(STEEPNESS * ((level - end) / easing - 0.5))
            not_begun = expit(STEEPNESS * ((level - start) / onset + 0.5))
            decline = self.series.step * pace * np.maximum(unfinished - not_begun, 0)
            return np.where(level > LOWER, -decline, 0)

        return change

    def project(self, draws: Draws, rng: np.random.Generator) -> Iterator[np.ndarray]:
        series = self.series
        shared = {name: draws[name][:, None] for name, dims in _SHARED.items() if not dims}
        transition, level = self.transition(draws, series.areas), series.latest()
        for ahead in count():
            above = level - shared["peak_level"]
            slope = np.where(above > 0, -shared["slope_above"], shared["slope_below"])
            sd = np.maximum(shared["tau"] + slope * above, LEAST_SD * series.share**0.5)
            sd *= np.where(self.is_early(series.last + ahead), shared["early_factor"], 1)
            first = self.start_seen & (series.last + ahead == series.start)
            mean = level + transition(level) + first * shared["first_mean"]
            sd = np.where(first, shared["first_sd"], sd)
            yield (level := _truncated_normal(mean, sd, draws["start_level"], rng))


def _truncated_normal(
    mean: np.ndarray, sd: np.ndarray, highest: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Normal draws truncated to [FLOOR, highest]. SciPy's ``truncnorm`` is many times slower."""
    low, high = ndtr((FLOOR - mean) / sd), ndtr((highest - mean) / sd)
    probability = np.clip(rng.uniform(low, high), 1e-12, 1 - 1e-12)
    return np.clip(mean + sd * ndtri(probability), FLOOR, highest)
