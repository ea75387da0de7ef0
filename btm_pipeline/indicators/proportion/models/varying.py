"""The spec ``varying-dD-kK``: the world model and its update, with the ``Variation`` of time.

A *holder* is a group that holds areas directly, usually a subregion. Its areas share a slowdown.
"""

from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from btm_pipeline.indicators.proportion.models import variation, whitening
from btm_pipeline.indicators.proportion.models.base import ProportionModel
from btm_pipeline.indicators.proportion.models.local import LocalModel
from btm_pipeline.indicators.proportion.models.process import Process
from btm_pipeline.indicators.proportion.models.variation import Variation, VaryingProcess
from btm_pipeline.indicators.proportion.models.world import WorldModel
from btm_pipeline.models.base import Draws
from btm_pipeline.models.special import expit

PRIORS = {"slowdown_mean": 1.5, "slowdown_sd": 1.0, "tau_median": 0.07, "log_tau_sd": 0.3}
"""The sds of the priors of the world's logit slowdowns, and of their sd between holders.

``tau`` is lognormal about married women's. Near 0, surveys would pin the transition functions so
tightly that chains stick there."""
_DIMS = {"slowdown": ["holder", "basis"]}


class _Varying(ProportionModel):
    """What the world model and its update share. ``holder`` has the index of each area's."""

    variation: Variation
    holder: np.ndarray

    @cached_property
    def pictures(self) -> list[whitening.AreaPicture]:
        basis = self.transition.basis
        return whitening.pictures_of(self.windows, self._indexed, basis, variation=self.variation)

    def density_data(self) -> dict[str, Any]:
        errors = {
            "volatility": variation.VOLATILITY,
            "typical_extremity": variation.TYPICAL_EXTREMITY,
            "least_error_share": variation.LEAST_ERROR_SHARE,
        }
        return super().density_data() | self._trend_data() | errors

    def _trend_data(self) -> dict[str, Any]:
        years = self.windows.year[self.windows.stan_data()["step_to"] - 1]
        calendar = self.variation.calendar(years)
        return {"n_trends": self.transition.basis.size, "step_calendar": calendar}

    def _error_share(self, levels: np.ndarray) -> np.ndarray:
        return variation.error_share(levels)

    def _process_of(self, draws: Draws, some: slice | np.ndarray) -> Process:
        slowdown = draws["slowdown"][:, self.holder[some]]
        return self._varied(super()._process_of(draws, some), slowdown)

    def _varied(self, process: Process, slowdown: np.ndarray) -> Process:
        """``process`` with a ``slowdown`` (draw, area, basis function)."""
        return VaryingProcess(
            **vars(process),
            variation=self.variation,
            origin=self._origin,
            slowdown=np.ascontiguousarray(slowdown.swapaxes(0, 1)),
        )

    def _area_coefficients(self, draws: Draws, area: int) -> np.ndarray:
        slowdown = draws["slowdown"][:, self.holder[area]]
        return self._projected(super()._area_coefficients(draws, area), slowdown)

    def _projected(self, coefficients: np.ndarray, slowdown: np.ndarray) -> np.ndarray:
        """The coefficients as they are in projected years."""
        return self.variation.coefficients(coefficients, slowdown, self.variation.last)


class VaryingModel(_Varying, WorldModel):
    """The world model of the spec ``varying-dD-kK``."""

    program = "mcpr_varying.stan"
    dims: ClassVar = {**WorldModel.dims, **_DIMS, "slowdown_world": ["basis"], "slowdown_sd": []}
    hyperparameters: ClassVar[tuple[str, ...]] = (
        *WorldModel.hyperparameters,
        *("slowdown_world", "slowdown_sd"),
    )

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        years = self.training["year"]
        self.variation = Variation(int(years.min()), int(years.max()))
        self._holder_nodes, self.holder = np.unique(
            self.tree.parent[self.tree.n_groups :], return_inverse=True
        )

    def coords(self) -> dict[str, Any]:
        return super().coords() | {"holder": np.array(self.tree.labels())[self._holder_nodes]}

    def density_data(self) -> dict[str, Any]:
        priors = {f"prior_{name}": sd for name, sd in PRIORS.items()}
        return super().density_data() | priors | {"holder": self.holder + 1}

    def initial_values(self, rng: np.random.Generator) -> dict[str, Any]:
        values = super().initial_values(rng)
        del values["trend_z"]
        return values | {
            "slowdown_world": rng.normal(0, 1, self.transition.basis.size),
            "slowdown_sd_raw": rng.normal(0, 0.5, 1),
            "slowdown_z": rng.normal(0, 1, len(self._holder_nodes)),
        }

    def _group_coefficients(self, draws: Draws, node: int, asymptote: np.ndarray) -> np.ndarray:
        own = np.flatnonzero(self._holder_nodes == node)
        slowdown = draws["slowdown"][:, own[0]] if own.size else expit(draws["slowdown_world"])
        return self._projected(super()._group_coefficients(draws, node, asymptote), slowdown)

    def slowdowns(self, draws: Draws, areas: pd.DataFrame, rng: np.random.Generator) -> np.ndarray:
        """The slowdown (draw, area, basis function) of any areas, by their groups.

        That of a holder which the fit has not seen is drawn from the prior.
        """
        known = {
            self.tree.paths[node]: draws["slowdown"][:, i]
            for i, node in enumerate(self._holder_nodes)
        }
        paths = [tuple(path[:-1]) for path in areas[self.tree.levels].to_numpy()]
        for path in sorted(set(paths) - set(known)):
            own = rng.normal(0, draws["slowdown_sd"])[:, None]
            known[path] = expit(draws["slowdown_world"] + own)
        return np.stack([known[path] for path in paths], axis=1)

    def _placed(
        self, process: Process, draws: Draws, areas: pd.DataFrame, rng: np.random.Generator
    ) -> Process:
        return self._varied(process, self.slowdowns(draws, areas, rng))


class VaryingLocalModel(_Varying, LocalModel):
    """A few areas of a ``VaryingModel``. Each is its own holder.

    The slowdown is held at the posterior median of an area's group, or of its country's.
    """

    program = "mcpr_varying_update.stan"
    dims: ClassVar = {**LocalModel.dims, **_DIMS}
    _world: VaryingModel

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.variation = self._world.variation
        self.holder = np.arange(len(self.areas))

    def coords(self) -> dict[str, Any]:
        return super().coords() | {"holder": self.areas["area"].to_numpy()}

    def density_data(self) -> dict[str, Any]:
        names = self.areas["area"].map(lambda area: self._countries.get(area, area))
        places = pd.concat([self._world.areas, self.areas]).drop_duplicates("area")
        places = places.set_index("area", drop=False).loc[names]
        slowdown = self._world.slowdowns(self._draws, places, np.random.default_rng(0))
        return super().density_data() | {"held_slowdown": np.median(slowdown, axis=0).astype(float)}
