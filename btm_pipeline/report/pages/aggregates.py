"""The page of weighted totals for the world, regions and groups."""

from btm_pipeline.report.charts.area import estimates_chart
from btm_pipeline.report.inputs import ReportInputs
from btm_pipeline.report.layout import COUNT, SHARE, Columns, Page, Section, axis_columns, table_of

HEADINGS = {
    "World and regions": ("world", "region"),
    "Your groups": ("group",),
    "Countries, from their parts": ("country",),
    "Subregions": ("subregion",),
}


def aggregates_page(inputs: ReportInputs) -> Page | None:
    """Only a study with weights has it."""
    if not inputs.totals:
        return None
    shown, units, totals = inputs.shown, inputs.shown.units, inputs.totals["aggregates"]
    columns: Columns = {
        "name": "Name",
        "scope": ("Kind", str.title),
        **axis_columns(totals),
        "q50": ("Median", units.level),
        "q025": ("Lower 95%", units.level),
        "q975": ("Upper 95%", units.level),
        **shown.presentation.aggregate_columns(),
        "n_areas": ("Areas", COUNT),
        "n_unweighted": ("Left out, with no weight", COUNT),
        "unsurveyed_share": ("Weight with no survey", SHARE),
    }
    latest = table_of(totals[totals["year"] == shown.latest_year], columns)
    sections = [
        Section(f"In {shown.latest_year}", "Counts are in the weights' unit.", table=latest)
    ]
    for heading, scopes in HEADINGS.items():
        groups = shown.in_view(totals[totals["scope"].isin(scopes)]).groupby(
            ["scope", "name"], sort=False
        )
        if charts := [estimates_chart(rows["name"].iloc[0], rows, units) for _, rows in groups]:
            sections.append(Section(heading, charts=charts))
    lead = (
        f"Means of the study's areas, weighted draw by draw by {inputs.study.config.weights}. "
        "An area that is not in the study is in none of them."
    )
    return Page("aggregates.html", "Aggregates", lead, sections=sections)
