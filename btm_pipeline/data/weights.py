"""Read the numbers of women by which areas are weighted."""

from dataclasses import replace
from functools import partial

import pandas as pd

from btm_pipeline.data import limits
from btm_pipeline.data.cells.columns import map_cells, unskipped
from btm_pipeline.data.cells.parsing import CELL, Parser, text_of
from btm_pipeline.data.cells.people import ALL_WOMEN, MARRIED, women_within
from btm_pipeline.data.cells.text import counts, quoted
from btm_pipeline.data.describing import describe
from btm_pipeline.data.groups import women_listed
from btm_pipeline.data.layout.meanings import union_status
from btm_pipeline.data.observations import queries
from btm_pipeline.data.observations.placing import place_rows
from btm_pipeline.data.options import DEFAULT_OPTIONS, ReadOptions
from btm_pipeline.data.reading import read_raw
from btm_pipeline.data.roles import called
from btm_pipeline.data.rules import rules_of
from btm_pipeline.data.single_values import as_they_stand
from btm_pipeline.data.source.locating import Source
from btm_pipeline.data.statement import Fact
from btm_pipeline.data.tables import TEXT, Dataset, RawTable
from btm_pipeline.errors import InputError
from btm_pipeline.language import Text, advice

__all__ = ["load_weights", "weights_of"]


def load_weights(
    source: Source,
    options: ReadOptions = DEFAULT_OPTIONS,
    *,
    regions: bool = False,
    indicator: str = "weights",
) -> pd.DataFrame:
    """Read the numbers of married women, or else of all women, from a long or wide file.

    A date such as 2015.5 or 2015-07-01 counts for its calendar year. Future years are kept.
    Aggregates, women who are not in a union and missing values are left out.

    Args:
        source: A file from ``own_file``, or an edition such as ``un2024_women`` from ``locate``.
        options: Settings for whatever the file leaves open.
        regions: Whether to add ``region`` and ``subregion``, pooled as they are for surveys.
        indicator: The indicator that they weigh, if its weights are not numbers of women.

    Returns:
        ``area_code, area, year, weight``, with the weights in the file's own unit.

    >>> from pathlib import Path
    >>> from btm_pipeline.data.source.locating import own_file
    >>> pd.DataFrame({"country": ["Kenya"], "year": 2020, "women": 7500}).to_csv("women.csv")
    >>> load_weights(own_file(Path("women.csv"))).to_numpy().tolist()
    [[404, 'Kenya', 2020, 7500.0]]
    """
    return weights_of(
        read_raw(source, "weights", options), options, regions=regions, indicator=indicator
    )


def weights_of(
    raw: RawTable, options: ReadOptions, *, regions: bool, indicator: str = "weights"
) -> pd.DataFrame:
    """The table that ``load_weights`` gives, from a file that has already been read."""
    rows = counted_women(raw, options, indicator).observations
    for group in (MARRIED, ALL_WOMEN):
        if len(of_group := rows[rows["marital"] == group]):
            return as_weights(of_group, regions=regions)
    raise InputError(
        Text("{file} has no weight that can be used: it counts no married women.", file=raw.file)
    )


def as_weights(rows: pd.DataFrame, *, regions: bool) -> pd.DataFrame:
    """One group's observations from ``counted_women``, in the columns of a table of weights."""
    types = {"area_code": "Int64", "area": TEXT, "year": "int64", "weight": "float64"}
    types |= {"region": TEXT, "subregion": TEXT} if regions else {}
    return rows[list(types)].astype(types).sort_values(["area", "year"], ignore_index=True)


def counted_women(raw: RawTable, options: ReadOptions, indicator: str = "weights") -> Dataset:
    """Each ``weight`` of a file, with its group of women in ``marital``.

    That is by default married women, or all women for an ``indicator`` that is of them.
    """
    parser, rules = Parser(raw, options), rules_of(indicator)
    placed, notices = place_rows(raw, "weights", options)
    texts = text_of(raw, "value")
    cells = pd.concat([raw.frame[["row", "skipped"]], placed, parser.times()], axis="columns")
    cells = cells.assign(
        id=raw.frame.index,
        valued=texts != "",
        weight=parser.numbers(texts, "weight", counts(texts.unique()).get),
        marital=_groups(parser, MARRIED if rules.married or rules.by_marital else ALL_WOMEN),
        **{role: text_of(raw, role) for role in ("include_code", "excluded")},
    )
    weight = Text("{} {}", called("weight"), CELL)
    parser.note(~cells["dated"], texts, Text("{weight} has no year.", weight=weight))
    parser.note(cells["area"] == "", texts, Text("{weight} has no area.", weight=weight))
    cells = cells.join(queries.run("weights", {"cells": cells}))
    for outside, reason in (
        (cells["year"] < (options.first_year or 0), f"before {options.first_year}"),
        (cells["year"] > (options.last_year or limits.LAST_YEAR), f"after {options.last_year}"),
        (cells.duplicated(["area", "year", "marital", "weight", "reason"]), "repeats a row"),
    ):
        cells.loc[outside & cells["reason"].isna(), "reason"] = reason
    parser.refuse_faults(cells["reason"].isna())

    kept = cells[cells["reason"].isna()].sort_values(["marital", "area", "year"], kind="stable")
    clashing = kept[kept.duplicated(["area", "year", "marital"], keep=False)]
    if len(clashing):
        first, second = clashing.iloc[0], clashing.iloc[1]
        raise InputError(
            Text(
                "{file}, rows {first} and {second}: {area} has two weights for {year:.0f}.",
                file=raw.file,
                first=first["row"],
                second=second["row"],
                area=quoted(first["area"]),
                year=first["year"],
            )
        )
    parser.facts.append(Fact("unit", Text("as in the file"), "file"))
    parser.facts.append(Fact("exactness", Text("exact"), "assumed"))
    described = rules_of("weights")
    if not rules.of_women:
        parser.facts[:] = [fact for fact in parser.facts if fact.aspect != "who"]
        parser.raw = replace(raw, facts=[fact for fact in raw.facts if fact.aspect != "who"])
        described = replace(described, measure=Text("weights"))
    statement = partial(describe, parser, described)
    return as_they_stand(raw, cells, notices, advice("weight", Text("number of women")), statement)


def _groups(parser: Parser, assumed: str) -> pd.Series:
    """Each row's group of women: from a column, else from the heading, else the ``assumed``."""
    raw = parser.raw
    groups = text_of(raw, "women").replace("", women_within(raw.headings["value"]) or "")
    if role := next((role for role in ("marital", "in_union") if role in raw.frame), None):
        groups = map_cells(text_of(raw, role), lambda x: union_status(x) or x or ALL_WOMEN)
    named = [group for group in groups[unskipped(raw.frame)].unique() if group]
    text = women_listed(named or [assumed])
    parser.facts.append(Fact("who", text, "file" if named else "assumed"))
    return groups.replace("", assumed)
