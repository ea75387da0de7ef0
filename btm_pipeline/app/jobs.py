"""Do tasks one after another in a worker process, which cannot outlive the server.

The worker keeps its imports and its last base between tasks. Cancelling a task ends the worker,
and another is started.
"""

import json
import logging
import os
import secrets
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal, NamedTuple

from btm_pipeline.data.questions import Choice, Question
from btm_pipeline.errors import BtmError
from btm_pipeline.language import Text
from btm_pipeline.language.text import from_json, to_json
from btm_pipeline.memory import release
from btm_pipeline.sampling.worker_process import Worker, WorkerError, worker_process

log = logging.getLogger(__name__)

#: A worker that holds more bytes than this after a task makes way for a new one.
MOST_MEMORY = 850_000_000
#: So many finished jobs are remembered.
MOST_KEPT = 30
_PROGRESS = "<progress>"


class Failure(NamedTuple):
    """Why a task failed. ``kinds`` names its error's class and that class's bases."""

    text: str
    kinds: tuple[str, ...] = ()
    choices: tuple[Choice, ...] = ()


class Step(NamedTuple):
    """What a task is doing, and the share of that which is done, if it knows."""

    text: str
    share: float | None = None


@dataclass(eq=False)
class Job:
    """One task, and what has come of it.

    Args:
        key: What the task works out. While a job is remembered, none with its key is added.
        title: What a person is told is going on.
        task: A function that can be pickled.
        back: The address to return to, if the job is cancelled or fails.
        then: The address to go on to, once it is done. Empty if a request waits for it instead.
        simulated: Whether it is about invented data.
        fresh: Whether it needs a new worker, which holds no base, to have room.
    """

    key: str
    title: str
    task: Callable[[], Any]
    back: str = "/"
    then: str = "/"
    simulated: bool = False
    fresh: bool = False
    id: str = field(default_factory=lambda: secrets.token_hex(8))
    state: Literal["waiting", "running", "done", "failed", "cancelled"] = "waiting"
    began: float = field(default_factory=time.monotonic)
    step: Step | None = None
    result: Any = None
    failure: Failure | None = None
    ended: threading.Event = field(default_factory=threading.Event)


def own_fault(error: Exception) -> str:
    """What a person is told of an error that no input should cause."""
    return Text(
        "The program met a fault of its own: {cause}. Your data are kept.", cause=repr(error)
    )


def for_the_page(error: Exception) -> str:
    """An error's message. One that was written for the command line alone is passed on as such."""
    if isinstance(text := str(error), Text):
        return text
    advice = Text("This needs whoever looks after the program. Show them this message:")
    return Text("{}\n{}", advice, text)


def tell(text: str, share: float | None = None) -> None:
    """In the worker, tell the page what the task is doing now."""
    line = f"\n{_PROGRESS}{json.dumps([to_json(text), share])}\n"
    os.write(sys.__stdout__.fileno() if sys.__stdout__ else 1, line.encode())


class Jobs:
    """The queue. ``warm_up`` is the first thing that each new worker does."""

    def __init__(self, warm_up: Callable[[], None]) -> None:
        self._warm_up, self._changed, self._is_closed = warm_up, threading.Condition(), False
        self._jobs: list[Job] = []
        self._worker: Worker | None = None
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def submit(self, job: Job, *, again: bool = False) -> Job:
        """Queue a job, or give the one with its key. With ``again``, one that ended is redone."""
        with self._changed:
            known = self.find(job.key)
            if known and known.state != "cancelled" and not (again and known.ended.is_set()):
                return known
            forgotten = [each for each in self._jobs if each.ended.is_set()][:-MOST_KEPT]
            self._jobs = [each for each in self._jobs if each not in forgotten] + [job]
            self._changed.notify_all()
            return job

    def find(self, key_or_id: str) -> Job | None:
        """The latest job with this key or id."""
        return next((job for job in self._jobs[::-1] if key_or_id in (job.key, job.id)), None)

    def unfinished(self) -> list[Job]:
        """The running job and those that wait, in their order."""
        return [job for job in self._jobs if not job.ended.is_set()]

    def forget(self, job: Job) -> None:
        """Drop a finished job, and so its result."""
        with self._changed:
            self._jobs = [each for each in self._jobs if each is not job]

    def cancel(self, job: Job) -> None:
        """Take a job out of the queue, or stop it."""
        with self._changed:
            if job.state == "running" and self._worker:
                self._worker.end()
                self._worker = None
            if not job.ended.is_set():
                job.state = "cancelled"
                job.ended.set()

    def close(self) -> None:
        """Cancel every job, and end the worker."""
        with self._changed:
            self._is_closed = True
            for job in self.unfinished():
                self.cancel(job)
            if self._worker:
                self._worker.end()
            self._changed.notify_all()
        self._thread.join()

    def _serve(self) -> None:
        while not self._is_closed:
            with worker_process() as worker:
                self._worker = worker
                with suppress(WorkerError):  # The first job will fail, and say why.
                    worker.call(self._warm_up, log.debug)
                is_used = False
                while (job := self._next(is_used)) and self._do(job, worker):
                    is_used = True

    def _next(self, is_used: bool) -> Job | None:
        """Wait for a job, and mark it as running. None if the worker is to end instead."""
        with self._changed:
            self._changed.wait_for(lambda: self._is_closed or self.unfinished())
            if self._is_closed or (is_used and self.unfinished()[0].fresh):
                return None
            job = self.unfinished()[0]
            job.state = "running"
            return job

    def _do(self, job: Job, worker: Worker) -> bool:
        """Have a worker do a job, and say whether it can do another."""

        def hear(line: str) -> None:
            if line.startswith(_PROGRESS):
                text, share = json.loads(line.removeprefix(_PROGRESS))
                job.step = Step(from_json(text), share)
            elif line:
                log.info("%s", line)

        try:
            outcome, memory = worker.call(partial(_attempt, job.task), hear)
        except WorkerError as error:
            log.info("%s", error)
            text = Text("The calculation stopped early. The memory or the disk may be full.")
            outcome, memory = Failure(text), MOST_MEMORY
        with self._changed:
            if job.state == "running":
                failed = isinstance(outcome, Failure)
                job.result, job.failure = (None, outcome) if failed else (outcome, None)
                job.state = "failed" if failed else "done"
                job.ended.set()
            return memory < MOST_MEMORY and self._worker is worker


def _attempt(task: Callable[[], Any]) -> tuple[Any, int]:
    """In the worker: a task's result or its ``Failure``, and the memory that is then held."""
    try:
        outcome = task()
    except (BtmError, OSError) as error:
        kinds = tuple(kind.__name__ for kind in type(error).__mro__)
        outcome = Failure(for_the_page(error), kinds)
        if isinstance(error, Question):
            outcome = Failure(error.problem, kinds, tuple(error.about_reading().choices))
    except Exception as error:
        traceback.print_exc()
        outcome = Failure(own_fault(error))
    return outcome, release()
