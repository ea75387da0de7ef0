"""The model of a series of estimates: a B-spline transition, with setbacks and passing shocks."""

from abc import abstractmethod
from collections.abc import Iterator
from copy import copy
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
import xarray as xr

from btm_pipeline.errors import InputError
from btm_pipeline.indicators.series.models import process
from btm_pipeline.indicators.series.models.falls import Underlying
from btm_pipeline.indicators.series.models.history import History, Revision
from btm_pipeline.indicators.series.models.panel import Panel
from btm_pipeline.indicators.series.models.process import Process
from btm_pipeline.indicators.series.models.scale import Scale, Span
from btm_pipeline.indicators.series.models.simulation import Simulation
from btm_pipeline.indicators.series.settings import SeriesSettings
from btm_pipeline.matching import LABEL_OFFSET, PERIOD
from btm_pipeline.models import correlation
from btm_pipeline.models.base import Curve, Draws, Effort, Model
from btm_pipeline.models.groups import groups_of
from btm_pipeline.models.special import expit, logit

LARGEST = 5
"""The upper bound of a spline coefficient, in typical changes."""
USUAL_GAP = 4.5
"""The prior mean of the years by which women outlive men."""
FEW_AREAS, FEW_STEPS = 20, 30
"""With fewer areas the sampler takes smaller steps. With fewer steps the user is warned."""
MANY_CELLS, DRAWS_OF_MANY = 50_000, 500
"""A study with more cells of results than the first keeps only the second's draws of each chain."""
CURVE_POINTS = 41

_SHARED: dict[str, list[str]] = {
    "beta_world": ["coefficient"],
    **{name: [] for name in ("beta_subregion_sd", "beta_sd", "catch_up", "tau", "rho")},
    **{name: [] for name in ("stage_slope", "subregion_factor_sd", "area_factor_sd")},
}
_OF_GAP = {"gap_target": ["gap_stage"], "gap_pull": [], "gap_rho": [], "gap_tau": []}


class SeriesModel(Model):
    """The spec ``spline-dD-kK`` of a series, as ``stan/series.stan`` states it.

    A preset gives the ``scale``, the ``span``, the usual gains and the revisions.
    """

    program = "series.stan"
    interval = 0.8
    settings: SeriesSettings
    least_shock: ClassVar[float]
    """The smallest fall that can be a shock, as a difference of states."""

    @property
    @abstractmethod
    def scale(self) -> Scale:
        """How levels become states."""

    @property
    @abstractmethod
    def span(self) -> Span:
        """The states over which the expected change varies."""

    @property
    @abstractmethod
    def revision_sizes(self) -> Revision:
        """The errors of the areas' last values, where the file gives none."""

    def gains(self) -> tuple[np.ndarray, np.ndarray]:
        """The prior median and the upper bound of each coefficient, in typical changes."""
        return np.ones(len(self.span.peaks)), np.full(len(self.span.peaks), float(LARGEST))

    @cached_property
    def panel(self) -> Panel:
        """The training data by area and year."""
        return Panel(self.training, self.areas["area"])

    @cached_property
    def history(self) -> History:
        """The training data as states, split into an underlying series and shocks."""
        states = self.scale.states(self.panel.level)
        fastest = self.span.typical / PERIOD
        underlying = Underlying(states, self.panel.gap, self.least_shock, fastest)
        return History(
            self.panel, self.scale, states, underlying, correlation.group_codes(self.areas)
        )

    @cached_property
    def revisions(self) -> Revision:
        """The errors of the areas' last values: the file's own, the preset's, or none."""
        panel, usual = self.panel, self.revision_sizes
        last = panel.level[np.arange(len(self.areas)), panel.last]
        # The mean absolute error of a normal estimate, which is the scale of our Student's t.
        own = np.sqrt(2 / np.pi) * self.scale.errors(last, panel.last_error)
        kept = float(self.settings.revision_error)
        level = kept * np.where(np.isnan(own), usual.level, own)
        return usual._replace(level=level, gap=kept * usual.gap)

    def with_rows(self, training: pd.DataFrame) -> Self:
        """This model with other values of the same areas. Its parameters keep their meaning."""
        other = copy(self)
        fixed = {"scale": self.scale, "span": self.span, "training": training}
        vars(other).update(fixed)
        for name in ("panel", "history", "revisions"):
            vars(other).pop(name, None)
        return other

    @cached_property
    def dims(self) -> dict[str, list[str]]:  # type: ignore[override]
        by_area = {"beta": ["area", "coefficient"], "area_factor": ["area"]}
        return by_area | _SHARED | (_OF_GAP if self.panel.is_paired else {})

    @cached_property
    def hyperparameters(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(name for name, dims in self.dims.items() if "area" not in dims)

    @property
    def effort(self) -> Effort:
        years = (self.indicator.omitted.horizon - self.panel.years[0]) / self.panel.step
        is_large = years * self.panel.values[:, 0].size > MANY_CELLS
        return Effort(
            warmup=300,
            draws=1000,
            target_accept=0.95 if len(self.areas) < FEW_AREAS else 0.8,
            fixed_length=True,
            most_kept=DRAWS_OF_MANY if is_large else None,
        )

    def coords(self) -> dict[str, Any]:
        return {
            "area": self.areas["area"].tolist(),
            "coefficient": range(1, len(self.span.peaks) + 1),
            "gap_stage": process.GAP_STAGES,
        }

    def cautions(self) -> Iterator[str]:
        if (count := len(self.history.steps.area)) < FEW_STEPS:
            yield (
                f"The data have only {count} step(s) of five years, so the pace and the intervals "
                "owe much to the priors. Fit these areas together with others, or give their "
                "values to `btm update` on a study of many areas."
            )

    def stan_data(self) -> dict[str, Any]:
        history, span = self.history, self.span
        steps, underlying = history.steps, history.underlying
        if not (steps.lengths >= PERIOD).any():
            raise InputError(
                "No area has values five or more years apart, so the model has nothing to learn "
                "from. Add years or other areas, or give these values to `btm update` on a study "
                "that has them."
            )
        start, gap_change = (steps.area, steps.begin), steps.changes(underlying.gaps)
        states, (usual, largest) = underlying.states[start], self.gains()
        return {
            "n_areas": len(self.areas),
            "n_subregions": int(history.groups[-1].max()) + 1,
            "subregion": history.groups[-1] + 1,
            "n_terms": len(largest),
            "largest": largest,
            "usual": logit(usual / largest),
            "most_carried": process.MOST_CARRIED,
            "degrees_of_freedom": float(correlation.DEGREES_OF_FREEDOM),
            "n_steps": len(states),
            "area": steps.area + 1,
            "previous": np.maximum(steps.previous, 0) + 1,
            "change": steps.changes(underlying.states) / span.typical,
            "terms": span.terms(states).round(9),
            "setback": history.setbacks[start] / span.typical,
            "stage": span.stage(states),
            **history.persistence.stan_data(),
            "with_gap": int(self.panel.is_paired),
            "gap": underlying.gaps[start],
            "gap_change": gap_change,
            "gap_carried": process.held(steps.of_previous(gap_change), process.MOST_GAP_CARRIED),
            "gap_terms": process.gap_terms(states),
            "usual_gap": USUAL_GAP,
        }

    def identity(self) -> dict[str, Any]:
        simulated = {"values": np.nan_to_num(self.panel.values), **self.revisions._asdict()}
        return self.stan_data() | simulated | {"scale": [self.scale.sign, self.scale.floor]}

    def initial_values(self, rng: np.random.Generator) -> dict[str, Any]:
        terms, subregions = len(self.span.peaks), self.history.groups[-1].max() + 1
        sds = "beta_subregion_sd", "beta_sd", "subregion_factor_sd", "area_factor_sd"
        return {
            "pace_z": rng.normal(0, 0.3),
            "beta_world_z": rng.normal(0, 0.3, terms),
            "beta_subregion_z": rng.normal(0, 0.5, (subregions, terms)),
            "beta_z": rng.normal(0, 0.5, (len(self.areas), terms)),
            "subregion_factor_z": rng.normal(0, 0.5, subregions),
            "area_factor_z": rng.normal(0, 0.5, len(self.areas)),
            **{name: rng.uniform(0.2, 0.5) for name in (*sds, "tau", "gap_tau", "gap_rho")},
            **{name: rng.uniform(0.05, 0.2) for name in ("catch_up", "gap_pull")},
            "rho": rng.uniform(0.6, 0.9),
            "stage_slope": rng.normal(0, 0.3),
            "gap_target": rng.normal(USUAL_GAP, 0.5, len(process.GAP_STAGES)),
        }

    def process(self, draws: Draws, areas: np.ndarray) -> Process:
        """The process of the areas with these indices, which may repeat."""
        typical, (_, largest) = self.span.typical, self.gains()
        coefficients = typical * largest * expit(draws["beta"][:, areas].swapaxes(0, 1))
        tau = typical * draws["tau"] * draws["area_factor"][:, areas].T
        return Process(self.span, draws, coefficients, tau)

    def simulation(
        self, draws: Draws, areas: np.ndarray, rng: np.random.Generator, *, revised: bool = True
    ) -> Simulation:
        """The futures of the areas with these indices, draw for draw as among all areas."""
        mean = {name: values.mean(axis=0, keepdims=True) for name, values in draws.items()}
        correlations = self.history.correlations(self.process(mean, self.history.steps.area))
        revisions = self.revisions if revised else self.revisions.none()
        return Simulation(
            self.history, self.process(draws, areas), areas, correlations, revisions, rng
        )

    def labelled(self, values: np.ndarray, years: np.ndarray, areas: Any) -> xr.DataArray:
        """Name the axes of levels (draw, area, year, sex). A rate's last axis is dropped."""
        coords = {"area": np.array(areas, object), "year": years}
        coords |= {"sex": np.array(self.panel.sexes, object)} if self.panel.sexes else {}
        shaped = values if self.panel.sexes else values[..., 0]
        return xr.DataArray(shaped, dims=("draw", *coords), coords=coords)

    def trajectories(self, draws: Draws, horizon: int, rng: np.random.Generator) -> xr.DataArray:
        return self._levels(self.simulation(draws, np.arange(len(self.areas)), rng), horizon)

    def trajectories_alone(
        self, draws: Draws, areas: list[str], horizon: int, seed: int
    ) -> xr.DataArray:
        simulation = self.simulation(draws, self.indices(areas), np.random.default_rng(seed))
        return self._levels(simulation, horizon)

    def indices(self, areas: Any) -> np.ndarray:
        """The positions of some areas, by name, among the model's."""
        return pd.Index(self.areas["area"]).get_indexer(pd.Index(areas))

    def _levels(self, simulation: Simulation, horizon: int) -> xr.DataArray:
        years, values = simulation.levels(horizon, self.panel.step)
        names = self.areas["area"].iloc[simulation.areas]
        return self.labelled(values, years, names).sel(year=slice(None, horizon))

    def forecasts(self, draws: Draws, horizon: int, rng: np.random.Generator) -> xr.DataArray:
        everywhere = np.arange(len(self.areas))
        return self._levels(self.simulation(draws, everywhere, rng, revised=False), horizon)

    def transitions(self, draws: Draws) -> Iterator[Curve]:
        """The transition functions of areas, and their means in each group, per step."""
        lowest, highest = np.nanquantile(self.history.underlying.states, [0.002, 1])
        states = np.linspace(
            min(lowest, self.span.start), max(highest, self.span.end), CURVE_POINTS
        )
        states = states[:: self.scale.sign]
        coefficients = self.process(draws, np.arange(len(self.areas))).coefficients
        levels, terms = self.scale.levels(states), self._per_step(self.span.terms(states))
        for name, own in zip(self.areas["area"], coefficients, strict=True):
            yield Curve("area", name, levels, own @ terms.T)
        for scope, name, members in groups_of(self.areas):
            yield Curve(scope, name, levels, coefficients[members].mean(axis=0) @ terms.T)

    def _per_step(self, changes: np.ndarray) -> np.ndarray:
        """Changes of states in five years, as changes on the model's scale in one period."""
        return self.scale.sign * changes * self.panel.step / PERIOD

    def period_of(self, years: Any) -> Any:
        """The labels of the study's periods that hold these years."""
        return years if self.panel.step == 1 else years - years % PERIOD + LABEL_OFFSET

    def deviations(self, draws: Draws, levels: xr.DataArray) -> xr.DataArray:
        """Each step's deviation (draw, area, year) per period, dated by the step's end."""
        steps = self.history.steps
        years, column = np.unique(self.period_of(self.panel.years[steps.end]), return_inverse=True)
        found = self.history.deviations(self.process(draws, steps.area))
        grid = np.full((found.shape[1], len(self.areas), len(years)), np.nan, dtype=np.float32)
        grid[:, steps.area, column] = self._per_step(found).T
        coords = {"area": self.areas["area"].to_numpy(object), "year": years}
        return xr.DataArray(grid, dims=("draw", *coords), coords=coords)
