"""Step 3 of a round, and a saved round: before and after, and the files to download."""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

from starlette.responses import Response

from btm_pipeline.app import tasks
from btm_pipeline.app.jobs import Job
from btm_pipeline.app.subjects import Picker, Subject, pick, pick_series, terms_of
from btm_pipeline.app.views.country import about, report_of
from btm_pipeline.app.views.drafting import Drafting
from btm_pipeline.app.visit import Elsewhere, NotFound, Visit, attachment
from btm_pipeline.charts import before_after
from btm_pipeline.charts.marks import Chart
from btm_pipeline.charts.names import alphabetical, slug
from btm_pipeline.charts.tables import FitTables
from btm_pipeline.config import StudyConfig
from btm_pipeline.contract import plugin_of
from btm_pipeline.data.areas.gazetteer import shown_name
from btm_pipeline.errors import InputError
from btm_pipeline.language import Text, capitalised
from btm_pipeline.report.every_series import series_table
from btm_pipeline.report.findings import Findings
from btm_pipeline.report.pages.round import statistics_section

MOST_ROWS = 60


class Opened(NamedTuple):
    """A round that has results, saved or not. ``version`` changes when they do."""

    subject: Subject
    findings: Findings
    version: str
    context: dict[str, Any]


def round_named(visit: Visit, name: str) -> StudyConfig:
    """The settings of the saved round that a request names."""
    config = visit.site.studies().get(name)
    if config is None or not config.base:
        raise NotFound(Text("There is no such round. It may have been deleted."))
    return config


def opened(visit: Visit) -> Opened:
    """The draft or the saved round that an address names."""
    if "draft" in visit.request.path_params:
        drafting = Drafting(visit)
        subject, version, context = drafting.fitted(), drafting.revision, drafting.context
        context |= {"title": "", "note": "", "report": "", "is_stale": False}
        inputs = subject.inputs()
    else:
        config = round_named(visit, name := visit.part("round"))
        if not (version := visit.site.version(name)):
            raise Elsewhere("/#rounds")
        inputs = (subject := visit.site.subject(name)).inputs()
        context = {"draft": None, "address": f"/rounds/{name}", "report": report_of(visit, inputs)}
        context |= {"title": config.title or name, "note": config.note}
        context["is_stale"] = not inputs.grid.is_current(inputs.result) or (
            inputs.shown.converged and not inputs.is_champion
        )
    findings = Findings(inputs)
    return Opened(subject, findings, version, context | about(inputs) | {"heading": findings.title})


def pick_area(visit: Visit, findings: Findings) -> Picker:
    """The choice among a round's areas, with its chief one first."""
    others = sorted(
        findings.others, key=lambda area: alphabetical(visit.language.say(shown_name(area)))
    )
    areas = {area: shown_name(area) for area in filter(None, [findings.lead, *others])}
    return pick("area", Text("Place"), areas, visit.query)


def before_and_after(visit: Visit) -> Response:
    """The findings, and any one series and year in charts and in figures."""
    _, findings, _, context = opened(visit)
    place, shown = pick_area(visit, findings), findings.shown
    area = place.chosen
    view, pickers = pick_series(
        findings.series[0][1], shown.all_rows("estimates", area), visit.query
    )
    years = view.rows("estimates", area)["year"]
    years = years[years >= findings.years[0] - before_after.YEARS_BACK]
    options = {str(year): view.units.period(year) for year in years}
    year = pick("year", Text("Year of the tables"), options, visit.query, findings.years[0])
    tables = [series_table(view, area, int(year.chosen), numbers=each) for each in (False, True)]
    counted = findings.number_heading
    return visit.page(
        "results.html",
        **context | {"area": area},
        findings=findings,
        facts=findings.facts(findings.lead) if findings.lead else [],
        pickers=[place, *pickers, year],
        terms=terms_of(view),
        charts=_charts(view, area, max(findings.years[-1], int(year.chosen)), counted),
        tables=tables,
        group=[each.options[each.chosen] for each in (*pickers[:-1], year)],
        units=view.units,
        counted=counted,
        new_data=findings.data_table(MOST_ROWS),
        statistics=statistics_section(findings, shown.all_rows("service_statistics", area)),
        exports=_exports(shown),
        is_new="saved" in visit.query,
    )


def download(visit: Visit) -> Response:
    """The workbook, the brief in the visit's language, or an area's table for another program."""
    subject, findings, version, context = opened(visit)
    what, area, code = visit.part("what"), pick_area(visit, findings).chosen, visit.language.code
    endings = {tasks.WORKBOOK: ".xlsx", tasks.BRIEF: f"-{code}.pdf"}
    endings |= {name: f"-{slug(name)}.csv" for name in _exports(findings.shown)}
    if what not in endings:
        raise NotFound(Text("There is nothing at this address."))
    task = partial(tasks.download, subject, what, area, code)
    job = Job(f"file {version} {what} {area} {code}", Text("Writing a file"), task, then="")
    (job := visit.site.jobs.submit(job)).ended.wait()
    visit.site.jobs.forget(job)
    if job.state != "done":
        raise InputError(job.failure.text if job.failure else Text("It was cancelled."))
    of_area = [] if what in (tasks.WORKBOOK, tasks.BRIEF) and context["title"] else [area]
    words = ["simulated"] * findings.shown.simulated + [context["title"], *of_area]
    return attachment(job.result, (slug(" ".join(words)) or "round") + endings[what])


def _exports(shown: FitTables) -> Mapping[str, tuple[str, str]]:
    forms = plugin_of(shown.indicator).forms()
    return forms.exports if forms else {}


def _charts(view: FitTables, area: str, last_year: int, counted: str) -> list[Chart]:
    """A series before and after, as a level and as any number."""
    level = before_after.before_after_chart(view, area, last_year)
    charts, numbers = [level], view.rows("numbers", area)
    first = level.limits()[0][0]
    if len(numbers := numbers[numbers["year"].between(first, last_year)]):
        title = (
            Text("{series}, in numbers", series=level.title) if view.view else capitalised(counted)
        )
        charts.append(before_after.numbers_chart(title, numbers, view.rows("numbers_before", area)))
    return charts
