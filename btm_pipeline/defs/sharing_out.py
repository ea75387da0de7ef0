"""Share tasks out between this process and workers, within the machine's cores and memory."""

import threading
from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import joblib

from btm_pipeline import memory
from btm_pipeline.config import Config
from btm_pipeline.defs.runner import Runner
from btm_pipeline.defs.workers import Answer, Worker
from btm_pipeline.store.study import Study
from btm_pipeline.studies.published import step_of

#: What a task of a study like the world's takes, with the libraries of its process.
USUAL_GIGABYTES = 1.25
_LEVELS_A_GIGABYTE = 50_000


@dataclass(frozen=True, eq=False)
class Task:
    """Some work that any process can do.

    Attributes:
        name: What other tasks know it by.
        work: A picklable function of a runner.
        ended: Is called in this process with its answer, and never beside another such call.
        after: The names of the tasks that must end first. Those of no task count as ended.
        gigabytes: About the most memory that its process will hold.
    """

    name: Hashable
    work: Callable[[Runner], Any]
    ended: Callable[[Answer], None]
    after: Collection[Hashable] = ()
    gigabytes: float = USUAL_GIGABYTES


def capacity(config: Config) -> tuple[int, float]:
    """How many tasks may be under way at once, and the gigabytes that they may take together."""
    if config.parallel_fits and not config.cluster:
        return config.parallel_fits, config.memory or float("inf")
    cores = joblib.cpu_count()
    return cores, config.memory or min(cores * USUAL_GIGABYTES, memory.gigabytes_to_spare())


def gigabytes_for(study: Study) -> float:
    """About the most memory that a task of a study takes. It grows with the levels simulated."""
    rows = study.dataset.observations
    steps = (study.config.horizon - rows["year"].min()) / step_of(study) if len(rows) else 0
    return float(max(USUAL_GIGABYTES, 0.6 + rows["area"].nunique() * steps / _LEVELS_A_GIGABYTE))


class Queue:
    """The tasks that wait and those under way. The first that can start is always taken next."""

    def __init__(self, tasks: Sequence[Task], gigabytes: float) -> None:
        self._waiting, self._gigabytes = list(tasks), gigabytes
        self._running: list[Task] = []
        self._changed = threading.Condition()

    def take(self) -> Task | None:
        """Wait for a task that can start, and mark it as under way. None once none is left."""
        with self._changed:
            while self._waiting:
                if task := self._next():
                    self._waiting.remove(task)
                    self._running.append(task)
                    return task
                self._changed.wait(0.2)  # On Windows, Ctrl-C cannot break an endless wait.
            return None

    def end(self, task: Task, answer: Answer) -> None:
        """Note that a task has ended."""
        with self._changed:
            task.ended(answer)
            self._running.remove(task)
            self._changed.notify_all()

    def abandon(self) -> None:
        """Start no more tasks."""
        with self._changed:
            self._waiting.clear()
            self._changed.notify_all()

    def _next(self) -> Task | None:
        """The first task that waits for no other, and fits in memory or else would be alone."""
        unfinished = {task.name for task in (*self._waiting, *self._running)}
        free = self._gigabytes - sum(task.gigabytes for task in self._running)
        ready = (task for task in self._waiting if unfinished.isdisjoint(task.after))
        return next((task for task in ready if task.gigabytes <= free or not self._running), None)


def share_out(runner: Runner, tasks: Sequence[Task], slots: int, gigabytes: float) -> None:
    """Do all the tasks, at most ``slots`` at once. This process takes a share, to save memory."""
    queue, errors = Queue(tasks, gigabytes), []
    fitting = int(min(gigabytes / min((task.gigabytes for task in tasks), default=1), len(tasks)))
    workers = [Worker(runner) for _ in range(min(slots, fitting) - 1)]

    def feed(worker: Worker) -> None:
        try:
            while task := queue.take():
                queue.end(task, worker.do(task.work))
            worker.close()
        except BaseException as error:
            errors.append(error)
            queue.abandon()
            worker.kill()

    threads = [threading.Thread(target=feed, args=[worker], daemon=True) for worker in workers]
    try:
        task = queue.take()
        for thread in threads:
            thread.start()
        while task:
            answer = Answer(task.work(runner))
            if len(tasks) > 1:
                memory.release()
            queue.end(task, answer)
            task = queue.take()
        _join(threads)
    finally:
        queue.abandon()
        for worker in workers:
            worker.kill()
        _join(threads)
    if errors:
        raise errors[0]


def _join(threads: list[threading.Thread]) -> None:
    for thread in threads:
        while thread.is_alive():
            thread.join(0.2)
