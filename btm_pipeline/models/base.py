"""The base class of every model: what the sampler and the analyses need from one.

Shapes are written as axis names in brackets, such as (draw, area, year). A *level* is the true
value of an indicator, in its own units: the paper's eta.
"""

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
from btm_pipeline.models.blocks import area_blocks
from btm_pipeline.models.settings import IndicatorSettings
from btm_pipeline.models.specs import Spec

Draws = Mapping[str, np.ndarray]
"""Posterior variables by name, with all chains' draws along the first axis."""


@dataclass(frozen=True)
class Effort:
    """How long and how carefully a model is sampled, unless the user's settings say otherwise."""

    warmup: int
    """Tuning iterations of each chain."""
    draws: int
    """Iterations of each chain before convergence is first checked."""
    target_accept: float
    """The acceptance rate that tuning aims for. A higher one gives smaller steps."""
    fixed_length: bool = False
    """Whether to draw by fixed-length HMC, not NUTS. That suits a nearly isotropic posterior."""
    large: bool = False
    """Whether to keep half the usual number of draws, as they are big and autocorrelated."""
    most_kept: int | None = None
    """The most draws to keep of each chain, if the levels of more would not fit in memory."""
    local_moves: bool = False
    """Whether a few slow areas are finished by ``Model.move_area``, before the chains go on."""
    brief: bool = False
    """Whether sampling is so quick that the gradient is best compiled without optimisation."""


class Curve(NamedTuple):
    """Posterior draws of one transition function, the paper's f, on a grid of levels."""

    scope: str
    """``area``, ``subregion``, ``region`` or ``world``."""
    name: str
    levels: np.ndarray
    changes: np.ndarray
    """The expected change (draw, level) in one time step, on the scale of the model's link."""


def area_rng(seed: int, area: str) -> np.random.Generator:
    """The random numbers with which one area is simulated alone."""
    return np.random.default_rng([seed, 3, *area.encode()])


class Model(ABC):
    """A spec bound to its training observations. Building one is cheap and samples nothing.

    The density is written in Stan alone. A subclass feeds that program, and simulates from its
    draws:

    - For sampling, give ``program``, ``dims``, ``hyperparameters``, ``effort``, ``coords``,
      ``stan_data`` and ``initial_values``.
    - For results, give ``interval``, ``trajectories``, ``transitions`` and ``deviations``, and also
      ``observe`` if the data have measurement error.

    Take all random numbers from the ``rng`` that is passed in, so that a seed decides every result.
    ``tests/indicators/schooling/model.py`` is a whole model on one page.

    Args:
        spec: The family to fit, with the degree and knots of its spline.
        training: The cleaned observations to learn from, one a row, with ``AREA_COLUMNS``,
            ``year``, ``value`` and the indicator's own columns.
        settings: The study's ``model`` table.

    Attributes:
        areas: ``AREA_COLUMNS`` of each area in ``training``. Every area axis is in this order.
    """

    program: ClassVar[str]
    """The Stan program: the name of a file in ``stan/``, or an absolute path."""
    revision: ClassVar[int] = 1
    """Raise this when a change to the Python gives the same draws another meaning, or when a stored
    posterior is found to be wrong. The family's stored fits are then sampled again."""
    dims: ClassVar[dict[str, list[str]]]
    """The Stan variables to store, each with the names of its axes after chain and draw."""
    hyperparameters: ClassVar[tuple[str, ...]]
    """The variables of ``dims`` that the ``hyperparameters`` table summarises."""
    interval: ClassVar[float]
    """The nominal coverage of the prediction interval that validation scores, such as 0.8."""
    projection: ClassVar[str | None] = None
    """A label for every estimate that says what the projections cover, such as "Phase II only"."""
    short_range: ClassVar[bool] = False
    """Whether the model omits what matters in the long run. Promotion prefers one that does not."""

    has_blocks: ClassVar[bool] = False
    """Whether areas are independent given the draws, so that they can be taken in ``blocks``."""

    def __init__(self, spec: Spec, training: pd.DataFrame, settings: IndicatorSettings) -> None:
        self.spec = spec
        self.indicator = get_indicator(spec.indicator)
        self.training = training
        self.settings = settings
        self.areas = training[AREA_COLUMNS].drop_duplicates("area").reset_index(drop=True)

    @property
    @abstractmethod
    def effort(self) -> Effort:
        """The sampling that usually suffices for this model and these data."""

    @abstractmethod
    def coords(self) -> dict[str, Any]:
        """The labels along each axis that ``dims`` names, as in ``{"area": ["Chad", "Mali"]}``."""

    @abstractmethod
    def stan_data(self) -> dict[str, Any]:
        """The value of each variable in the program's data block. Stan's indices start at 1."""

    def identity(self) -> dict[str, Any]:
        """The values that are hashed into a fit's key, so that a change to any of them refits.

        Override this to add a setting that only simulation reads, or to leave out data that only
        reparameterise, since those may round differently on each machine.
        """
        return self.stan_data()

    def cautions(self) -> Iterator[str]:
        """Warnings to show when the model is sampled, such as that the data are too few."""
        return iter(())

    @abstractmethod
    def initial_values(self, rng: np.random.Generator) -> dict[str, Any]:
        """A random, plausible value for every variable in the program's parameters block."""

    @abstractmethod
    def trajectories(self, draws: Draws, horizon: int, rng: np.random.Generator) -> xr.DataArray:
        """Simulate each area's levels, past and future: one path for each posterior draw.

        Every estimate, projection and prediction comes from here.

        Args:
            draws: The variables of ``dims``, each as (draw, ...).
            horizon: The last year wanted. A later one must leave the earlier years as they were, so
                draw random numbers year by year.
            rng: The source of all randomness.

        Returns:
            Levels (draw, area, year) and then the indicator's further axes, as ``label`` names
                them. They are NaN in years that an area's series does not cover.
        """

    def blocks(
        self, draws: Draws, horizon: int, rng: np.random.Generator
    ) -> Iterator[xr.DataArray]:
        """``trajectories`` for a run of areas at a time, in order. By default all are one run.

        A model that ``has_blocks`` overrides this, with ``area_blocks``. The random numbers may
        then differ from those of ``trajectories``.
        """
        yield self.trajectories(draws, horizon, rng)

    def deviation_blocks(self, draws: Draws, horizon: int) -> Iterator[xr.DataArray]:
        """The ``deviations`` of a model that ``has_blocks``, for a run of areas at a time.

        Such a model simulates them afresh, and reads only the areas and last year of the levels.
        """
        rng = np.random.default_rng(0)
        for some, _ in area_blocks(len(self.areas), rng):
            labels = {"area": self.areas["area"].iloc[some].to_numpy(object), "year": [horizon]}
            yield self.deviations(draws, xr.DataArray(np.nan, labels, list(labels)))

    def trajectories_alone(
        self, draws: Draws, areas: list[str], horizon: int, seed: int
    ) -> xr.DataArray:
        """The ``trajectories`` of some areas, by name. Override this to spare the others' cost.

        The random numbers may then differ from those of ``trajectories``, but an area's must not
        depend on which others are asked for: see ``area_rng``.
        """
        return self.trajectories(draws, horizon, np.random.default_rng(seed)).sel(area=areas)

    def forecasts(self, draws: Draws, horizon: int, rng: np.random.Generator) -> xr.DataArray:
        """The levels (draw, area, year) that validation scores: by default, the ``trajectories``.

        Held-out rows come from the same edition of the data as the training rows, so a model that
        allows for later revisions of its data leaves them out here.
        """
        return self.trajectories(draws, horizon, rng)

    def predict(
        self, draws: Draws, rows: pd.DataFrame, futures: int, rng: np.random.Generator
    ) -> np.ndarray:
        """Posterior predictive draws (draw, row) of held-out ``rows``, with measurement error.

        Each posterior draw is simulated up to ``futures`` times, and the results are stacked along
        the first axis. A row that the fit cannot predict is NaN.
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
        """The deviations (draw, area, year) behind ``levels``, a result of ``trajectories``.

        A deviation, the paper's e[t], is the part of the step to year t that the transition
        function leaves unexplained. It is NaN where there is no such step.
        """

    def observe(
        self, draws: Draws, levels: np.ndarray, rows: pd.DataFrame, rng: np.random.Generator
    ) -> np.ndarray:
        """Draw what ``rows`` would measure (draw, row), given their true ``levels`` (draw, row).

        This is the data model. By default there is no measurement error.
        """
        return levels

    def unsurveyed(
        self, draws: Draws, areas: pd.DataFrame, horizon: int, rng: np.random.Generator
    ) -> xr.DataArray:
        """Simulate levels (draw, area, year) of areas with no data, from their groups' parameters.

        ``areas`` has ``AREA_COLUMNS``. By default this raises ``InputError``.
        """
        raise InputError(f"This {self.spec.indicator} fit cannot predict areas that have no data.")

    def move_area(self, draws: Draws, area: int, rng: np.random.Generator) -> None:
        """Move the area at a position further in every draw, in place, keeping the posterior.

        Only a model whose ``effort`` has ``local_moves`` needs this and ``coordinates_of``.
        """
        raise NotImplementedError

    def coordinates_of(self, area: int) -> dict[str, Any]:
        """An area's indices in the Stan parameters that ``move_area`` leaves behind, by name."""
        raise NotImplementedError

    def survey_weights(self, draws: Draws) -> np.ndarray:
        """Each training row's weight, from 0 to 1. A robust data model gives outliers less."""
        return np.ones(len(self.training))

    def label(self, values: np.ndarray, years: np.ndarray, areas: Any = None) -> xr.DataArray:
        """Name the axes of a (draw, area, year) array, and the indicator's further ones.

        ``areas`` has the names along the area axis, by default those of all the model's areas.
        """
        coords = {"area": np.array(self.areas["area"] if areas is None else areas, object)}
        coords["year"] = years
        coords |= {axis: np.array(labels, object) for axis, labels in self.indicator.axes.items()}
        return xr.DataArray(values, dims=("draw", *coords), coords=coords)
