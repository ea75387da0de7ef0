"""The tables read from a fitted spec, be it one posterior or a mixture of several."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from btm_pipeline.analysis.summaries import by_area_and_year, summarise
from btm_pipeline.errors import InputError
from btm_pipeline.indicators import axes_in, get_indicator
from btm_pipeline.models.base import Curve
from btm_pipeline.models.split import Cutoff
from btm_pipeline.sampling.diagnostics import Diagnostics

DISCOUNTED_BELOW = 0.5


class Fitted(ABC):
    """What ``Fit`` and ``Stack`` share. Everything read is the same each time it is asked for."""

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
    _simulated: tuple[int, xr.DataArray] | None = None

    def __repr__(self) -> str:
        state = "converged" if self.diagnostics.converged else "NOT converged"
        return f"<Fit {self.indicator} {self.spec} {self.cutoff}: {len(self.areas)} areas, {state}>"

    def trajectories(self, horizon: int | None = None) -> xr.DataArray:
        """Levels (draw, area, year, further axes) up to ``horizon``, by default a study's."""
        horizon = horizon or get_indicator(self.indicator).omitted.horizon
        if self._simulated is None or self._simulated[0] < horizon:
            self._simulated = horizon, self.simulate(horizon)
        levels = self._simulated[1].sel(year=slice(None, horizon))
        if not levels.sizes["year"]:
            raise InputError(f"The horizon {horizon} is before the first year of the estimates.")
        return levels

    def estimates(self, horizon: int | None = None) -> pd.DataFrame:
        """The level of each area in each year."""
        table = by_area_and_year(self.trajectories(horizon), self.areas)
        return table.assign(projection=self.projection) if self.projection else table

    def transitions(self) -> pd.DataFrame:
        """The expected change per step at each level: births for TFR, logits otherwise."""
        tables = [
            summarise(curve.changes).assign(scope=curve.scope, name=curve.name, level=curve.levels)
            for curve in self.curves()
        ]
        table = pd.concat(tables, ignore_index=True)
        return table[[*table.columns[-3:], *table.columns[:-3]]]

    def deviations(self) -> pd.DataFrame:
        """The part e[t] of each step that the transition function does not explain."""
        return by_area_and_year(self.deviation_draws(), self.areas)

    def discounted(self) -> pd.DataFrame:
        """The surveys to which an outlier-resistant data model leaves under half their weight."""
        columns = ["area_code", "area", "year", *axes_in(self.training), "source", "value"]
        surveys = self.training[columns].assign(weight=self.survey_weights())
        doubted = surveys[surveys["weight"] < DISCOUNTED_BELOW]
        return doubted.sort_values("weight", ignore_index=True)

    @property
    @abstractmethod
    def posterior(self) -> xr.DataTree:
        """The draws of the parameters."""

    @abstractmethod
    def hyperparameters(self) -> pd.DataFrame:
        """The parameters that areas share."""

    @abstractmethod
    def simulate(self, horizon: int) -> xr.DataArray:
        """``trajectories``, neither checked nor kept."""

    @abstractmethod
    def unsurveyed(self, areas: pd.DataFrame, horizon: int) -> xr.DataArray:
        """Levels of areas that have no survey, draw for draw with ``trajectories``."""

    @abstractmethod
    def curves(self) -> Iterator[Curve]:
        """The draws behind ``transitions``."""

    @abstractmethod
    def deviation_draws(self) -> xr.DataArray:
        """The draws (draw, area, year) behind ``deviations``."""

    @abstractmethod
    def survey_weights(self) -> np.ndarray:
        """The weight, from 0 to 1, that the data model leaves to each training row."""

    @abstractmethod
    def save(self, folder: Path | str) -> None:
        """Write all that ``load_fit`` needs."""
