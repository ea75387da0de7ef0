"""Read others' published figures, of countries and of groups, to compare estimates with."""

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from btm_pipeline.contract import get_indicator, plugin_of
from btm_pipeline.data.cells.columns import unskipped
from btm_pipeline.data.cells.parsing import CELL, Parser, text_of
from btm_pipeline.data.cells.text import key
from btm_pipeline.data.formats.files import open_sheets
from btm_pipeline.data.layout.header import SEARCHED_ROWS
from btm_pipeline.data.observations.placing import place_rows
from btm_pipeline.data.observations.units import value_units
from btm_pipeline.data.options import DEFAULT_OPTIONS, PERCENT, ReadOptions
from btm_pipeline.data.reading import read_raw, refuse_another_series
from btm_pipeline.data.source.locating import Source
from btm_pipeline.errors import InputError
from btm_pipeline.matching import PERIOD

LEVELS = ["published", "lower", "upper"]
_MEDIAN = "median|q50"
#: The headings of lower and upper bounds, by their level.
_BOUNDS = {0.8: ("lower80|q10", "upper80|q90"), 0.95: ("lower95|q025", "upper95|q975")}
#: In a table of medians, the headings that say nothing of whom or where a figure is.
_NOTES = r"(lower|upper|q)\d+|mean|kind|scope"
#: The WHO's regions have the names of continents, and other members.
_OTHER_GROUPS = "who.*"
_CENTRAL_VARIANTS = "|estimates?|medi(um|an).*"


def read_published(
    source: Source,
    indicator: str,
    options: ReadOptions = DEFAULT_OPTIONS,
    series: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """The figures in a file of any known layout, with its projections and its groups.

    ``series`` has the label of any further axis that the file does not state. The columns are
    ``area_code, area``, those axes, ``first, last`` (the years covered), ``LEVELS`` in the unit of
    the tables, and the ``level`` of the bounds. Only countries have a code.
    """
    facts, options = get_indicator(indicator), _with_medians(source, options, indicator)
    raw = read_raw(source, indicator, options)
    refuse_another_series(raw)
    parser = Parser(raw, options)
    if (labelled := plugin_of(indicator).label_published(parser)) is not None:
        parser.refuse_faults(unskipped(raw.frame))
        parser = Parser(raw := replace(raw, frame=labelled), options)
    placed, _ = place_rows(raw, indicator, options)
    labels = {axis: (series or {}).get(axis) or text_of(raw, axis) for axis in facts.axes}
    parts = [raw.frame[["row"]], placed, parser.times(), parser.measures()]
    cells = pd.concat(parts, axis="columns").assign(**labels)
    needed = unskipped(raw.frame) & cells["valued"]
    needed &= ~text_of(raw, "area_type").map(key).str.fullmatch(_OTHER_GROUPS)
    needed &= text_of(raw, "variant").map(key).str.fullmatch(_CENTRAL_VARIANTS)
    if not needed.any():
        raise InputError(f"{raw.file} has no figure of {indicator}.")

    texts = text_of(raw, "value")
    parser.note(~cells["dated"], texts, f"the value {CELL} has no year.")
    parser.note(cells["area"] == "", texts, f"the value {CELL} has no area.")
    for axis, known in facts.axes.items():
        remedy = f"Give it in `series.{axis}`, as one of {', '.join(known)}."
        parser.note(~cells[axis].isin(known), texts, f"the value {CELL} has no {axis}. {remedy}")
    parser.refuse_faults(needed)
    cells = _dated(cells, needed).assign(published=cells["value"])
    if facts.ceiling == 1:
        is_percent = (options.units or value_units(raw, cells[needed])) == PERCENT
        cells.loc[texts.str.contains("%") | is_percent, LEVELS] /= 100
    value = cells["published"]
    parser.note(
        ~value.between(0, facts.ceiling), texts, f"the value {CELL} is not a possible level."
    )
    outside = (value < cells["lower"]) | (value > cells["upper"])
    parser.note(outside, texts, f"the value {CELL} is not between its bounds.")
    parser.refuse_faults(needed)

    cells = cells[needed].copy()
    cells["level"] = np.where(cells["lower"].notna(), options.confidence or 0.95, np.nan)
    cell = ["area_code", "area", *facts.axes, "first", "last"]
    return _once_each(cells, cell, raw.file)[[*cell, *LEVELS, "level"]].reset_index(drop=True)


def _with_medians(source: Source, options: ReadOptions, indicator: str) -> ReadOptions:
    """The options, with the roles of a median and its bounds, which no file of data has."""
    sheets = open_sheets(source.files["data"], source.name, options.encoding)
    rows = (cells for sheet in sheets for _, cells in islice(sheet.rows(), SEARCHED_ROWS))

    def headed(cells: list[str], pattern: str) -> list[str]:
        return [cell for cell in cells if re.fullmatch(pattern, key(cell))]

    header = next((cells for cells in rows if headed(cells, _MEDIAN)), None)
    if header is None or "value" in options.columns or any(map(_is_number, header)):
        return options
    patterns, level = {"value": _MEDIAN}, options.confidence
    if {"marital", "measure"} <= set(get_indicator(indicator).axes):
        patterns |= {"marital": "group", "measure": "indicator"}
    for stated, (lower, upper) in _BOUNDS.items():
        if headed(header, lower) and headed(header, upper) and "lower" not in options.columns:
            patterns, level = patterns | {"lower": lower, "upper": upper}, stated
            break
    columns = {role: found[0] for role, each in patterns.items() if (found := headed(header, each))}
    columns |= options.columns
    notes = [cell for cell in headed(header, _NOTES) if cell not in columns.values()]
    changes = {"columns": columns, "notes": (*options.notes, *notes), "confidence": level}
    return options.model_copy(update=changes)


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[\d.]+", cell))


def _dated(cells: pd.DataFrame, needed: pd.Series) -> pd.DataFrame:
    """The cells with their ``first`` and ``last`` year: a five-year period, or the middle year."""
    is_period = (cells["end"] - cells["start"]).between(PERIOD - 0.5, PERIOD + 1)
    first = cells["start"].where(is_period, (cells["start"] + cells["end"]) / 2)
    first = first.where(needed, 0).astype(int)
    return cells.assign(year=first, first=first, last=first + (PERIOD - 1) * is_period)


def _once_each(cells: pd.DataFrame, cell: list[str], file: str) -> pd.DataFrame:
    """One row for each ``cell``. Groups that share a name and differ cannot be told apart."""
    cells = cells.drop_duplicates([*cell, "published"])
    clashing = cells.duplicated(cell, keep=False)
    if len(twice := cells[clashing & (cells["kind"] != "aggregate")].sort_values([*cell, "row"])):
        one, other = twice.iloc[0], twice.iloc[1]
        raise InputError(
            f"{file}, rows {one['row']} and {other['row']}: {one['area']} has two figures for "
            f"{one['first']}. Choose rows with `read.where`."
        )
    return cells[~clashing]
