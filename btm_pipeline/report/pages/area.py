"""A page for each area."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from btm_pipeline.charts.area import level_chart
from btm_pipeline.charts.layout import Columns, Fact, Page, Section, table_of
from btm_pipeline.charts.marks import Chart
from btm_pipeline.charts.tables import FitTables
from btm_pipeline.report import key_findings
from btm_pipeline.report.downloads import download_section
from btm_pipeline.report.inputs import ReportInputs
from btm_pipeline.report.pages.estimates import estimates_section, is_listed, published_section
from btm_pipeline.report.pages.left_out import area_left_out
from btm_pipeline.report.pages.review import review_section
from btm_pipeline.report.profiles import Profile, area_profile


def area_pages(inputs: ReportInputs) -> Iterator[Page]:
    """The areas' pages in alphabetical order, each linked to the one before and after.

    The first section of each is its findings.
    """
    shown, names = inputs.shown, list(inputs.links)
    excluded = dict(list(inputs.dataset.exclusions.sort_values(["year", "row"]).groupby("area")))
    for index, (code, area, region, subregion) in enumerate(inputs.areas.to_numpy()):
        where = [name for name in dict.fromkeys([subregion, region]) if name]
        if not pd.isna(code):
            where.append(f"UN code (M49) {code}")
        profile, observed = area_profile(inputs, area), shown.all_rows("observations", area)
        grounds = _grounds(inputs, area, observed, has_left_out=area in excluded)
        sections = [
            Section("Findings", notes=[*key_findings.findings(inputs, profile), grounds]),
            key_findings.meanings(inputs, profile),
            key_findings.which_to_publish(inputs),
            review_section(inputs, profile),
            *(_together if inputs.panels(area) else _one_by_one)(inputs, profile),
            published_section(inputs, profile),
            area_left_out(inputs, excluded.get(area)),
        ]
        data = Fact("Data used", shown.count(observed), shown.span(observed))
        facts = [*key_findings.key_facts(inputs, profile), data]
        neighbours = [
            Fact(word, names[index + step], link=inputs.links[names[index + step]])
            for word, step in (("Previous", -1), ("Next", 1))
            if 0 <= index + step < len(names)
        ]
        yield Page(profile.path, area, " · ".join(where), facts, sections, neighbours)


def _one_by_one(inputs: ReportInputs, profile: Profile) -> list[Section | None]:
    """An area's sections, with a chart and a table for each series in turn."""
    area = profile.name
    level, *model = _charts(inputs, area)
    return [
        Section("", charts=[level]),
        download_section(profile),
        _estimates(inputs, profile),
        _observations(inputs.shown, inputs.shown.rows("observations", area)),
        *_further(inputs, area),
        Section("The model", charts=model) if model else None,
    ]


def _together(inputs: ReportInputs, profile: Profile) -> list[Section | None]:
    """An area's sections: the indicator's panels, then the first series' model."""
    shown, area = inputs.shown, profile.name
    sections: list[Section | None] = [
        Section("", shown.presentation.panels_key, charts=inputs.panels(area)),
        download_section(profile),
        *shown.presentation.area_tables(profile.estimates, shown.all_rows("observations", area)),
    ]
    if len(shown.rows("observations", area)):
        sections.append(Section(f"{shown.units.short}: the model", charts=_charts(inputs, area)))
    return sections


def _charts(inputs: ReportInputs, area: str) -> list[Chart]:
    level, *more = inputs.charts(area)
    if len(inputs.shown.rows("observations", area)):
        level = replace(level, caption=f"{inputs.how_to_read} {level.caption}")
    return [level, *more]


def _grounds(inputs: ReportInputs, area: str, observed: pd.DataFrame, *, has_left_out: bool) -> str:
    """What an area's estimates rest on."""
    if area in inputs.unsurveyed:
        lack = "This area has no survey."
        if has_left_out:
            lack = "None of this area's surveys could be used: see “Left out”, below."
        return f"{lack} Its estimates are predicted from its subregion, and are rough."
    shown = inputs.shown
    text = f"The estimates rest on {shown.count(observed)} ({shown.span(observed)})."
    if observed["year"].max() < shown.last_year:
        text += " Later figures are projections."
    return f"{text} {shown.presentation.remark(observed)}".strip()


def _estimates(inputs: ReportInputs, profile: Profile) -> Section | None:
    """The table of every fifth year and the key years, but for levels taken as observed."""
    shown, estimates = inputs.shown, inputs.shown.in_view(profile.estimates)
    rows = estimates[is_listed(shown, estimates["year"]) & (estimates["q025"] < estimates["q975"])]
    return estimates_section(inputs, profile, rows, shown.presentation.estimates_title)


def _observations(shown: FitTables, observed: pd.DataFrame) -> Section | None:
    if observed.empty:
        return None
    units, (rows, more, text) = shown.units, shown.presentation.described(observed)
    columns: Columns = {
        "year": (units.period_heading, units.period),
        "value": (units.short, units.level),
        **more,
    }
    return Section(f"{units.observations.title()} used", text, table=table_of(rows, columns))


def _further(inputs: ReportInputs, area: str) -> Iterator[Section | None]:
    """The level and the observations at each of the other labels of the further axes."""
    for name, view in inputs.shown.views.items():
        if view.view != inputs.shown.view and len(view.rows("estimates", area)):
            chart = level_chart(view, area, inputs.other.views[name] if inputs.other else None)
            listed = _observations(view, view.rows("observations", area))
            yield Section(name.capitalize(), charts=[chart], table=listed.table if listed else None)
