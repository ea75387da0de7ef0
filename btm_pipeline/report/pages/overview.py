"""The first page: what is served, what changed, where every area stands, and the files."""

from collections.abc import Mapping

import pandas as pd

from btm_pipeline.charts.groups import RECENT_YEARS, levels_and_changes, medians_chart, pace_chart
from btm_pipeline.charts.layout import COUNT, Columns, Fact, Page, Section, counted, table_of
from btm_pipeline.report.inputs import ReportInputs
from btm_pipeline.report.pages.aggregates import world_sections
from btm_pipeline.studies.changes import KINDS, describe_changes

LARGEST_MOVES = 10


def overview_page(inputs: ReportInputs, files: Mapping[str, str]) -> Page:
    """The first page. ``files`` says what each file to hand on holds, by its name."""
    shown, units = inputs.shown, inputs.shown.units
    lead = f"Estimates for {counted(len(shown.areas), 'areas')} from {shown.count(shown.training)}"
    if shown.last_year > shown.latest_year:
        lead += f", projected to {units.period(shown.last_year)}"
    links = [Fact(name, note, link=name) for name, note in files.items()]
    series = units.short if shown.view else ""
    sections = [
        _map(inputs),
        *world_sections(inputs),
        Section(series, charts=[medians_chart(shown), pace_chart(shown)]),
        changes_section(inputs),
        _areas(inputs),
        Section("Files to hand on", links=links),
    ]
    return Page("index.html", units.name, f"{lead}.", _facts(inputs), sections)


def _facts(inputs: ReportInputs) -> list[Fact]:
    shown, champion = inputs.shown, inputs.registry.champion
    if champion and inputs.is_champion:
        note = f"Version {champion.version}, promoted {champion.date:%Y-%m-%d}. {champion.reason}"
        model = Fact("Champion", shown.spec, note, "specs.html")
    else:
        note = f"The champion is {champion.spec}." if champion else "The study has no champion."
        model = Fact("Spec shown", shown.spec, note, "specs.html")
    data = inputs.result.data
    first, last = map(shown.units.period, shown.training["year"].agg(["min", "max"]))
    credit = data.source.credit if data.source.credit != data.source.name else ""
    checks = inputs.study.fit_record(inputs.result).diagnostics
    sampling = (
        f"Largest R-hat {checks['max_rhat']:.3f}; smallest bulk ESS "
        f"{checks['min_ess_bulk']:,.0f}; {counted(checks['divergences'], 'divergences')}."
    )
    state = "Converged" if shown.converged else "NOT converged"
    return [
        model,
        Fact("Data", data.source.name, f"{first} to {last}. {credit}", "data.html"),
        Fact("Sampling", state, sampling, "diagnostics.html"),
    ]


def _map(inputs: ReportInputs) -> Section | None:
    from btm_pipeline.report.world.colouring import Series, world_map  # It imports Matplotlib.

    shown, unsurveyed = inputs.shown, inputs.totals.get("unsurveyed", pd.DataFrame())
    estimates = pd.concat([shown.whole("estimates"), unsurveyed])
    estimates = estimates[estimates["year"].isin(shown.milestones)]
    series = {
        view.units.short: Series(rows, shown.presentation.map_breaks)
        for view in shown.views.values()
        if len(rows := view.in_view(estimates))
    }
    drawn = world_map(inputs.areas, inputs.links, series, shown.milestones, shown.units)
    text = "Medians. Point at a country for its 95% interval, and select it for its page."
    if inputs.unsurveyed:
        text += " Those with no survey are predicted from their subregions."
    return Section("", text, map=drawn) if drawn else None


def changes_section(inputs: ReportInputs) -> Section | None:
    """What has changed since the previous champion, if the champion is shown."""
    champion, units = inputs.registry.champion, inputs.shown.units
    if champion is None or not inputs.is_champion:
        return None
    if champion.previous is None:
        return Section("What changed", "This is the study's first champion.")
    previous, moves = inputs.registry.by_number(champion.previous), inputs.table("changes")
    if moves.empty:
        text = f"Version {previous.version} is damaged, so this is unknown."
        return Section("What changed", text)
    text = (
        f"Version {previous.version} was {previous.spec} on {previous.data.source.name}, with data "
        f"to {inputs.study.last_year(previous)}. "
        f"{describe_changes(moves, inputs.table('observation_changes'))} Listed are the "
        "medians that moved most, each in the year that it did, and the areas that came or went."
    )
    flagged = moves["unexplained"] | (moves["status"] != "kept")
    listed = moves[flagged | (moves.index < LARGEST_MOVES)]
    remark = listed["status"].map({"new": "New area", "dropped": "Dropped"})
    listed = listed.assign(remark=remark.mask(listed["unexplained"], "Unexplained"))
    columns: Columns = {
        "area": "Area",
        "year": ("Year", units.period),
        **inputs.shown.axis_columns(moves),
        "before": ("Before", units.level),
        "after": ("After", units.level),
        "move": (f"Move ({units.change_unit})", units.change),
        **{kind: (f"Data {kind}", COUNT) for kind in KINDS},
        "remark": "Remark",
    }
    table = table_of(listed, columns, inputs.links)
    return Section(f"What changed since version {previous.version}", text, table=table)


def _areas(inputs: ReportInputs) -> Section:
    shown, units = inputs.shown, inputs.shown.units
    estimates = pd.concat([shown.table("estimates"), *inputs.unsurveyed.values()])
    last = estimates[estimates["year"] == shown.last_year].set_index("area")
    observed = shown.presentation.distinct(shown.training)
    table = (
        inputs.areas.join(levels_and_changes(estimates, shown.latest_year), on="area")
        .join(last[["q50", "q025", "q975"]], on="area")
        .join(observed.groupby("area")["year"].agg(n="size", newest="max"), on="area")
        .fillna({"n": 0})
    )
    name = "Median" if shown.view else units.short
    columns: Columns = {
        "area": "Area",
        "level": (f"{name} in {units.period(shown.latest_year)}", units.level),
        "change": (f"Change in {RECENT_YEARS} years", units.change),
        "q50": (f"{name} in {units.period(shown.last_year)}", units.level),
        "q025": ("Its lower 95%", units.level),
        "q975": ("Its upper 95%", units.level),
        "n": (units.observations.title(), COUNT),
        "newest": ("Latest", units.period),
        "region": "Region",
        "subregion": "Subregion",
    }
    text = f"Medians. Changes are in {units.change_unit}. Select a heading to sort by it."
    if shown.view:
        text = f"{units.short}. {text}"
    if inputs.unsurveyed:
        text += " An area with 0 surveys is predicted from its subregion."
    return Section("Areas", text, table=table_of(table, columns, inputs.links))
