"""Further processes of this machine, each of which does the work that it is sent."""

import gc
import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from btm_pipeline import memory
from btm_pipeline.defs.events import Event, Logged, notices_to
from btm_pipeline.defs.runner import Launch, Runner
from btm_pipeline.defs.storage import connections_kept

KILLED = "Its process was killed, perhaps for lack of memory."


class Answer(NamedTuple):
    """What some work returned or, if it did not, why."""

    value: Any = None
    fault: str | None = None


class Worker:
    """A process that starts when it is first needed, and again if it dies.

    Its events go to the runner's listener. Its notices go to the handlers that the package's logger
    had when this was made, and so stay out of any Dagster run of this process that began later.
    """

    def __init__(self, runner: Runner) -> None:
        self._runner, self._is_killed = runner, False
        self._process: Any = None
        self._pipe: Connection | None = None
        self._notices = logging.Logger("btm_pipeline")
        self._notices.handlers = list(logging.getLogger("btm_pipeline").handlers)
        self._notices.parent = logging.getLogger()

    def do(self, work: Callable[[Runner], Any]) -> Answer:
        """Have the process call a picklable function with a runner of its own."""
        try:
            pipe = self._pipe or self._start()
            pipe.send(work)
            while not isinstance(message := pipe.recv(), Answer):
                if isinstance(message, Logged):
                    self._notices.handle(_record_of(message))
                else:
                    self._runner.listen(message)
            return message
        except (EOFError, OSError):
            self.close()
            return Answer(fault=KILLED)

    def kill(self) -> None:
        """End the process at once and for good, from any thread."""
        self._is_killed = True
        if process := self._process:
            process.kill()

    def close(self) -> None:
        """Let the process end, which frees its memory, and wait until it has."""
        if self._pipe:
            self._pipe.close()
            self._process.join()
        self._pipe = self._process = None

    def _start(self) -> Connection:
        spawn = multiprocessing.get_context("spawn")
        pipe, far_end = spawn.Pipe()
        with far_end:
            process = spawn.Process(target=_serve, args=(self._runner.launch, far_end))
            process.start()
        self._pipe, self._process = pipe, process
        if self._is_killed:  # while it was starting
            process.kill()
        return pipe


def _record_of(notice: Logged) -> logging.LogRecord:
    return logging.LogRecord(notice.logger, notice.level, "", 0, "%s", (notice.text,), None)


def _serve(launch: Launch, pipe: Connection) -> None:
    """In the worker's process, answer each work sent with its events, and last its ``Answer``.

    It leaves Ctrl-C to its parent, and ends when that does, however it ends.
    """

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    def send(message: Event | Answer) -> None:
        with sending:
            pipe.send(message)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()
    memory.reuse_freed()
    gc.freeze()  # The imports last, and need not be gone through again.
    gc.set_threshold(50_000)
    sending, runner = threading.Lock(), cache(lambda: Runner(launch, send))
    with notices_to(send), connections_kept(), suppress(EOFError):
        while work := pipe.recv():
            try:
                answer = Answer(work(runner()))
            except BaseException as error:  # The parent waits for an answer.
                answer = Answer(fault=str(error) or repr(error))
            memory.release()
            send(answer)
