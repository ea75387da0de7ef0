"""A TFR model with ``realtime``'s posterior, in whose projections no state lasts for ever.

It has the same density, and differs in four rules of projection. Plateaus end. An area's own
volatility fades. Low fertility falls in proportion to its level. A study of few countries is at
least as uncertain as the world's countries have been.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import count
from typing import NamedTuple

import numpy as np

from btm_pipeline.indicators.fertility.models import plateaus
from btm_pipeline.indicators.fertility.models.base import Transition
from btm_pipeline.indicators.fertility.models.realtime import (
    LOW_LEVEL,
    Realtime,
    level_factor,
    weighted,
)
from btm_pipeline.models.base import Draws
from btm_pipeline.models.special import between

VOLATILITY_KEPT = 0.8
"""The share of an area's ``log area_factor`` that is left after five years."""
MANY_COUNTRIES = 50
"""A study with fewer countries has at least ``WORLD``'s volatility. Other areas do not count."""
GENERATION = 25
"""The years over which a study's volatility is compared with the world's."""


class Volatility(NamedTuple):
    """How far a typical country strays from its expected path in a ``GENERATION``."""

    scale: float
    """The scale of the sum of its deviations at a TFR of 3, in births per woman."""
    level_power: float
    low_power: float


WORLD = Volatility(0.51, 0.13, 0.84)
"""The posterior means on WPP 2024, by ``python -m proofs.longrun``."""


class LongRun(Realtime):
    """The spec ``longrun``: ``realtime``, with other rules of projection."""

    borrows_volatility = True

    @cached_property
    def is_small(self) -> bool:
        """Whether the study has too few countries to learn its long-run uncertainty from them."""
        return bool(self.areas["area_code"].count() < MANY_COUNTRIES)

    def _transitions_ahead(
        self, draws: Draws, areas: np.ndarray, rng: np.random.Generator, among_all: bool
    ) -> Iterator[Transition]:
        """Each path's plateau ends at a random date, and stays ended.

        From then on, while it is above ``plateaus.HIGH``, it is expected to fall at least as fast
        as the study's mean area does at that level.
        """
        own = self.transition(draws, areas)
        mean = between(self._bounds, draws["beta"]).mean(axis=1, keepdims=True)
        pace = weighted(self._terms(np.array(plateaus.HIGH), areas), mean)
        # A generator of its own leaves the shocks as those of `realtime`.
        chance = rng.spawn(1)[0].random((len(mean), len(self.areas) if among_all else len(areas)))
        chance = chance[:, areas] if among_all else chance
        lasting = (1 - plateaus.ending_hazard(self.series)) ** self.series.share

        def given(ended: np.ndarray) -> Transition:
            return lambda level: np.minimum(
                own(level), np.where(ended & (level > plateaus.HIGH), pace, np.inf)
            )

        return (given(chance > lasting**periods) for periods in count(1))

    def _scale_ahead(
        self, draws: Draws, areas: np.ndarray, level: np.ndarray, period: np.ndarray, ahead: int
    ) -> np.ndarray:
        """The area's factor fades to 1, and a small study's scale is no less than the world's."""
        faded = 1 - VOLATILITY_KEPT ** (ahead * self.series.share)
        scale = super()._scale_ahead(draws, areas, level, period, ahead)
        scale = scale / draws["area_factor"][:, areas] ** faded
        if not self.is_small:
            return scale
        usual = WORLD.scale * level_factor(level, WORLD.level_power, WORLD.low_power)
        return np.maximum(scale, usual / accumulation(draws["rho"], self.series.step)[:, None])

    def _carried(self, deviation: np.ndarray, earlier: np.ndarray, level: np.ndarray) -> np.ndarray:
        """After a fall below ``LOW_LEVEL``, a deviation shrinks as the level has."""
        return deviation * np.minimum(level / np.minimum(earlier, LOW_LEVEL), 1)

    def _reached(self, level: np.ndarray, proposed: np.ndarray) -> np.ndarray:
        """The part of a fall that lies below ``LOW_LEVEL`` is one of the level's logarithm."""
        top = np.minimum(level, LOW_LEVEL)
        return np.where(proposed < top, top * np.exp(np.minimum(proposed / top, 1) - 1), proposed)


def accumulation(rho: np.ndarray, step: int) -> np.ndarray:
    """The sd (draw) of the sum of an AR(1) over a ``GENERATION``, for innovations of sd 1.

    ``rho`` (draw) is its autocorrelation between periods of ``step`` years.
    """
    effects = (rho[:, None] ** np.arange(GENERATION // step)).cumsum(axis=1)
    return np.asarray(np.linalg.norm(effects, axis=1))
