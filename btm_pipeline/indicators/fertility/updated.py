"""An update of TFR: some areas' trajectories, given new values and the draws of a base fit."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import cast

import numpy as np
import pandas as pd
import xarray as xr

from btm_pipeline.analysis.conditioning import (
    conditioned,
    continued,
    design,
    periods_of,
)
from btm_pipeline.analysis.fit import SampledFit
from btm_pipeline.analysis.updated import UpdatedFit
from btm_pipeline.data.tables import AREA_COLUMNS
from btm_pipeline.indicators.fertility import expectation, parts
from btm_pipeline.indicators.fertility.amending import amend, known_years
from btm_pipeline.indicators.fertility.measurements import Measurement, in_steps
from btm_pipeline.indicators.fertility.models.base import FLOOR, TfrModel
from btm_pipeline.indicators.fertility.resuming import resume, revision, reweighed, settle
from btm_pipeline.matching import LABEL_OFFSET, PERIOD
from btm_pipeline.models.base import Curve

#: The relative sd of an estimate's revision in later editions, by the years before the last one.
REVISION_SD = {0: 0.044, 5: 0.030, 25: 0.022}
#: The correlation of the revisions of estimates five years apart.
REVISION_CORRELATION = 0.75
#: The sd of a first level about the first value, where the study's own values are set aside.
UNKNOWN_START = 1.0


class TfrUpdate(UpdatedFit):
    """Some areas' TFR given new values, under the base fit's parameters. Nothing is sampled.

    Exact and registered values are written into the series (``amending``), which is then projected
    as in a refit, with the same random numbers. The paths are moved to agree with any other values,
    such as surveys (``conditioning``). A subnational area is a multiple of its country (``parts``).

    ``rows`` are the new values as read, and ``given`` the same as measurements by area.
    ``countries`` has the country of each subnational area, ``replace`` sets the study's own values
    aside, and ``yearly`` has the single years behind five-year means, by area and year.
    """

    def __init__(
        self,
        fit: SampledFit,
        rows: pd.DataFrame,
        given: dict[str, list[Measurement]],
        countries: dict[str, str],
        replace: bool,
        yearly: pd.Series | None = None,
    ) -> None:
        super().__init__(fit)
        model = cast(TfrModel, fit.model)
        self._countries, self._replace, self._step = countries, replace, model.series.step
        self._checked: set[str] = set()
        self.areas = rows[AREA_COLUMNS].drop_duplicates("area", ignore_index=True)
        earlier = fit.training[fit.training["area"].isin([] if replace else list(given))]
        columns = [*AREA_COLUMNS, "year", "value", "source"]
        in_series = earlier.filter([*columns, "phase", "offset"])
        self.training = pd.concat([in_series, rows[columns]], ignore_index=True)

        yearly = known_years(fit.training, fit.yearly, self._step) if yearly is None else yearly
        national = {area: own for area, own in given.items() if area not in countries}
        amended = amend(model, yearly, {} if replace else national)
        whole = amended.whole
        left = {area: own + whole[area] if own else [] for area, own in amended.left.items()}
        self._given = {area: in_steps(own, self._step) for area, own in (given | left).items()}
        self._registered = {
            area: [each for each in in_steps(own, self._step) if each.error]
            for area, own in whole.items()
        }
        self.model = type(model)(model.spec, amended.training, model.settings)
        settle(self.model, self._registered)
        self._draws = reweighed(model, self.model, fit.draws, [*map(self._index, left)], self.seed)
        self._nations = list(dict.fromkeys(countries.get(area, area) for area in given))
        self._pasts = {area: self._past(area) for area in self._nations if self._given.get(area)}

    def simulate(self, horizon: int) -> xr.DataArray:
        ends = (periods_of(own, self._step)[-1] for own in self._given.values() if own)
        last = max([horizon, *ends])
        paths = {area: self._national(area, last) for area in self._pasts}
        paths |= self._as_in_a_refit([area for area in self._nations if area not in paths], last)
        for country in dict.fromkeys(self._countries.values()):
            paths |= self._parts_of(country, paths[country])
        names = self.areas["area"].to_numpy(dtype=object)
        levels = xr.concat([paths[area] for area in names], "area", join="outer")
        levels = levels.assign_coords(area=names).transpose("draw", "area", "year")
        return levels.sel(year=slice(None, horizon)).astype(np.float32)

    def _as_in_a_refit(self, areas: list[str], last: int) -> dict[str, xr.DataArray]:
        """Paths (draw, year) to ``last`` of countries whose series took all their new values."""
        if not areas:
            return {}
        indices, rng = np.array(list(map(self._index, areas))), np.random.default_rng(self.seed)
        levels = self.model.trajectories_of(self._draws, indices, last, rng)
        paths = {area: levels.sel(area=area, drop=True).dropna("year") for area in areas}
        for area, path in paths.items():
            rng = self._rng(area, 0)
            for each in self._registered.get(area, []):
                period = path["year"].to_numpy() == each.period(self._step)
                path.values[:, period] += rng.normal(0, each.error, (len(path), 1))
        return paths

    def _past(self, area: str) -> xr.DataArray:
        """A country's levels (draw, year) up to the last period that any value bears on."""
        given, step, rng = self._given[area], self._step, self._rng(area, 0)
        if self._replace:
            first = min(given, key=lambda each: each.dates[0])
            start = rng.normal(first.value, UNKNOWN_START, (len(self._fitted), 1))
            past = _labelled(np.maximum(start, FLOOR), first.period(step), step)
        else:
            past = self._reopened(area, given, rng)
        prior = self._extended(area, past, periods_of(given, step)[-1], rng)
        weights = design(given, prior["year"].to_numpy(), step)
        values, errors = np.array([(each.value, each.error) for each in given]).T
        levels = np.maximum(conditioned(prior.to_numpy(), weights, values, errors, rng), FLOOR)
        _set_exact(levels, given, weights)
        return prior.copy(data=levels)

    def _reopened(
        self, area: str, given: Sequence[Measurement], rng: np.random.Generator
    ) -> xr.DataArray:
        """The study's levels (draw, year) of a country, as a prior for its new values.

        An exact value replaces its period's level. An inexact one within the study's years makes
        the levels from then on as uncertain as estimates have proved to be in later editions.
        """
        last, known_until = self._end(area)
        past = self._fitted.sel(area=area, year=slice(None, last), drop=True).dropna("year")
        years, levels = past["year"].to_numpy(), past.to_numpy().astype(float)
        inside = [each for each in given if periods_of([each], self._step)[-1] <= last]
        _set_exact(levels, inside, design(inside, years, self._step))
        uncertain = [
            each.period(self._step)
            for each in given
            if _is_loose(each, self._step) and each.dates[0] < known_until
        ]
        # A later survey is of the true level, and so tells of the revision that is expected.
        revision_sd = np.log(revision(self.model, self._index(area), len(levels), rng)[0]).std()
        if revision_sd and not _latest(given).estimate:
            uncertain.append(last)
        if uncertain:
            since, scale = years >= min(uncertain), max(revision_sd / REVISION_SD[0], 1)
            levels[:, since] *= np.exp(scale * _revisions(last - years[since], len(levels), rng))
        return past.copy(data=levels)

    def _end(self, area: str) -> tuple[int, float]:
        """The study's last period of an area, and the date at which its values end."""
        rows = self.model.training[self.model.training["area"] == area]
        last = rows.sort_values("year").iloc[-1]
        end = last["year"] + (PERIOD - LABEL_OFFSET if self._step == PERIOD else 1)
        return int(last["year"]), end + 2 * min(last.get("offset", 0), 0)

    def _national(self, area: str, last: int) -> xr.DataArray:
        """A country's paths (draw, year) up to ``last``, projected from its ``_past``.

        If that ends in an estimate, the projection allows for its revision, as the base fit's does.
        """
        past, given, rng = self._pasts[area], self._given[area], self._rng(area, 1)
        if not _latest(given).estimate:
            return self._extended(area, past, last, rng)
        newest = _latest(given).period(self._step)
        if not self._replace:
            newest = max(newest, self._end(area)[0])
        latest, earlier = revision(self.model, self._index(area), len(past), rng)
        since = past["year"].to_numpy() >= newest
        revised = (past * np.where(since, latest, earlier)).clip(min=FLOOR)
        levels = self._extended(area, revised, last, rng)
        as_given = ~since | (np.ptp(past.to_numpy(), axis=0) == 0)
        registered = [each.period(self._step) for each in self._registered.get(area, [])]
        as_given |= np.isin(past["year"], registered)
        levels.values[:, np.flatnonzero(as_given)] = past.to_numpy()[:, as_given]
        return levels

    def _extended(
        self, area: str, past: xr.DataArray, last: int, rng: np.random.Generator
    ) -> xr.DataArray:
        """The levels ``past`` (draw, year), followed by their projection up to ``last``."""
        years, history = past["year"].to_numpy(), past.to_numpy()
        later = resume(self.model, self._draws, self._index(area), history, years[-1], rng)
        length = len(years) + (last - years[-1]) // self._step
        return _labelled(continued(history, later, length), years[0], self._step)

    def _index(self, area: str) -> int:
        """A country's position among the model's areas."""
        return self.model.areas["area"].tolist().index(area)

    def _parts_of(self, country: str, nation: xr.DataArray) -> dict[str, xr.DataArray]:
        """Paths (draw, year) of a country's subnational areas, given its own, ``nation``."""
        step, ratios = self._step, {}
        for area in (area for area, whole in self._countries.items() if whole == country):
            labels = periods_of(self._given[area], step)
            whole, rng = nation.sel(year=labels).to_numpy(), self._rng(area, 0)
            ratios[area] = parts.ratios_given(self._given[area], whole, labels, step, rng)
        noise = parts.noise_of([np.median(known[:, -1]) for known in ratios.values()], step)
        paths = {}
        for area, known in ratios.items():
            given = self._given[area]
            national = nation.sel(year=slice(periods_of(given, step)[0], None))
            later = parts.onward(known, step, noise, self._rng(area, 1))
            levels = national.to_numpy() * continued(known, later, national.sizes["year"])
            levels = np.maximum(levels, min(FLOOR, *(each.value for each in given)))
            weights = design(given, national["year"].to_numpy(), step)
            _set_exact(levels, given, weights)
            if area not in self._checked:
                self._checked.add(area)
                expectation.check_part(area, given, levels @ weights.T)
            paths[area] = national.copy(data=levels)
        return paths

    @cached_property
    def _fitted(self) -> xr.DataArray:
        """The levels (draw, area, year) of the file's countries over the years of their series."""
        last, rng = int(self.model.series.years[-1]), np.random.default_rng(self.seed)
        areas = np.array(list(map(self._index, self._nations)))
        return self.model.unrevised().trajectories_of(self._draws, areas, last, rng)

    def _rng(self, area: str, stage: int) -> np.random.Generator:
        """An area's own random numbers, so that its draws do not depend on the other areas."""
        return np.random.default_rng([self.seed, stage, *area.encode()])

    @property
    def posterior(self) -> xr.DataTree:
        return self._fit.posterior

    def curves(self) -> Iterator[Curve]:
        return (c for c in self._fit.curves() if c.scope == "area" and c.name in self._given)


def _latest(given: Sequence[Measurement]) -> Measurement:
    return max(given, key=lambda each: each.dates[-1])


def _is_loose(measurement: Measurement, step: int) -> bool:
    """Whether a measurement leaves its periods' levels open: it has an error, or lacks years."""
    return bool(measurement.error) or len(measurement.dates) != step


def _set_exact(levels: np.ndarray, given: Sequence[Measurement], weights: np.ndarray) -> None:
    """Overwrite ``levels`` (draw, period) in each period that a measurement gives exactly."""
    for each, row in zip(given, weights, strict=True):
        if not each.error and row.max() == 1:
            levels[:, row.argmax()] = each.value


def _revisions(years_back: np.ndarray, size: int, rng: np.random.Generator) -> np.ndarray:
    """Relative revisions (draw, period) of estimates this many years before the last."""
    sd = np.interp(years_back, list(REVISION_SD), list(REVISION_SD.values()))
    correlation = REVISION_CORRELATION ** (np.abs(years_back - years_back[:, None]) / PERIOD)
    return sd * rng.multivariate_normal(np.zeros(len(sd)), correlation, size, method="cholesky")


def _labelled(levels: np.ndarray, first: int, step: int) -> xr.DataArray:
    """Paths (draw, year) whose periods of ``step`` years start with the label ``first``."""
    years = first + step * np.arange(levels.shape[1])
    return xr.DataArray(levels, dims=("draw", "year"), coords={"year": years})
