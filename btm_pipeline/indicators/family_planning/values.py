"""Which measure and which women each value of a file is of, and in what unit."""

from dataclasses import replace

import pandas as pd

from btm_pipeline.data.cells.text import quoted
from btm_pipeline.data.observations import units
from btm_pipeline.data.observations.parsing import Parser, text_of
from btm_pipeline.data.options import Units
from btm_pipeline.data.tables import RawTable
from btm_pipeline.errors import InputError
from btm_pipeline.indicators.family_planning import labels
from btm_pipeline.indicators.family_planning.measures import (
    MARRIED,
    MEASURES,
    MODERN,
    TRADITIONAL,
    UNMARRIED,
    UNMET,
)

_ERRORS = {MODERN: "se", TRADITIONAL: "se_traditional", UNMET: "se_unmet"}


def columns_of_measures(raw: RawTable) -> list[str]:
    """The measures that have a column of their own."""
    return [name for name in MEASURES if name in raw.frame]


def series_names(raw: RawTable) -> pd.Series:
    """What each value of a file with one column of values is of."""
    if "measure" in raw.frame:
        return text_of(raw, "measure")
    heading = raw.headings.get("value", "")
    if name := next(filter(labels.measure_named, [*raw.series, heading]), None):
        return pd.Series(name, index=raw.frame.index, dtype="str")
    raise InputError(
        f"{raw.file} does not say which measure {quoted(heading)} holds. Give it a column "
        f"`measure`, or say so as in --column {quoted(f'modern={heading}')}. The measures are "
        f"{', '.join(MEASURES)}."
    )


def groups_of_rows(parser: Parser) -> tuple[pd.Series, list[str]]:
    """Each row's group: by its own column, else by its series' name or population, else married."""
    raw = parser.raw
    if role := next((role for role in ("marital", "in_union") if role in raw.frame), None):
        cells = text_of(raw, role)
        named = cells.map(labels.group_named)
        other = cells.map(labels.group_within) == ""
        cause = "{} is not a group of women. Write married or unmarried."
        parser.note(named.isna() & ~other, cells, cause)
        return named.fillna(""), []
    headings = " ".join(raw.headings[name] for name in columns_of_measures(raw))
    names = pd.Series(headings, index=raw.frame.index) if headings else series_names(raw)
    population = text_of(raw, "population")
    found = names.map(labels.group_within).fillna(population.map(labels.group_named))
    unsaid = found.isna() & (population == "") & (raw.frame["skipped"] == "")
    notice = "Rows that name no group are taken as married women's. A column `marital` can say."
    return found.fillna(MARRIED), [notice] if unsaid.any() else []


def values_of(cells: pd.DataFrame, parser: Parser) -> tuple[pd.DataFrame, list[str]]:
    """One row for each value, as a proportion, with its ``measure`` and a number for its survey."""
    raw = parser.raw
    frame, columns = raw.frame.loc[cells.index], columns_of_measures(raw)
    if columns:
        texts = [_cells_of(frame, name, alone=len(columns) == 1) for name in columns]
        frame = pd.concat(texts).rename_axis("id").reset_index()
    else:
        names = series_names(raw)[cells.index]
        parser.note(names == "", text_of(raw, "value"), "the value {} has no measure.")
        parser.refuse_faults(cells["reason"].isna())
        frame = frame.assign(measure=names.map(labels.measure_named), id=frame.index)
    headings = {"se": ""} | raw.headings | {"value": raw.headings.get("value", "")}
    own = Parser(replace(raw, frame=frame, headings=headings), parser.options)
    numbers = own.measures().assign(measure=frame["measure"])
    values = cells.drop(columns=list(numbers)).loc[frame["id"]].set_axis(frame.index).join(numbers)
    own.refuse_faults(values["valued"])
    values = values[values["valued"]]

    given = parser.options.units or _units(own.raw, values)
    options = parser.options.model_copy(update={"units": given})
    own = Parser(replace(own.raw, frame=frame.loc[values.index]), options)
    values, notices = units.to_proportions(values, values["valued"], own)
    own.refuse_faults(values["valued"])

    same = ["id"] if columns else ["area", "start", "end", "source", "marital", "biases"]
    values["nth"] = values.groupby([*same, "measure"]).cumcount()
    if (repeated := values[values["nth"] > 0]).size and values["measure"].nunique() > 1:
        first = repeated.iloc[0]
        raise InputError(
            f"{raw.file}, row {first['row']}: {quoted(first['area'])} has a second value of "
            f"{first['measure']} for the same date, source and women, so its measures cannot be "
            "paired. Remove one, or give the two surveys their own dates or sources."
        )
    return values.assign(survey=values.groupby([*same, "nth"]).ngroup()), notices


def _units(raw: RawTable, values: pd.DataFrame) -> Units:
    """Judged by the largest value of each area and year, as others are often under 1 percent."""
    married = values[values["marital"] != UNMARRIED]
    telling = married if len(married) else values
    largest = telling.sort_values("value").drop_duplicates(["area", "year"], keep="last")
    found = units.value_units(raw, largest)
    unsigned = married[~raw.frame.loc[married.index, "value"].str.contains("%")]
    highest = unsigned[unsigned["measure"] != TRADITIONAL].groupby("measure")["value"].max()
    if found == "percent" and (highest < 1).any():
        raise InputError(
            f"{raw.file}: the values look like percentages, but none of {highest.idxmin()} "
            "reaches 1. Give all in one unit, or confirm with --units percent."
        )
    return found


def _cells_of(frame: pd.DataFrame, measure: str, alone: bool) -> pd.DataFrame:
    """One measure's cells. Unnamed errors and intervals are modern use's, or the only measure's."""
    cells = frame[["row"]].assign(measure=measure, value=frame[measure])
    unnamed = ("se", "lower", "upper", "interval")
    cells[list(unnamed)] = ""
    if alone or measure == MODERN:
        cells = cells.assign(**frame.filter(unnamed))
    return cells.assign(se=frame[own]) if (own := _ERRORS.get(measure, "")) in frame else cells
