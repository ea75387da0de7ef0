"""The page on the data: where it comes from, and what was left out or discounted."""

import pandas as pd

from btm_pipeline.charts.layout import Columns, Page, Section, counted, table_of
from btm_pipeline.report.inputs import ReportInputs
from btm_pipeline.report.key_findings import extent
from btm_pipeline.report.pages.left_out import study_left_out


def data_page(inputs: ReportInputs) -> Page:
    """The data's provenance, the notes from reading it, and the rows discounted or left out."""
    dataset = inputs.dataset
    facts = pd.DataFrame(list(inputs.provenance.items()), columns=["item", "value"])
    sections = [
        Section("Provenance", table=table_of(facts, {"item": "Item", "value": "Value"})),
        Section("Notes from reading the file", notes=dataset.notices) if dataset.notices else None,
        *inputs.shown.presentation.data_sections(),
        _discounted(inputs),
        *study_left_out(inputs),
    ]
    rows = inputs.shown.all_observations  # A round's include its base's.
    lead = extent(inputs)
    if "fate" in rows:
        lead = f"The round adds {inputs.shown.count(rows[rows['fate'] == 'new'])}."
    left_out = counted(len(dataset.exclusions), "values")
    lead += f" The file is {inputs.result.data.source.name}, with {left_out} left out."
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
