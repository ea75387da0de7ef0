"""The world model, with growth that has slowed over the years at every level."""

from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from btm_pipeline.indicators.proportion.models.calendar import Calendar
from btm_pipeline.indicators.proportion.models.world import WorldModel


class TrendModel(WorldModel):
    """The spec ``trend-dD-kK``: every step gains ``trend`` times the ``Calendar``'s multiplier."""

    dims: ClassVar = {**WorldModel.dims, "trend": []}
    hyperparameters: ClassVar[tuple[str, ...]] = (*WorldModel.hyperparameters, "trend")

    @cached_property
    def calendar(self) -> Calendar:  # type: ignore[override]
        years = self.training["year"]
        return Calendar(int(years.min()), int(years.max()))

    def identity(self) -> dict[str, Any]:
        return super().identity() | self._trend_data()

    def initial_values(self, rng: np.random.Generator) -> dict[str, Any]:
        return super().initial_values(rng) | {"trend_z": rng.normal(2, 3, 1)}
