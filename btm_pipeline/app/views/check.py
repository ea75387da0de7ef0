"""Step 2 of a round: what was understood, or the reader's question, before anything is fitted."""

from functools import partial

import pandas as pd
from starlette.responses import Response

from btm_pipeline.app import tasks
from btm_pipeline.app.drafts import titles_of
from btm_pipeline.app.jobs import Job
from btm_pipeline.app.views.drafting import Drafting, as_shown
from btm_pipeline.app.visit import Visit, go
from btm_pipeline.charts.layout import Columns, Table, table_of
from btm_pipeline.charts.tables import FitTables
from btm_pipeline.data.areas.gazetteer import shown_name
from btm_pipeline.data.observations.screening import shown_source
from btm_pipeline.data.reasons import worded
from btm_pipeline.language import Text

#: Seconds for which the check is waited for, before its progress is shown.
PATIENCE = 5
MOST_ROWS = 200


def check(visit: Visit) -> Response:
    """Each new value on its chart, with the statement of each file and every warning."""
    drafting = Drafting(visit)
    job = drafting.checked()
    if not job.ended.wait(PATIENCE):
        return visit.progress(job)
    if job.failure and job.failure.choices:
        return visit.page("question.html", **drafting.context, question=job.failure)
    if job.state != "done":
        return go(f"{drafting.draft.address}/data?problems")
    if not drafting.is_fitted:
        task = partial(tasks.read, drafting.round(), drafting.results)
        key, back = f"read {drafting.revision}", drafting.draft.address
        visit.site.jobs.submit(Job(key, job.title, task, then="", back=back))
    preview, charts = job.result
    has_values, shown = drafting.first_role is not None, drafting.base.shown
    told = tuple(map(str, preview.statements))
    notices = [each for each in preview.notices if not each.text.startswith(told)]
    warnings = [
        Text(
            "{section}: only the way that is selected is used, of typing, pasting and uploading. "
            "What you gave in another way is not.",
            section=titles_of(drafting.forms)[role],
        )
        for role, entry in drafting.draft.entries.items()
        if entry.has_more
    ]
    warnings += [each.text for each in notices if each.level != "info"]
    remarks = [each.text for each in notices if each.text not in warnings]
    return visit.page(
        "check.html",
        **drafting.context,
        charts=charts,
        is_changed="changed" in visit.query,
        warnings=warnings,
        remarks=remarks if has_values else [],
        statements=preview.statements[0 if has_values else 1 :],
        values=_values(shown, preview.table) if has_values else None,
        left_out=_left_out(preview.left_out),
        only_area=preview.only_area,
        countries=preview.table["country"].nunique(),
    )


def answer(visit: Visit) -> Response:
    """Take the choice that was clicked, and read the files again."""
    job = as_shown(visit).checked()
    job.ended.wait()
    choices = job.failure.choices if job.failure else job.result and [job.result.answer.only_area]
    with visit.site.drafting:
        drafting = as_shown(visit)
        chosen = {str(index): each for index, each in enumerate(choices or ())}.get(
            visit.field("choice")
        )
        if chosen:
            role = drafting.role_of(job.failure) if job.failure else drafting.first_role
            drafting.entry(str(role)).answer(chosen)
            drafting.draft.store(visit.site.root)
    return go(f"{drafting.draft.address}/check")


def run(visit: Visit) -> Response:
    """Fit the draft as it was checked."""
    drafting = as_shown(visit)
    back, then = (f"{drafting.draft.address}/{step}" for step in ("check", "results"))
    if drafting.is_fitted or drafting.problems():
        return go(then)
    task = partial(tasks.fit, drafting.round(), drafting.results)
    title, simulated = Text("Updating the estimates"), drafting.base.shown.simulated
    return visit.start(Job(f"fit {drafting.revision}", title, task, back, then, simulated))


def _values(shown: FitTables, rows: pd.DataFrame) -> Table:
    """The new values, with the doubtful ones first."""
    rows = rows.sort_values("unbelievable", ascending=False, kind="stable")
    rows = rows.assign(remark=rows["unbelievable"] * 2 + rows["is_statistic"]).astype(
        {"remark": str}
    )
    doubt = Text("Hard to believe")
    remarks = {"0": "", "1": Text("Service statistics"), "2": doubt, "3": doubt}
    columns: Columns = {
        "area": (Text("Place"), shown_name),
        "year": (Text("Year"), str),
        **shown.axis_columns(rows),
        "source": (Text("Source"), shown_source),
        "value": (Text("Value"), shown.units.level),
        **(
            {"remark": (Text("Remark"), remarks.__getitem__)}
            if rows["remark"].ne("0").any()
            else {}
        ),
    }
    return table_of(rows, columns, most=MOST_ROWS)


def _left_out(rows: pd.DataFrame) -> Table:
    whole = "{:.0f}".format
    columns: Columns = {
        "area": (Text("Place"), shown_name),
        "year": (Text("Year"), whole),
        "file": Text("File"),
        "row": (Text("Row"), whole),
        "reason": (Text("Reason"), worded),
    }
    return table_of(
        rows, {k: each for k, each in columns.items() if rows[k].notna().any()}, most=MOST_ROWS
    )
