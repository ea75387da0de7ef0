"""Which measure and which women each value of a file is of, and in what unit."""

import shlex
from dataclasses import replace

import pandas as pd

from btm_pipeline.analysis.wording import quoted_area
from btm_pipeline.data.cells import people
from btm_pipeline.data.cells.parsing import CELL, Parser, text_of
from btm_pipeline.data.cells.text import quoted
from btm_pipeline.data.layout.meanings import union_status
from btm_pipeline.data.layout.series import in_full, telling_words
from btm_pipeline.data.observations import units
from btm_pipeline.data.options import Units
from btm_pipeline.data.questions import Choice, Question
from btm_pipeline.data.tables import RawTable
from btm_pipeline.errors import InputError
from btm_pipeline.indicators.family_planning import labels, measures, wording
from btm_pipeline.indicators.family_planning.measures import ALL, MARRIED, MEASURES, MODERN
from btm_pipeline.language import Text, advice

#: The column that holds the standard error of each share.
_ERRORS = {MODERN: "se", measures.TRADITIONAL: "se_traditional", measures.UNMET: "se_unmet"}


def columns_of_measures(raw: RawTable) -> list[str]:
    """The measures that have a column of their own."""
    return [name for name in MEASURES if name in raw.frame]


def series_names(raw: RawTable) -> pd.Series:
    """For a file with one column of values, the name that it gives to each row's measure."""
    if "measure" in raw.frame:
        return text_of(raw, "measure")
    heading = raw.headings.get("value", "")
    if name := next(filter(labels.measure_named, [*raw.series, heading]), None):
        return pd.Series(name, index=raw.frame.index, dtype="str")
    if named := [name for name in [*raw.series, heading] if telling_words(name) > 1]:
        raise InputError(
            Text(
                "{file} holds {series}, which is not a measure of family planning.",
                file=raw.file,
                series=in_full(named[:1]),
            )
            + wording.THE_MEASURES
        )
    raise Question(
        Text(
            "{file} does not say which measure {heading} holds.",
            file=raw.file,
            heading=quoted(heading),
        )
        + advice(
            " Give it a column `measure`, or name the measure with --column "
            f"MEASURE={shlex.quote(heading)}.{wording.THE_MEASURES}"
        ),
        [
            Choice(
                Text("it is {measure}", measure=wording.measure(name)), {"columns": {name: heading}}
            )
            for name in MEASURES
        ],
        spelt=0,
    )


def first_measures(raw: RawTable) -> pd.Series:
    """The first of ``MEASURES`` that each row gives, or NaN if it gives none."""
    if not (columns := columns_of_measures(raw)):
        return series_names(raw).map(labels.measure_named)
    given = pd.DataFrame({name: text_of(raw, name) != "" for name in columns})
    return given.idxmax(axis="columns").where(given.any(axis="columns"))


def women_of_rows(parser: Parser) -> pd.Series:
    """Each row's women, as ``cells/people.py`` names them, or NaN where the file does not say.

    They are read from its column's heading, else from its own cell, else from its series' name.
    """
    raw = parser.raw
    headings = " ".join(raw.headings.get(name, "") for name in columns_of_measures(raw))
    names = pd.Series(headings, index=raw.frame.index) if headings else series_names(raw)
    headed = text_of(raw, "women").replace("", None)
    if "women" not in raw.frame:
        headed = names.map({name: people.women_within(name) for name in names.unique()})
    roles = [role for role in ("marital", "in_union", "pop_type") if role in raw.frame]
    if not roles:
        return headed.fillna(text_of(raw, "population").map(people.women_named))
    cells = text_of(raw, roles[0])
    named = cells.map({cell: union_status(cell) for cell in cells.unique()})
    unknown = named.isna() | (named == people.FORMERLY_MARRIED)
    parser.note(
        unknown,
        cells,
        Text("{cell} is not a group of women. Write married or unmarried.", cell=CELL),
    )
    named = named.mask(text_of(raw, "pop_type").map(people.women_named) == ALL, ALL)
    return named if set(headed.dropna()) <= {MARRIED} else headed.fillna(named)


def groups_of_rows(parser: Parser) -> tuple[pd.Series, list[str]]:
    """Each row's group, which is married women where the file does not say; and notices."""
    women = women_of_rows(parser)
    unsaid = women.isna() & (text_of(parser.raw, "population") == "")
    unsaid &= parser.raw.frame["skipped"] == ""
    notice = Text(
        "Rows that name no group are taken as married women's. A column `marital` can say."
    )
    return women.fillna(MARRIED).map(labels.modelled_as), [notice] if unsaid.any() else []


def values_of(cells: pd.DataFrame, parser: Parser) -> tuple[pd.DataFrame, list[str]]:
    """One row for each value in ``cells``, as a proportion, and notices about units.

    Each has its ``measure``, the ``id`` of its cell, and a number that its ``survey``'s values
    share.
    """
    raw = parser.raw
    frame, columns = raw.frame.loc[cells.index], columns_of_measures(raw)
    if columns:
        texts = [_cells_of(frame, name, alone=len(columns) == 1) for name in columns]
        frame = pd.concat(texts).rename_axis("id").reset_index()
    else:
        names = series_names(raw)[cells.index]
        parser.note(
            names == "", text_of(raw, "value"), Text("the value {cell} has no measure.", cell=CELL)
        )
        parser.refuse_faults(cells["reason"].isna())
        frame = frame.assign(measure=names.map(labels.measure_named), id=frame.index)
    headings = {"se": ""} | raw.headings | {"value": raw.headings.get("value", "")}
    reader = Parser(replace(raw, frame=frame, headings=headings), parser.options)
    numbers = reader.measures().assign(measure=frame["measure"])
    values = cells.drop(columns=list(numbers)).loc[frame["id"]].set_axis(frame.index).join(numbers)
    reader.refuse_faults(values["valued"])
    values = values[values["valued"]]

    unit = None if parser.options.units else _units(reader.raw, values)
    valued = replace(reader.raw, frame=frame.loc[values.index])
    reader = Parser(valued, parser.options, parser.facts)
    values, notices = units.to_proportions(values, values["valued"], reader, unit)
    reader.refuse_faults(values["valued"])

    same = ["id"] if columns else ["area", "start", "end", "source", "marital", "biases"]
    values["nth"] = values.groupby([*same, "measure"]).cumcount()
    if (repeated := values[values["nth"] > 0]).size and values["measure"].nunique() > 1:
        first = repeated.iloc[0]
        raise InputError(
            Text(
                "{file}, row {row}: {area} has a second value of {measure} for the same date, "
                "source and women, so its measures cannot be paired. Remove one, or give the two "
                "surveys their own dates or sources.",
                file=raw.file,
                row=first["row"],
                area=quoted_area(first["area"]),
                measure=wording.measure(first["measure"]),
            )
        )
    return values.assign(survey=values.groupby([*same, "nth"]).ngroup()), notices


def _units(raw: RawTable, values: pd.DataFrame) -> Units:
    """Whether the file holds percentages or proportions. It asks if they seem to be mixed.

    Only the largest value of each area and year counts, as others are often under 1 percent.
    """
    married = values[values["marital"] != measures.UNMARRIED]
    telling = married if len(married) else values
    largest = telling.sort_values("value").drop_duplicates(["area", "year"], keep="last")
    unit = units.value_units(raw, largest)
    unsigned = values[~raw.frame.loc[values.index, "value"].str.contains("%")]
    large = unsigned.index.isin(married.index) & (unsigned["measure"] != measures.TRADITIONAL)
    highest = unsigned[large].groupby("measure")["value"].max()
    if unit == "percent" and (highest < 1).any():
        raise Question(
            Text(
                "{file}: the values look like percentages, but none of {measure} reaches 1. Give "
                "all in one unit.",
                file=raw.file,
                measure=wording.measure(str(highest.idxmin())),
            ),
            [units.UNIT_CHOICES["percent"]],
        )
    if unit == "percent" and len(fine := units.finer_than_percentages(unsigned)):
        row, value = fine.iloc[0][["row", "value"]]
        reason = Text(
            "row {row} has {value:g}, though others are percentages, so units may be mixed",
            row=row,
            value=value,
        )
        raise units.units_question(raw.file, reason, values["value"].max())
    return unit


def _cells_of(frame: pd.DataFrame, measure: str, alone: bool) -> pd.DataFrame:
    """One measure's cells. Unnamed errors and intervals are modern use's, or the only measure's."""
    cells = frame.filter(["row", "sample_size"]).assign(measure=measure, value=frame[measure])
    unnamed = ("se", "lower", "upper", "interval")
    cells[list(unnamed)] = ""
    if alone or measure == MODERN:
        cells = cells.assign(**frame.filter(unnamed))
    return cells.assign(se=frame[error]) if (error := _ERRORS.get(measure, "")) in frame else cells
