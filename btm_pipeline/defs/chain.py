"""The annual chain: read, fit what changed, publish. ``btm run`` and the daemon both call it.

Dagster has no barrier between the runs of many partitions and the run that follows them, so this
launches each stage's runs itself and waits for them.
"""

import shutil
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace

from dagster import AssetKey
from sqlalchemy.exc import OperationalError

from btm_pipeline.data.source.editions import EDITIONS
from btm_pipeline.defs import staleness
from btm_pipeline.defs.abandoned import close_abandoned_runs
from btm_pipeline.defs.account import accounted
from btm_pipeline.defs.currency import report_currency, why_unpublishable
from btm_pipeline.defs.events import DataRead, FitEnded, FitProgress, Listener, StageBegan, ignore
from btm_pipeline.defs.finishing import mend_the_rest, publish_study, record, renew
from btm_pipeline.defs.instance import mend_run_logs
from btm_pipeline.defs.jobs import WAREHOUSE_JOB, Work, job_name
from btm_pipeline.defs.ordering import fit_and_finish
from btm_pipeline.defs.outcome import Outcome
from btm_pipeline.defs.runner import Failure, Launch, Runner
from btm_pipeline.defs.settled import note_settled, settled_works
from btm_pipeline.defs.storage import connections_kept
from btm_pipeline.errors import BtmError
from btm_pipeline.files import locked
from btm_pipeline.store.study import Study
from btm_pipeline.studies.healing import mend_files
from btm_pipeline.studies.planning import Request, check_cutoffs, plan
from btm_pipeline.tracking.repair import restore_posteriors
from btm_pipeline.workspace import Workspace
from btm_pipeline.workspace.first_run import chosen_studies


def refresh(
    launch: Launch, request: Request, *, progress: bool = False, listen: Listener = ignore
) -> Outcome:
    """Bring the requested fits, and all that follows from them, up to date.

    A failure stops only what depends on it. ``listen`` is told of each step, and ``progress``
    draws a bar for each chain instead of telling it of iterations.
    """
    workspace = Workspace.open(launch.root)
    outcome = Outcome(chosen_studies(workspace, request))
    with _sole(launch), accounted(workspace, outcome.studies, outcome.failures):
        if (planned := settled_works(launch, request)) is not None:
            _recall(workspace, planned, outcome, listen)
            return outcome
        with _runner(launch, listen) as runner:
            # A round can be read only once its base has been published.
            rounds = [name for name in outcome.studies if workspace.config.studies[name].base]
            bases = [name for name in outcome.studies if name not in rounds]
            published = _refresh(runner, bases, request, outcome, progress)
            if rounds and not (bases and request.cutoffs):  # They have no cutoffs.
                published += _refresh(runner, rounds, request, outcome, progress)
            outcome.failures += _warehouse(runner) if published else []
        if not outcome.failures:
            note_settled(launch, request, outcome)
    return outcome


def _recall(workspace: Workspace, works: list[Work], outcome: Outcome, listen: Listener) -> None:
    """Give the account of a pass that has nothing to do."""
    for study in map(workspace.study, outcome.studies):
        if study.has_data:
            listen(StageBegan(study.name, "reading the data"))
            listen(_data_read(study, study.data.key))
    for work in works:
        listen(FitProgress(work, "waiting"))
    for work in works:
        listen(FitEnded(work, "up to date"))
    outcome.reused += works


def _refresh(
    runner: Runner, studies: list[str], request: Request, outcome: Outcome, progress: bool
) -> list[str]:
    """Read, fit and publish studies, none of which rests on another. Give those that were read."""
    readable = []
    for study in studies:
        if failures := _read(runner, study):
            outcome.failures += failures
        else:
            readable.append(study)
    grids = [runner.workspace.grid(study) for study in readable]
    check_cutoffs(grids, request)
    works = [Work(grid.study.name, each) for grid in grids for each in plan(grid, request)]
    for work in works:
        runner.listen(FitProgress(work, "waiting"))
    fit_and_finish(runner, grids, works, outcome, progress=progress)
    return readable


def publish(launch: Launch, study: str) -> Outcome:
    """Rebuild what follows from a study's champion. Nothing new is downloaded or fitted."""
    outcome = Outcome([study])
    with _sole(launch), _runner(replace(launch, download=False)) as runner:
        staleness.observe_publish_inputs(runner.instance, runner.workspace.study(study))
        staleness.observe_fit_inputs(runner.instance, runner.workspace.grid(study))
        for stacked in (False, True):
            outcome.failures += renew(runner, study, outcome.failures, stacked=stacked)
        mend_the_rest(runner, study)
        outcome.failures += publish_study(runner, study) + _warehouse(runner)
    return outcome


def catch_up(launch: Launch, study: str) -> Outcome:
    """Give Dagster the current results that it has no record of. Nothing is fitted.

    Recording a fit flags what was published from it. So a study in sync is published again.
    """
    with _sole(launch), _runner(replace(launch, download=False)) as runner:
        champion = AssetKey([study, "champion"])
        was_published = staleness.is_in_sync(runner.instance, runner.definitions, champion)
        failures = _read(runner, study) or record(runner, study)
        if was_published and not failures:
            failures = publish_study(runner, study) + _warehouse(runner)
        return Outcome([study], failures=failures)


def _sole(launch: Launch) -> AbstractContextManager[None]:
    """The workspace's run lock. A second chain waits for it, and then finds less to do."""
    return locked(Workspace(launch.root).lock_file("run"), "this workspace")


@contextmanager
def _runner(launch: Launch, listen: Listener = ignore) -> Iterator[Runner]:
    """A runner, once the files and runs that earlier faults left have been seen to."""
    try:
        mend_files(launch.root)
        runner = Runner(launch, listen)
        restore_posteriors(runner.workspace)
        with runner.instance:
            mend_run_logs(runner.workspace, runner.instance)
            with connections_kept():
                close_abandoned_runs(runner.instance)
                try:
                    yield runner
                finally:
                    close_abandoned_runs(runner.instance)
    except OperationalError as error:
        free = shutil.disk_usage(launch.root).free / 1e6
        raise BtmError(
            f"Dagster could not use its database: {str(error.orig).strip()}. "
            f"The workspace's disk has {free:,.0f} MB free."
        ) from error


def _read(runner: Runner, name: str) -> list[Failure]:
    """Read and clean a study's data, unless nothing that decides it has changed."""
    runner.listen(StageBegan(name, "reading the data"))
    study = runner.workspace.study(name)
    earlier_key = study.data.key if study.has_data else None
    staleness.observe_data_inputs(runner.instance, study)
    staleness.observe_publish_inputs(runner.instance, study)
    if not (failures := runner.run(job_name("read", name), name)):
        runner.listen(_data_read(runner.workspace.study(name), earlier_key))
    return failures


def _data_read(study: Study, earlier_key: str | None) -> DataRead:
    """The event of a study's data being ready. ``earlier_key`` is its dataset's before the run."""
    data, dataset, cautions = study.data, study.dataset_of(study.data), []
    is_users = not (data.simulated or data.source.setting in EDITIONS)
    if is_users and data.key != earlier_key and dataset.statement:
        if assumed := [fact.text for fact in dataset.statement.facts if fact.basis == "assumed"]:
            cautions.append(f"Assumed: {'; '.join(assumed)}.")
        cautions += dataset.notices
    sizes = len(dataset.observations), len(dataset.exclusions)
    return DataRead(study.name, data.source.name, *sizes, cautions)


def _warehouse(runner: Runner) -> list[Failure]:
    """Run the warehouse's job, and tell Dagster what is out of date in any study."""
    failures = runner.run(WAREHOUSE_JOB, "warehouse")
    # The warehouse has been built from every study, so a stale one must flag it again.
    for grid in map(runner.workspace.grid, runner.workspace.config.studies):
        if grid.study.has_data and (why := why_unpublishable(runner.instance, grid)):
            staleness.observe_publish_inputs(runner.instance, grid.study, why)
        report_currency(runner.instance, grid)
    return failures
