"""A country's estimates today, with the surveys behind them."""

from dataclasses import replace
from difflib import get_close_matches
from functools import partial
from typing import NamedTuple

import pandas as pd
from starlette.responses import Response

from btm_pipeline.analysis.lookup import find_areas, why_no_area
from btm_pipeline.app import tasks
from btm_pipeline.app.jobs import Job
from btm_pipeline.app.subjects import pick_series, terms_of
from btm_pipeline.app.views.home import home
from btm_pipeline.app.visit import NotFound, Visit, go
from btm_pipeline.charts.area import level_chart, unsurveyed_chart
from btm_pipeline.charts.layout import Columns, Fact, Table, table_of
from btm_pipeline.charts.names import file_stems
from btm_pipeline.charts.tables import FitTables
from btm_pipeline.contract import plugin_of
from btm_pipeline.contract.forms import Forms
from btm_pipeline.data.areas.gazetteer import shown_name
from btm_pipeline.data.observations.screening import shown_source
from btm_pipeline.errors import InputError
from btm_pipeline.language import Text
from btm_pipeline.language.languages import codes, language
from btm_pipeline.matching import name_key
from btm_pipeline.report.inputs import ReportInputs

MOST_SUGGESTED = 5


class Country(NamedTuple):
    """One area of a study of the world, and the address of its page."""

    inputs: ReportInputs
    area: str
    address: str


def world_named(visit: Visit, name: str) -> ReportInputs:
    """The tables of the study of the world that a request names."""
    config = visit.site.studies().get(name)
    if config is None or config.base or not visit.site.version(name):
        raise NotFound(Text("There is no such study, or it has no estimates yet."))
    return visit.site.world(name)


def forms_of(inputs: ReportInputs) -> Forms:
    """The forms of a study's indicator. One that has none is refused."""
    if (forms := plugin_of(inputs.shown.indicator).forms()) is None:
        raise NotFound(Text("This indicator takes no new data on the page."))
    return forms


def address_of(inputs: ReportInputs, area: str) -> str:
    """The address of an area's page."""
    return f"/studies/{inputs.study.name}/{file_stems(list(inputs.links)).get(area, '-')}"


def country_of(visit: Visit) -> Country:
    """The area that an address names."""
    inputs = world_named(visit, visit.part("study"))
    areas = {stem: area for area, stem in file_stems(list(inputs.links)).items()}
    if visit.part("area") not in areas:
        raise NotFound(Text("This study has no estimates of that place."))
    return Country(inputs, area := areas[visit.part("area")], address_of(inputs, area))


def find(visit: Visit) -> Response:
    """Go to the country that was typed, by any of its names, or else offer the nearest."""
    inputs, typed = world_named(visit, visit.query.get("study", "")), visit.query.get("country", "")
    offered = {
        name_key(language(code).say(shown_name(area))): area
        for code in codes()
        for area in inputs.links
    }
    try:
        area = offered.get(name_key(typed)) or find_areas([typed], inputs.areas, "")[0]
    except InputError:
        key = name_key(typed)
        near = [
            *(name for name in offered if key and key in name),
            *get_close_matches(key, offered),
        ]
        areas = list(dict.fromkeys(offered[name] for name in near))[:MOST_SUGGESTED]
        problem = Text("This indicator has no estimates of a place called “{name}”.", name=typed)
        if why := why_no_area(typed):
            problem = why.args[0]
        suggestions = {each: address_of(inputs, each) for each in areas}
        return home(visit, 404, typed=typed, problem=problem, suggestions=suggestions)
    return go(address_of(inputs, area))


def estimates(visit: Visit) -> Response:
    """An area's chosen series: its figures, its chart and its surveys."""
    inputs, area, address = country_of(visit)
    is_surveyed, config = area not in inputs.unsurveyed, inputs.study.config
    every = inputs.shown.all_rows("estimates", area) if is_surveyed else inputs.all_estimates(area)
    view, pickers = pick_series(inputs.shown, every, visit.query)
    rows, observed, units = view.in_view(every), view.rows("observations", area), view.units
    chart = level_chart(view, area) if is_surveyed else unsurveyed_chart(rows, units)
    has_years = units.step > 1 and inputs.dataset.yearly is not None and len(inputs.dataset.yearly)
    return visit.page(
        "country.html",
        **about(inputs),
        area=area,
        address=address,
        pickers=pickers,
        terms=terms_of(view),
        facts=_facts(view, rows, observed),
        charts=[replace(chart, title=view.series_title)],
        observed=_observations(view, observed),
        figures=_figures(view, rows),
        is_surveyed=is_surveyed,
        is_behind=visit.site.is_behind(inputs.study.name),
        forms=plugin_of(config.indicator).forms(),
        offers_years=has_years and f"{inputs.study.name}_yearly" not in visit.site.studies(),
        report=report_of(visit, inputs, inputs.links[area]),
    )


def add_single_years(visit: Visit) -> Response:
    """Add the study that is like a five-year one, in single years."""
    name = world_named(visit, visit.part("study")).study.name
    task = partial(tasks.add_single_years, visit.site.subject(name))
    title = Text("Estimating the world in single years")
    return visit.start(Job(f"years {name}", title, task, "/", f"/?study={name}_yearly"))


def about(inputs: ReportInputs) -> dict[str, object]:
    """What every page of a study's results says of that study."""
    shown = inputs.shown
    return {
        "study": inputs.study.name,
        "indicator": shown.units.name,
        "simulated": shown.simulated,
        "cautions": inputs.cautions,
        "stamp": shown.stamp,
    }


def report_of(visit: Visit, inputs: ReportInputs, page: str = "index.html") -> str:
    """The address of a page of a study's report. Empty if that has not been built."""
    path = f"{inputs.study.name}/{page}"
    return f"/reports/{path}" if (visit.site.root / "report" / path).exists() else ""


def _facts(view: FitTables, rows: pd.DataFrame, observed: pd.DataFrame) -> list[Fact]:
    """The estimate for this year, a projection, and the latest observation."""
    units, now, later = view.units, view.this_year, view.target_year
    facts = []
    for year, median, low, high in rows.loc[
        rows["year"].isin([now, later]), ["year", "q50", "q025", "q975"]
    ].to_numpy():
        period = units.period(year)
        name = (
            Text("Estimate for {year}", year=period)
            if year == now
            else Text("Projection for {year}", year=period)
        )
        note = Text("Likely range: {range}", range=units.interval(low, high)) if low < high else ""
        facts.append(Fact(name, units.level(median), note))
    for row in observed.sort_values("year").tail(1).to_dict("records"):
        name = Text("Latest data, {year}", year=units.period(row["year"]))
        facts.append(Fact(name, units.level(row["value"]), shown_source(row["source"])))
    return facts


def _observations(view: FitTables, observed: pd.DataFrame) -> Table:
    columns: Columns = {
        "year": (Text("Year"), view.units.period),
        "source": (Text("Source"), shown_source),
        "value": (Text("Value"), view.units.level),
    }
    return table_of(observed.sort_values("year", ascending=False), columns)


def _figures(view: FitTables, rows: pd.DataFrame) -> Table:
    level = view.units.level
    columns: Columns = {
        "year": (Text("Year"), view.units.period),
        "q50": (Text("Estimate"), level),
        "q025": (Text("Likely from"), level),
        "q975": (Text("Likely up to"), level),
    }
    return table_of(rows.sort_values("year", ascending=False), columns)
