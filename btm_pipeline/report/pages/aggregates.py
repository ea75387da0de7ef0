"""The page of weighted totals for the world, regions and groups."""

from btm_pipeline.report.charts.area import estimates_chart
from btm_pipeline.report.layout import COUNT, SHARE, Columns, Page, Section, table_of
from btm_pipeline.report.subject import Subject

HEADINGS = {
    "World and regions": ("world", "region"),
    "Your groups": ("group",),
    "Countries, from their parts": ("country",),
    "Subregions": ("subregion",),
}


def aggregates_page(subject: Subject) -> Page | None:
    """Only a study with weights has it."""
    if not subject.totals:
        return None
    shown, units, totals = subject.shown, subject.shown.units, subject.totals["aggregates"]
    columns: Columns = {
        "name": "Name",
        "scope": ("Kind", str.title),
        "q50": ("Median", units.level),
        "q025": ("Lower 95%", units.level),
        "q975": ("Upper 95%", units.level),
        "users_q50": ("Users" if units.indicator == "mcpr" else "Covered", COUNT),
        "n_areas": ("Areas", COUNT),
        "n_unweighted": ("Left out, with no weight", COUNT),
        "unsurveyed_share": ("Weight with no survey", SHARE),
    }
    latest = table_of(totals[totals["year"] == shown.latest_year], columns)
    sections = [
        Section(f"In {shown.latest_year}", "Counts are in the weights' unit.", table=latest)
    ]
    for heading, scopes in HEADINGS.items():
        groups = totals[totals["scope"].isin(scopes)].groupby(["scope", "name"], sort=False)
        if charts := [estimates_chart(rows["name"].iloc[0], rows, units) for _, rows in groups]:
            sections.append(Section(heading, charts=charts))
    lead = (
        f"Means of the study's areas, weighted draw by draw by {subject.study.config.weights}. "
        "An area that is not in the study is in none of them."
    )
    return Page("aggregates.html", "Aggregates", lead, sections=sections)
