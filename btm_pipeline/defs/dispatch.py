"""Get partitions fitted: in this process, in several of this machine, or by Celery workers."""

import multiprocessing
import os
import queue
import signal
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from functools import cache, partial

from btm_pipeline.defs.instance import local_slots
from btm_pipeline.defs.runner import Failure, Launch, Runner, Work

#: How many partitions are with the cluster at a time, unless ``parallel_fits`` says.
CLUSTER_SLOTS = 16

Outcomes = Generator[tuple[Work, list[Failure]], None, None]
Fitter = Callable[[Work], list[Failure]]


def dispatch(runner: Runner, works: Sequence[Work], *, progress: bool) -> Outcomes:
    """Fit each partition, and yield it with its failures as it ends."""
    if not works:
        return
    config = runner.workspace.config
    slots = min(local_slots(config), len(works))
    if config.cluster:
        from btm_pipeline.defs import cluster

        with cluster.submitting(config.cluster, runner.instance):
            slots = min(config.parallel_fits or CLUSTER_SLOTS, len(works))
            yield from _in_threads(works, [partial(cluster.fit, runner)] * slots)
    elif slots > 1:
        with _processes(runner.launch, slots) as fitters:
            yield from _in_threads(works, fitters)
    else:
        for work in works:
            yield work, runner.fit(work, progress=progress)


def _in_threads(works: Sequence[Work], fitters: Sequence[Fitter]) -> Outcomes:
    """Give each fitter a thread that takes work until none is left, or the caller stops."""
    waiting: queue.SimpleQueue[Work] = queue.SimpleQueue()
    ended: queue.SimpleQueue[tuple[Work, list[Failure]]] = queue.SimpleQueue()
    stopped = threading.Event()

    def serve(fitter: Fitter) -> None:
        while not stopped.is_set():
            try:
                work = waiting.get_nowait()
            except queue.Empty:
                return
            try:
                ended.put((work, fitter(work)))
            except BaseException as error:  # The caller is waiting for an answer.
                ended.put((work, [Failure(str(work), str(error) or repr(error))]))

    for work in works:
        waiting.put(work)
    for fitter in fitters:
        threading.Thread(target=serve, args=[fitter], daemon=True).start()
    try:
        for _ in works:
            yield ended.get()
    finally:
        stopped.set()


@contextmanager
def _processes(launch: Launch, count: int) -> Iterator[list[Fitter]]:
    """Fitters that each keep one process, so that the death of one costs only its own fit."""
    others = set(multiprocessing.active_children())

    def start() -> ProcessPoolExecutor:
        return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _bind_to_parent)

    def fit(slot: int, work: Work) -> list[Failure]:
        try:
            return pools[slot].submit(_fit_here, launch, work).result()
        except BrokenProcessPool:
            pools[slot] = start()
            return [Failure(str(work), "Its process was killed, perhaps for lack of memory.")]

    pools = [start() for _ in range(count)]
    try:
        yield [partial(fit, slot) for slot in range(count)]
    except BaseException:
        for process in set(multiprocessing.active_children()) - others:
            process.kill()
        raise
    finally:
        for pool in pools:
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
