"""Get partitions fitted: in this process, in several of this machine, or by Celery workers."""

import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial
from multiprocessing.connection import Connection
from multiprocessing.pool import ThreadPool

import dagster as dg

from btm_pipeline.defs.events import Event, FitProgress, Logged, notices_to
from btm_pipeline.defs.instance import local_slots
from btm_pipeline.defs.jobs import Work, load_job
from btm_pipeline.defs.partitions import partition_key
from btm_pipeline.defs.runner import Failure, Launch, Runner, failures_in
from btm_pipeline.sampling.progress import follower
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
    if not works or (slots == 1 and not config.cluster):
        yield from ((work, _fit_here(runner, work, progress)) for work in works)
        return

    with ExitStack() as stack:
        if config.cluster:
            from btm_pipeline.defs import cluster

            stack.enter_context(cluster.submitting(config.cluster, runner.instance))
            fit: Fitter = partial(fit_on_cluster, runner)
        else:
            fit = stack.enter_context(_processes(runner))
        pool = stack.enter_context(ThreadPool(slots))
        yield from pool.imap_unordered(lambda work: (work, _failures_of(fit, work)), works)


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


def _fit_here(runner: Runner, work: Work, progress: bool = False) -> list[Failure]:
    """Fit a partition in this process, and tell the runner's listener how far it has got."""

    def follow(done: int, total: int) -> None:
        runner.listen(FitProgress(work, "sampling" if done < total else "checking", done, total))

    runner.listen(FitProgress(work, "starting"))
    token = follower.set(follow)
    try:
        return runner.fit(work, progress=progress)
    finally:
        follower.reset(token)


@contextmanager
def _processes(runner: Runner) -> Iterator[Fitter]:
    """A fitter that keeps a process for each thread, so the death of one costs only its own fit."""
    spawn, processes = multiprocessing.get_context("spawn"), []
    pipes: dict[int, Connection] = {}

    def fit(work: Work) -> list[Failure]:
        thread = threading.get_ident()
        if thread not in pipes:
            pipes[thread], far_end = spawn.Pipe()
            with far_end:
                process = spawn.Process(target=_serve, args=(runner.launch, far_end))
                process.start()
                processes.append(process)
        try:
            pipes[thread].send(work)
            while not isinstance(message := pipes[thread].recv(), list):
                if isinstance(message, Logged):
                    logging.getLogger(message.logger).log(message.level, "%s", message.text)
                else:
                    runner.listen(message)
            return message
        except (EOFError, OSError):
            del pipes[thread]
            return [Failure(str(work), "Its process was killed, perhaps for lack of memory.")]

    try:
        yield fit
    except BaseException:
        for process in processes:
            process.kill()
        raise
    else:
        for pipe in pipes.values():
            pipe.close()
    finally:
        for process in processes:
            process.join()


def _serve(launch: Launch, pipe: Connection) -> None:
    """In a child process, answer each partition sent with its events, and last its failures.

    The child leaves Ctrl-C to its parent, and ends when that does, however it ends.
    """

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    def send(message: Event | list[Failure]) -> None:
        with sending:
            pipe.send(message)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()
    sending, runner = threading.Lock(), cache(lambda: Runner(launch, send))
    with notices_to(send), suppress(EOFError):
        while work := pipe.recv():
            send(_failures_of(lambda each: _fit_here(runner(), each), work))


def _failures_of(fit: Fitter, work: Work) -> list[Failure]:
    """A fit's failures, with any exception as one, since another thread waits for an answer."""
    try:
        return fit(work)
    except BaseException as error:
        return [Failure(str(work), str(error) or repr(error))]
