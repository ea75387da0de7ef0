"""The spec ``varying-dD-kK``: the world model and its update, with the ``Variation`` of time.

A *holder* is a group that holds areas directly, usually a subregion. Its areas share a slowdown
and period effects.
"""

from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from btm_pipeline.indicators.proportion.models import whitening
from btm_pipeline.indicators.proportion.models.base import ProportionModel
from btm_pipeline.indicators.proportion.models.calendar import Calendar
from btm_pipeline.indicators.proportion.models.local import LocalModel
from btm_pipeline.indicators.proportion.models.process import Process
from btm_pipeline.indicators.proportion.models.variation import Variation, VaryingProcess
from btm_pipeline.indicators.proportion.models.world import WorldModel
from btm_pipeline.models.base import Draws
from btm_pipeline.models.special import expit

PRIORS = {"slowdown_mean": 1.5, "slowdown_sd": 1.0, "period_sd": 0.03}
"""The sds of the priors of the world's logit slowdowns, of the sd between holders, and of the sd
of period effects."""
_DIMS = {"slowdown": ["holder", "basis"], "period": ["holder", "knot"]}


class _Varying(ProportionModel):
    """What the world model and its update share. ``holder`` has the index of each area's."""

    variation: Variation
    holder: np.ndarray

    @cached_property
    def pictures(self) -> list[whitening.AreaPicture]:
        basis, gains = self.transition.basis, self.variation.gains
        return whitening.pictures_of(self.windows, self._indexed, basis, gains=gains)

    def coords(self) -> dict[str, Any]:
        return super().coords() | {"knot": self.variation.knots}

    def density_data(self) -> dict[str, Any]:
        return super().density_data() | self._trend_data()

    def _trend_data(self) -> dict[str, Any]:
        to, knots = self.windows.stan_data()["step_to"] - 1, self.variation.knots
        years, count = self.windows.year[to], len(self.areas)
        shares = self.variation.shares(years)
        # Stan's two shares add up to 1, as they do up to the last knot. No window is later.
        later = np.searchsorted(knots, years).clip(1, len(knots) - 1)
        return {
            "n_periods": len(knots),
            "n_trends": self.transition.basis.size + len(knots),
            "step_calendar": self.variation.calendar(years),
            "step_earlier_period": (later - 1) * count + self.windows.area[to] + 1,
            "step_later_period": later * count + self.windows.area[to] + 1,
            "step_later_share": shares[np.arange(len(to)), later],
        }

    def _process_of(self, draws: Draws, some: slice) -> Process:
        effects = (draws[name][:, self.holder[some]] for name in _DIMS)
        return self._varied(super()._process_of(draws, some), *effects)

    def _varied(self, process: Process, slowdown: np.ndarray, period: np.ndarray) -> Process:
        """``process`` with these effects, both (draw, area, ...)."""
        return VaryingProcess(
            **vars(process),
            variation=self.variation,
            origin=self._origin,
            slowdown=np.ascontiguousarray(slowdown.swapaxes(0, 1)),
            period=np.ascontiguousarray(period.swapaxes(0, 1)),
        )

    def _area_coefficients(self, draws: Draws, area: int) -> np.ndarray:
        slowdown = draws["slowdown"][:, self.holder[area]]
        return self._projected(super()._area_coefficients(draws, area), slowdown)

    def _projected(self, coefficients: np.ndarray, slowdown: np.ndarray) -> np.ndarray:
        """The coefficients as they are in projected years."""
        return self.variation.coefficients(coefficients, slowdown, self.variation.calendar.last)


class VaryingModel(_Varying, WorldModel):
    """The world model of the spec ``varying-dD-kK``."""

    program = "mcpr_varying.stan"
    dims: ClassVar = {
        **WorldModel.dims,
        **_DIMS,
        "slowdown_world": ["basis"],
        "slowdown_sd": [],
        "period_sd": [],
    }
    hyperparameters: ClassVar[tuple[str, ...]] = (
        *WorldModel.hyperparameters,
        *("slowdown_world", "slowdown_sd", "period_sd"),
    )

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        years = self.training["year"]
        calendar = Calendar(int(years.min()), int(years.max()))
        self.variation = Variation(calendar, int(self.windows.last.max()))
        self._holder_nodes, self.holder = np.unique(
            self.tree.parent[self.tree.n_groups :], return_inverse=True
        )

    def coords(self) -> dict[str, Any]:
        return super().coords() | {"holder": np.array(self.tree.labels())[self._holder_nodes]}

    def density_data(self) -> dict[str, Any]:
        priors = {f"prior_{name}": sd for name, sd in PRIORS.items()}
        return super().density_data() | priors | {"holder": self.holder + 1}

    def initial_values(self, rng: np.random.Generator) -> dict[str, Any]:
        values, holders = super().initial_values(rng), len(self._holder_nodes)
        del values["trend_z"]
        return values | {
            "slowdown_world": rng.normal(0, 1, self.transition.basis.size),
            "slowdown_sd_raw": rng.normal(0, 0.5, 1),
            "slowdown_z": rng.normal(0, 1, holders),
            "period_sd_raw": rng.normal(0, 0.5, 1),
            "period_z": rng.normal(0, 1, (holders, len(self.variation.knots))),
        }

    def _group_coefficients(self, draws: Draws, node: int, asymptote: np.ndarray) -> np.ndarray:
        own = np.flatnonzero(self._holder_nodes == node)
        slowdown = draws["slowdown"][:, own[0]] if own.size else expit(draws["slowdown_world"])
        return self._projected(super()._group_coefficients(draws, node, asymptote), slowdown)

    def effects(
        self, draws: Draws, areas: pd.DataFrame, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """The slowdown and period effects (draw, area, ...) of any areas, by their groups.

        Those of a holder that the fit has not seen are drawn from the prior.
        """
        known = {
            self.tree.paths[node]: (draws["slowdown"][:, i], draws["period"][:, i])
            for i, node in enumerate(self._holder_nodes)
        }
        paths = [tuple(path[:-1]) for path in areas[self.tree.levels].to_numpy()]
        for path in sorted(set(paths) - set(known)):
            own = rng.normal(0, draws["slowdown_sd"])[:, None]
            period = rng.normal(0, draws["period_sd"][:, None], draws["period"][:, 0].shape)
            known[path] = expit(draws["slowdown_world"] + own), period
        slowdowns, periods = zip(*(known[path] for path in paths), strict=True)
        return np.stack(slowdowns, axis=1), np.stack(periods, axis=1)

    def _placed(
        self, process: Process, draws: Draws, areas: pd.DataFrame, rng: np.random.Generator
    ) -> Process:
        return self._varied(process, *self.effects(draws, areas, rng))


class VaryingLocalModel(_Varying, LocalModel):
    """A few areas of a ``VaryingModel``. Each is its own holder.

    The slowdown is held at the posterior median of an area's group, or of its country's. That
    group's period effects are the prior of the area's.
    """

    program = "mcpr_varying_update.stan"
    dims: ClassVar = {**LocalModel.dims, **_DIMS}
    _world: VaryingModel

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        latest = int(self.windows.last.max())
        self.variation = replace(self._world.variation, reaching=latest)
        self.holder = np.arange(len(self.areas))

    def coords(self) -> dict[str, Any]:
        return super().coords() | {"holder": self.areas["area"].to_numpy()}

    def density_data(self) -> dict[str, Any]:
        names = self.areas["area"].map(lambda area: self._countries.get(area, area))
        places = pd.concat([self._world.areas, self.areas]).drop_duplicates("area")
        places = places.set_index("area", drop=False).loc[names]
        slowdown, period = self._world.effects(self._draws, places, np.random.default_rng(0))
        further = (0, 0), (0, len(self.variation.knots) - period.shape[2])
        unknown = np.sqrt(np.mean(self._draws["period_sd"] ** 2))
        return super().density_data() | {
            "held_slowdown": np.median(slowdown, axis=0).astype(float),
            "period_mean": np.pad(period.mean(axis=0, dtype=float), further),
            "period_spread": np.pad(
                period.std(axis=0, dtype=float), further, constant_values=unknown
            ),
        }

    def initial_values(self, rng: np.random.Generator) -> dict[str, Any]:
        shape = len(self.areas), len(self.variation.knots)
        return super().initial_values(rng) | {"period_z": rng.normal(0, 1, shape)}
