"""The sections on the rows of the file that did not go into the model."""

import pandas as pd

from btm_pipeline.charts.layout import COUNT, YEAR, Columns, Section, counted, table_of
from btm_pipeline.data.explanations import explained
from btm_pipeline.data.groups import women
from btm_pipeline.language import capitalised
from btm_pipeline.report.inputs import ReportInputs

MOST_EXCLUSIONS = 200
MOST_ROWS = 300
EXCLUSION_COLUMNS: Columns = {
    "year": ("Year", YEAR),
    "reason": ("Why it is left out", explained),
    "row": ("Row of the file", YEAR),
}


def area_left_out(inputs: ReportInputs, rows: pd.DataFrame | None) -> Section:
    """An area's ``rows`` of the table ``exclusions``."""
    if rows is None:
        return Section("Left out", "Nothing that the file has of this area was left out.")
    shown, (year, *why) = inputs.shown, EXCLUSION_COLUMNS.items()
    naming: Columns = {
        "source": "Source",
        **shown.axis_columns(rows),
        "marital": ("Women", lambda group: capitalised(women(group))),
        "value": ("Value", shown.units.level),
    }
    rows = rows.mask(rows.eq(""))
    # A dataset that an earlier release stored has none of these columns.
    known = {
        name: each for name, each in naming.items() if name in rows and rows[name].notna().any()
    }
    table = table_of(rows, dict([year, *known.items(), *why]), most=MOST_EXCLUSIONS)
    text = f"{counted(len(rows), 'values')} of the file did not go into the model."
    return Section("Left out", text, table=table)


def study_left_out(inputs: ReportInputs) -> list[Section]:
    """How many values were left out for each reason, and the places that have no page."""
    excluded, sections = inputs.dataset.exclusions, []
    has_page = excluded["area"].isin(list(inputs.links))
    columns: Columns = {"reason": EXCLUSION_COLUMNS["reason"], "count": ("Values", COUNT)}
    if len(excluded):
        reasons = excluded["reason"].value_counts().reset_index()
        text = "Each area's page lists its own." if has_page.any() else ""
        sections.append(Section("Left out", text, table=table_of(reasons, columns, most=MOST_ROWS)))
    if len(others := excluded[~has_page]):
        counts = others.groupby(["area", "reason"], dropna=False).size().reset_index(name="count")
        text = "Nothing that the file has of these was used."
        if inputs.groups:
            text += " The estimates of a group are worked out from those of its areas."
        table = table_of(counts, {"area": "Name", **columns}, most=MOST_ROWS)
        sections.append(Section("Places left out", text, table=table))
    return sections
