"""Get partitions fitted: in this process, or by Celery workers."""

import logging
from collections.abc import Callable, Generator, Sequence
from functools import partial
from multiprocessing.pool import ThreadPool

import dagster as dg

from btm_pipeline.defs.events import FitProgress
from btm_pipeline.defs.jobs import Work, load_job
from btm_pipeline.defs.partitions import partition_key
from btm_pipeline.defs.runner import Failure, Runner, failures_in
from btm_pipeline.sampling.progress import follower
from btm_pipeline.studies.planning import as_written

log = logging.getLogger(__name__)

#: How many partitions are with the cluster at a time, unless ``parallel_fits`` says.
CLUSTER_SLOTS = 16
TRIES = 3

Outcomes = Generator[tuple[Work, list[Failure]], None, None]
Fitter = Callable[[Work], list[Failure]]


def dispatch(runner: Runner, works: Sequence[Work], *, progress: bool) -> Outcomes:
    """Fit each partition, on the cluster if there is one, and yield it with its failures."""
    config = runner.workspace.config
    if not (works and config.cluster):
        yield from ((work, fit_here(runner, work, progress)) for work in works)
        return
    from btm_pipeline.defs import cluster

    on_cluster: Fitter = partial(fit_on_cluster, runner)

    def fit(work: Work) -> tuple[Work, list[Failure]]:
        try:
            return work, on_cluster(work)
        except BaseException as error:  # Another thread waits for an answer.
            return work, [Failure(str(work), str(error) or repr(error))]

    slots = min(config.parallel_fits or CLUSTER_SLOTS, len(works))
    with cluster.submitting(config.cluster, runner.instance), ThreadPool(slots) as pool:
        yield from pool.imap_unordered(fit, works)


def fit_on_cluster(runner: Runner, work: Work) -> list[Failure]:
    """Have the workers materialise a partition, again if the one that took it is lost."""
    launch, grid = runner.launch, runner.workspace.grid(work.study)
    written = as_written(grid, work.partition) or work.partition
    arguments = {"root": str(launch.root), "name": work.job, "trial": [work.study, *written]}
    job = dg.build_reconstructable_job(load_job.__module__, load_job.__name__, None, arguments)
    tags = job.get_definition().get_tags_for_partition_key(partition_key(written), None)
    for _ in range(TRIES):
        runner.listen(FitProgress(work, "starting"))
        runner.listen(FitProgress(work, "sampling"))
        result = dg.execute_job(
            job, runner.instance, launch.run_config(), {**tags, **launch.run_tags}
        )
        if not _lost_its_worker(result):
            return failures_in(result.all_events, str(work))
        log.warning("%s lost its worker in run %s.", work, result.run_id[:8])
    return [Failure(str(work), f"It lost its worker {TRIES} times, perhaps for lack of memory.")]


def _lost_its_worker(result: dg.JobExecutionResult) -> bool:
    """Whether a run ended with no word of a step, as it does when ``cluster`` revokes the task."""
    errors = [each.job_failure_data.error for each in result.all_events if each.is_job_failure]
    return any(error and error.cls_name == "DagsterUnknownStepStateError" for error in errors)


def fit_here(runner: Runner, work: Work, progress: bool = False) -> list[Failure]:
    """Fit a partition in this process, and tell the runner's listener how far it has got."""

    def follow(done: int, total: int) -> None:
        runner.listen(FitProgress(work, "sampling" if done < total else "checking", done, total))

    runner.listen(FitProgress(work, "starting"))
    token = follower.set(follow)
    try:
        return runner.fit(work, progress=progress)
    finally:
        follower.reset(token)
