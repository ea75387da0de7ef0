"""Get partitions fitted: in this process, in several of this machine, or by Celery workers."""

import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from multiprocessing.pool import ThreadPool

import dagster as dg

from btm_pipeline.defs.instance import local_slots
from btm_pipeline.defs.jobs import Work, load_job
from btm_pipeline.defs.partitions import partition_key
from btm_pipeline.defs.runner import Failure, Launch, Runner, failures_in
from btm_pipeline.studies.planning import as_written

log = logging.getLogger(__name__)

#: How many partitions are with the cluster at a time, unless ``parallel_fits`` says.
CLUSTER_SLOTS = 16
TRIES = 3

Outcomes = Generator[tuple[Work, list[Failure]], None, None]
Fitter = Callable[[Work], list[Failure]]


def dispatch(runner: Runner, works: Sequence[Work], *, progress: bool) -> Outcomes:
    """Fit each partition, and yield it with its failures as it ends."""
    config = runner.workspace.config
    limit = (config.parallel_fits or CLUSTER_SLOTS) if config.cluster else local_slots(config)
    slots = min(limit, len(works))
    if slots <= (0 if config.cluster else 1):
        yield from ((work, runner.fit(work, progress=progress)) for work in works)
        return

    def outcome(work: Work) -> tuple[Work, list[Failure]]:
        try:
            return work, fit(work)
        except BaseException as error:  # The pool would wait for ever for an answer.
            return work, [Failure(str(work), str(error) or repr(error))]

    with ExitStack() as stack:
        if config.cluster:
            from btm_pipeline.defs import cluster

            stack.enter_context(cluster.submitting(config.cluster, runner.instance))
            fit: Fitter = partial(fit_on_cluster, runner)
        else:
            fit = stack.enter_context(_processes(runner.launch))
        yield from stack.enter_context(ThreadPool(slots)).imap_unordered(outcome, works)


def fit_on_cluster(runner: Runner, work: Work) -> list[Failure]:
    """Have the workers materialise a partition, again if the one that took it is lost."""
    launch, grid = runner.launch, runner.workspace.grid(work.study)
    written = as_written(grid, work.partition) or work.partition
    arguments = {"root": str(launch.root), "name": work.job, "trial": [work.study, *written]}
    job = dg.build_reconstructable_job(load_job.__module__, load_job.__name__, None, arguments)
    tags = job.get_definition().get_tags_for_partition_key(partition_key(written), None)
    for _ in range(TRIES):
        result = dg.execute_job(
            job, runner.instance, launch.run_config(), {**tags, **launch.run_tags}
        )
        failures = failures_in(result.all_events, str(work))
        if not any("WorkerLostError" in failure.message for failure in failures):
            return failures
        log.warning("%s lost its worker in run %s.", work, result.run_id[:8])
    return [Failure(str(work), f"It lost its worker {TRIES} times, perhaps for lack of memory.")]


@contextmanager
def _processes(launch: Launch) -> Iterator[Fitter]:
    """A fitter that keeps a process for each thread, so the death of one costs only its own fit."""
    others, spawn = set(multiprocessing.active_children()), multiprocessing.get_context("spawn")
    pools: dict[int, ProcessPoolExecutor] = {}

    def fit(work: Work) -> list[Failure]:
        thread = threading.get_ident()
        if thread not in pools:
            pools[thread] = ProcessPoolExecutor(1, spawn, _bind_to_parent)
        try:
            return pools[thread].submit(_fit_here, launch, work).result()
        except BrokenProcessPool:
            del pools[thread]
            return [Failure(str(work), "Its process was killed, perhaps for lack of memory.")]

    try:
        yield fit
    except BaseException:
        for process in set(multiprocessing.active_children()) - others:
            process.kill()
        raise
    finally:
        for pool in list(pools.values()):
            pool.shutdown()


def _bind_to_parent() -> None:
    """Leave Ctrl-C to the parent, and end when it does, however it ends."""

    def follow() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow, daemon=True).start()


_runner = cache(Runner)


def _fit_here(launch: Launch, work: Work) -> list[Failure]:
    return _runner(launch).fit(work)
