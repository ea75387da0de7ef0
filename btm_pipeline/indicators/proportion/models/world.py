"""The paper's model of a proportion: all areas at once, tied together by a hierarchy."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from btm_pipeline.indicators.proportion.models.base import ProportionModel
from btm_pipeline.indicators.proportion.models.local_moves import AreaPosterior, Values
from btm_pipeline.indicators.proportion.models.process import Process
from btm_pipeline.indicators.proportion.models.surveys import log_density
from btm_pipeline.indicators.proportion.models.tree import Tree
from btm_pipeline.indicators.proportion.models.whitening import mode_order
from btm_pipeline.models.base import Curve, Draws, Effort
from btm_pipeline.models.groups import groups_of
from btm_pipeline.models.special import expit

# How far the hierarchies are centred, for each year of an area's evidence. A coefficient's
# likelihood flattens towards its bounds, where centring mixes badly, so these are a fraction of
# the true precision. They set the speed of sampling and nothing else.
_RATE_PRECISION = 0.05
_PACE_PRECISION = 0.2
_ASYMPTOTE_PRECISION = 0.02

_FEW_AREAS, _SOME_AREAS, _MANY_AREAS = 4, 30, 80


class WorldModel(ProportionModel):
    """The specs ``spline``, ``logistic`` and ``robust``, which pool areas by a hierarchy.

    ``omega``, the paper's Omega, is the logit level in the reference year, and ``beta`` has the
    unbounded spline coefficients. Both are normal about their parent's in the ``tree``. The
    unbounded asymptotes are normal about the world's.
    """

    program = "mcpr.stan"
    dims: ClassVar = {
        **ProportionModel.dims,
        "beta": ["node", "rate"],
        "beta_world": ["rate"],
        "beta_sd": ["tier", "rate"],
        "omega": ["node"],
        "omega_world": [],
        "omega_sd": ["tier"],
        "asymptote_logit": ["asymptote_node"],
        "asymptote_world": [],
        "asymptote_sd": [],
        "deviation_sd": [],
    }
    hyperparameters: ClassVar[tuple[str, ...]] = (
        *("rho", "tau", "deviation_sd", "source_sd", "beta_world", "beta_sd"),
        *("omega_world", "omega_sd", "asymptote_world", "asymptote_sd"),
    )
    hierarchy_variables = (
        *("omega", "omega_sd", "beta", "beta_sd"),
        *("asymptote_logit", "asymptote_world", "asymptote_sd"),
    )
    """The variables that ``new_areas`` and ``parts_of`` read."""

    @cached_property
    def tree(self) -> Tree:
        """The hierarchy, with the tiers that the setting ``levels`` names."""
        return Tree(self.areas, self.settings.levels)

    @property
    def effort(self) -> Effort:
        """The sampling, which for few areas takes longer chains and smaller steps.

        They leave the deviations' sd uncertain. Where it is small the surveys pin the transition
        functions tightly, and only small steps get through without diverging.
        """
        if len(self.areas) < _SOME_AREAS:
            return Effort(warmup=500, draws=6000, target_accept=0.98, fixed_length=True)
        large = len(self.areas) >= _MANY_AREAS
        if not large or self.robust:
            return Effort(300, 1500, 0.8, fixed_length=True, large=large, local_moves=large)
        return Effort(500, 4000, 0.65, fixed_length=True, large=True, local_moves=True)

    def coords(self) -> dict[str, Any]:
        labels = self.tree.labels()
        return {
            **super().coords(),
            "node": labels,
            "asymptote_node": [labels[0], *labels[self.tree.n_groups :]],
            "tier": self.tree.levels,
            "rate": range(1, self.transition.n_rates + 1),
        }

    def cautions(self) -> Iterator[str]:
        if len(self.areas) < _FEW_AREAS:
            yield (
                f"With {len(self.training)} survey(s) of {len(self.areas)} area(s), the estimates "
                "owe much to the vague priors and may lie far from the surveys. Give these surveys "
                "to `btm update` on a study of many areas, or narrow the priors in btm.toml."
            )

    def density_data(self) -> dict[str, Any]:
        return {
            **super().density_data(),
            **self.tree.stan_data(),
            **{f"prior_{name}": sd for name, sd in self.settings.priors},
        }

    def stan_data(self) -> dict[str, Any]:
        evidence = self._evidence()
        if self.transition.logistic:
            precision = _PACE_PRECISION * evidence.sum(axis=1, keepdims=True)
        else:
            precision = _RATE_PRECISION * evidence
        return {
            **super().stan_data(),
            "rate_precision": precision,
            "asymptote_precision": np.full(len(self.areas), self._asymptote_precision()),
        }

    def _asymptote_precision(self) -> float:
        """How far the asymptotes are centred: not at all, if many areas reach their upper bound.

        Every asymptote then lies where its inverse logit is flat, and centring only slows their sd.
        """
        low, high = self.transition.asymptote_range
        highest = self._indexed.groupby("area")["value"].max()
        near_top = (highest > high - 0.1 * (high - low)).sum()
        return 0.0 if near_top > max(_SOME_AREAS, 0.05 * len(highest)) else _ASYMPTOTE_PRECISION

    def _evidence(self) -> np.ndarray:
        """Roughly how many years of data inform each coefficient (area, basis function).

        A year between an area's surveys counts for less near 0 or 1, where logits are noisy.
        """
        windows, level = self.windows, np.concatenate([p.level for p in self.pictures])
        span = self.training.groupby("area")["year"].agg(["min", "max"]).loc[self.areas["area"]]
        first, last = span.to_numpy(dtype=int)[windows.area].T
        weight = ((first < windows.year) & (windows.year <= last)) * (4 * level * (1 - level)) ** 2
        design = np.vstack([picture.design for picture in self.pictures])
        evidence = np.zeros((len(self.areas), design.shape[1]))
        np.add.at(evidence, windows.area, weight[:, None] * design)
        return evidence

    def initial_values(self, rng: np.random.Generator) -> dict[str, Any]:
        tiers, rates = len(self.tree.levels), self.transition.n_rates
        return {
            "beta_z": rng.normal(0, 0.3, (len(self.tree.paths), rates)),
            "beta_sd_raw": rng.normal(0, 0.5, (tiers, rates)),
            "asymptote_z": rng.normal(0, 0.3, len(self.areas) + 1),
            "asymptote_sd_raw": rng.normal(0, 0.5, 1),
            "omega_z": rng.normal(0, 1, self.tree.n_groups),
            "omega_sd_raw": rng.normal(0, 0.5, tiers),
            "rho": rng.uniform(0.5, 0.85),
            "tau_scaled": rng.uniform(0.07, 0.13),
            "source_sd_raw": rng.uniform(1.5, 4, len(self.sources)),
            "trend_z": np.empty(0),
            "state_z": rng.normal(0, 1, self.windows.size),
        }

    def move_area(self, draws: Draws, area: int, rng: np.random.Generator) -> None:
        node, own = self.tree.n_groups + area, np.flatnonzero(self.windows.area == area)
        start = Values(self._parameters_at(draws, node, 1 + area), draws["state"][:, own].T)
        parameters, states = self.area_posterior(draws, area).moved(start, rng)
        draws["state"][:, own] = states.T
        draws["omega"][:, node], draws["asymptote_logit"][:, 1 + area] = parameters[:2]
        draws["beta"][:, node] = parameters[2:].T
        draws["asymptote"][:, area], draws["coefficient"][:, area] = self._shape(parameters)

    def coordinates_of(self, area: int) -> dict[str, Any]:
        modes = self.windows.area[mode_order(self.pictures)] == area
        return {"state_z": modes, "beta_z": self.tree.n_groups + area, "asymptote_z": 1 + area}

    def area_posterior(self, draws: Draws, area: int) -> AreaPosterior:
        """An area's posterior, given each draw's shared parameters."""
        rows = np.flatnonzero(self._indexed["area"] == area)
        surveys, values = self.training.iloc[rows], self._indexed["value"].to_numpy(float)[rows]
        years = surveys["year"].to_numpy(int) - self.windows.first[area]
        usual = self._process_of(draws, slice(area, area + 1))

        def process(parameters: np.ndarray) -> Process:
            asymptote, coefficients = self._shape(parameters)
            return replace(usual, asymptote=asymptote[None], coefficients=coefficients[None])

        def log_likelihood(states: np.ndarray) -> np.ndarray:
            levels = expit(states[years]).T
            scale = self._scale(draws, levels, surveys, np.zeros(len(levels)))
            return np.asarray(log_density(values, levels, scale, self.robust).sum(axis=1))

        parent = self.tree.parent[self.tree.n_groups + area]
        mean, first = self._parameters_at(draws, parent, 0), self.windows.first[area] - self._origin
        return AreaPosterior(mean, _area_sds(draws).T, process, first, log_likelihood)

    def _parameters_at(self, draws: Draws, node: int, asymptote: int) -> np.ndarray:
        """The parameters (parameter, draw), as in ``new_areas``, of a node of each hierarchy."""
        own = (
            draws["omega"][:, node],
            draws["asymptote_logit"][:, asymptote],
            draws["beta"][:, node],
        )
        return np.column_stack(own).T

    def _shape(self, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The asymptote (draw) and coefficients (draw, basis function) that parameters give."""
        asymptote = self.transition.asymptote(parameters[1])
        return asymptote, self.transition.coefficients(parameters[2:].T, asymptote)

    def transitions(self, draws: Draws) -> Iterator[Curve]:
        """The curves of areas, then of groups, which take the world's asymptote."""
        yield from super().transitions(draws)
        asymptote = self.transition.asymptote(draws["asymptote_world"])
        names = {(scope, i): name for scope, name, rows in groups_of(self.areas) for i in rows}
        for node in range(self.tree.n_groups):
            scope = self.tree.scope(node)
            name = names[scope, self.tree.first_area(node)]
            coefficients = self._group_coefficients(draws, node, asymptote)
            yield self._curve(draws, scope, name, asymptote, coefficients)

    def _group_coefficients(self, draws: Draws, node: int, asymptote: np.ndarray) -> np.ndarray:
        """The coefficients (draw, basis function) of a group's curve, in projected years."""
        return self.transition.coefficients(draws["beta"][:, node], asymptote)

    def new_areas(self, draws: Draws, areas: pd.DataFrame, rng: np.random.Generator) -> np.ndarray:
        """Draw the parameters (draw, area, parameter) of new areas, given their groups.

        The parameters are omega, the unbounded asymptote, then beta. A group that the fit has not
        seen is itself drawn from the group above it.
        """
        nodes = np.concatenate([draws["omega"][..., None], draws["beta"]], axis=2)
        sds = np.concatenate([draws["omega_sd"][..., None], draws["beta_sd"]], axis=2)
        known = {path: nodes[:, i] for i, path in enumerate(self.tree.paths[: self.tree.n_groups])}

        def parameters(path: tuple[str, ...]) -> np.ndarray:
            if path not in known:
                known[path] = rng.normal(parameters(path[:-1]), sds[:, len(path) - 1])
            return known[path]

        paths = areas[self.tree.levels].itertuples(index=False, name=None)
        drawn = np.stack([parameters(path) for path in paths], axis=1)
        spread = draws["asymptote_sd"][:, None] * rng.standard_normal(drawn.shape[:2])
        return np.insert(drawn, 1, draws["asymptote_world"][:, None] + spread, axis=2)

    def parts_of(self, draws: Draws, area: str, rng: np.random.Generator) -> np.ndarray:
        """Draw the parameters (draw, parameter), as in ``new_areas``, of a part of a fitted area.

        Parts are taken to differ from their area as much as areas do from their group.
        """
        i = self.areas["area"].tolist().index(area)
        whole = self._parameters_at(draws, self.tree.n_groups + i, 1 + i)
        return rng.normal(whole.T, _area_sds(draws))

    def _placed(
        self, process: Process, draws: Draws, areas: pd.DataFrame, rng: np.random.Generator
    ) -> Process:
        """The ``process`` of new areas, with whatever else their groups decide."""
        return process

    def unsurveyed(
        self, draws: Draws, areas: pd.DataFrame, horizon: int, rng: np.random.Generator
    ) -> xr.DataArray:
        drawn = self.new_areas(draws, areas, rng)
        asymptote = self.transition.asymptote(drawn[..., 1])
        coefficients = self.transition.coefficients(drawn[..., 2:], asymptote)
        process = self._placed(self._process(draws, asymptote, coefficients), draws, areas, rng)
        states = process.from_reference(drawn[..., 0].T, horizon - self._origin + 1, rng)
        return self._reported(self._levels(states), areas["area"], horizon)


def _area_sds(draws: Draws) -> np.ndarray:
    """The sds (draw, parameter) of areas' parameters about their groups'."""
    return np.column_stack(
        [draws["omega_sd"][:, -1], draws["asymptote_sd"], draws["beta_sd"][:, -1]]
    )
