"""Step 4 of a round, saving it; and copying, discarding and deleting."""

from functools import partial

from starlette.responses import Response

from btm_pipeline.app import tasks
from btm_pipeline.app.drafts import copy_of
from btm_pipeline.app.jobs import Job
from btm_pipeline.app.views.country import forms_of, world_named
from btm_pipeline.app.views.data import open_draft
from btm_pipeline.app.views.drafting import Drafting, as_shown
from btm_pipeline.app.views.results import opened, round_named
from btm_pipeline.app.visit import Visit, go
from btm_pipeline.charts.names import slug
from btm_pipeline.config.schema import check_study_name, identifier
from btm_pipeline.data.areas.gazetteer import shown_name
from btm_pipeline.errors import InputError
from btm_pipeline.files import discard
from btm_pipeline.keys import digest
from btm_pipeline.language import Text
from btm_pipeline.windows import is_reserved

LONGEST_TITLE, LONGEST_NOTE, LONGEST_NAME = 80, 2000, 40


def name_it(visit: Visit, problem: str = "") -> Response:
    """The form that asks for a name and a note."""
    (drafting := Drafting(visit)).fitted()
    year, area = drafting.draft.changed.year, visit.language.say(shown_name(drafting.draft.area))
    return visit.page(
        "save.html",
        400 if problem else 200,
        **drafting.context,
        here=f"{drafting.draft.address}/save",
        title=visit.post.fields.get("title", f"{area} {year}"),
        note=visit.field("note"),
        problem=problem,
        longest=(LONGEST_TITLE, LONGEST_NOTE),
    )


def save(visit: Visit) -> Response:
    """Save the draft as a study of the workspace."""
    drafting, title = as_shown(visit), " ".join(visit.field("title").split())
    draft, note = drafting.draft, visit.field("note").replace("\r\n", "\n")
    drafting.fitted()
    if (job := visit.site.jobs.find(f"save {draft.id}")) and not job.ended.is_set():
        return go(f"/jobs/{job.id}")
    if not title or len(title) > LONGEST_TITLE or len(note) > LONGEST_NOTE:
        return name_it(visit, Text("Give a name of up to {most} letters.", most=LONGEST_TITLE))
    name = study_name(title)
    if identifier(name.lower()) in {identifier(each.lower()) for each in visit.site.studies()}:
        return name_it(visit, Text("That name is taken, or is too like another. Choose a new one."))
    task = partial(tasks.save, drafting.round(), draft, name, "" if title == name else title, note)
    back, then = f"{draft.address}/save", f"/rounds/{name}/results?saved"
    simulated = drafting.base.shown.simulated
    return visit.start(
        Job(f"save {draft.id}", Text("Saving the round"), task, back, then, simulated)
    )


def study_name(title: str) -> str:
    """The name by which the command line, Dagster and MLflow know a round with this title.

    >>> study_name("kenya_2025"), study_name("Côte d'Ivoire 2025"), study_name("2025")
    ('kenya_2025', 'cote-d-ivoire-2025', 'round-2025')
    """
    try:
        name = check_study_name(title)
    except InputError:
        name = slug(title)[:LONGEST_NAME].rstrip("-") or digest(title)
    return name if name[0].isalpha() and not is_reserved(name) else f"round-{name}"


def copy(visit: Visit) -> Response:
    """Start a draft with a saved round's data and settings."""
    findings = opened(visit).findings
    study = findings.inputs.study
    forms = forms_of(world_named(visit, study.base.name))
    return open_draft(visit, copy_of(study, findings.countries[0], forms))


def confirm_discarding(visit: Visit) -> Response:
    """Ask whether a draft is to be thrown away."""
    drafting = Drafting(visit)
    return visit.page(
        "confirm.html",
        simulated=drafting.base.shown.simulated,
        question=Text("Discard this draft ({area})?", area=shown_name(drafting.draft.area)),
        effect=Text("What you typed, pasted or uploaded for it will be lost."),
        button=Text("Discard it"),
        back=f"{drafting.draft.address}/data",
    )


def discard_draft(visit: Visit) -> Response:
    """Throw a draft away."""
    with visit.site.drafting:
        drafting = Drafting(visit)
        for job in visit.site.jobs.unfinished():
            if job.back.startswith(drafting.draft.address):
                visit.site.jobs.cancel(job)
        discard(drafting.folder)
    return go("/")


def confirm_deleting(visit: Visit) -> Response:
    """Ask whether a saved round is to be deleted."""
    config = round_named(visit, name := visit.part("round"))
    return visit.page(
        "confirm.html",
        simulated=config.simulated,
        question=Text("Delete the round “{name}”?", name=config.title or name),
        effect=Text(
            "Its data, results, report and earlier versions will be removed for good. The "
            "world's estimates stay as they are."
        ),
        button=Text("Delete it"),
        back=f"/rounds/{name}/results",
    )


def delete(visit: Visit) -> Response:
    """Delete a saved round."""
    config = round_named(visit, name := visit.part("round"))
    task = partial(tasks.delete, visit.site.subject(name))
    return visit.start(
        Job(
            f"delete {name}",
            Text("Deleting the round"),
            task,
            "/",
            "/",
            config.simulated,
            fresh=True,
        )
    )
