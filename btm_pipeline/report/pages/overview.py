"""The first page: the findings, where every area stands, the files, and how they were made."""

from collections.abc import Mapping

import pandas as pd

from btm_pipeline.charts.groups import RECENT_YEARS, levels_and_changes, medians_chart, pace_chart
from btm_pipeline.charts.layout import COUNT, Columns, Fact, Page, Section, counted, table_of
from btm_pipeline.report import key_findings
from btm_pipeline.report.inputs import ReportInputs
from btm_pipeline.report.pages.aggregates import world_sections
from btm_pipeline.report.pages.group import caveats, whereabouts
from btm_pipeline.report.pages.review import review_section
from btm_pipeline.report.pages.specs import in_page_units
from btm_pipeline.report.profiles import Profile, area_profile, group_profiles
from btm_pipeline.studies.changes import KINDS, describe_changes

LARGEST_MOVES = 10


def overview_page(inputs: ReportInputs, files: Mapping[str, str]) -> Page:
    """The first page. ``files`` says what each file to hand on holds, by its name."""
    shown, units = inputs.shown, inputs.shown.units
    lead = key_findings.extent(inputs)
    if shown.last_year > shown.latest_year:
        lead += f" They are projected to {units.period(shown.last_year)}."
    links = [Fact(name, note, link=name) for name, note in files.items()]
    others = "Each area's and group's page has a file of its own."
    if not any(name.endswith(".pdf") for name in files):
        others += f" For a PDF of every area's charts, run btm report {inputs.study.name} --pdf."
    whole = _whole(inputs)
    where = whereabouts(inputs, whole) if whole else ""
    said = [*key_findings.findings(inputs, whole, where), *caveats(inputs, whole)] if whole else []
    sections = [
        Section("Findings", notes=said + key_findings.spread(inputs)),
        key_findings.meanings(inputs, whole),
        key_findings.which_to_publish(inputs),
        review_section(inputs),
        _map(inputs),
        *world_sections(inputs),
        _areas(inputs),
        Section(
            units.short if shown.view else "", charts=[medians_chart(shown), pace_chart(shown)]
        ),
        Section("Files to hand on", others, links),
        changes_section(inputs),
        Section("How the estimates were made", links=_origins(inputs)),
    ]
    facts = key_findings.key_facts(inputs, whole, where) if whole else []
    return Page("index.html", units.name, lead, facts, sections)


def _whole(inputs: ReportInputs) -> Profile | None:
    """The place that the first page's findings are of: the only area, or else all together."""
    if len(inputs.links) == 1:
        return area_profile(inputs, *inputs.links)
    return next(group_profiles(inputs), None)


def _origins(inputs: ReportInputs) -> list[Fact]:
    """Links to the pages on the data, the model and the sampling, each with the gist of it."""
    shown, champion, source = inputs.shown, inputs.registry.champion, inputs.result.data.source
    if champion and inputs.is_champion:
        model = (
            f"{shown.spec} is the champion, the model that the study publishes. Version "
            f"{champion.version}, promoted {champion.date:%Y-%m-%d}. "
            + in_page_units(champion.reason, shown.units)
        )
    else:
        other = f"The champion is {champion.spec}." if champion else "The study has no champion."
        model = f"{shown.spec} is shown. {other}"
    checks = inputs.study.fit_record(inputs.result).diagnostics
    sampling = (
        f"The computation has {'converged' if shown.converged else 'NOT converged'}. "
        f"Largest R-hat {checks['max_rhat']:.3f}; smallest bulk ESS "
        f"{checks['min_ess_bulk']:,.0f}; {counted(checks['divergences'], 'divergences')}."
    )
    credit = f": {source.credit}" if source.credit not in ("", source.name) else ""
    return [
        Fact("Data", f"{source.name}{credit}.", link="data.html"),
        Fact("Model", model, link="specs.html"),
        Fact("Sampling", sampling, link="diagnostics.html"),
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
    text = (
        "Point at a country or tap it for its estimate and likely range, and open it for its page."
    )
    if inputs.unsurveyed:
        text += " Those of which no survey is used are predicted from their subregions."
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
        "year": (units.period_heading, units.period),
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
    shown, units, estimates = inputs.shown, inputs.shown.units, inputs.area_levels
    observed = shown.presentation.distinct(shown.training)
    table = (
        inputs.areas.join(levels_and_changes(estimates, shown.this_year)["change"], on="area")
        .join(observed.groupby("area")["year"].agg(n="size", newest="max"), on="area")
        .fillna({"n": 0})
    )
    levels: dict = {}
    for year in dict.fromkeys([shown.this_year, shown.target_year]):
        rows = estimates[estimates["year"] == year].set_index("area")
        ranges = rows["q025"].combine(rows["q975"], units.interval)[rows["q025"] < rows["q975"]]
        table[f"in {year}"], table[f"range {year}"] = map(table["area"].map, (rows["q50"], ranges))
        levels[f"in {year}"] = f"In {units.period(year)}", units.level
        levels[f"range {year}"] = f"Likely range in {units.period(year)}"
    before, now = units.period(shown.this_year - RECENT_YEARS), units.period(shown.this_year)
    columns: Columns = {
        "area": "Area",
        **levels,
        "change": (f"Change, {before} to {now}", units.change),
        "n": (f"{units.observations.title()} used", COUNT),
        "newest": ("Latest used", units.period),
        "subregion": "Subregion",
    }
    text = (
        f"{shown.series_title} ({units.unit}). Changes are in {units.change_unit}. Select a "
        "heading to sort by it."
    )
    if inputs.unsurveyed:
        text += " An area of which no survey is used is predicted from its subregion."
    return Section("Areas", text, table=table_of(table, columns, inputs.links))
