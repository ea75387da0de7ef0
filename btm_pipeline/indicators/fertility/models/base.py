"""What the TFR models share: each area is projected from its last observation."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from btm_pipeline.data.areas.gazetteer import by_name
from btm_pipeline.data.cells.text import listing
from btm_pipeline.errors import InputError
from btm_pipeline.indicators.fertility.models.series import Series
from btm_pipeline.indicators.fertility.settings import FertilitySettings
from btm_pipeline.models.base import Curve, Draws, Model
from btm_pipeline.models.groups import groups_of

LOWER = 1.0
"""The level at which the Phase II decline has come to rest."""
FLOOR = 0.5
"""No simulated level is lower."""
HIGHEST_START = 8.8
"""The highest level from which a decline is thought to start."""
STEADY_SINCE = 1975
"""Steps that start before this year are noisier."""
PHASE_II_ONLY = "Phase II only"
"""The ``projection`` label of a model that has no recovery."""
FEW_AREAS = 5
"""With fewer areas in decline than this, the user is warned."""
CURVE_SPACING = 0.125
"""The spacing of the levels at which transition functions are reported, in births per woman."""

Transition = Callable[[np.ndarray], np.ndarray]
"""The paper's f: from levels to their expected changes (draw, area) in one period of Phase II."""


def mostly_subnational(areas: pd.DataFrame) -> bool:
    """Whether most rows of ``areas`` are parts of a country, which is then their ``subregion``."""
    parents = areas.loc[areas["area_code"].isna(), "subregion"].dropna()
    return 2 * sum(by_name(name) is not None for name in parents) > len(areas)


class TfrModel(Model):
    """A model of the changes in TFR between periods. Observed values are taken as true.

    A subclass gives ``transition`` and ``project``, from which this class makes the results.
    """

    interval = 0.8
    settings: FertilitySettings
    projection: ClassVar[str | None] = PHASE_II_ONLY
    short_range: ClassVar[bool] = True
    borrows_volatility: ClassVar[bool] = False
    """Whether a small study's projections are at least as uncertain as the world's countries."""

    @cached_property
    def series(self) -> Series:
        """The training data as an (area, period) grid."""
        return Series(self.training, self.areas["area"])

    @cached_property
    def _ceiling(self) -> np.ndarray:
        """The highest level (area) that a simulated path may reach."""
        return np.maximum(np.nanmax(self.series.values, axis=1), HIGHEST_START)

    @abstractmethod
    def transition(self, draws: Draws, areas: np.ndarray) -> Transition:
        """The transition functions of the areas with these indices, which may repeat."""

    @abstractmethod
    def project(self, draws: Draws, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """Yield levels (draw, area) 1, 2 and more periods after each area's last, without end."""

    def coords(self) -> dict[str, Any]:
        return {"area": self.areas["area"].tolist()}

    def stan_data(self) -> dict[str, Any]:
        steps = self.series.decline
        if not len(steps.area):
            raise InputError(
                "No area has two consecutive periods of fertility decline (Phase II), so the model "
                "has nothing to learn from. Add periods, or other areas such as those of wpp2024. "
                "If the values are several years apart, use step = 5."
            )
        return {
            "n_areas": len(self.areas),
            "n_steps": len(steps.area),
            "area": steps.area + 1,
            "change": steps.change,
        }

    def cautions(self) -> Iterator[str]:
        if (declining := len(np.unique(self.series.decline.area))) < FEW_AREAS:
            yield (
                f"Only {declining} area(s) show a fertility decline, so the pace at levels that "
                "they have not reached comes from the prior. Fit them together with other areas."
            )
        if not self.spec.uncut:
            yield from self._late_starts()
        if not self.borrows_volatility and mostly_subnational(self.areas):
            yield (
                "Parts of a country move alike, so they show too little of how fertility can vary, "
                f"and the intervals of {self.spec.name} may be too narrow in the long run. The "
                "spec longrun widens them, as does an update of the world's study."
            )

    def _late_starts(self) -> Iterator[str]:
        """A caution for the specs that take a decline to begin with an area's first value."""
        series = self.series
        first = series.years[np.isfinite(series.values).argmax(axis=1)]
        opens_in_decline = first == series.years[series.start]
        late = opens_in_decline & (first > min(np.median(first), STEADY_SINCE))
        if late.any():
            yield (
                f"The series of {listing(self.areas['area'][late], len(late))} start late or after "
                f"a gap. {self.spec.name} takes a decline to begin there, and may project too fast "
                "a fall. The spec realtime does not."
            )

    def is_early(self, period: np.ndarray) -> np.ndarray:
        """Whether steps from these period indices, in the data or not, precede ``STEADY_SINCE``."""
        return self.series.years[0] + self.series.step * period < STEADY_SINCE

    def trajectories(self, draws: Draws, horizon: int, rng: np.random.Generator) -> xr.DataArray:
        return self.trajectories_of(draws, self.series.areas, horizon, rng)

    def trajectories_alone(
        self, draws: Draws, areas: list[str], horizon: int, seed: int
    ) -> xr.DataArray:
        indices = pd.Index(self.areas["area"]).get_indexer(pd.Index(areas))
        return self.trajectories_of(draws, indices, horizon, np.random.default_rng(seed))

    def unrevised(self) -> "TfrModel":
        """This model without revision error: it takes each area's last value as it stands."""
        return self

    def forecasts(self, draws: Draws, horizon: int, rng: np.random.Generator) -> xr.DataArray:
        return self.unrevised().trajectories(draws, horizon, rng)

    def trajectories_of(
        self, draws: Draws, areas: np.ndarray, horizon: int, rng: np.random.Generator
    ) -> xr.DataArray:
        """``trajectories`` of the areas with these indices, draw for draw as among all areas."""
        projected = (level[:, areas] for level in self.project(draws, rng))
        levels = self.lay_out(projected, len(draws["tau"]), horizon, areas)
        return levels.sel(year=slice(None, horizon))

    def lay_out(
        self,
        projected: Iterator[np.ndarray],
        n_draws: int,
        horizon: int,
        areas: np.ndarray | None = None,
    ) -> xr.DataArray:
        """Levels (draw, area, year): all the observations, then ``projected`` up to ``horizon``.

        ``areas`` has the indices of the areas in ``projected``, if it does not hold them all.
        """
        series = self.series
        areas = series.areas if areas is None else areas
        last = series.last[areas]
        years = np.arange(series.years[0], max(horizon, series.years[-1]) + 1, series.step)
        levels = np.full((n_draws, len(areas), len(years)), np.nan, dtype=np.float32)
        levels[:, :, : len(series.years)] = series.values[areas]
        for steps, level in zip(range(1, len(years) - last.min()), projected, strict=False):
            within = np.flatnonzero(last + steps < len(years))
            levels[:, within, last[within] + steps] = level[:, within]
        return self.label(levels, years, self.areas["area"].iloc[areas])

    def transitions(self, draws: Draws) -> Iterator[Curve]:
        """The transition functions of areas and their groups, in births per woman per period.

        An area's curve ends at its highest level. A group's is the mean over its areas that reach
        each level, and ends where fewer than half of them do.
        """
        highest = np.maximum(np.nanmax(self.series.values, axis=1), LOWER + 0.5)
        sizes = np.ceil((highest - LOWER) / CURVE_SPACING).astype(int) + 1
        levels = LOWER + CURVE_SPACING * np.arange(sizes.max())
        curves = []
        for area, name in enumerate(self.areas["area"]):
            reached = levels[: sizes[area]]
            curves.append(self.transition(draws, np.array([area]))(reached))
            yield Curve("area", name, reached, curves[-1])
        for scope, name, members in groups_of(self.areas):
            size = int(np.median(sizes[members]))
            total = np.zeros((len(curves[0]), size))
            for area in members:
                total[:, : sizes[area]] += curves[area][:, :size]
            counts = (sizes[members, None] > np.arange(size)).sum(axis=0)
            yield Curve(scope, name, levels[:size], total / counts)

    def deviations(self, draws: Draws, levels: xr.DataArray) -> xr.DataArray:
        """The deviations (draw, area, year) of observed Phase II steps, dated by where they end."""
        series, steps = self.series, self.series.decline
        deviations = np.full((levels.sizes["draw"], *series.values.shape), np.nan, dtype=np.float32)
        expected = self.transition(draws, steps.area)(steps.level)
        deviations[:, steps.area, steps.period + 1] = steps.change - expected
        return self.label(deviations, series.years)
