"""Weighted means of levels for subregions, regions, the world and the user's groups."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.analysis.lookup import find_areas
from btm_pipeline.analysis.summaries import QUANTILES, by_area_and_year, by_label
from btm_pipeline.data.areas import gazetteer
from btm_pipeline.data.cells.text import listing
from btm_pipeline.errors import InputError
from btm_pipeline.indicators import axes_in, get_indicator
from btm_pipeline.indicators.base import Indicator
from btm_pipeline.matching import LABEL_OFFSET, PERIOD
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

    ``weights`` has ``area_code, area, year, weight``. If it also has ``region`` and ``subregion``,
    its areas join ``areas``. Areas that the fit has not seen are predicted from their subregion
    or, where the indicator cannot do that, counted in ``missing_share``. ``groups`` lists the areas
    of each, by name or code.
    """
    indicator = get_indicator(fit.indicator)
    areas = pd.concat([areas, fit.areas]).drop_duplicates("area", ignore_index=True)
    areas = pd.concat([areas, _only_weighted(weights, areas, indicator)], ignore_index=True)
    memberships = list(_memberships(areas, groups or {}))
    levels = fit.trajectories(horizon)
    years = levels["year"].to_numpy()
    step = int(np.diff(years).min()) if len(years) > 1 else 1
    women = _yearly_weights(weights, areas, years, step)

    unseen = areas.loc[~areas["area"].isin(fit.areas["area"]), AREA_COLUMNS].reset_index(drop=True)
    if not indicator.predicts_unseen:
        unseen = unseen[:0]
    elif len(unseen):
        levels = xr.concat([levels, fit.unsurveyed(unseen, int(years[-1]))], "area", join="exact")
    unsurveyed = by_area_and_year(levels.sel(area=unseen["area"].tolist()), unseen)
    estimated = pd.DataFrame(levels[0].notnull().all(axes_in(levels.dims)).to_pandas())
    used = women.where(estimated.reindex(women.index, fill_value=False), 0)

    tables = []
    for scope, name, members in memberships:
        weighted = women.index.intersection(members)
        counted = used.loc[weighted][used.loc[weighted].any(axis=1)]
        total = counted.sum().to_numpy()
        if not len(weighted):
            log.warning("The %s %s has no aggregate: none of its areas has a weight.", scope, name)
        if not total.any():
            continue
        shares = counted.div(counted.sum()).fillna(0)
        draws = np.nan_to_num(levels.sel(area=counted.index.tolist()).to_numpy(), copy=False)
        mean = np.einsum("day...,ay->dy...", draws, shares.to_numpy())
        table = by_label(levels.isel(area=0, drop=True).copy(data=mean))
        when = np.searchsorted(years, table["year"])
        if indicator.wording.counted:
            table = table.join(
                table[["mean", *QUANTILES]].mul(total[when], axis=0).add_prefix("users_")
            )
        if indicator.predicts_unseen:
            column, share = "unsurveyed_share", shares[shares.index.isin(unseen["area"])].sum()
        else:
            column, share = "missing_share", 1 - total / women.loc[weighted].sum()
        table = table.assign(
            women=total[when], n_areas=len(counted), n_unweighted=len(members) - len(weighted)
        )
        table[column] = share.to_numpy().round(6)[when]
        table.insert(0, "name", name)
        table.insert(0, "scope", scope)
        tables.append(table[table["women"] > 0])
    if not tables:
        raise InputError("None of the study's areas has a weight. Areas match by M49 code or name.")
    return Aggregates(
        pd.concat(tables, ignore_index=True),
        unsurveyed.assign(surveyed=False),
        sorted(set(areas["area"]) - set(women.index)),
    )


def _only_weighted(
    weights: pd.DataFrame, areas: pd.DataFrame, indicator: Indicator
) -> pd.DataFrame:
    """The areas that have a weight and are neither among ``areas`` nor a country of theirs."""
    if "region" not in weights:
        return areas[:0]
    countries = areas.reindex(columns=["country"])["country"]
    known = weights["area"].isin([*areas["area"], *countries])
    known |= weights["area_code"].isin(areas["area_code"].dropna())
    wholes = [gazetteer.by_name(name) for name in countries.dropna().unique()]
    known |= weights["area_code"].isin([whole.code for whole in wholes if whole])
    more = weights.loc[~known & (weights["weight"] > 0), AREA_COLUMNS].drop_duplicates("area")
    regions = areas.drop_duplicates("subregion").set_index("subregion")["region"]
    more["region"] = more["subregion"].map(regions).fillna(more["region"])
    if countries.notna().all() and countries.nunique() == 1:  # a study of one country's parts
        more = more[more["area_code"].isna()].assign(
            **areas.iloc[0][["country", "region", "subregion"]]
        )
    if len(more):
        fate = "predicted from their subregions" if indicator.predicts_unseen else "left out"
        log.warning(
            "%d area(s) have a weight and no data, so in the aggregates they are %s: %s.",
            *(len(more), fate, listing(more["area"])),
        )
    return more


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


def _yearly_weights(
    weights: pd.DataFrame, areas: pd.DataFrame, years: np.ndarray, step: int
) -> pd.DataFrame:
    """Weights (area, year) of the areas that have any, matched by code or else by name.

    A date counts for its calendar year. Years between dates are interpolated, and those beyond the
    first or last date keep its weight. A five-year period has the mean of its years' weights.
    """
    names = areas.dropna(subset="area_code").drop_duplicates("area_code", keep=False)
    owner = weights["area_code"].map(names.set_index("area_code")["area"]).astype(object)
    given = weights.assign(area=owner.fillna(weights["area"]), year=np.floor(weights["year"]))
    given = given[given["area"].isin(areas["area"])].dropna(subset=["year", "weight"])
    rows, short = {}, []
    within = years[:, None] + np.arange(step) - LABEL_OFFSET * (step == PERIOD)
    for area, dated in (
        given.groupby(["area", "year"], as_index=False)["weight"].mean().groupby("area")
    ):
        dates, values = dated[["year", "weight"]].to_numpy(dtype=float).T
        yearly = np.interp(within, dates, values).mean(axis=1)
        if yearly.any():
            rows[area] = yearly
            if dates[0] > years[0] or dates[-1] < years[-1]:
                short.append(area)
    if short:
        log.warning(
            "The weights of %d area(s), such as %s, do not span %d to %d: their first or last "
            "weight stands in for the years beyond.",
            *(len(short), short[0], years[0], years[-1]),
        )
    return pd.DataFrame.from_dict(rows, orient="index", columns=years, dtype=float)
