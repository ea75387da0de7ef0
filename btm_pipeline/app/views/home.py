"""The first screen: choose an indicator and a country, or take up earlier work."""

from functools import partial
from typing import Any, NamedTuple

from starlette.responses import FileResponse, Response

from btm_pipeline.app import tasks
from btm_pipeline.app.drafts import unfinished_drafts
from btm_pipeline.app.jobs import Job
from btm_pipeline.app.subjects import indicator_name
from btm_pipeline.app.visit import NotFound, Visit
from btm_pipeline.charts.names import alphabetical
from btm_pipeline.config import StudyConfig
from btm_pipeline.contract import get_indicator, plugin_of
from btm_pipeline.data.areas.gazetteer import shown_name
from btm_pipeline.language import Text
from btm_pipeline.workspace.stand_ins import waiting


class Listed(NamedTuple):
    """A study, as the first screen lists it. It is ``ready`` once it has estimates."""

    name: str
    config: StudyConfig
    ready: bool
    indicator: str
    about: str


def home(visit: Visit, status: int = 200, **context: Any) -> Response:
    """The studies of the world, the saved rounds and the unfinished drafts."""
    site = visit.site
    listed = [_listed(visit, name, config) for name, config in site.studies().items()]
    offline = waiting(site.root)  # These cannot be run, and others stand in for them.
    worlds = [x for x in listed if not x.config.base and (x.ready or x.name not in offline)]
    worlds.sort(key=lambda each: not get_indicator(each.config.indicator).mixes)
    ready = [each for each in worlds if each.ready]
    places = {
        each.name: sorted(
            (visit.language.say(shown_name(area)) for area in site.world(each.name).links),
            key=alphabetical,
        )
        for each in ready
    }
    usual = {
        "ready": ready,
        "unready": [each for each in worlds if not each.ready],
        "places": places,
        "is_offline": bool(offline),
        "chosen": visit.query.get("study") if visit.query.get("study") in places else None,
        "rounds": [each for each in listed[::-1] if each.config.base],
        "drafts": [draft for draft in unfinished_drafts(site.root) if draft.base in places],
        "by_name": {each.name: each for each in listed},
        "jobs": [job for job in site.jobs.unfinished() if job.then],
        "typed": "",
        "problem": "",
        "suggestions": {},
    }
    return visit.page("home.html", status, **usual | context)


def run(visit: Visit) -> Response:
    """Fit one study or bring it up to date or, with none named, all of them."""
    site, name = visit.site, visit.field("study")
    config = site.studies().get(name)
    if name and config is None:
        raise NotFound(Text("There is no such study."))
    task = partial(tasks.run, site.root, site.data_dirs, (name,) if name else ())
    if config and config.base:
        title, then = Text("Bringing the round up to date"), f"/rounds/{name}/results"
    else:
        title, then = Text("Estimating the world"), "/"
    return visit.start(
        Job(f"run {name}", title, task, "/", then, bool(config and config.simulated), fresh=True)
    )


def report_file(visit: Visit) -> Response:
    """A file of the workspace's reports, and of no other folder."""
    reports = (visit.site.root / "report").resolve()
    try:
        file = (reports / visit.part("path")).resolve()
        is_served = file.is_relative_to(reports) and file.is_file()
    except (ValueError, OSError):
        is_served = False
    if not is_served:
        raise NotFound(Text("There is nothing at this address."))
    return FileResponse(file, headers={"Cache-Control": "no-cache"})


def _listed(visit: Visit, name: str, config: StudyConfig) -> Listed:
    forms, ready = plugin_of(config.indicator).forms(), bool(visit.site.version(name))
    return Listed(name, config, ready, indicator_name(config), forms.about if forms else "")
