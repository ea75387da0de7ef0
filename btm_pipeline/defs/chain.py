"""The annual chain: read, fit what changed, publish. ``btm run`` and the daemon both call it.

Dagster has no barrier between the runs of many partitions and the run that follows them, so this
launches each stage's runs itself and waits for them.
"""

import shutil
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from dataclasses import dataclass, field, replace

from dagster import AssetKey
from sqlalchemy.exc import OperationalError

from btm_pipeline.contract import STACK
from btm_pipeline.data.source.editions import EDITIONS
from btm_pipeline.defs import staleness
from btm_pipeline.defs.abandoned import close_abandoned_runs
from btm_pipeline.defs.account import accounted
from btm_pipeline.defs.currency import report_currency, why_unpublishable
from btm_pipeline.defs.dispatch import dispatch
from btm_pipeline.defs.events import DataRead, FitEnded, FitProgress, Listener, StageBegan, ignore
from btm_pipeline.defs.instance import mend_run_logs
from btm_pipeline.defs.jobs import WAREHOUSE_JOB, Work, job_name
from btm_pipeline.defs.runner import Failure, Launch, Runner
from btm_pipeline.defs.storage import connections_kept
from btm_pipeline.errors import BtmError, InputError
from btm_pipeline.files import locked
from btm_pipeline.store.manifests import damage_in, is_whole
from btm_pipeline.store.records import Attempt
from btm_pipeline.store.study import Study
from btm_pipeline.studies.healing import mend_files, mend_versions
from btm_pipeline.studies.planning import Request, check_cutoffs, plan, unfinished
from btm_pipeline.studies.sharing import lenders, stored_elsewhere
from btm_pipeline.tracking.repair import mend_artifacts, repair, restore_posteriors
from btm_pipeline.tracking.runs import logged_run
from btm_pipeline.tracking.store import Store
from btm_pipeline.workspace import Workspace
from btm_pipeline.workspace.first_run import chosen_studies


@dataclass
class Outcome:
    """What a pass of the chain did: the partitions that it sampled or reused, and its failures."""

    studies: list[str]
    fitted: list[Work] = field(default_factory=list)
    reused: list[Work] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)

    def raise_failures(self) -> None:
        """Raise one error that lists all failures, if there were any."""
        if self.failures:
            kind = InputError if all(each.bad_input for each in self.failures) else BtmError
            raise kind("\n".join(map(str, self.failures)))


def refresh(
    launch: Launch, request: Request, *, progress: bool = False, listen: Listener = ignore
) -> Outcome:
    """Bring the requested fits, and all that follows from them, up to date.

    A failure stops only what depends on it. ``listen`` is told of each step, and ``progress``
    draws a bar for each chain instead of telling it of iterations.
    """
    workspace = Workspace.open(launch.root)
    outcome = Outcome(chosen_studies(workspace, request))
    with (
        _sole(launch),
        accounted(workspace, outcome.studies, outcome.failures),
        _runner(launch, listen) as runner,
    ):
        # A round can be read only once its base has been published.
        rounds = [name for name in outcome.studies if workspace.config.studies[name].base]
        bases = [name for name in outcome.studies if name not in rounds]
        published = _refresh(runner, bases, request, outcome, progress)
        if rounds and not (bases and request.cutoffs):  # They have no cutoffs.
            published += _refresh(runner, rounds, request, outcome, progress)
        outcome.failures += _warehouse(runner) if published else []
    return outcome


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
    for stacked in (False, True):
        stage = [work for work in works if (work.partition.spec == STACK) == stacked]
        _fit(runner, stage, outcome, progress)
        _renew(runner, readable, outcome, stacked=stacked)
    _mend_the_rest(runner, readable)
    if not outcome.failures:
        outcome.failures += _record(runner, readable)
    outcome.failures += _publish(runner, readable)
    return readable


def publish(launch: Launch, study: str) -> Outcome:
    """Rebuild what follows from a study's champion. Nothing new is downloaded or fitted."""
    outcome = Outcome([study])
    with _sole(launch), _runner(replace(launch, download=False)) as runner:
        staleness.observe_publish_inputs(runner.instance, runner.workspace.study(study))
        staleness.observe_fit_inputs(runner.instance, runner.workspace.grid(study))
        for stacked in (False, True):
            _renew(runner, [study], outcome, stacked=stacked)
        _mend_the_rest(runner, [study])
        outcome.failures += _publish(runner, [study]) + _warehouse(runner)
    return outcome


def catch_up(launch: Launch, study: str) -> Outcome:
    """Give Dagster the current results that it has no record of. Nothing is fitted.

    Recording a fit flags what was published from it. So a study in sync is published again.
    """
    with _sole(launch), _runner(replace(launch, download=False)) as runner:
        champion = AssetKey([study, "champion"])
        was_published = staleness.is_in_sync(runner.instance, runner.definitions, champion)
        failures = _read(runner, study) or _record(runner, [study])
        if was_published and not failures:
            failures = _publish(runner, [study]) + _warehouse(runner)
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


def _record(runner: Runner, studies: list[str]) -> list[Failure]:
    """Materialise the current results that Dagster lacks, each with the engine that made it."""
    failures, config = [], runner.workspace.config
    # A shared fit is a parent in Dagster's graph, so recording it outdates its other studies'.
    touched = [name for name in config.studies if {name, *lenders(config, name)} & set(studies)]
    for grid in (each for each in map(runner.workspace.grid, touched) if each.study.has_data):
        for written in staleness.unrecorded(runner.instance, runner.definitions, grid):
            engine = grid.attempt(grid.resolved(written)).engine
            failures += runner.fit(Work(grid.study.name, written), engine=engine)
    return failures


def _fit(runner: Runner, works: list[Work], outcome: Outcome, progress: bool) -> None:
    """Fit the partitions that are not up to date, and note in ``outcome`` what came of each."""
    workspace, engine = runner.workspace, runner.launch.engine
    store = Store(workspace)
    grids = {study: workspace.grid(study) for study in {work.study for work in works}}
    results = {work: grids[work.study].result(work.partition, engine) for work in works}

    def is_done(work: Work) -> bool:
        grid, result = grids[work.study], results[work]
        return (
            grid.attempt(work.partition) == Attempt(fit=result.key, engine=engine)
            and grid.study.is_complete(result)
            and logged_run(store, grid.study, result) is not None
        )

    def is_sampled(work: Work) -> bool:
        return is_whole(grids[work.study].study.posterior_folder(results[work]))

    def is_shared(work: Work) -> bool:
        key = results[work].key
        first = next(each for each in works if results[each].key == key)
        return work != first or stored_elsewhere(grids[work.study].study, key) is not None

    reused = [work for work in works if is_sampled(work) or is_shared(work)]
    outcome.reused += reused
    todo = [work for work in works if not is_done(work)]
    for work in works:
        if work not in todo:
            runner.listen(FitEnded(work, "up to date"))
    with closing(dispatch(runner, todo, progress=progress)) as ended:
        for work, failures in ended:
            outcome.failures += failures
            if work not in reused and is_sampled(work):
                outcome.fitted.append(work)
            if failures or work in reused:
                runner.listen(FitEnded(work, "failed" if failures else "reused"))
            else:
                record = grids[work.study].study.fit_record(results[work])
                ending = FitEnded(work, "converged", record.diagnostics["seconds"])
                runner.listen(
                    ending if record.converged else ending._replace(state="did NOT converge")
                )


def _renew(runner: Runner, studies: list[str], outcome: Outcome, *, stacked: bool) -> None:
    """Beyond what was asked for, renew the fits or the stacks that are damaged or unfinished."""
    store, failed = Store(runner.workspace), {each.where for each in outcome.failures}
    for grid in map(runner.workspace.grid, studies):
        if stacked and all(cell.partition.spec != STACK for cell in grid.cells()):
            continue
        study, results = grid.study, [each for each in grid.results() if not grid.saw_ahead(each)]
        lacking = [each for each in results if damage_in(study.figures_folder(each))]
        with suppress(BtmError):  # If MLflow is down, publishing says so.
            repair(store, grid)
            lacking += [each for each in results if not logged_run(store, study, each)]
        for partition in dict.fromkeys([*unfinished(grid), *(each.partition for each in lacking)]):
            work = Work(study.name, partition)
            if (partition.spec == STACK) == stacked and str(work) not in failed:
                outcome.failures += runner.fit(work, engine=grid.attempt(partition).engine)


def _mend_the_rest(runner: Runner, studies: list[str]) -> None:
    """Mend the files that no partition makes: those of earlier versions, and MLflow's copies."""
    for grid in map(runner.workspace.grid, studies):
        mend_versions(grid.study)
        mend_artifacts(Store(runner.workspace), grid)


def _publish(runner: Runner, studies: list[str]) -> list[Failure]:
    """Run each study's job of publishing."""
    failures = []
    for study in studies:
        runner.listen(StageBegan(study, "validating and reporting"))
        failures += runner.run(job_name("publish", study), study)
    return failures


def _warehouse(runner: Runner) -> list[Failure]:
    """Run the warehouse's job, and tell Dagster what is out of date in any study."""
    failures = runner.run(WAREHOUSE_JOB, "warehouse")
    # The warehouse has been built from every study, so a stale one must flag it again.
    for grid in map(runner.workspace.grid, runner.workspace.config.studies):
        if grid.study.has_data and (why := why_unpublishable(runner.instance, grid)):
            staleness.observe_publish_inputs(runner.instance, grid.study, why)
        report_currency(runner.instance, grid)
    return failures
