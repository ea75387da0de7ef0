"""All that follows a study's sampling: its stacks, any mending, and publishing."""

from collections.abc import Collection, Sequence
from contextlib import suppress

from btm_pipeline.contract import STACK
from btm_pipeline.defs import staleness
from btm_pipeline.defs.events import StageBegan
from btm_pipeline.defs.fit_stage import FitStage
from btm_pipeline.defs.jobs import Work, job_name
from btm_pipeline.defs.outcome import Outcome
from btm_pipeline.defs.runner import Failure, Runner
from btm_pipeline.errors import BtmError
from btm_pipeline.store.manifests import damage_in
from btm_pipeline.studies.healing import mend_versions
from btm_pipeline.studies.planning import unfinished
from btm_pipeline.studies.sharing import lenders
from btm_pipeline.tracking.repair import mend_artifacts, repair
from btm_pipeline.tracking.runs import logged_run
from btm_pipeline.tracking.store import Store


def finish(
    runner: Runner, study: str, stacks: Sequence[Work], so_far: Outcome, beside: Collection[str]
) -> Outcome:
    """Mix a study's ``stacks``, mend what is damaged, and publish it. Give what that did.

    ``so_far`` has the run's earlier failures. ``beside`` are the studies that it also finishes.
    """
    outcome = Outcome([study])
    outcome.failures += renew(runner, study, so_far.failures, stacked=False)
    FitStage(runner, stacks, outcome).run()
    outcome.failures += renew(runner, study, [*so_far.failures, *outcome.failures], stacked=True)
    mend_the_rest(runner, study)
    if not (so_far.failures or outcome.failures):
        outcome.failures += record(runner, study, beside)
    outcome.failures += publish_study(runner, study)
    return outcome


def renew(runner: Runner, name: str, failed: Sequence[Failure], *, stacked: bool) -> list[Failure]:
    """Beyond what was asked for, renew the fits or the stacks that are damaged or unfinished."""
    store, grid, failures = Store(runner.workspace), runner.workspace.grid(name), []
    if stacked and all(cell.partition.spec != STACK for cell in grid.cells()):
        return []
    study, results = grid.study, [each for each in grid.results() if not grid.saw_ahead(each)]
    lacking = [each for each in results if damage_in(study.figures_folder(each))]
    with suppress(BtmError):  # If MLflow is down, publishing says so.
        repair(store, grid)
        lacking += [each for each in results if not logged_run(store, study, each)]
    for partition in dict.fromkeys([*unfinished(grid), *(each.partition for each in lacking)]):
        work = Work(study.name, partition)
        if (partition.spec == STACK) == stacked and all(f.where != str(work) for f in failed):
            failures += runner.fit(work, engine=grid.attempt(partition).engine)
    return failures


def mend_the_rest(runner: Runner, study: str) -> None:
    """Mend the files that no partition makes: those of earlier versions, and MLflow's copies."""
    grid = runner.workspace.grid(study)
    mend_versions(grid.study)
    mend_artifacts(Store(runner.workspace), grid)


def record(runner: Runner, study: str, beside: Collection[str] = ()) -> list[Failure]:
    """Materialise the current results that Dagster lacks, each with the engine that made it.

    A shared fit is a parent in Dagster's graph, so recording it outdates its other studies'. They
    are recorded too, but for those ``beside`` this one, which have their own turn.
    """
    failures, config = [], runner.workspace.config
    others = [name for name in config.studies if study in lenders(config, name)]
    touched = [study, *(name for name in others if name not in beside)]
    for grid in (each for each in map(runner.workspace.grid, touched) if each.study.has_data):
        for written in staleness.unrecorded(runner.instance, runner.definitions, grid):
            engine = grid.attempt(grid.resolved(written)).engine
            failures += runner.fit(Work(grid.study.name, written), engine=engine)
    return failures


def publish_study(runner: Runner, study: str) -> list[Failure]:
    """Run a study's job of publishing."""
    runner.listen(StageBegan(study, "validating and reporting"))
    return runner.run(job_name("publish", study), study)
