"""Put a raw table's rows to the rules of ``sql/clean/screen.sql``."""

import re
from datetime import date

import pandas as pd

from btm_pipeline.data.cells.columns import map_cells
from btm_pipeline.data.cells.dates import SURVEY_TYPES, decimal_year
from btm_pipeline.data.cells.parsing import Parser, one_spelling, text_of
from btm_pipeline.data.cells.text import key, number
from btm_pipeline.data.layout.layouts import LAYOUTS
from btm_pipeline.data.observations import projections, queries
from btm_pipeline.data.observations.placing import place_rows
from btm_pipeline.data.rules import rules_of
from btm_pipeline.data.tables import RawTable
from btm_pipeline.language import Text

#: The source of a value whose file names none.
NO_SOURCE = "Unspecified"

_OWN_SOURCES = [
    Text("Unspecified"),
    Text("Other"),
    Text("National survey"),
    Text("Service statistic"),
]
_CITED = {
    "DHS": r"\bDHS\b|demographic and health",
    "MICS": r"\bMICS|multiple indicator",
    "PMA": r"\bPMA|performance monitoring",
}
_FLAGS = ("in_union", "population", "geographic_bias", "excluded", "include_code")


def screen(parser: Parser, indicator: str) -> tuple[pd.DataFrame, list[str]]:
    """One row for each raw row: parsed, placed, dated by ``year``, and with any ``reason``.

    ``eligible`` rows are values of the right kind and time, even if they have a reason.
    """
    raw, options, rules = parser.raw, parser.options, rules_of(indicator)
    placed, notices = place_rows(raw, indicator, options)
    times = parser.times()
    projected, on_variants = projections.marked(raw, times["start"], times["end"])
    cells = pd.concat([raw.frame[["row"]], placed, times, parser.measures()], axis="columns")
    cells["id"] = cells.index
    to_judge = cells[["id", "area", "kind", "start", "end", "dated", "valued"]].assign(
        skipped=raw.frame["skipped"],
        fingerprint=raw.frame["fingerprint"],
        projected=projected,
        last_observed=parser.numbers(text_of(raw, "last_observed"), "last observed year", number),
        method_bias=text_of(raw, "method_bias", meaningful="-"),  # the sign of the bias
        **{role: text_of(raw, role) for role in _FLAGS},
    )
    verdicts = queries.run(
        "screen",
        {"cells": to_judge},
        periods=rules.periods,
        first_year=options.first_year or rules.first_year,
        last_year=options.last_year,
        today=today(),
    )
    cause = Text("there is a value but no area. If a blank means the same as above, fill it in.")
    parser.note(cells["area"] == "", cells["area"], cause)
    cells = cells.join(verdicts).assign(
        source=_sources(raw, options.source),
        se_imputed=text_of(raw, "se_imputed").str.lower().isin(["true", "1"]),
        **{axis: one_spelling(text_of(raw, axis)) for axis in rules.axes},
    )
    return cells, [*notices, *(on_variants if options.last_year is None else [])]


def today() -> float:
    """The decimal year after which a row is dated in the future."""
    return decimal_year(date.today())


def source_type(citation: str) -> str:
    """DHS, MICS, PMA or Other, from a survey's full name."""
    kinds = (kind for kind, pattern in _CITED.items() if re.search(pattern, citation, re.I))
    return next(kinds, "Other") if citation else ""


def shown_source(source: str) -> str:
    """A source as a ``Text``, if it is one of the reader's own words and not the user's."""
    return next((text for text in _OWN_SOURCES if text == source), source)


def _sources(raw: RawTable, unnamed: str | None) -> pd.Series:
    """Each row's source. ``unnamed`` is the user's word for that of the rows that name none."""
    cells = one_spelling(text_of(raw, "source"))
    if "source" not in raw.frame:  # DHS writes "2022 DHS" for a survey's date
        cells = text_of(raw, "year").str.extract(rf"\b({SURVEY_TYPES})$")[0].fillna("")
    elif LAYOUTS[raw.layout].cited:
        cells = map_cells(cells, source_type)
    cells = cells.replace("", unnamed or "")
    if listed := LAYOUTS[raw.layout].sources:
        kinds = {key(name): name for name in listed}
        return map_cells(cells, lambda cell: kinds.get(key(cell), "Other"))
    return cells.replace("", NO_SOURCE)
