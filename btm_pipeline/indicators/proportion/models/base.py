"""What the world model of a proportion shares with the update of single areas."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, ClassVar, cast

import numpy as np
import pandas as pd
import xarray as xr

from btm_pipeline.errors import InputError
from btm_pipeline.indicators.proportion.indicator import Proportion
from btm_pipeline.indicators.proportion.models import whitening
from btm_pipeline.indicators.proportion.models.calendar import Calendar
from btm_pipeline.indicators.proportion.models.process import Process, Transition
from btm_pipeline.indicators.proportion.models.surveys import draw_surveys, student_weight
from btm_pipeline.indicators.proportion.models.windows import Windows
from btm_pipeline.indicators.proportion.settings import ProportionSettings
from btm_pipeline.models.base import Curve, Draws, Model, area_rng
from btm_pipeline.models.basis import SplineBasis
from btm_pipeline.models.blocks import area_blocks
from btm_pipeline.models.special import expit
from btm_pipeline.models.specs import Spec

CURVE_LEVELS = np.linspace(0, 1, 51)
"""The levels at which transition functions are reported."""
MOST_YEARS = 300


class ProportionModel(Model):
    """Surveys of areas whose logit levels follow a transition function and AR(1) deviations.

    ``training`` has each survey's ``value`` and standard error ``se``, as proportions, and its type
    of ``source``. The deviations have the autocorrelation ``rho`` and the innovation sd ``tau``.

    A falling share is modelled by the rest, 1 less it, which rises. States and parameters are of
    the rest. Levels, curves and deviations are of the share itself.

    Attributes:
        reference: The paper's t*, the year from which the process runs forwards and backwards.
        first_year: The first year that is reported.
        robust: Whether survey errors are Student's t, not normal.
        windows: The years of each area whose states Stan samples.
    """

    dims: ClassVar = {
        "state": ["area_year"],
        "asymptote": ["area"],
        "coefficient": ["area", "basis"],
        "rho": [],
        "tau": [],
        "source_sd": ["source"],
    }
    interval = 0.95
    has_blocks = True
    settings: ProportionSettings
    calendar: Calendar | None = None
    """The multiplier of the trend in each year, or None if the model has no trend."""

    def __init__(self, spec: Spec, training: pd.DataFrame, settings: ProportionSettings) -> None:
        super().__init__(spec, training, settings)
        self.areas = self.areas.sort_values([*settings.levels, "area"], ignore_index=True)
        self.sources = pd.Index(sorted(training["source"].unique()))
        self.robust = spec.family == "robust"
        preset = cast(Proportion, self.indicator)
        years = training["year"].to_numpy(dtype=int)
        asymptote = settings.asymptote
        if asymptote and settings.is_falling:
            asymptote = 1 - asymptote[1], 1 - asymptote[0]
        self.transition = Transition(
            SplineBasis(spec.degree, spec.knots),
            settings.rate,
            asymptote or preset.asymptote,
            logistic=spec.family == "logistic",
        )
        self.reference = settings.reference_year or preset.reference_year or int(np.median(years))
        earliest = min(int(years.min()), self.reference)
        self.first_year = settings.first_year or min(preset.first_year or earliest, earliest)
        self._origin = min(self.first_year, earliest)
        if max(years.max(), self.reference) - self._origin > MOST_YEARS:
            raise InputError(
                f"The surveys, reference_year and first_year span more than {MOST_YEARS} years."
            )
        area = pd.Index(self.areas["area"]).get_indexer(pd.Index(training["area"]))
        source = self.sources.get_indexer(pd.Index(training["source"]))
        self._indexed = training.assign(area=area, source=source)
        if settings.is_falling:
            self._indexed["value"] = 1 - training["value"]
        self.windows = Windows(area, years, len(self.areas), self.reference)
        self._survey_state = self.windows.state(area, years)

    def _turned(self, logits: np.ndarray) -> np.ndarray:
        """States, or changes in them, as those of the share itself. The array is reused."""
        return np.negative(logits, out=logits) if self.settings.is_falling else logits

    def _levels(self, states: np.ndarray) -> np.ndarray:
        """The share's levels at some states. The array is reused."""
        return np.asarray(expit(self._turned(states), out=states))

    def _trend(self, draws: Draws) -> np.ndarray:
        """The trend's coefficient (draw), in logits a year."""
        return draws["trend"]

    @cached_property
    def pictures(self) -> list[whitening.AreaPicture]:
        """The Gaussian approximation of each area's states, which preconditions the sampler."""
        basis = self.transition.basis
        return whitening.pictures_of(self.windows, self._indexed, basis, self.calendar)

    def coords(self) -> dict[str, Any]:
        names = self.areas["area"].to_numpy()
        states = zip(names[self.windows.area], self.windows.year, strict=True)
        return {
            "area": names,
            "area_year": [f"{area} {year}" for area, year in states],
            "basis": range(1, self.transition.basis.size + 1),
            "source": self.sources,
        }

    def stan_data(self) -> dict[str, Any]:
        approximation = whitening.whitening_data(self.pictures, len(self.sources))
        return self.density_data() | self._trend_data() | approximation

    def _trend_data(self) -> dict[str, Any]:
        if not self.calendar:
            return {"n_trends": 0, "step_calendar": np.empty(0)}
        years = self.windows.year[self.windows.stan_data()["step_to"] - 1]
        return {"n_trends": 1, "step_calendar": self.calendar(years)}

    def identity(self) -> dict[str, Any]:
        return self.density_data() | {"years": (self.first_year, self.reference)}

    def density_data(self) -> dict[str, Any]:
        """The part of Stan's data that decides the posterior."""
        surveys, transition = self._indexed, self.transition
        return {
            **transition.basis.stan_data(),
            "peaks": transition.basis.peaks,
            "rate_bounds": transition.rate,
            "asymptote_bounds": transition.asymptote_range,
            "logistic": int(transition.logistic),
            "n_rates": transition.n_rates,
            **self.windows.stan_data(),
            "robust": int(self.robust),
            "n_surveys": len(surveys),
            "n_sources": len(self.sources),
            "survey_state": self._survey_state + 1,
            "source": surveys["source"].to_numpy() + 1,
            "value": surveys["value"].to_numpy(dtype=float),
            "sampling_variance": surveys["se"].to_numpy(dtype=float) ** 2,
        }

    def _process(self, draws: Draws, asymptote: np.ndarray, coefficients: np.ndarray) -> Process:
        """The process of areas with these asymptotes and coefficients, both (draw, area, ...)."""
        drift = None
        if self.calendar:
            years = np.arange(self._origin, max(self.calendar.last, self._origin) + 1)
            drift = np.outer(self.calendar(years), self._trend(draws))
        return Process(
            self.transition,
            np.ascontiguousarray(asymptote.T),
            np.ascontiguousarray(coefficients.swapaxes(0, 1)),
            draws["rho"],
            draws["tau"],
            self.reference - self._origin,
            drift,
        )

    def _process_of(self, draws: Draws, some: slice | np.ndarray) -> Process:
        """The process of some of the model's own areas."""
        return self._process(draws, draws["asymptote"][:, some], draws["coefficient"][:, some])

    def _simulate(
        self, draws: Draws, horizon: int, rng: np.random.Generator, some: slice | np.ndarray
    ) -> tuple[Process, np.ndarray]:
        """The process, and states (year, area, draw): Stan's in the windows, simulated outside.

        ``some`` picks areas of the model, in rising order.
        """
        windows, origin, areas = self.windows, self._origin, np.arange(len(self.areas))[some]
        years = max(horizon, windows.last.max()) - origin + 1
        states = np.empty((years, len(areas), len(draws["tau"])), dtype=np.float32)
        own = np.flatnonzero(np.isin(windows.area, areas))
        cells = windows.year[own] - origin, np.searchsorted(areas, windows.area[own])
        states[cells] = draws["state"][:, own].T
        process = self._process_of(draws, some)
        process.extend(states, windows.first[some] - origin, windows.last[some] - origin, rng)
        return process, states

    def _reported(self, values: np.ndarray, areas: pd.Series, horizon: int) -> xr.DataArray:
        """Label ``values`` (year, area, draw) as (draw, area, year), over the years reported."""
        labelled = self.label(values.T, self._origin + np.arange(len(values)), areas)
        return labelled.sel(year=slice(self.first_year, horizon))

    def trajectories(self, draws: Draws, horizon: int, rng: np.random.Generator) -> xr.DataArray:
        return self.trajectories_of(draws, slice(None), horizon, rng)

    def blocks(
        self, draws: Draws, horizon: int, rng: np.random.Generator
    ) -> Iterator[xr.DataArray]:
        for some, own in area_blocks(len(self.areas), rng):
            yield self.trajectories_of(draws, some, horizon, own)

    def trajectories_of(
        self, draws: Draws, some: slice | np.ndarray, horizon: int, rng: np.random.Generator
    ) -> xr.DataArray:
        """The levels (draw, area, year) of the areas at ``some`` positions, in rising order."""
        _, states = self._simulate(draws, horizon, rng, some)
        return self._reported(self._levels(states), self.areas["area"].iloc[some], horizon)

    def trajectories_alone(
        self, draws: Draws, areas: list[str], horizon: int, seed: int
    ) -> xr.DataArray:
        paths = [self.trajectory(draws, area, horizon, area_rng(seed, area)) for area in areas]
        return xr.concat(paths, "area")

    def trajectory(
        self, draws: Draws, area: str, horizon: int, rng: np.random.Generator
    ) -> xr.DataArray:
        """The levels (draw, area, year) of one area, with no other simulated."""
        index = self.areas["area"].tolist().index(area)
        return self.trajectories_of(draws, slice(index, index + 1), horizon, rng)

    def deviations(self, draws: Draws, levels: xr.DataArray) -> xr.DataArray:
        # Levels near 0 or 1 have lost the precision that their logits need, so simulate afresh.
        horizon = int(levels["year"].max())
        some = np.flatnonzero(self.areas["area"].isin(levels["area"].to_numpy()))
        process, states = self._simulate(draws, horizon, np.random.default_rng(0), some)
        deviations = np.full_like(states, np.nan)
        for year in range(1, len(states)):
            deviations[year] = process.deviation(states, year)
        return self._reported(self._turned(deviations), self.areas["area"].iloc[some], horizon)

    def _curve(
        self, draws: Draws, scope: str, name: str, asymptote: np.ndarray, coefficients: np.ndarray
    ) -> Curve:
        """One transition function, with any trend added at its value in projected years."""
        changes = self.transition.change(CURVE_LEVELS, asymptote[:, None], coefficients[:, None])
        if self.calendar:
            changes = changes + self.calendar(self.calendar.last) * self._trend(draws)[:, None]
        if self.settings.is_falling:  # The levels are symmetric about a half.
            changes = -changes[:, ::-1]
        return Curve(scope, name, CURVE_LEVELS, changes)

    def _area_coefficients(self, draws: Draws, area: int) -> np.ndarray:
        """The coefficients (draw, basis function) of an area's curve, in projected years."""
        return draws["coefficient"][:, area]

    def transitions(self, draws: Draws) -> Iterator[Curve]:
        """The transition function of each area, in logits a year."""
        for i, name in enumerate(self.areas["area"]):
            asymptote, coefficients = draws["asymptote"][:, i], self._area_coefficients(draws, i)
            yield self._curve(draws, "area", name, asymptote, coefficients)

    def _error_share(self, levels: np.ndarray) -> np.ndarray | float:
        """The multiplier of a source type's error variance in surveys of these levels."""
        return 1.0

    def _scale(
        self,
        draws: Draws,
        levels: np.ndarray,
        rows: pd.DataFrame,
        unseen: np.ndarray,
        se: np.ndarray | None = None,
    ) -> np.ndarray:
        """The scale (draw, row) of survey errors. New source types get ``unseen`` as their sd."""
        source_sd = np.column_stack([draws["source_sd"], unseen])
        source = self.sources.get_indexer(pd.Index(rows["source"]))  # -1 picks the last column
        sampling = rows["se"].to_numpy(dtype=float) if se is None else se
        return np.hypot(sampling, source_sd[:, source] * self._error_share(levels) ** 0.5)

    def observe(
        self,
        draws: Draws,
        levels: np.ndarray,
        rows: pd.DataFrame,
        rng: np.random.Generator,
        se: np.ndarray | None = None,
    ) -> np.ndarray:
        """As ``Model.observe``. Sampling errors ``se`` (draw, row) replace the rows' own."""
        from_prior = rng.normal(0, self.settings.priors.source_sd, len(levels))
        scale = self._scale(draws, levels, rows, from_prior, se)
        return draw_surveys(levels, scale, self.robust, rng)

    def survey_weights(self, draws: Draws) -> np.ndarray:
        if not self.robust:
            return super().survey_weights(draws)
        level = self._levels(draws["state"][:, self._survey_state])
        scale = self._scale(draws, level, self.training, np.zeros(len(level)))
        residual = (self.training["value"].to_numpy(dtype=float) - level) / scale
        return student_weight(residual).mean(axis=0)
