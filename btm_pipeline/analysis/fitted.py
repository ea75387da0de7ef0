"""``Fitted``: the tables and draws that every kind of fit gives."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from btm_pipeline.analysis.derivation import Derivation, derivation_of
from btm_pipeline.analysis.summaries import QUANTILES, by_area_and_year, summarise
from btm_pipeline.analysis.weighting import yearly_weights
from btm_pipeline.contract import axes_in, check_labels, get_indicator
from btm_pipeline.data.tables import Dataset
from btm_pipeline.errors import InputError
from btm_pipeline.language import Text
from btm_pipeline.models.base import Curve
from btm_pipeline.models.split import Cutoff
from btm_pipeline.sampling.diagnostics import Diagnostics

__all__ = ["Fitted"]

DISCOUNTED_BELOW = 0.5
AREAS_AT_ONCE = 16
#: A summary derives its levels from about this many modelled ones at a time, and at least 2 areas.
_LEVELS_AT_ONCE = 2**20
STATISTICS_COLUMNS = ["area_code", "area", "year", "source", "value", "change", "weight"]
#: The file by which each kind of saved fit is known.
FIT_RECORD, STACK_RECORD, UPDATE_RECORD = "fit.json", "stack.json", "update.json"


def up_to(levels: xr.DataArray, horizon: int) -> xr.DataArray:
    """Levels without the years after ``horizon``, which must leave some."""
    kept = levels.sel(year=slice(None, horizon))
    if not kept.sizes["year"]:
        raise InputError(
            Text(
                "The horizon {horizon} is before the first year of the estimates.", horizon=horizon
            )
        )
    return kept


class Fitted(ABC):
    """Anything that gives draws of areas' levels: a sampled fit, a stack or an update.

    A subclass simulates, and this class summarises. The same draws are given each time they are
    asked for. Levels are in the unit of the indicator's tables: children per woman, or proportions.
    """

    spec: str
    indicator: str
    cutoff: Cutoff
    key: str
    seed: int
    training: pd.DataFrame
    areas: pd.DataFrame
    diagnostics: Diagnostics
    projection: str | None
    is_superseded: bool = False
    """Whether the model or the sampler has been corrected since the fit was made."""
    populations: pd.DataFrame | None = None
    """The weights that mix an area's groups of people, where its indicator has such."""
    people: str = ""
    """The group that the study's file was of, as its statement gave it, if it named one."""
    settings: Mapping[str, Any] = {}
    """The keys of ``model`` that are in force, from which results take any unit of their own."""
    yearly: pd.DataFrame | None = None
    """The ``area, year, value`` of any single years behind five-year means."""
    save_update: Callable[[Path], None] | None = None
    """Set only on the result of ``update``, which is saved as its base and its new rows."""
    _simulated: tuple[int, xr.DataArray] | None = None

    def __repr__(self) -> str:
        state = "converged" if self.diagnostics.converged else "NOT converged"
        return f"<Fit {self.indicator} {self.spec} {self.cutoff}: {len(self.areas)} areas, {state}>"

    def remember(self, dataset: Dataset) -> None:
        """Keep what an update needs to know of the data, beyond the rows that were fitted."""
        self.people = dataset.statement.people if dataset.statement else ""
        self.yearly = dataset.yearly

    def read_ahead(self) -> None:  # noqa: B027 - most fits have nothing left to read
        """Start to read any stored draws on another thread, as they will soon be needed."""

    def modelled(self, horizon: int | None = None) -> xr.DataArray:
        """The model's own series (draw, area, year, further axes) up to ``horizon``.

        ``trajectories`` are derived from them. They are simulated once, and kept.
        """
        horizon = horizon or get_indicator(self.indicator).omitted.horizon
        if self._simulated is None or self._simulated[0] < horizon:
            self._simulated = horizon, self.simulate(horizon)
        return up_to(self._simulated[1], horizon)

    def modelled_blocks(self, horizon: int | None = None) -> Iterator[xr.DataArray]:
        """The same draws as ``modelled``, for a run of areas at a time if that saves memory."""
        yield self.modelled(horizon)

    def trajectories(self, horizon: int | None = None, **labels: str) -> xr.DataArray:
        """Draws of the levels (draw, area, year, further axes).

        Args:
            horizon: The last year; by default the indicator's.
            labels: A keyword such as ``measure="modern"`` keeps one label of a further axis.

        >>> fit.trajectories(2050).dims
        ('draw', 'area', 'year')
        """
        modelled = self.modelled(horizon)
        return next(self.published(modelled, self.areas, labels, modelled.sizes["area"]))

    def published(
        self,
        modelled: xr.DataArray,
        areas: pd.DataFrame,
        labels: Mapping[str, str] | None = None,
        at_once: int = AREAS_AT_ONCE,
    ) -> Iterator[xr.DataArray]:
        """The published levels that follow from ``modelled`` ones, in blocks of ``at_once`` areas.

        Blocks bound the memory, as family planning publishes four times the series it models.
        """
        return self._published([modelled], areas, labels, at_once)

    def _published(
        self,
        blocks: Iterable[xr.DataArray],
        areas: pd.DataFrame,
        labels: Mapping[str, str] | None = None,
        at_once: int | None = None,
    ) -> Iterator[xr.DataArray]:
        wanted = {axis: [label] for axis, label in check_labels(self.indicator, labels).items()}
        weights = None
        for modelled in blocks:
            if self.populations is not None and weights is None:
                weights = yearly_weights(self.populations, areas, modelled["year"].to_numpy())
            count = max(modelled.sizes["area"], 1)
            at_once = at_once or max(2, _LEVELS_AT_ONCE * count // max(modelled.size, 1))
            for start in range(0, count, at_once):
                block = modelled.isel(area=slice(start, start + at_once))
                own = None if weights is None else weights.reindex(area=block["area"], fill_value=0)
                yield self.derivation.levels(block, own, wanted)

    @cached_property
    def derivation(self) -> Derivation:
        """How the indicator's series follow from the model's."""
        return derivation_of(self.indicator, self.training)

    def summarised(self, modelled: xr.DataArray, areas: pd.DataFrame) -> pd.DataFrame:
        """The mean and quantiles of the levels derived from ``modelled`` ones of ``areas``."""
        return self._summarised([modelled], areas)

    def _summarised(self, blocks: Iterable[xr.DataArray], areas: pd.DataFrame) -> pd.DataFrame:
        tables = [by_area_and_year(each, areas) for each in self._published(blocks, areas)]
        order = pd.Index(areas["area"]).get_indexer
        table = pd.concat(tables).sort_values("area", key=order, kind="stable", ignore_index=True)
        return self.derivation.marked(table)

    def estimates(self, horizon: int | None = None) -> pd.DataFrame:
        """The mean and quantiles (``q025`` to ``q975``) of each area's level in each year.

        Args:
            horizon: The last year; by default the indicator's.

        >>> fit.estimates(2030).query("area == 'Kenya'")["year"].tail(2).tolist()
        [2023, 2028]
        """
        table = self._summarised(self.modelled_blocks(horizon), self.areas)
        return table.assign(projection=self.projection) if self.projection else table

    def transitions(self) -> pd.DataFrame:
        """The transition functions of areas and groups: the expected change in a step, by level.

        Changes are in children per woman for TFR, and in logits for proportions.
        """
        tables = [
            summarise(curve.changes).assign(scope=curve.scope, name=curve.name, level=curve.levels)
            for curve in self.curves()
        ]
        columns = ["scope", "name", "level", "mean", *QUANTILES]
        if not tables:  # An update of a country's parts has none.
            return pd.DataFrame(columns=columns)
        return pd.concat(tables, ignore_index=True)[columns]

    def deviations(self) -> pd.DataFrame:
        """The part e[t] of each step that the transition function does not explain."""
        return by_area_and_year(self.deviation_draws(), self.areas)

    def discounted(self) -> pd.DataFrame:
        """The surveys to which an outlier-resistant data model leaves under half their weight."""
        columns = ["area_code", "area", "year", *axes_in(self.training), "source", "value"]
        surveys = self.training[columns].assign(weight=self.survey_weights())
        discounted = surveys[surveys["weight"] < DISCOUNTED_BELOW]
        return discounted.sort_values("weight", ignore_index=True)

    def service_statistics(self) -> pd.DataFrame:
        """An update's service statistics: ``STATISTICS_COLUMNS``, and any further axes.

        ``weight``, from 0 to 1, is how far the estimates follow the ``change`` from the last row.
        """
        return pd.DataFrame(columns=STATISTICS_COLUMNS)

    @property
    @abstractmethod
    def posterior(self) -> xr.DataTree:
        """The draws of the parameters, as an ArviZ tree."""

    @abstractmethod
    def hyperparameters(self) -> pd.DataFrame:
        """The mean and quantiles of each parameter that areas share."""

    @abstractmethod
    def simulate(self, horizon: int) -> xr.DataArray:
        """Simulate the model's series (draw, area, year, further axes) anew, up to ``horizon``."""

    def simulate_some(self, areas: list[str], horizon: int) -> xr.DataArray:
        """The model's series of some of the fit's areas, by name.

        A sampled fit simulates them alone, perhaps with other random numbers than ``modelled``.
        """
        return self.modelled(horizon).sel(area=areas)

    @abstractmethod
    def unsurveyed(self, areas: pd.DataFrame, horizon: int) -> xr.DataArray:
        """The model's series of ``areas`` that have no data, draw for draw with ``modelled``."""

    @abstractmethod
    def curves(self) -> Iterator[Curve]:
        """Draws of each transition function, which ``transitions`` summarises."""

    @abstractmethod
    def deviation_draws(self) -> xr.DataArray:
        """The draws (draw, area, year) behind ``deviations``."""

    @abstractmethod
    def survey_weights(self) -> np.ndarray:
        """The weight, from 0 to 1, that the data model leaves to each training row."""

    def save(self, folder: Path | str) -> None:
        """Write all that ``load_fit`` needs into ``folder``, which is made if need be.

        The folder stands alone: a stack's holds its members, and an update's holds its base.
        """
        folder = Path(folder)
        folder.mkdir(parents=True, exist_ok=True)
        tables = {"yearly.parquet": self.yearly, "populations.parquet": self.populations}
        for name in (UPDATE_RECORD, STACK_RECORD, *tables):  # of a fit that was saved here before
            (folder / name).unlink(missing_ok=True)
        (self.save_update or self._write)(folder)
        for name, table in tables.items():
            if table is not None:
                table.to_parquet(folder / name)

    def read_tables(self, folder: Path) -> None:
        """Take back any ``yearly`` and ``populations`` that ``save`` wrote into ``folder``."""
        if (file := folder / "yearly.parquet").exists():
            self.yearly = pd.read_parquet(file)
        if (file := folder / "populations.parquet").exists():
            self.populations = pd.read_parquet(file)

    def _write(self, folder: Path) -> None:
        raise InputError("This is one member of a stack's update. Save the whole update.")
