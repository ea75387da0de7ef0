"""The pages of a round that lead with before and after: the first, and each area's."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import pandas as pd

from btm_pipeline.charts.layout import SHARE, Columns, Fact, Page, Section, table_of
from btm_pipeline.data.areas.gazetteer import shown_name
from btm_pipeline.data.observations.screening import shown_source
from btm_pipeline.language import Text
from btm_pipeline.report.findings import Findings
from btm_pipeline.report.key_findings import meanings
from btm_pipeline.report.pages.area import area_pages
from btm_pipeline.report.pages.overview import changes_section

KEY = Text(
    "The solid line and its bands are the median and intervals after the update. The dashed line "
    "is the median before it."
)
MOST_ROWS = 300


def first_page(findings: Findings, files: Mapping[str, str]) -> Page:
    """A round's first page. ``files`` says what each file to hand on holds, by its name."""
    inputs, lead, champion = findings.inputs, findings.lead, findings.inputs.registry.champion
    links = [Fact(name, note, link=name) for name, note in files.items()]
    if lead:
        links.append(
            Fact(lead, "Every series, and all the data behind it.", link=inputs.links[lead])
        )
    sections = [
        Section("Check before use", notes=findings.warnings) if findings.warnings else None,
        Section("Findings", notes=findings.sentences()),
        meanings(inputs),
        *(_before_and_after(findings, lead) if lead else []),
        *_of_many(findings),
        _new_data(findings),
        statistics_section(findings, findings.shown.whole("service_statistics")),
        changes_section(inputs) if champion and champion.previous else None,
        Section("Files to hand on", links=links),
    ]
    text = f"{findings.summary} The base is {findings.base}. {findings.note}".strip()
    return Page("index.html", findings.title, text, findings.facts(lead) if lead else [], sections)


def round_area_pages(findings: Findings) -> Iterator[Page]:
    """The areas' pages of any study, each led by its before and after."""
    for area, page in zip(findings.inputs.links, area_pages(findings.inputs), strict=True):
        statistics = statistics_section(
            findings, findings.shown.all_rows("service_statistics", area)
        )
        said, words, *others = filter(None, page.sections)
        said = replace(said, notes=[*findings.sentences_of(area), said.notes[-1]])
        usual = [replace(each, title=each.title or "All years") for each in others]
        sections = [said, words, *_before_and_after(findings, area), statistics, *usual]
        yield replace(page, facts=[*findings.facts(area), page.facts[-1]], sections=sections)


def _before_and_after(findings: Findings, area: str) -> list[Section]:
    return [
        Section("Before and after", KEY, charts=findings.charts(area)),
        Section("In figures", _units(findings), table=findings.table(area)),
    ]


def _units(findings: Findings) -> str:
    return Text("Medians. ") + findings.unit_of_moves


def _of_many(findings: Findings) -> Iterator[Section]:
    if len(findings.groups):
        text = "The base's groups, with these areas in place of its own. "
        text += findings.shown.aggregates_caution
        chart, table = findings.world_chart(), findings.groups_table()
        yield Section("World and regions", text.strip(), charts=[chart], table=table)
    if findings.others:
        text = f"{_units(findings)} {findings.moves[0] if findings.moves else ''}".strip()
        chart, table = findings.areas_chart(), findings.areas_table()
        yield Section("Areas", text, charts=[chart], table=table)


def _new_data(findings: Findings) -> Section | None:
    table = findings.data_table(MOST_ROWS)
    return Section("New data", table=table) if table.rows else None


def statistics_section(findings: Findings, rows: pd.DataFrame) -> Section | None:
    """Some ``rows`` of the table ``service_statistics``, and what their weights mean, if any."""
    if rows.empty:
        return None
    shown, units = findings.shown, findings.shown.units
    columns: Columns = {
        **({"area": (Text("Area"), shown_name)} if rows["area"].nunique() > 1 else {}),
        "year": Text("Year"),
        "source": (Text("Records of"), shown_source),
        **shown.axis_columns(rows),
        "value": (Text("Value"), units.level),
        "change": (Text("Change"), units.change),
        "weight": (Text("Weight"), SHARE),
    }
    text = Text(
        "Only their change from year to year counts, and not their level. A change's weight says "
        "how far the estimates follow it, and not what the surveys alone suggest."
    )
    return Section(Text("Service statistics"), text, table=table_of(rows, columns, most=MOST_ROWS))
