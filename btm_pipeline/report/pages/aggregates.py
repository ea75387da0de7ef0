"""The page of weighted means for the world, regions and groups."""

from dataclasses import replace

import pandas as pd

from btm_pipeline.charts.area import estimates_chart
from btm_pipeline.charts.layout import COUNT, SHARE, Columns, Page, Section, table_of
from btm_pipeline.charts.marks import Chart
from btm_pipeline.charts.tables import FitTables
from btm_pipeline.report.inputs import ReportInputs

HEADINGS = {
    "World and regions": ("world", "region"),
    "Your groups": ("group",),
    "Countries, from their parts": ("country",),
    "Subregions": ("subregion",),
}
SHARES = {"unsurveyed_share": "Weight with no survey", "missing_share": "Weight with no data"}
#: A group that lacks more of its weight than this is not the publisher's group of that name.
MOST_MISSING = 0.02
CHIEF_PANELS = 3


def aggregates_page(inputs: ReportInputs) -> Page | None:
    """The page of aggregates, or None if the study has no weights."""
    if not inputs.totals:
        return None
    shown, units, totals = inputs.shown, inputs.shown.units, inputs.totals["aggregates"]
    columns: Columns = {
        "name": "Name",
        "scope": ("Kind", str.title),
        **shown.axis_columns(totals),
        **shown.level_columns(),
        **({"users_q50": (units.counted, COUNT)} if units.counted else {}),
        "n_areas": ("Areas", COUNT),
        "n_unweighted": ("Left out, with no weight", COUNT),
        **{name: (heading, SHARE) for name, heading in SHARES.items() if name in totals},
    }
    latest = table_of(totals[totals["year"] == shown.latest_year], columns)
    text = "Counts are in the weights' unit." if units.counted else ""
    sections = [Section(f"In {units.period(shown.latest_year)}", text, table=latest)]
    for heading, scopes in HEADINGS.items():
        if charts := [c for rows in _groups(inputs, scopes) for c in _charts(shown, rows)]:
            sections.append(Section(heading, charts=charts))
    lead = (
        f"Means of the areas' levels, weighted draw by draw by {inputs.weights_name}. "
        f"An area with no weight is in none of them. {shown.aggregates_caution}"
    ).strip()
    return Page("aggregates.html", "Aggregates", lead, sections=sections)


def world_sections(inputs: ReportInputs) -> list[Section]:
    """For the first page: the world's charts, and the figures of the world and its regions."""
    if not inputs.totals:
        return []
    shown, no_surveys = inputs.shown, inputs.shown.all_observations[:0]
    groups = _groups(inputs, ("world", "region"))
    text = f"Means of the study's areas, weighted by {inputs.weights_name}."
    text = f"{text} {shown.aggregates_caution}".strip()
    if panels := shown.presentation.panels(groups[0], no_surveys):
        tables = shown.presentation.area_tables(groups[0], no_surveys)
        text = f"{text} Bands are 95% intervals. {_left_out(groups[0])}".strip()
        return [Section("The world", text, charts=panels), *tables]
    groups = [shown.in_view(rows) for rows in groups]
    published = [_published(shown, rows) for rows in groups]
    table = pd.concat(
        rows.assign(published=rows["year"].map(other.set_index("year")["q50"]))
        for rows, other in zip(groups, published, strict=True)
    )
    labels = pd.concat(published)["label"]
    columns: Columns = {
        "name": "Name",
        "year": ("Year", shown.units.period),
        **shown.axis_columns(table),
        **shown.level_columns(),
        **({"published": (labels.iloc[0], shown.units.level)} if len(labels) else {}),
    }
    listed = table_of(table[table["year"].isin(shown.milestones)], columns)
    return [Section("World and regions", text, charts=[_chart(shown, groups[0])], table=listed)]


def _groups(inputs: ReportInputs, scopes: tuple[str, ...]) -> list[pd.DataFrame]:
    """The aggregates of each group that has one of these scopes."""
    totals = inputs.totals["aggregates"]
    chosen = totals[totals["scope"].isin(scopes)]
    return [rows for _, rows in chosen.groupby(["scope", "name"], sort=False)]


def _missing(rows: pd.DataFrame) -> float:
    """The largest share of a group's weight that lies in areas with no data."""
    return rows["missing_share"].max() if "missing_share" in rows else 0


def _published(shown: FitTables, rows: pd.DataFrame) -> pd.DataFrame:
    """The publisher's figures for a group, if it is one of theirs and we have all its areas."""
    published = shown.published_for(rows["name"].iloc[0], group=True)
    standard = rows["scope"].iloc[0] in ("world", "region", "subregion")
    return published if standard and _missing(rows) <= MOST_MISSING else published[:0]


def _charts(shown: FitTables, rows: pd.DataFrame) -> list[Chart]:
    """A group's charts: a row of the indicator's chief panels, or else one of its levels."""
    name, panels = rows["name"].iloc[0], shown.presentation.panels(rows, shown.all_observations[:0])
    named = [
        replace(chart, title=f"{name}: {chart.title}", caption=_left_out(rows) or chart.caption)
        for chart in panels[:CHIEF_PANELS]
    ]
    return named or [_chart(shown, shown.in_view(rows))]


def _left_out(rows: pd.DataFrame) -> str:
    missing = _missing(rows)
    text = f"Up to {missing:.0%} of its weight is in areas with no data, which are left out."
    return text if missing > MOST_MISSING else ""


def _chart(shown: FitTables, rows: pd.DataFrame) -> Chart:
    name = rows["name"].iloc[0]
    return estimates_chart(name, rows, shown.units, _left_out(rows), _published(shown, rows))
