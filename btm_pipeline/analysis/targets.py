"""Planners' questions: will an area reach a level, when, and what level is within reach?"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.analysis.lookup import find_areas
from btm_pipeline.analysis.summaries import DECIMALS, QUANTILES
from btm_pipeline.errors import InputError

Areas = Sequence[str | int]

CROSSING_QUANTILES = ("q10", "q50", "q90")
HALF_PERIOD = 2
"""The most years by which a five-year period reaches past its label."""


@dataclass(frozen=True)
class Target:
    """Being at or above, or at or below, a level."""

    direction: Literal["above", "below"]
    level: float

    def met_by(self, levels: xr.DataArray) -> xr.DataArray:
        level = levels.dtype.type(self.level)  # an observed 2.1 must equal a target of 2.1
        return levels >= level if self.direction == "above" else levels <= level


def crossing_years(
    fit: Fitted, target: Target, areas: Areas = (), *, horizon: int, since: int | None = None
) -> pd.DataFrame:
    """The distribution of the first year in which each area meets the target.

    Years count from ``since``, by default the area's last observation. ``probability`` is that of
    meeting it in the year, ``probability_first`` of meeting it then for the first time, and
    ``probability_by`` of having met it in that year or an earlier one.
    """
    _check(target, fit.indicator)
    levels = _levels(fit, areas, horizon)
    start = fit.training.groupby("area")["year"].max().clip(upper=levels["year"].max().item())
    if since is not None:
        if since > horizon:
            raise InputError(f"The first year counted, {since}, is after the last, {horizon}.")
        start[:] = levels["year"].sel(year=since, method="nearest").item()
    counted = (levels["year"] >= xr.DataArray(start[levels["area"].to_numpy()])) & levels[
        0
    ].notnull()
    met = (target.met_by(levels) & counted).transpose(*levels.dims)
    ever = met.copy(data=np.logical_or.accumulate(met.to_numpy(), axis=-1)).mean("draw")
    columns = {
        "probability": met.mean("draw"),
        "probability_first": ever - ever.shift(year=1, fill_value=0),
        "probability_by": ever,
    }
    table = xr.Dataset(columns).where(counted).to_dataframe(["area", "year"]).dropna()
    table.insert(0, "level", target.level)
    table.insert(0, "direction", target.direction)
    return _with_codes(table, fit)


def chance(
    fit: Fitted,
    target: Target,
    areas: Areas = (),
    *,
    year: int,
    horizon: int | None = None,
    since: int | None = None,
) -> pd.DataFrame:
    """For each area, the probabilities of meeting the target in and by ``year``.

    ``crossing_q10``, ``q50`` and ``q90`` are quantiles of the first year that meets it, and are
    empty where that comes after ``horizon``. ``since`` is as in ``crossing_years``.
    """
    table = crossing_years(fit, target, areas, horizon=year, since=since)
    rows = table.groupby("area", sort=False).tail(1).drop(columns="probability_first")
    first = table.groupby("area")["year"].min()
    later = crossing_years(fit, target, areas, horizon=max(year, horizon or year), since=since)
    rows = rows.assign(since=rows["area"].map(first))
    for name in CROSSING_QUANTILES:
        reached = later[later["probability_by"] >= QUANTILES[name]].groupby("area")["year"].min()
        rows[f"crossing_{name}"] = reached.reindex(rows["area"]).astype("Int64").array
    return rows.reset_index(drop=True)


def level_reached(fit: Fitted, probability: float, areas: Areas = (), *, year: int) -> pd.DataFrame:
    """The levels that each area is ``at_least`` and ``at_most`` in ``year``, with a probability."""
    if not 0 < probability < 1:
        raise InputError(f"A probability lies between 0 and 1, such as 0.8, not {probability:g}.")
    levels = _levels(fit, areas, year)[..., -1:].astype(float)
    bounds = levels.quantile([1 - probability, probability], "draw", skipna=False)
    columns = bounds.assign_coords(quantile=["at_least", "at_most"]).to_dataset("quantile")
    table = columns.to_dataframe(["area", "year"]).dropna()
    table.insert(0, "probability", probability)
    return _with_codes(table, fit)


def _levels(fit: Fitted, areas: Areas, year: int) -> xr.DataArray:
    """The areas' trajectories, ending in ``year`` or in the five-year period that holds it."""
    levels = fit.trajectories(year + HALF_PERIOD)
    last = levels["year"].sel(year=year, method="nearest").item()
    if last > year and (fit.indicator != "tfr" or last + 1 in fit.trajectories(last + 1)["year"]):
        raise InputError(f"The estimates start in {last}, after {year}.")
    if areas:
        levels = levels.sel(area=find_areas(areas, fit.areas, "the areas with data in this fit"))
        if late := levels["area"][levels[0].sel(year=last).isnull()].to_numpy().tolist():
            raise InputError(f"The estimates of {', '.join(late)} start after {year}.")
    return levels.sel(year=slice(None, last))


def _check(target: Target, indicator: str) -> None:
    if target.direction not in ("above", "below"):
        raise InputError(f"A target is 'above' or 'below' a level, not {target.direction!r}.")
    if indicator != "tfr" and not 0 < target.level < 1:
        raise InputError(f"Give the level as a proportion, such as 0.6, not {target.level:g}.")
    if not 0 < target.level < math.inf:
        raise InputError(f"Give the level in births per woman, such as 2.1, not {target.level:g}.")


def _with_codes(table: pd.DataFrame, fit: Fitted) -> pd.DataFrame:
    rows = table.round(DECIMALS).reset_index()
    rows.insert(0, "area_code", fit.areas.set_index("area")["area_code"][rows["area"]].array)
    return rows
