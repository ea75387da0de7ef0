"""The page on the data: where it comes from, and what was left out or discounted."""

import pandas as pd

from btm_pipeline.report.layout import COUNT, Columns, Page, Section, counted, table_of
from btm_pipeline.report.subject import Subject

MOST_ROWS = 300


def data_page(subject: Subject) -> Page:
    units, dataset = subject.shown.units, subject.dataset
    facts = pd.DataFrame(list(subject.provenance.items()), columns=["item", "value"])
    sections = [
        Section("Provenance", table=table_of(facts, {"item": "Item", "value": "Value"})),
        Section("Notes from reading the file", notes=dataset.notices) if dataset.notices else None,
        None if units.is_tfr else _sources(subject),
        _discounted(subject),
        *_exclusions(subject),
    ]
    used = counted(len(dataset.observations), units.observations)
    left_out = counted(len(dataset.exclusions), "rows")
    lead = f"{used} from {subject.result.data.source.name}, with {left_out} left out."
    return Page("data.html", "Data", lead, sections=sections)


def _sources(subject: Subject) -> Section:
    by_source = subject.dataset.observations.groupby("source", as_index=False)
    sources = by_source.agg(
        n=("area", "size"), areas=("area", "nunique"), imputed=("se_imputed", "sum")
    )
    columns: Columns = {
        "source": "Source",
        "n": ("Surveys", COUNT),
        "areas": ("Areas", COUNT),
        "imputed": ("Standard error imputed", COUNT),
    }
    return Section("Sources", table=table_of(sources.sort_values("n", ascending=False), columns))


def _discounted(subject: Subject) -> Section | None:
    units, rows = subject.shown.units, subject.shown.table("discounted")
    columns: Columns = {
        "area": "Area",
        "year": "Year",
        "source": "Source",
        "value": (units.short, units.level),
        "weight": ("Weight", "{:.2f}".format),
    }
    text = f"{subject.shown.spec} finds these hard to believe, and gives them little weight."
    table = table_of(rows, columns, subject.links)
    return Section("Discounted surveys", text, table=table) if len(rows) else None


def _exclusions(subject: Subject) -> list[Section]:
    excluded, sections = subject.dataset.exclusions, []
    if len(excluded):
        reasons = excluded["reason"].value_counts().reset_index()
        table = table_of(reasons, {"reason": "Reason", "count": ("Rows", COUNT)}, most=MOST_ROWS)
        sections.append(Section("Rows left out", "Each area's page lists its own.", table=table))
    if len(others := excluded[~excluded["area"].isin(list(subject.links))]):
        counts = others.groupby(["area", "reason"], dropna=False).size().reset_index(name="count")
        columns: Columns = {"area": "Name", "reason": "Reason", "count": ("Rows", COUNT)}
        text = "No row of these was used, so they have no estimates and no page."
        table = table_of(counts, columns, most=MOST_ROWS)
        sections.append(Section("Places left out", text, table=table))
    return sections
