"""Follow a job, or cancel it."""

import time

from starlette.responses import JSONResponse, Response

from btm_pipeline.app.jobs import Job
from btm_pipeline.app.visit import NotFound, Visit, go
from btm_pipeline.language import Text

#: A job's state is given as soon as it ends, or else after so many seconds.
BEAT = 0.5


def watch(visit: Visit) -> Response:
    """A job's progress or, once it has ended, its failure or the screen that follows it."""
    job = _job(visit)
    if not job.ended.is_set():
        return visit.progress(job)
    if job.failure:
        return visit.page(
            "problem.html", simulated=job.simulated, problem=job.failure.text, back=job.back
        )
    return go(job.then if job.state == "done" and job.then else job.back)


def state(visit: Visit) -> Response:
    """What a job is doing, for the script of the page that waits for it."""
    job = _job(visit)
    job.ended.wait(BEAT)
    text, share = job.step or (Text("Starting"), None)
    if job.state == "waiting" and (ahead := visit.site.jobs.unfinished()[:1]) and ahead != [job]:
        text = Text("Waiting for another task to finish: {task}", task=ahead[0].title)
    minutes, seconds = divmod(int(time.monotonic() - job.began), 60)
    now = {"ended": job.ended.is_set(), "text": visit.language.say(text), "share": share}
    return JSONResponse(
        now | {"time": f"{minutes}:{seconds:02}"}, headers={"Cache-Control": "no-store"}
    )


def cancel(visit: Visit) -> Response:
    """Stop a job, and go back to where it was started."""
    visit.site.jobs.cancel(job := _job(visit))
    return go(f"/jobs/{job.id}")


def _job(visit: Visit) -> Job:
    if (job := visit.site.jobs.find(visit.part("job"))) is None:
        raise NotFound(
            Text("That task is over. Your drafts and saved rounds are on the first page.")
        )
    return job
