"""The page that sets the world, its regions and other groups side by side."""

from dataclasses import replace

import pandas as pd

from btm_pipeline.charts.layout import COUNT, SHARE, Columns, Fact, Page, Section, Table, table_of
from btm_pipeline.report import key_findings
from btm_pipeline.report.inputs import ReportInputs
from btm_pipeline.report.pages.group import group_charts, how_made, level_chart_of
from btm_pipeline.report.phrases import in_figures
from btm_pipeline.report.profiles import Profile, group_profiles, number_heading

PATH = "aggregates.html"
HEADINGS = {
    "World and regions": ("world", "region"),
    "Your groups": ("group",),
    "Countries, from their parts": ("country",),
    "SDG regions": ("sdg_region",),
    "Least developed, landlocked and small island countries": ("development",),
    "Income groups": ("income",),
    "Subregions": ("subregion",),
}
SHARES = {
    "unsurveyed_share": "Weight in areas with no survey used",
    "missing_share": "Weight in areas with no data",
}
CHIEF_PANELS = 3


def aggregates_page(inputs: ReportInputs) -> Page | None:
    """The page of aggregates, or None if the study has no weights."""
    if not inputs.totals:
        return None
    shown, profiles = inputs.shown, list(group_profiles(inputs))
    sections = []
    for heading, scopes in HEADINGS.items():
        if chosen := [each for each in profiles if each.scope in scopes]:
            charts = [level_chart_of(inputs, each) for each in chosen]
            table = _compared(inputs, chosen, in_detail=True)
            sections += [
                Section(heading, _about(inputs), table=table),
                Section(f"{heading}, over time", charts=charts),
            ]
    lead = (
        f"A group's estimate is the mean of its areas', each weighted by its size in "
        f"{inputs.weights_name}. An area with no weight is in no group. Each name leads to a page "
        f"with every year and a file to download. {shown.aggregates_caution}"
    ).strip()
    return Page(
        PATH, "Regions and groups", lead, sections=[*sections, key_findings.meanings(inputs)]
    )


def world_sections(inputs: ReportInputs) -> list[Section]:
    """For the first page: the world's chief charts, and its and its regions' figures."""
    profiles = [each for each in group_profiles(inputs) if each.scope in ("world", "region")]
    if not profiles:
        return []
    world = profiles[0]
    text = f"{_about(inputs)} {world.name}: {how_made(inputs, world).replace('The', 'the', 1)}"
    charts = [
        replace(chart, title=f"{world.name}: {chart.title}") if chart.title != world.name else chart
        for chart in group_charts(inputs, world)[:CHIEF_PANELS]
    ]
    links = [
        Fact(world.name, "Every year, and a file to download.", link=world.path),
        Fact("Regions and groups", "All regions and groups side by side.", link=PATH),
    ]
    table = _compared(inputs, profiles)
    return [Section("World and regions", text, links, charts, table)]


def _about(inputs: ReportInputs) -> str:
    shown, whom = inputs.shown, inputs.shown.presentation.whom
    among = f", among {whom}" if whom and not shown.view else ""
    return f"{shown.series_title}{among}: estimates ({shown.units.unit}), with likely ranges."


def _compared(inputs: ReportInputs, profiles: list[Profile], *, in_detail: bool = False) -> Table:
    """A row for each group, with the series shown in the key years and any published figures."""
    shown, units, now = inputs.shown, inputs.shown.units, inputs.shown.this_year
    columns: dict = {"name": "Name"}
    columns |= {f"in {year}": f"In {units.period(year)}" for year in shown.milestones}
    records, links, theirs = [], {}, {}
    for profile in profiles:
        rows = shown.in_view(profile.estimates).set_index("year")
        title = inputs.group_titles[profile.scope, profile.name]
        record, links[title] = {**rows.reindex([now]).iloc[0], "name": title}, profile.path
        for year in rows.index.intersection(shown.milestones):
            record[f"in {year}"] = units.estimate(*rows.loc[year, ["q50", "q025", "q975"]])
        published = shown.in_view(profile.published)
        published = published[published["year"].isin(shown.milestones)]
        for label, year, level in published[["label", "year", "q50"]].to_numpy():
            heading = f"{label}, in {units.period(year)}"
            record[heading], theirs[heading] = level, (heading, units.level)
        records.append(record)
    columns |= theirs
    if in_detail:
        columns["number_q50"] = f"{_counted(inputs)} in {units.period(now)}", in_figures
        columns["n_areas"] = "Areas counted", COUNT
        columns |= {name: (heading, SHARE) for name, heading in SHARES.items()}
    table = pd.DataFrame(records).reindex(columns=list(columns))
    kept: Columns = {name: each for name, each in columns.items() if table[name].fillna(0).any()}
    return table_of(table, kept, links)


def _counted(inputs: ReportInputs) -> str:
    """What the numbers of the series shown count."""
    heading = number_heading(inputs)
    return f"{inputs.shown.units.short}: {heading.lower()}" if inputs.shown.view else heading
