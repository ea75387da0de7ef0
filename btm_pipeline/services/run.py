"""Bring a workspace up to date, as ``btm run`` does, and say what was done."""

from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from btm_pipeline.defs.chain import Outcome, refresh
from btm_pipeline.defs.events import Event, FitProgress, Listener, Logged, ignore, notices_to
from btm_pipeline.defs.runner import Launch
from btm_pipeline.errors import BtmError
from btm_pipeline.report.run_page import LAST_RUN
from btm_pipeline.studies.downloads import accept_doubted
from btm_pipeline.studies.grid import Grid
from btm_pipeline.studies.planning import Request
from btm_pipeline.studies.review import review_table
from btm_pipeline.studies.selection import servable
from btm_pipeline.studies.status import standing
from btm_pipeline.workspace import Workspace
from btm_pipeline.workspace.first_run import prepare


@dataclass(frozen=True)
class FinishedRun:
    """What a run did.

    Attributes:
        outcome: The fits that were sampled and reused, and the failures.
        standings: Each study's champion and troubles, as lines of text.
        files: The reports and other files that there are to open, by title.
        warnings: Each distinct warning, in the order given.
    """

    outcome: Outcome
    standings: list[str]
    files: dict[str, Path]
    warnings: list[str]


def run(
    launch: Launch, request: Request, *, accept_download: bool = False, listen: Listener = ignore
) -> FinishedRun:
    """Read the data, fit what has changed, validate, promote and report.

    The workspace is made if there is none. A request that cannot be met raises an error, but a
    step that fails is only listed in the result, since the other steps go on.

    Args:
        launch: The workspace's folder, and any engine and data folders for this run alone.
        request: The studies, specs and cutoffs to fit.
        accept_download: Whether to take a download that looked cut short.
        listen: Is given the events in ``defs.events``, with each warning once. They also go to
            ``logs/run.log``.
    """
    workspace = Workspace(launch.root, launch.data_dirs)
    log_file, warnings = workspace.root / "logs" / "run.log", []

    def hear(event: Event) -> None:
        if not isinstance(event, FitProgress):
            _append(log_file, event)
        if isinstance(event, Logged) and event.is_warning:
            if event.text in warnings:
                return
            warnings.append(event.text)
        listen(event)

    with notices_to(hear):
        request = replace(request, studies=prepare(workspace, request.studies))
        if accept_download:
            names = request.studies or workspace.config.studies
            accept_doubted([workspace.study(name) for name in names])
        outcome = refresh(replace(launch, root=workspace.root), request, listen=hear)
        grids = map(workspace.grid, outcome.studies)
        standings = [line for grid in grids for line in (*standing(grid), *_to_review(grid))]
    for line in (*standings, *(f"Error: {failure}" for failure in outcome.failures)):
        _append(log_file, line)
    files = {
        f"Report of {name}": workspace.report_folder(name) / "index.html"
        for name in outcome.studies
        if workspace.config.studies[name].report
    }
    files["This run"] = workspace.root / "report" / LAST_RUN
    files |= {"Tables": workspace.warehouse_file, "Log": log_file}
    made = {title: path for title, path in files.items() if path.exists()}
    return FinishedRun(outcome, standings, made, warnings)


def _to_review(grid: Grid) -> list[str]:
    """A line that counts the entries of a study's review, if it has one."""
    with suppress(BtmError):  # The step that failed has said why.
        if served := servable(grid):
            count, name = len(review_table(grid.study, served, "review")), grid.study.name
            entries = "1 entry" if count == 1 else f"{count:,} entries"
            return [
                f"  Its review has {entries}" + (f": btm export {name} review" if count else ".")
            ]
    return []


def _append(log_file: Path, entry: object) -> None:
    """Add a dated entry to the log. A log that cannot be written must not stop the run."""
    with suppress(OSError):
        log_file.parent.mkdir(exist_ok=True)
        with log_file.open("a", encoding="utf-8", errors="backslashreplace") as file:
            file.write(f"{datetime.now():%Y-%m-%d %H:%M:%S} {entry}\n")
