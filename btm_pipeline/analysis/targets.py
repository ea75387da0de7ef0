"""Planners' questions: will an area reach a level, when, and what level is within reach?"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.analysis.numbers import Counted
from btm_pipeline.analysis.summaries import DECIMALS, QUANTILES
from btm_pipeline.analysis.views import only
from btm_pipeline.contract import axes_in, get_indicator, no_estimates
from btm_pipeline.data.areas.gazetteer import shown_name
from btm_pipeline.errors import InputError
from btm_pipeline.language import Text, advice, joined
from btm_pipeline.matching import label_of, period_name

__all__ = [
    "Period",
    "Target",
    "chance",
    "crossing_years",
    "last_label",
    "level_reached",
    "period_of",
]

Areas = Sequence[str | int]

CROSSING_QUANTILES = ("q10", "q50", "q90")


class Period(NamedTuple):
    """A year, or five: its label in tables (2018), its name (2015-2020) and its length."""

    label: int
    name: str
    years: int


@dataclass(frozen=True)
class Target:
    """Being at or above, or at or below, a level: children per woman, or a proportion."""

    direction: Literal["above", "below"]
    level: float

    def met_by(self, levels: xr.DataArray) -> xr.DataArray:
        """Mark the draws of ``levels`` that meet the target."""
        level = levels.dtype.type(self.level)  # an observed 2.1 must equal a target of 2.1
        return levels >= level if self.direction == "above" else levels <= level


def crossing_years(
    fit: Fitted,
    target: Target,
    areas: Areas = (),
    *,
    horizon: int,
    since: int | None = None,
    **labels: str,
) -> pd.DataFrame:
    """The distribution of the first year in which each area meets a target.

    ``probability`` is that of meeting it in the year, ``probability_first`` of meeting it then for
    the first time, and ``probability_by`` of having met it in that year or an earlier one.

    Args:
        fit: Any fit, stack or update.
        target: The level and its direction.
        areas: Names or codes; by default all the fit's areas.
        horizon: The last year counted.
        since: The first year counted; by default each area's last observation.
        labels: A keyword such as ``measure="modern"`` asks of one label of a further axis.

    >>> crossing_years(fit, Target("below", 2.1), ["Kenya"], horizon=2028)["year"].tolist()
    [2013, 2018, 2023, 2028]
    """
    return _crossings(_asked(fit, areas), target, areas, horizon, since, horizon, labels)


def chance(
    fit: Fitted,
    target: Target,
    areas: Areas = (),
    *,
    year: int,
    horizon: int | None = None,
    since: int | None = None,
    **labels: str,
) -> pd.DataFrame:
    """For each area, the probabilities of meeting a target in and by a year.

    ``crossing_q10``, ``q50`` and ``q90`` are quantiles of the first year that meets it.

    Args:
        fit: Any fit, stack or update.
        target: The level and its direction.
        areas: Names or codes; by default all the fit's areas.
        year: The year asked about.
        horizon: The quantiles of the first year are left empty where they come after this.
        since: The first year counted; by default each area's last observation.
        labels: A keyword such as ``measure="modern"`` asks of one label of a further axis.

    >>> chance(fit, Target("below", 9), ["Kenya"], year=2030)["probability"].item()
    1.0
    """
    fit = _asked(fit, areas)
    label = _modelled(fit, areas, year)["year"].max().item()
    if isinstance(fit, Counted) and fit.counter.last_year:
        horizon = min(horizon or 0, fit.counter.last_year)
    last = last_label(fit, max(label, horizon or 0))
    table = _crossings(fit, target, areas, last, since, year, labels)
    rows = table[table["year"] == label].drop(columns="probability_first")
    series = ["area", *axes_in(table)]
    rows = rows.join(table.groupby(series)["year"].min().rename("since"), on=series)
    for name in CROSSING_QUANTILES:
        reached = table[table["probability_by"] >= QUANTILES[name]].groupby(series)["year"].min()
        rows = rows.join(reached.astype("Int64").rename(f"crossing_{name}"), on=series)
    return rows.reset_index(drop=True)


def level_reached(
    fit: Fitted, probability: float, areas: Areas = (), *, year: int, **labels: str
) -> pd.DataFrame:
    """The levels that each area is ``at_least`` and ``at_most`` in a year, with a probability.

    Args:
        fit: Any fit, stack or update.
        probability: Between 0 and 1.
        areas: Names or codes; by default all the fit's areas.
        year: The year asked about.
        labels: A keyword such as ``measure="modern"`` asks of one label of a further axis.

    >>> row = level_reached(fit, 0.9, ["Kenya"], year=2030).iloc[0]
    >>> bool(row["at_least"] < row["at_most"])
    True
    """
    if not 0 < probability < 1:
        raise InputError(
            Text(
                "A probability lies between 0 and 1, such as 0.8, not {given:g}.", given=probability
            )
        )
    fit, tables = _asked(fit, areas), []
    for levels in fit.published(_modelled(fit, areas, year).isel(year=[-1]), fit.areas, labels):
        bounds = levels.astype(float).quantile([1 - probability, probability], "draw", skipna=False)
        columns = bounds.assign_coords(quantile=["at_least", "at_most"]).to_dataset("quantile")
        tables.append(columns.to_dataframe(levels.dims[1:]))
    table = _answered(tables, labels, fit)
    table.insert(0, "probability", probability)
    return _with_codes(table, fit)


def period_of(fit: Fitted, year: int) -> Period:
    """The period of the fit's estimates that holds a year."""
    first, step = _first_and_step(fit, year)
    label = label_of(year, first, step)
    return Period(label, period_name(label, step), step)


def last_label(fit: Fitted, horizon: int) -> int:
    """The last year or period that the fit's estimates have up to a horizon."""
    return fit.modelled(horizon)["year"].max().item()


def _asked(fit: Fitted, areas: Areas) -> Fitted:
    """The part of a fit, of levels or of numbers, that a question about ``areas`` needs."""
    return fit.only(areas) if isinstance(fit, Counted) else only(fit, areas)


def _first_and_step(fit: Fitted, year: int) -> tuple[int, int]:
    """The label of the fit's first period, and the years in a period."""
    longest = max(get_indicator(fit.indicator).steps)
    years = fit.modelled(max(year, fit.training["year"].max()) + longest)["year"].to_numpy()
    return int(years[0]), int(years[1] - years[0])


def _crossings(
    fit: Fitted,
    target: Target,
    areas: Areas,
    horizon: int,
    since: int | None,
    asked: int,
    labels: Mapping[str, str],
) -> pd.DataFrame:
    """``crossing_years``, with every area counted from the year ``asked`` at the latest."""
    _check(target, fit)
    if since is not None and since > asked:
        raise InputError(
            Text(
                "The first year counted, {since}, is after the last, {last}.",
                since=since,
                last=asked,
            )
        )
    modelled = _modelled(fit, areas, horizon)
    start = fit.training.groupby("area")["year"].max()
    first, step = _first_and_step(fit, horizon)
    start = start.map(lambda year: label_of(year, first, step))  # An update's are at any dates.
    if since is not None:
        start[:] = period_of(fit, since).label
    start = start.clip(upper=period_of(fit, asked).label)
    blocks = fit.published(modelled, fit.areas, labels)
    table = _answered([_probabilities(levels, target, start) for levels in blocks], labels, fit)
    table.insert(0, "level", target.level)
    table.insert(0, "direction", target.direction)
    return _with_codes(table, fit)


def _probabilities(levels: xr.DataArray, target: Target, start: pd.Series) -> pd.DataFrame:
    """The three probabilities of ``crossing_years``, from each area's ``start`` year on."""
    first = xr.DataArray(start[levels["area"].to_numpy()])
    counted = (levels["year"] >= first) & levels[0].notnull()
    met = target.met_by(levels) & counted
    ever = met.copy(data=np.logical_or.accumulate(met.to_numpy(), axis=2)).mean("draw")
    columns = {
        "probability": met.mean("draw"),
        "probability_first": ever - ever.shift(year=1, fill_value=0),
        "probability_by": ever,
    }
    return xr.Dataset(columns).where(counted).to_dataframe(levels.dims[1:])


def _answered(tables: list[pd.DataFrame], labels: Mapping[str, str], fit: Fitted) -> pd.DataFrame:
    """The blocks' rows that have an answer. If ``labels`` leave none, that is an error."""
    table = pd.concat(tables).dropna()
    if table.empty and isinstance(fit, Counted):
        raise InputError(
            Text(
                "There are no such numbers. They need an area with a weight, and a level that is a "
                "share of all its people, not of their demand."
            )
        )
    if table.empty and labels:
        raise InputError(no_estimates(labels))
    return table


def _modelled(fit: Fitted, areas: Areas, year: int) -> xr.DataArray:
    """The areas' series, ending in ``year`` or in the five-year period that holds it."""
    last, first = period_of(fit, year).label, _first_and_step(fit, year)[0]
    if last < first:
        raise InputError(
            Text("The estimates start in {first}, after {year}.", first=first, year=year)
        )
    if isinstance(fit, Counted) and last > (fit.counter.last_year or last):
        raise InputError(
            Text(
                "Numbers of {unit} are given only up to {year}.",
                unit=fit.counter.unit,
                year=fit.counter.last_year,
            )
        )
    levels = fit.modelled(last)
    if areas:
        empty = levels[0].sel(year=last).isnull().all(axes_in(levels.dims))
        if late := levels["area"][empty].to_numpy().tolist():
            raise InputError(
                Text(
                    "The estimates of {areas} start after {year}.",
                    areas=joined(", ", map(shown_name, late)),
                    year=year,
                )
            )
    return levels


def _check(target: Target, fit: Fitted) -> None:
    if target.direction not in ("above", "below"):
        raise InputError(f"A target is 'above' or 'below' a level, not {target.direction!r}.")
    about = get_indicator(fit.indicator)
    if isinstance(fit, Counted):
        if not target.level > 1:
            unit = fit.counter.unit
            raise InputError(
                Text(
                    "Give a number of {unit}, such as 250000, not {given:g}.",
                    unit=unit,
                    given=target.level,
                )
            )
    elif not 0 < target.level < about.ceiling:
        on_page = Text("That target is not a possible level. Check the number and its unit.")
        raise InputError(
            advice(f"Give the level {about.wording.example}, not {target.level:g}.", on_page)
        )


def _with_codes(table: pd.DataFrame, fit: Fitted) -> pd.DataFrame:
    rows = table.round(DECIMALS).reset_index()
    rows.insert(0, "area_code", fit.areas.set_index("area")["area_code"][rows["area"]].array)
    return rows
