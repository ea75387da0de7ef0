"""Ask the chance of a target, the level that has a given chance, or the change since a year."""

from collections.abc import Mapping
from datetime import date
from functools import partial
from typing import Any

from starlette.responses import Response

from btm_pipeline.app import tasks
from btm_pipeline.app.jobs import Job
from btm_pipeline.app.subjects import Picker, Subject, pick, pick_series, terms_of
from btm_pipeline.app.views.country import about, country_of
from btm_pipeline.app.views.results import opened, pick_area
from btm_pipeline.app.visit import NotFound, Visit
from btm_pipeline.charts.tables import FitTables
from btm_pipeline.charts.units import Units, shown_unit
from btm_pipeline.contract import plugin_of
from btm_pipeline.data.cells.text import counts, number
from btm_pipeline.errors import InputError
from btm_pipeline.keys import digest
from btm_pipeline.language import Text, capitalised
from btm_pipeline.matching import LABEL_OFFSET, label_of
from btm_pipeline.report.inputs import ReportInputs

QUESTIONS = {
    "chance": Text("What is the chance of a target?"),
    "level": Text("What level has a given chance?"),
    "change": Text("How much has it changed?"),
}
DIRECTIONS = {"above": Text("At least"), "below": Text("At most")}
CHANCES = (50, 80, 90, 95, 20, 10, 5)
PATIENCE = 8


def of_country(visit: Visit) -> Response:
    """Ask of a country, as a study of the world has it."""
    inputs, area, address = country_of(visit)
    if area in inputs.unsurveyed:
        raise NotFound(Text("Questions need at least one survey of the place. Add one first."))
    name, context = inputs.study.name, about(inputs) | {"address": address, "heading": ""}
    return _ask(
        visit, visit.site.subject(name), inputs, visit.site.version(name), area, [], context
    )


def of_round(visit: Visit) -> Response:
    """Ask of one of a round's areas."""
    subject, findings, version, context = opened(visit)
    place = pick_area(visit, findings)
    return _ask(visit, subject, findings.inputs, version, place.chosen, [place], context)


def _ask(
    visit: Visit,
    subject: Subject,
    inputs: ReportInputs,
    version: str,
    area: str,
    pickers: list[Picker],
    context: dict[str, Any],
) -> Response:
    """The form of the three questions and, if the address holds one, its answer."""
    view, series = pick_series(inputs.shown, inputs.shown.all_rows("estimates", area), visit.query)
    choices = _choices(view, area, inputs, visit.query)
    chosen, answer, problem = {name: each.chosen for name, each in choices.items()}, None, ""
    if "question" in visit.query:
        try:
            terms = _terms(chosen, visit.query.get("target", ""), view.units)
        except InputError as error:
            problem = str(error)
        else:
            about = {"area": area, "year": int(chosen["year"]), "labels": view.view}
            task = partial(tasks.ask, subject, about, chosen["question"], terms)
            key, back = (
                digest(subject.name, version, about, chosen["question"], terms),
                f"{context['address']}/ask",
            )
            job = visit.site.jobs.submit(
                Job(key, Text("Working out the answer"), task, back, "", view.simulated)
            )
            if not job.ended.wait(PATIENCE):
                return visit.progress(job)
            answer, problem = job.result, job.failure.text if job.failure else ""
            if problem:
                visit.site.jobs.forget(job)
    return visit.page(
        "ask.html",
        **context | {"area": area},
        pickers=[*pickers, *series],
        terms=terms_of(view),
        choices=choices,
        ceilings=_ceilings(view),
        target=visit.query.get("target", ""),
        problem=problem,
        answer=answer and answer.answer,
        charts=answer.charts if answer else [],
    )


def _choices(
    view: FitTables, area: str, inputs: ReportInputs, query: Mapping[str, str]
) -> dict[str, Picker]:
    """The form's lists, each at the option that the address asks for."""
    units, decade = view.units, (date.today().year - 1) // 10 * 10
    years = view.rows("estimates", area)["year"].tolist()
    periods = {str(year): units.period(year) for year in years}
    since, year = (
        min(label_of(x, LABEL_OFFSET, units.step), years[-1]) for x in (decade, decade + 10)
    )
    kinds = {"level": capitalised(units.unit)}
    if inputs.counter:
        kinds["number"] = capitalised(shown_unit(inputs.counter.unit))
    chances = {str(each): Text("{:.0%}", each / 100) for each in sorted(CHANCES)}
    is_ceiling = units.sign < 0 or bool({*_ceilings(view)} & {*view.view.values()})
    pickers = [
        pick("question", Text("Question"), QUESTIONS, query),
        pick(
            "direction",
            Text("Direction"),
            DIRECTIONS,
            query,
            "below" if is_ceiling else "above",
        ),
        pick("kind", Text("Unit"), kinds, query),
        pick("chance", Text("With a chance of"), chances, query, 80),
        pick("since", Text("From"), periods, query, since),
        pick("year", Text("In"), periods, query, year),
    ]
    return {each.name: each for each in pickers}


def _ceilings(view: FitTables) -> tuple[str, ...]:
    forms = plugin_of(view.indicator).forms()
    return forms.lower_is_better if forms else ()


def _terms(chosen: Mapping[str, str], target: str, units: Units) -> dict[str, Any]:
    """The arguments of the question's service. A target is read as a file's cell would be."""
    if chosen["question"] == "change":
        if int(chosen["since"]) >= int(chosen["year"]):
            raise InputError(Text("Choose a first year that is before the second."))
        return {"since": int(chosen["since"])}
    is_number = chosen["kind"] == "number"
    terms = {"above": chosen["direction"] == "above", "number": is_number}
    if chosen["question"] == "level":
        return terms | {"probability": int(chosen["chance"]) / 100}
    value = counts([target])[target] if is_number else number(target.strip())
    if value is None:
        raise InputError(Text("Type the target in figures alone, such as 75 or 8000000."))
    return terms | {"level": value if is_number else value / units.factor}
