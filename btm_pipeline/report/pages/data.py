"""The page on the data: where it comes from, and what was left out or discounted."""

import pandas as pd

from btm_pipeline.charts.layout import COUNT, Columns, Page, Section, counted, table_of
from btm_pipeline.report.inputs import ReportInputs

MOST_ROWS = 300


def data_page(inputs: ReportInputs) -> Page:
    """The data's provenance, the notes from reading it, and the rows discounted or left out."""
    dataset = inputs.dataset
    facts = pd.DataFrame(list(inputs.provenance.items()), columns=["item", "value"])
    sections = [
        Section("Provenance", table=table_of(facts, {"item": "Item", "value": "Value"})),
        Section("Notes from reading the file", notes=dataset.notices) if dataset.notices else None,
        *inputs.shown.presentation.data_sections(),
        _discounted(inputs),
        *_exclusions(inputs),
    ]
    rows = inputs.shown.all_observations  # A round's include its base's.
    used = inputs.shown.count(rows[rows["fate"] == "new"] if "fate" in rows else rows)
    left_out = counted(len(dataset.exclusions), "rows")
    lead = f"{used} from {inputs.result.data.source.name}, with {left_out} left out."
    return Page("data.html", "Data", lead, sections=sections)


def _discounted(inputs: ReportInputs) -> Section | None:
    units, rows = inputs.shown.units, inputs.shown.whole("discounted")
    columns: Columns = {
        "area": "Area",
        "year": "Year",
        **inputs.shown.axis_columns(rows),
        "source": "Source",
        "value": ("Value" if inputs.shown.view else units.short, units.level),
        "weight": ("Weight", "{:.2f}".format),
    }
    text = f"{inputs.shown.spec} finds these hard to believe, and gives them little weight."
    table = table_of(rows, columns, inputs.links)
    return Section("Discounted surveys", text, table=table) if len(rows) else None


def _exclusions(inputs: ReportInputs) -> list[Section]:
    excluded, sections = inputs.dataset.exclusions, []
    if len(excluded):
        reasons = excluded["reason"].value_counts().reset_index()
        table = table_of(reasons, {"reason": "Reason", "count": ("Rows", COUNT)}, most=MOST_ROWS)
        sections.append(Section("Rows left out", "Each area's page lists its own.", table=table))
    if len(others := excluded[~excluded["area"].isin(list(inputs.links))]):
        counts = others.groupby(["area", "reason"], dropna=False).size().reset_index(name="count")
        columns: Columns = {"area": "Name", "reason": "Reason", "count": ("Rows", COUNT)}
        text = "No row of these was used, so they have no estimates and no page."
        table = table_of(counts, columns, most=MOST_ROWS)
        sections.append(Section("Places left out", text, table=table))
    return sections
