"""Weighted means of levels for the world, its regions, the UN's groups and the user's."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd
import xarray as xr

from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.analysis.memberships import Groups, Membership
from btm_pipeline.analysis.pooling import Levels, Pool, Unweighted
from btm_pipeline.analysis.summaries import QUANTILES, by_label
from btm_pipeline.contract import axes_in, get_indicator
from btm_pipeline.data.areas import gazetteer
from btm_pipeline.data.areas.un_groups import SCOPES, UnGroup
from btm_pipeline.language import Text, advice

__all__ = ["Aggregates", "Unweighted", "aggregate"]

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Aggregates:
    """The ``aggregates`` table, estimates of areas with no survey, and the areas with no weight.

    ``members`` lists each aggregate's areas, and whether each is ``counted`` in it.
    """

    table: pd.DataFrame
    unsurveyed: pd.DataFrame
    unweighted: list[str]
    members: pd.DataFrame = field(default_factory=pd.DataFrame)


def aggregate(
    fit: Fitted,
    areas: pd.DataFrame,
    weights: pd.DataFrame,
    horizon: int | None = None,
    groups: Groups | None = None,
    *,
    predict_others: bool = True,
    un_groups: Sequence[UnGroup] | None = None,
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
        un_groups: The UN's usual groups, if not as this release lists them. Give ``()`` for none.

    >>> weights = fit.areas[["area_code", "area"]].assign(year=2020, weight=1000)
    >>> table = aggregate(fit, fit.areas, weights, 2030, {"Andes": ["Peru", "Bolivia"]}).table
    >>> table.query("name == 'Andes' and year == 2028")["women"].item()
    2000.0
    """
    return totals_of(Pool(fit, areas, weights, groups, predict_others, un_groups), horizon)


def totals_of(pool: Pool, horizon: int | None) -> Aggregates:
    """The aggregates of a pool of areas, up to ``horizon``."""
    levels = pool.levels(horizon, pool.memberships, summarise_unseen=True)
    surveyed = _surveyed(pool.fit.training, levels.women)
    tables, members = [], []
    for group in pool.memberships:
        if levels.weighted(group).empty and group.scope not in SCOPES:
            log.warning(
                Text(
                    "{group} has no aggregate: none of its areas has a weight.",
                    group=advice(f"The {group.scope} {group.name}", group.name),
                )
            )
        if counted := set(levels.counted(group).indexes["area"]):
            tables.append(_summarised(pool, levels, group, surveyed))
            members += [(group.scope, group.name, area, area in counted) for area in group.areas]
    if not tables:
        raise Unweighted(
            Text("None of the study's areas has a weight. Areas match by M49 code or name.")
        )
    listed = pd.DataFrame(members, columns=["scope", "name", "area", "counted"])
    listed.insert(2, "area_code", listed["area"].map(pool.areas.set_index("area")["area_code"]))
    if listed["scope"].isin(SCOPES).any() and 2 * len(levels.women) < len(gazetteer.countries()):
        log.info(
            Text(
                "The totals of the UN's groups cover only the {n} areas that have a weight.",
                n=len(levels.women),
            )
        )
    assert levels.unsurveyed is not None
    return Aggregates(
        pd.concat(tables, ignore_index=True),
        levels.unsurveyed.assign(surveyed=False),
        sorted(set(pool.areas["area"]) - set(levels.women.indexes["area"])),
        listed,
    )


def _summarised(
    pool: Pool, levels: Levels, group: Membership, surveyed: xr.DataArray
) -> pd.DataFrame:
    """One group's rows of the table ``aggregates``."""
    indicator, derivation = get_indicator(pool.fit.indicator), pool.fit.derivation
    weighted, counted = levels.weighted(group), levels.counted(group)
    sums = {
        "women": counted.sum("area"),
        "unsurveyed": (counted * ~surveyed).sum("area"),
        "all": levels.women.sel(area=weighted).sum("area"),
    }
    table = by_label(derivation.levels(levels.mean(group), sums["women"], {}))
    totals = derivation.totals(xr.Dataset(sums).to_dataarray("sum")).to_dataset("sum")
    total = table.join(totals.to_dataframe(), on=list(map(str, totals.dims)))
    if indicator.wording.counted:
        people = total["women"].where(derivation.is_counted(table))
        table = table.join(table[["mean", *QUANTILES]].mul(people, axis=0).add_prefix("users_"))
    table = table.assign(
        women=total["women"], n_areas=len(counted), n_unweighted=len(group.areas) - len(weighted)
    )
    if indicator.predicts_unseen:
        table["unsurveyed_share"] = (total["unsurveyed"] / total["women"]).round(6)
    if not pool.predict_others:
        table["missing_share"] = (1 - total["women"] / total["all"]).round(6)
    table.insert(0, "name", group.name)
    table.insert(0, "scope", group.scope)
    table = table[table["women"] > 0].dropna(subset="mean")
    return table.rename(columns={"women": indicator.wording.weight})


def _surveyed(training: pd.DataFrame, women: xr.DataArray) -> xr.DataArray:
    """Whether the fit has an observation of each area, or of each group in it that has a weight."""
    series = ["area", *axes_in(women.dims)]
    counts = training.groupby(series).size().to_xarray()
    return counts.reindex_like(women) > 0
