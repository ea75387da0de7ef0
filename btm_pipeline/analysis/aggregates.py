"""Weighted means of levels for subregions, regions, the world and the user's groups."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.analysis.lookup import find_areas
from btm_pipeline.analysis.summaries import QUANTILES, by_label
from btm_pipeline.analysis.weighting import yearly_weights
from btm_pipeline.analysis.wording import listed_areas
from btm_pipeline.contract import axes_in, get_indicator
from btm_pipeline.data.areas import gazetteer
from btm_pipeline.data.tables import AREA_COLUMNS
from btm_pipeline.errors import InputError
from btm_pipeline.language import Text, advice
from btm_pipeline.models.groups import groups_of

__all__ = ["Aggregates", "Unweighted", "aggregate"]

log = logging.getLogger(__name__)

Groups = Mapping[str, Sequence[str | int]]


class Unweighted(InputError):
    """No area of the study has both a weight and estimates, so there is nothing to average."""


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
    *,
    predict_others: bool = True,
) -> Aggregates:
    """Average the areas' levels draw by draw, weighted by their numbers of women in each year.

    Args:
        fit: Gives the levels of the areas that it has seen. Other areas are predicted from their
            subregion or, where the indicator cannot do that, counted in ``missing_share``.
        areas: ``area_code, area, region, subregion`` of the areas to cover, besides the fit's.
        weights: ``area_code, area, year, weight``, and perhaps a further axis. If it also has
            ``region`` and ``subregion``, its areas join ``areas``.
        horizon: The last year; by default the indicator's.
        groups: Further aggregates by name, each with its areas' names or codes.
        predict_others: If false, areas that only ``weights`` has are counted as missing.

    >>> weights = fit.areas[["area_code", "area"]].assign(year=2020, weight=1000)
    >>> table = aggregate(fit, fit.areas, weights, 2030, {"Andes": ["Peru", "Bolivia"]}).table
    >>> table.query("name == 'Andes' and year == 2028")["women"].item()
    2000.0
    """
    indicator = get_indicator(fit.indicator)
    areas = pd.concat([areas, fit.areas]).drop_duplicates("area", ignore_index=True)
    predict_others &= indicator.predicts_unseen
    others = _only_weighted(weights, areas, predict_others)
    areas = pd.concat([areas, others], ignore_index=True)
    memberships = list(_memberships(areas, groups or {}))
    modelled = [fit.modelled(horizon)]
    years = modelled[0]["year"].to_numpy()
    women = yearly_weights(weights, areas, years)

    unseen = areas.loc[~areas["area"].isin(fit.areas["area"]), AREA_COLUMNS].reset_index(drop=True)
    if fit.save_update and len(unseen):
        log.warning(
            Text(
                "An update has only its own areas, so the aggregates ignore what its base knows of "
                "{areas}.",
                areas=listed_areas(unseen["area"]),
            ),
        )
    if not indicator.predicts_unseen:
        unseen = unseen[:0]
    elif not predict_others:
        unseen = unseen[~unseen["area"].isin(others["area"])].reset_index(drop=True)
    if len(unseen):
        modelled.append(fit.unsurveyed(unseen, int(years[-1])))
    unsurveyed = fit.summarised(modelled[-1].isel(area=slice(len(unseen))), unseen)
    levels = {
        name: each.sel(area=name, drop=True) for each in modelled for name in each["area"].values
    }
    estimated = xr.concat([each[0].notnull().all(axes_in(each.dims)) for each in modelled], "area")
    used = women.where(estimated.reindex(area=women["area"], fill_value=False), 0)
    _require_whole(estimated.sel(area=estimated["area"].isin(women["area"])))
    surveyed = _surveyed(fit.training, women)

    tables = []
    for scope, name, members in memberships:
        weighted = women.indexes["area"].intersection(members)
        counted = used.sel(area=weighted)
        counted = counted.isel(area=(counted > 0).any(counted.dims[1:]).to_numpy())
        if not len(weighted):
            log.warning(
                Text(
                    "{group} has no aggregate: none of its areas has a weight.",
                    group=advice(f"The {scope} {name}", name),
                )
            )
        if not len(counted):
            continue
        sums = {
            "women": counted.sum("area"),
            "unsurveyed": (counted * ~surveyed).sum("area"),
            "all": women.sel(area=weighted).sum("area"),
        }
        table = by_label(fit.derivation.levels(_mean(levels, counted), sums["women"], {}))
        totals = fit.derivation.totals(xr.Dataset(sums).to_dataarray("sum")).to_dataset("sum")
        total = table.join(totals.to_dataframe(), on=list(map(str, totals.dims)))
        if indicator.wording.counted:
            people = total["women"].where(fit.derivation.is_counted(table))
            table = table.join(table[["mean", *QUANTILES]].mul(people, axis=0).add_prefix("users_"))
        table = table.assign(
            women=total["women"], n_areas=len(counted), n_unweighted=len(members) - len(weighted)
        )
        if indicator.predicts_unseen:
            table["unsurveyed_share"] = (total["unsurveyed"] / total["women"]).round(6)
        if not predict_others:
            table["missing_share"] = (1 - total["women"] / total["all"]).round(6)
        table.insert(0, "name", name)
        table.insert(0, "scope", scope)
        tables.append(table[table["women"] > 0].dropna(subset="mean"))
    if not tables:
        raise Unweighted(
            Text("None of the study's areas has a weight. Areas match by M49 code or name.")
        )
    return Aggregates(
        pd.concat(tables, ignore_index=True),
        unsurveyed.assign(surveyed=False),
        sorted(set(areas["area"]) - set(women.indexes["area"])),
    )


def _require_whole(estimated: xr.DataArray) -> None:
    """Name the areas that no year of ``estimated`` (area, year) has all the series of."""
    lacking = estimated["area"][~estimated.any("year")].to_numpy().tolist()
    why = Text("Some groups of people have no estimates in {areas}", areas=listed_areas(lacking))
    if lacking and len(lacking) == len(estimated):
        raise Unweighted(why + Text(", so there are no aggregates."))
    if lacking:
        log.warning(why + Text(", which the aggregates therefore leave out."))


def _mean(levels: Mapping[str, xr.DataArray], weights: xr.DataArray) -> xr.DataArray:
    """The weighted mean of some areas' ``levels``, added one by one so that none is copied."""
    like = levels[weights["area"].item(0)]
    shares = (weights / weights.sum("area")).fillna(0).reindex_like(like, fill_value=0)
    mean = np.zeros_like(like, dtype=float)
    for area in weights["area"].to_numpy():
        share = shares.sel(area=area).variable.set_dims(like.dims).to_numpy()
        mean += np.nan_to_num(levels[area].to_numpy()) * share
    return like.copy(data=mean)


def _surveyed(training: pd.DataFrame, women: xr.DataArray) -> xr.DataArray:
    """Whether the fit has an observation of each area, or of each group in it that has a weight."""
    series = ["area", *axes_in(women.dims)]
    counts = training.groupby(series).size().to_xarray()
    return counts.reindex_like(women) > 0


def _only_weighted(weights: pd.DataFrame, areas: pd.DataFrame, predicted: bool) -> pd.DataFrame:
    """The areas that have a weight and are neither among ``areas`` nor a country of theirs."""
    if "region" not in weights:
        return areas[:0]
    countries = areas.reindex(columns=["country"])["country"]
    known = weights["area"].isin([*areas["area"], *countries])
    known |= weights["area_code"].isin(areas["area_code"].dropna())
    nations = [gazetteer.by_name(name) for name in countries.dropna().unique()]
    known |= weights["area_code"].isin([nation.code for nation in nations if nation])
    more = weights.loc[~known & (weights["weight"] > 0), AREA_COLUMNS].drop_duplicates("area")
    regions = areas.drop_duplicates("subregion").set_index("subregion")["region"]
    more["region"] = more["subregion"].map(regions).fillna(more["region"])
    if countries.notna().all() and countries.nunique() == 1:  # a study of one country's parts
        more = more[more["area_code"].isna()].assign(
            **areas.iloc[0][["country", "region", "subregion"]]
        )
    if len(more):
        fate = (
            Text("predicted from their subregions")
            if predicted
            else advice("left out", Text("ignored"))
        )
        log.warning(
            Text(
                "{n} area(s) have a weight and no data, so in the aggregates they are {fate}: "
                "{areas}.",
                n=len(more),
                fate=fate,
                areas=listed_areas(more["area"]),
            ),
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
