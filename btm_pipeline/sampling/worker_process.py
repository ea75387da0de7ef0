"""A second Python process that cannot outlive this one, and neither can anything it starts.

cmdstanpy gives no handle on the processes that it runs, so it is called from such a worker. The
worker leads a process group and listens on a pipe. However this process ends, the pipe closes;
the worker then deletes its temporary files and ends the group.
"""

import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, TypeVar

T = TypeVar("T")

_ANSWER = "answer.pickle"
_ANSWERED = b"<answered>\n"


class WorkerError(Exception):
    """A call in the worker raised an exception, or the worker died."""


class Worker:
    """Runs module-level functions in the other process, one at a time."""

    def __init__(self, requests: IO[bytes], console: IO[bytes], folder: Path, pid: int = 0) -> None:
        self._requests, self._console, self._folder, self._pid = requests, console, folder, pid

    def end(self) -> None:
        """End the worker at once, from any thread. A call that is under way then fails."""
        if self._pid:
            _end_group(self._pid)

    def call(self, function: Callable[[], T], hear: Callable[[str], None] | None = None) -> T:
        """Call a picklable function in the worker. Each line that it prints goes to ``hear``."""
        with suppress(OSError):  # a dead worker, reported below; on Windows not as a broken pipe
            pickle.dump(function, self._requests)
            self._requests.flush()
        for line in self._console:
            if line.endswith(_ANSWERED):
                failure, result = pickle.loads((self._folder / _ANSWER).read_bytes())
                if failure is not None:
                    raise WorkerError(failure)
                return result
            if hear is not None:
                hear(line.decode(errors="replace").rstrip())
        raise WorkerError("Its process ended early. The memory or the disk may be full.")


@contextmanager
def worker_process() -> Iterator[Worker]:
    """Start a worker, with a folder of its own for temporary files."""
    path = os.pathsep.join(map(str, sys.path))
    with tempfile.TemporaryDirectory(prefix="btm-", ignore_cleanup_errors=True) as folder:
        process = subprocess.Popen(
            [sys.executable, "-Pu", "-m", __name__, folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env={**os.environ, "TMPDIR": folder, "PYTHONPATH": path, "PYTHONIOENCODING": "utf-8"},
            start_new_session=True,
        )
        try:
            assert process.stdin and process.stdout
            yield Worker(process.stdin, process.stdout, Path(folder), process.pid)
        finally:
            _end_group(process.pid)
            process.communicate()


def _end_group(leader: int) -> None:
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(leader)], capture_output=True)
    else:
        with suppress(OSError):  # it has ended already
            os.killpg(leader, signal.SIGTERM)


def _serve(folder: Path) -> None:
    """The worker's main loop. Calls run on threads, so that it notices when the pipe closes."""
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    try:
        with suppress(EOFError):
            while True:
                function = pickle.load(sys.stdin.buffer)
                threading.Thread(target=_answer, args=(function, folder)).start()
    finally:
        _leave(folder)


def _answer(function: Callable[[], Any], folder: Path) -> None:
    try:
        try:
            answer = pickle.dumps((None, function()))
        except Exception as error:
            answer = pickle.dumps((str(error) or repr(error), None))
        (folder / _ANSWER).write_bytes(answer)
        os.write(sys.stdout.fileno(), _ANSWERED)
    except OSError:  # no room for the answer, or nobody to hear it
        _leave(folder)


def _leave(folder: Path) -> None:
    """Delete the worker's files, and end it with every process that it started."""
    shutil.rmtree(folder, ignore_errors=True)
    _end_group(os.getpid())


if __name__ == "__main__":
    _serve(Path(sys.argv[1]))
