"""The model of family planning: married and unmarried women, each modelled apart."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from btm_pipeline.errors import InputError
from btm_pipeline.indicators.family_planning.measures import (
    GROUPS,
    MODERN,
    SHARES,
    UNMARRIED,
    measure_of,
)
from btm_pipeline.indicators.family_planning.models.activity import by_activity
from btm_pipeline.indicators.family_planning.models.group import Group, PartDraws
from btm_pipeline.indicators.family_planning.models.ratio import ERROR_DF, PRIORS, Ratio
from btm_pipeline.indicators.family_planning.surveys import SURVEY, side_by_side
from btm_pipeline.indicators.proportion.indicator import MCPR
from btm_pipeline.indicators.proportion.models.world import WorldModel
from btm_pipeline.indicators.proportion.settings import ProportionSettings
from btm_pipeline.keys import table_key
from btm_pipeline.models.base import Curve, Draws, Model, area_rng
from btm_pipeline.models.blocks import are_many, area_runs
from btm_pipeline.models.catalogue import code_version
from btm_pipeline.models.composite import Composite, draws_of
from btm_pipeline.models.specs import Spec

UNMARRIED_SETTINGS = {"asymptote": (0.05, 0.95), "rate": (0.001, 0.3), "reference_year": 2004}
"""Unmarried women's use may level off far lower, rise more slowly, and was surveyed later."""
UNMARRIED_PRIORS = {"rate_mean": 2.0, "rate_sd": 1.0}
"""Their priors under ``varying``. The paper's put a spline coefficient at either of its bounds, and
these women's few surveys leave both as modes, between which chains seldom pass."""
_MOST_FUTURES = 2
"""Simulations of each draw in ``predict``. A survey is up to 8 rows, so more cost much memory."""


class FamilyPlanningModel(Composite):
    """A ``Group`` for each marital status that has surveys of modern use.

    Parts are named as in ``married_modern``. Trajectories are (draw, area, year, marital, measure),
    where the measures are the three shares: modern use, traditional use and unmet need.
    """

    program = Ratio.program
    revision = Ratio.revision + WorldModel.revision - 1
    interval = 0.95
    has_blocks = True

    def __init__(self, spec: Spec, training: pd.DataFrame, settings: ProportionSettings) -> None:
        super().__init__(spec, training, settings)
        earliest = int(training["year"].min())
        self.first_year = settings.first_year or min(MCPR.first_year or earliest, earliest)
        surveys, self.groups = side_by_side(training), {}
        married = settings.model_copy(update={"first_year": min(self.first_year, earliest)})
        unmarried = married.model_copy(update=UNMARRIED_SETTINGS)
        if spec.family == "varying":
            priors = settings.priors.model_copy(update=UNMARRIED_PRIORS)
            unmarried = unmarried.model_copy(update={"priors": priors})
        for name in GROUPS:
            changed = unmarried if name == UNMARRIED else married
            group = Group(spec, placed(name, surveys[surveys["marital"] == name]), changed)
            if group.measures:
                self.groups[name] = group
        if not self.groups:
            raise InputError("None of the surveys to be fitted gives modern use.")

    @cached_property
    def parts(self) -> dict[str, Model]:
        return {
            f"{name}_{part}": model
            for name, group in self.groups.items()
            for part, model in group.parts.items()
        }

    def ready(self, part: str, draws: Draws) -> Model:
        name, _, kind = part.partition("_")
        group = self.groups[name]
        rows = group.prepared(kind, group.rows_of(kind), self.draws_of_group(name, draws))
        return group.model(kind, rows)

    def identity(self) -> dict[str, Any]:
        values: dict[str, Any] = {"error_df": ERROR_DF, "first_year": self.first_year, **PRIORS}
        values["modern"] = code_version(replace(self.spec, indicator=MCPR.name))
        for name, group in self.groups.items():
            values[name] = table_key(group.surveys.reset_index(drop=True))
            values |= {f"{name}.{k}": v for k, v in group.parts[MODERN].identity().items()}
            for part, model in group.parts.items():
                if isinstance(model, Ratio) and model.priors != PRIORS:
                    values |= {f"{part}.{k}": v for k, v in model.priors.items()}
        return values

    def draws_of_group(self, name: str, draws: Draws) -> PartDraws:
        """One marital group's draws, by part. Parts that are not yet sampled are left out."""
        parts = {part: draws_of(f"{name}_{part}", draws) for part in self.groups[name].parts}
        return {part: variables for part, variables in parts.items() if variables}

    def trajectories(self, draws: Draws, horizon: int, rng: np.random.Generator) -> xr.DataArray:
        return self._shares(draws, self.areas, horizon, rng, alone=False)

    def blocks(
        self, draws: Draws, horizon: int, rng: np.random.Generator
    ) -> Iterator[xr.DataArray]:
        if not are_many(len(self.areas)) or horizon < self.first_year:
            yield self.trajectories(draws, horizon, rng)
            return
        years, streams = range(self.first_year, horizon + 1), rng.spawn(len(self.groups))
        by_group = [
            group.blocks(self.draws_of_group(name, draws), placed(name, self.areas), years, stream)
            for (name, group), stream in zip(self.groups.items(), streams, strict=True)
        ]
        for some in area_runs(len(self.areas)):
            shares = (next(blocks)[1] for blocks in by_group)
            yield _filled(self.empty(draws, self.areas.iloc[some], horizon), shares)

    def trajectories_alone(
        self, draws: Draws, areas: list[str], horizon: int, seed: int
    ) -> xr.DataArray:
        rows = [self.areas[self.areas["area"] == area] for area in areas]
        paths = [
            self._shares(draws, row, horizon, area_rng(seed, area), alone=True)
            for area, row in zip(areas, rows, strict=True)
        ]
        return xr.concat(paths, "area")

    def unsurveyed(
        self, draws: Draws, areas: pd.DataFrame, horizon: int, rng: np.random.Generator
    ) -> xr.DataArray:
        return self._shares(draws, areas, horizon, rng, alone=True)

    def _shares(
        self, draws: Draws, areas: pd.DataFrame, horizon: int, rng: np.random.Generator, alone: bool
    ) -> xr.DataArray:
        """Every group's ``Group.shares`` in some areas, surveyed or not, as trajectories."""
        years, streams = range(self.first_year, horizon + 1), rng.spawn(len(self.groups))
        by_group = (
            group.shares(self.draws_of_group(name, draws), placed(name, areas), years, own, alone)
            for (name, group), own in zip(self.groups.items(), streams, strict=True)
        )
        return _filled(self.empty(draws, areas, horizon), by_group if years else [])

    def empty(self, draws: Draws, areas: pd.DataFrame, horizon: int) -> xr.DataArray:
        """Trajectories that are all NaN. Draws are adjacent in memory, for quick quantiles."""
        years, count = range(self.first_year, horizon + 1), len(next(iter(draws.values())))
        shape = len(areas), len(years), len(self.groups), len(SHARES), count
        values = np.full(shape, np.nan, np.float32)
        coords = {
            "area": areas["area"].to_numpy(dtype=object),
            "year": np.array(years),
            "marital": np.array(list(self.groups), object),
            "measure": np.array(SHARES, object),
        }
        return xr.DataArray(np.moveaxis(values, -1, 0), dims=("draw", *coords), coords=coords)

    def predict(
        self, draws: Draws, rows: pd.DataFrame, futures: int, rng: np.random.Generator
    ) -> np.ndarray:
        """Predictive draws (draw, row). A survey's measures come from one draw of its shares."""
        futures = min(futures, _MOST_FUTURES)
        predicted = np.full((futures * len(next(iter(draws.values()))), len(rows)), np.nan)
        surveys = side_by_side(rows)
        for name, group in self.groups.items():
            if (located := placed(name, surveys[surveys["marital"] == name])).empty:
                continue
            arguments = self.draws_of_group(name, draws), located, rng
            simulated = [group.surveyed(*arguments) for _ in range(futures)]
            shares = {share: np.vstack([future[share] for future in simulated]) for share in SHARES}
            survey = located.set_index(SURVEY).index.get_indexer(rows.set_index(SURVEY).index)
            for measure in group.measures:
                wanted = (survey >= 0) & (rows["measure"] == measure).to_numpy()
                predicted[:, wanted] = measure_of(measure, shares)[:, survey[wanted]]
        return predicted

    def transitions(self, draws: Draws) -> Iterator[Curve]:
        """The transition functions of modern use: married women's, if the data have any."""
        name, group = next(iter(self.groups.items()))
        return group.parts[MODERN].transitions(self.draws_of_group(name, draws)[MODERN])

    def deviations(self, draws: Draws, levels: xr.DataArray) -> xr.DataArray:
        """The deviations of modern use (draw, area, year, marital, measure), in surveyed areas."""
        by_group = [
            group.parts[MODERN]
            .deviations(self.draws_of_group(name, draws)[MODERN], levels)
            .sel(year=slice(self.first_year, None))
            .expand_dims(marital=[name], measure=[MODERN], axis=(3, 4))
            for name, group in self.groups.items()
        ]
        return xr.concat(by_group, "marital", join="outer")

    def survey_weights(self, draws: Draws) -> np.ndarray:
        """Each training row's weight: 1, except where a robust model of modern use gives less."""
        weights = np.ones(len(self.training))
        modern = (self.training["measure"] == MODERN).to_numpy()
        for name in self.groups:
            model = self.ready(f"{name}_{MODERN}", draws)
            by_survey = model.survey_weights(self.draws_of_group(name, draws)[MODERN])
            surveys = model.training.set_index(SURVEY).index
            at = surveys.get_indexer(self.training.set_index(SURVEY).index)
            weights[modern & (at >= 0)] = by_survey[at[modern & (at >= 0)]]
        return weights


def _filled(trajectories: xr.DataArray, by_group: Iterable[list[np.ndarray]]) -> xr.DataArray:
    """Empty ``trajectories``, filled with each group's shares (year, area, draw)."""
    for i, shares in enumerate(by_group):
        for j in range(len(shares)):  # Each is let go before the next group's are simulated.
            trajectories.to_numpy()[..., i, j] = shares.pop(0).T
    return trajectories


def placed(group: str, areas: pd.DataFrame) -> pd.DataFrame:
    """``areas`` with the regions by which a marital group is pooled."""
    return by_activity(areas) if group == UNMARRIED else areas
