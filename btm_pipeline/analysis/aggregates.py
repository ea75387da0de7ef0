"""Weighted totals of a proportion for subregions, regions, the world and the user's groups."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.analysis.lookup import find_areas
from btm_pipeline.analysis.summaries import QUANTILES, by_area_and_year, by_label
from btm_pipeline.errors import InputError
from btm_pipeline.indicators import get_indicator
from btm_pipeline.models.base import AREA_COLUMNS
from btm_pipeline.models.groups import groups_of

log = logging.getLogger(__name__)

Groups = Mapping[str, Sequence[str | int]]


@dataclass(frozen=True, eq=False)
class Aggregates:
    """The ``aggregates`` table, estimates of areas with no survey, and the areas with no weight."""

    table: pd.DataFrame
    unsurveyed: pd.DataFrame
    unweighted: list[str]


def aggregate(
    fit: Fitted,
    areas: pd.DataFrame,
    weights: pd.DataFrame,
    horizon: int | None = None,
    groups: Groups | None = None,
) -> Aggregates:
    """Average the areas' levels draw by draw, weighted by their numbers of women in each year.

    Members of ``areas`` that the fit has not seen are predicted from their subregion. ``weights``
    has ``area_code, area, year, weight``. ``groups`` lists the areas of each, by name or code.
    """
    if not get_indicator(fit.indicator).aggregable:
        raise InputError(f"Aggregates are for proportions: {fit.indicator} is no weighted mean.")
    areas = pd.concat([areas, fit.areas]).drop_duplicates("area", ignore_index=True)
    memberships = list(_memberships(areas, groups or {}))
    levels = fit.trajectories(horizon)
    years = levels["year"].to_numpy()
    women = _yearly_weights(weights, areas, years)

    unseen = areas.loc[~areas["area"].isin(fit.areas["area"]), AREA_COLUMNS].reset_index(drop=True)
    if len(unseen):
        levels = xr.concat([levels, fit.unsurveyed(unseen, int(years[-1]))], "area", join="exact")
    unsurveyed = by_area_and_year(levels.sel(area=unseen["area"].tolist()), unseen)

    tables = []
    for scope, name, members in memberships:
        counted = women.loc[women.index.intersection(members)]
        total = counted.sum().to_numpy()
        if not total.any():
            log.warning("The %s %s has no aggregate: none of its areas has a weight.", scope, name)
            continue
        shares = counted.div(counted.sum()).fillna(0)
        draws = levels.sel(area=counted.index.tolist()).to_numpy()
        mean = np.einsum("day...,ay->dy...", draws, shares.to_numpy())
        table = by_label(levels.isel(area=0, drop=True).copy(data=mean))
        when = np.searchsorted(years, table["year"])
        unsurveyed_share = shares[shares.index.isin(unseen["area"])].sum().to_numpy().round(6)
        table = table.assign(
            **{f"users_{column}": table[column] * total[when] for column in ("mean", *QUANTILES)},
            women=total[when],
            n_areas=len(counted),
            n_unweighted=len(members) - len(counted),
            unsurveyed_share=unsurveyed_share[when],
        )
        table.insert(0, "name", name)
        table.insert(0, "scope", scope)
        tables.append(table[table["women"] > 0])
    return Aggregates(
        pd.concat(tables, ignore_index=True),
        unsurveyed.assign(surveyed=False),
        sorted(set(areas["area"]) - set(women.index)),
    )


def _memberships(areas: pd.DataFrame, groups: Groups) -> Iterator[tuple[str, str, list[str]]]:
    """Each aggregate's scope, name and areas. No area is counted beside its own country."""
    countries = areas.reindex(columns=["country"])["country"]
    countries = countries.where(countries != areas["area"])

    def counted_once(members: pd.DataFrame) -> list[str]:
        return members.loc[~countries[members.index].isin(members["area"]), "area"].tolist()

    for scope, name, positions in groups_of(areas):
        yield scope, name, counted_once(areas.iloc[positions])
    for name, members in areas.groupby(countries):
        yield "country", str(name), members["area"].tolist()
    for name, wanted in groups.items():
        found = find_areas(wanted, areas, f"the study's areas, but the group {name!r} lists it")
        yield "group", name, counted_once(areas[areas["area"].isin(found)])


def _yearly_weights(weights: pd.DataFrame, areas: pd.DataFrame, years: np.ndarray) -> pd.DataFrame:
    """Weights (area, year) of the areas that have any, matched by code or else by name.

    A date counts for its calendar year. Years between dates are interpolated, and those beyond the
    first or last date keep its weight.
    """
    names = areas.dropna(subset="area_code").drop_duplicates("area_code", keep=False)
    owner = weights["area_code"].map(names.set_index("area_code")["area"]).astype(object)
    given = weights.assign(area=owner.fillna(weights["area"]), year=np.floor(weights["year"]))
    given = given[given["area"].isin(areas["area"])].dropna(subset=["year", "weight"])
    rows, short = {}, []
    for area, dated in (
        given.groupby(["area", "year"], as_index=False)["weight"].mean().groupby("area")
    ):
        dates, values = dated[["year", "weight"]].to_numpy(dtype=float).T
        yearly = np.interp(years, dates, values)
        if yearly.any():
            rows[area] = yearly
            if dates[0] > years[0] or dates[-1] < years[-1]:
                short.append(area)
    if not rows:
        raise InputError("None of the study's areas has a weight. Areas match by M49 code or name.")
    if short:
        log.warning(
            "The weights of %d area(s), such as %s, do not span %d to %d: their first or last "
            "weight stands in for the years beyond.",
            *(len(short), short[0], years[0], years[-1]),
        )
    return pd.DataFrame.from_dict(rows, orient="index", columns=years)
