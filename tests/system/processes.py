"""Start ``btm`` and servers as real processes, and leave none of them behind."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

#: Long enough for a busy machine. No test waits this long unless it is about to fail.
PATIENCE = 600

BTM = [sys.executable, "-m", "btm_pipeline.cli"]
SABOTAGE = [sys.executable, Path(__file__).with_name("sabotage.py")]


def wait_for(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.2)
    return result


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Started:
    """A process in a session of its own, with its output in a file."""

    def __init__(self, command, log, **options):
        self.log = log
        with log.open("wb") as file:
            self.process = subprocess.Popen(
                list(map(str, command)), stdout=file, stderr=file, start_new_session=True, **options
            )

    @property
    def output(self):
        return self.log.read_text(encoding="utf-8")

    def wait(self):
        return self.process.wait(PATIENCE)

    def wait_until(self, condition, what):
        """Wait for something that this process must live to bring about."""

        def reached():
            ended = self.process.poll() is not None
            result = condition()
            assert result or not ended, f"it ended before {what}:\n{self.output}"
            return result

        return wait_for(reached, what)

    def wait_to_say(self, text):
        self.wait_until(lambda: text in self.output, repr(text))

    def family(self):
        """Its living processes, itself and orphans included."""
        members = []
        for process in psutil.process_iter():
            with suppress(psutil.Error, OSError):
                if os.getsid(process.pid) == self.process.pid and process.status() != "zombie":
                    members.append(process)
        return members


@contextmanager
def started(command, log, **options):
    running = Started(command, log, **options)
    try:
        yield running
    finally:
        for process in running.family():
            with suppress(psutil.Error):
                process.send_signal(signal.SIGKILL)
        running.process.wait()


def start_btm(root, *arguments, log="btm.log", **options):
    return started([*BTM, *arguments, "--workspace", root], root.parent / log, **options)
