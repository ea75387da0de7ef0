"""What the sampler and the analyses need from a model."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from btm_pipeline.contract import get_indicator
from btm_pipeline.data.tables import AREA_COLUMNS
from btm_pipeline.errors import InputError
from btm_pipeline.models.settings import IndicatorSettings
from btm_pipeline.models.specs import Spec

Draws = Mapping[str, np.ndarray]
"""Posterior variables by name, with all chains' draws along the first axis."""


@dataclass(frozen=True)
class Effort:
    """Iterations of each chain, and the acceptance rate that sets the step size."""

    warmup: int
    draws: int
    target_accept: float
    fixed_length: bool = False
    """Whether the posterior is even enough for trajectories of a set length."""
    large: bool = False
    """Whether draws are so big, and their neighbours so alike, that half as many are kept."""


class Curve(NamedTuple):
    """Draws (draw, level) of one transition function."""

    scope: str
    name: str
    levels: np.ndarray
    changes: np.ndarray


class Model(ABC):
    """A spec bound to its training observations. Building one is cheap and samples nothing."""

    program: ClassVar[str]
    """Its file in ``stan/``."""
    revision: ClassVar[int] = 1
    """Raised by hand when a change to the Python gives the same draws another meaning, or when a
    stored posterior is found to be wrong. Either makes the family's fits stale."""
    dims: ClassVar[dict[str, list[str]]]
    """The Stan variables kept in the stored posterior, with their dimensions."""
    hyperparameters: ClassVar[tuple[str, ...]]
    """The kept variables that the ``hyperparameters`` table summarises."""
    interval: ClassVar[float]
    """The level of the prediction interval that validation scores."""
    projection: ClassVar[str | None] = None
    """A label that every estimate carries."""
    short_range: ClassVar[bool] = False
    """Whether it leaves out what matters in the long run, and so yields to one that does not."""

    def __init__(self, spec: Spec, training: pd.DataFrame, settings: IndicatorSettings) -> None:
        self.spec = spec
        self.indicator = get_indicator(spec.indicator)
        self.training = training
        self.settings = settings
        self.areas = training[AREA_COLUMNS].drop_duplicates("area").reset_index(drop=True)

    @property
    @abstractmethod
    def effort(self) -> Effort:
        """The sampling that usually suffices."""

    @abstractmethod
    def coords(self) -> dict[str, Any]:
        """Labels of the dimensions in ``dims``."""

    @abstractmethod
    def stan_data(self) -> dict[str, Any]:
        """The program's data block."""

    def identity(self) -> dict[str, Any]:
        """What a fit's key holds of the model: Stan's data, and any setting that simulation reads.

        Data that only reparameterise are left out, as they may round differently on each machine.
        """
        return self.stan_data()

    def cautions(self) -> Iterator[str]:
        """What the user is warned of when the model is sampled."""
        return iter(())

    @abstractmethod
    def initial_values(self, rng: np.random.Generator) -> dict[str, Any]:
        """A random starting value for every Stan parameter."""

    @abstractmethod
    def trajectories(self, draws: Draws, horizon: int, rng: np.random.Generator) -> xr.DataArray:
        """Levels (draw, area, year) up to ``horizon``, NaN where an area's series has none.

        The indicator's further axes come last. Every projection and prediction comes from here. A
        later horizon leaves the earlier years as they were.
        """

    def forecasts(self, draws: Draws, horizon: int, rng: np.random.Generator) -> xr.DataArray:
        """``trajectories`` as validation scores them, against later rows of the same data."""
        return self.trajectories(draws, horizon, rng)

    def predict(
        self, draws: Draws, rows: pd.DataFrame, futures: int, rng: np.random.Generator
    ) -> np.ndarray:
        """What later ``rows`` would measure (draw, row), in up to so many ``futures`` of each draw.

        A row that the fit can say nothing of is NaN.
        """
        names = ["area", "year", *self.indicator.axes]
        cells = {name: xr.DataArray(rows[name].to_numpy(), dims="row") for name in names}
        paths = (self.forecasts(draws, int(rows["year"].max()), rng) for _ in range(futures))
        return np.concatenate(
            [self.observe(draws, path.sel(cells).to_numpy(), rows, rng) for path in paths]
        )

    @abstractmethod
    def transitions(self, draws: Draws) -> Iterator[Curve]:
        """The transition functions of areas, subregions, regions and the world."""

    @abstractmethod
    def deviations(self, draws: Draws, levels: xr.DataArray) -> xr.DataArray:
        """The deviations e[t] (draw, area, year) behind the given trajectories, or NaN."""

    def observe(
        self, draws: Draws, levels: np.ndarray, rows: pd.DataFrame, rng: np.random.Generator
    ) -> np.ndarray:
        """What ``rows`` would measure, given their true ``levels`` (draw, row)."""
        return levels

    def unsurveyed(
        self, draws: Draws, areas: pd.DataFrame, horizon: int, rng: np.random.Generator
    ) -> xr.DataArray:
        """Levels (draw, area, year) of areas with no observation, from the groups they are in."""
        raise InputError(f"This {self.spec.indicator} fit cannot predict areas that have no data.")

    def survey_weights(self, draws: Draws) -> np.ndarray:
        """The weight, from 0 to 1, that the data model leaves to each training row."""
        return np.ones(len(self.training))

    def label(self, values: np.ndarray, years: np.ndarray) -> xr.DataArray:
        """Name the axes of a (draw, area, year) array, and the indicator's further ones."""
        coords = {"area": self.areas["area"].to_numpy(dtype=object), "year": years}
        coords |= {axis: np.array(labels, object) for axis, labels in self.indicator.axes.items()}
        return xr.DataArray(values, dims=("draw", *coords), coords=coords)
