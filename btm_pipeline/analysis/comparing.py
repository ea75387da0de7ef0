"""Set estimates beside published figures, and split the gap in a total among its areas.

A published figure covers the years ``first`` to ``last``. A *series* is the list of columns that
tell one line of estimates from another, such as ``["area", "marital", "measure"]``.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from btm_pipeline.contract import axes_in
from btm_pipeline.matching import LABEL_OFFSET, PERIOD

SPAN = ["first", "last"]
REST = "(the rest)"


def in_periods(figures: pd.DataFrame, step: int) -> pd.DataFrame:
    """One publisher's figures, with a ``year`` that labels each, and its ``period`` in words.

    In a study of five-year periods, the five years of a period are replaced by their mean.
    """
    figures, series = figures.reset_index(drop=True), ["area_code", "area", *axes_in(figures)]
    if step == PERIOD:
        years = figures[figures["first"] == figures["last"]]
        years = years.assign(first=years["first"] - years["first"] % PERIOD)
        years = years[
            years.groupby([*series, "first"], dropna=False)["last"].transform("size") == step
        ]
        periods = years.groupby([*series, "first"], dropna=False)
        means = periods.mean().where(periods.count() == step).reset_index()
        whole = means.assign(last=means["first"] + step - 1, level=means["level"].round(6))
        figures = pd.concat([figures.drop(years.index), whole]).drop_duplicates([*series, *SPAN])
    first, is_period = figures["first"], figures["last"] > figures["first"]
    period = first.astype(str).mask(
        is_period, first.astype(str) + "-" + (first + PERIOD).astype(str)
    )
    return figures.assign(year=first + LABEL_OFFSET * is_period, period=period)


def over_spans(
    table: pd.DataFrame, series: list[str], values: list[str], spans: pd.DataFrame, step: int
) -> pd.DataFrame:
    """A table's ``values`` over each of the ``spans`` that its years cover.

    A span longer than the ``step`` gets the mean of its years. Any other is interpolated between
    the middles of the table's periods.

    >>> table = pd.DataFrame({"area": "A", "year": [2018, 2023], "q50": [3.0, 2.0]})
    >>> spans = pd.DataFrame({"first": [2015, 2020, 2030], "last": [2019, 2020, 2030]})
    >>> over_spans(table, ["area"], ["q50"], spans, 5)["q50"].round(2).tolist()
    [3.0, 2.4]
    """
    wide = table.pivot(index=series, columns="year", values=values)
    years = np.unique(table["year"])
    middles = years - (LABEL_OFFSET - PERIOD // 2 if step == PERIOD else 0)
    kept, mixes = [], []
    for first, last in spans[SPAN].drop_duplicates().to_numpy():
        times = np.arange(first, last + 1) if step == 1 else np.array([(first + last) / 2])
        if len(years) and middles[0] <= times[0] and times[-1] <= middles[-1]:
            kept.append((first, last))
            nearness = np.maximum(1 - abs(times[:, None] - middles) / step, 0)
            mixes.append(nearness.mean(axis=0))
    result = wide.index.to_frame(index=False).merge(
        pd.DataFrame(kept, columns=SPAN, dtype=int), how="cross"
    )
    mix = np.reshape(mixes, (len(kept), len(years))).T
    for name in values:
        levels = wide[name].to_numpy(float) if len(wide) else np.empty((0, len(years)))
        is_whole = np.isclose(~np.isnan(levels) @ mix, 1)
        result[name] = np.where(is_whole, np.nan_to_num(levels) @ mix, np.nan).ravel()
    return result.dropna(subset=values[0])


def split_gaps(
    compared: pd.DataFrame,
    members: pd.DataFrame,
    levels: pd.DataFrame,
    denominators: Mapping[str, str],
    step: int,
) -> pd.DataFrame:
    """Each area's ``contribution`` to a group's ``gap``: its ``share`` times its own gap.

    Args:
        compared: The table ``published``, with its ``SPAN``.
        members: The ``scope, name, area`` of the areas that each group counts.
        levels: The areas' ``q50`` and weight, ``women``, by year and any further axes.
        denominators: For a label that is a ratio, the label of its denominator. An area's share of
            such a total is its share of that denominator.
        step: The years in a period of ``levels``.

    Returns:
        A row for each area that the publisher has, and one for ``REST``: the other areas, and all
        that comes of the publisher's weights and of medians not adding up. They sum to the gap.
    """
    axes = axes_in(compared)
    cell, group = ["publisher", *axes, *SPAN], ["scope", "name"]
    totals = compared[(compared["scope"] != "area") & compared["gap"].notna()]
    totals = totals.rename(columns={"area": "name"})[[*cell, *group, "year", "period", "gap"]]
    weights = over_spans(levels, ["area", *axes], ["women", "q50"], totals, step)
    for axis in axes:
        of_ratio = weights[axis].map(denominators).astype(object)
        below = weights.assign(**{axis: of_ratio})[["area", *axes, *SPAN]].astype({axis: object})
        found = below.merge(weights.astype({axis: object}), how="left")["q50"].to_numpy()
        weights["women"] *= np.where(of_ratio.notna(), found, 1)
    parts = totals.merge(members).merge(weights.drop(columns="q50"))
    parts["share"] = parts["women"] / parts.groupby([*cell, *group])["women"].transform("sum")
    own = compared.loc[
        compared["scope"] == "area", [*cell, "area_code", "area", "published", "q50"]
    ]
    parts = parts.merge(own.dropna(subset="q50"))
    parts["contribution"] = parts["share"] * (parts["q50"] - parts["published"])
    told = parts.groupby([*cell, *group], as_index=False)[["share", "contribution"]].sum()
    rest = totals.merge(told, how="left").fillna({"share": 0, "contribution": 0})
    rest = rest.assign(
        area=REST,
        share=(1 - rest["share"]).clip(0),
        contribution=rest["gap"] - rest["contribution"],
    )
    parts = parts.sort_values("contribution", key=abs, ascending=False)
    table = pd.concat([parts, rest]).sort_values(["publisher", *group, *axes, *SPAN], kind="stable")
    return table[gap_columns(axes)].reset_index(drop=True)


def split_by_regions(
    gaps: pd.DataFrame,
    compared: pd.DataFrame,
    regions: pd.DataFrame,
    denominators: Mapping[str, str],
    step: int,
) -> pd.DataFrame:
    """``gaps``, with the world's split among ``regions`` wherever no area has a figure.

    ``regions`` has the levels, as ``split_gaps`` takes them, of groups that make up the world.
    """
    is_region = (compared["scope"] != "area") & compared["area"].isin(regions["area"])
    is_world = compared["scope"] == "world"
    if not (is_region.any() and is_world.any()):
        return gaps
    both = pd.concat([compared[is_world], compared[is_region].assign(scope="area")])
    members = regions[["area"]].drop_duplicates()
    members = members.assign(scope="world", name=compared.loc[is_world, "area"].iloc[0])
    coarse = split_gaps(both, members, regions, denominators, step)
    cell = ["publisher", "scope", "name", *axes_in(compared), "period"]
    fine_cells, coarse_cells = (pd.MultiIndex.from_frame(each[cell]) for each in (gaps, coarse))
    unsplit = ~coarse_cells.isin(fine_cells[(gaps["area"] != REST).to_numpy()])
    return pd.concat(
        [gaps[~fine_cells.isin(coarse_cells[unsplit])], coarse[unsplit]], ignore_index=True
    )


def implied_world(
    compared: pd.DataFrame, members: pd.DataFrame, levels: pd.DataFrame, step: int, least: float
) -> pd.DataFrame:
    """The world's mean of each publisher's areas, where they hold ``least`` of its weight.

    The mean is by our weights, so ``compared`` must hold no ratio. The other arguments are those of
    ``split_gaps``. The rows are figures, as ``in_periods`` gives them, with their ``publisher``.
    """
    axes, world = axes_in(compared), members[members["scope"] == "world"]
    weights = over_spans(levels.merge(world[["area"]]), ["area", *axes], ["women"], compared, step)
    weights["share"] = weights["women"] / weights.groupby([*axes, *SPAN])["women"].transform("sum")
    own = compared.merge(weights)
    own["published"] *= own["share"]
    cell = ["publisher", *axes, *SPAN, "year", "period"]
    means = own.groupby(cell, as_index=False)[["published", "share"]].sum()
    means = means.assign(published=means["published"] / means["share"])[means["share"] >= least]
    unknown: dict = {"area_code": pd.NA, "lower": np.nan, "upper": np.nan, "level": np.nan}
    return (
        means.drop(columns="share").assign(area="World", **unknown).astype({"area_code": "Int64"})
    )


def gap_columns(axes: list[str]) -> list[str]:
    """The columns of the table ``gaps``, for an indicator with these further axes."""
    of_area = ["area_code", "area", "share", "published", "q50", "contribution"]
    return ["publisher", "scope", "name", *axes, "year", "period", "gap", *of_area]
