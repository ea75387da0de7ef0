"""Start the servers behind ``btm ui``, watch them, and stop them all together."""

from __future__ import annotations

import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from btm_pipeline.errors import BtmError

if TYPE_CHECKING:
    import psutil

LOOPBACK = "127.0.0.1"
STOP_SECONDS = 15
LOG_LINES = 10


@dataclass(frozen=True)
class Service:
    """A server or daemon: the arguments after ``python -m``, and its port if it has one."""

    name: str
    arguments: Sequence[str]
    port: int | None = None


def serve(
    services: Sequence[Service],
    environment: Mapping[str, str],
    logs: Path,
    on_ready: Callable[[Service], None],
) -> None:
    """Run the servers until Ctrl-C or SIGTERM, or until one of them ends.

    Each writes NAME.log in the folder ``logs``, and is passed to ``on_ready`` once it listens.
    """
    import psutil

    refuse_taken_ports(services)
    logs.mkdir(parents=True, exist_ok=True)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    processes: list[psutil.Popen] = []
    watchdog = None
    try:
        for service in services:
            with (logs / f"{service.name}.log").open("wb") as log:
                command = [sys.executable, "-m", *service.arguments]
                processes.append(
                    psutil.Popen(command, env=environment, cwd=logs, stdout=log, stderr=log)
                )
        pids = [str(process.pid) for process in processes]
        command = [sys.executable, "-m", f"{__package__}._watchdog", *pids]
        watchdog = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL)
        starting = list(services)
        while True:
            for service in [each for each in starting if not each.port or _is_listening(each.port)]:
                starting.remove(service)
                on_ready(service)
            time.sleep(0.5)
            for service, process in zip(services, processes, strict=True):
                if process.poll() is not None:
                    raise BtmError(_last_words(logs / f"{service.name}.log"))
    except KeyboardInterrupt:
        return
    finally:
        stop(processes)
        if watchdog:
            watchdog.communicate()


def refuse_taken_ports(services: Sequence[Service]) -> None:
    """Say which port is in use, before anything is started."""
    for service in services:
        if service.port and not _is_free(service.port):
            raise BtmError(
                f"Port {service.port} is in use, perhaps by another `btm ui`. Choose another with "
                f"--{service.name}-port, or under [ui] in btm.toml."
            )


def free_port(wanted: int) -> int:
    """The wanted port if it is free, and otherwise any free one."""
    with socket.create_server((LOOPBACK, wanted if _is_free(wanted) else 0)) as probe:
        return probe.getsockname()[1]


def _is_free(port: int) -> bool:
    try:
        socket.create_server((LOOPBACK, port)).close()
    except OSError:
        return False
    return True


def _is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0


def _last_words(log: Path) -> str:
    lines = log.read_text(encoding="utf-8", errors="replace").splitlines()[-LOG_LINES:]
    return "\n".join([f"The {log.stem} process stopped. The end of {log}:", *lines])


def stop(servers: Sequence[psutil.Process]) -> None:
    """Ask the servers and all that they started to end, and then make them."""
    import psutil

    family: list[psutil.Process] = []
    for server in servers:
        with suppress(psutil.NoSuchProcess):
            family += [server, *server.children(recursive=True)]
    for end in (psutil.Process.terminate, psutil.Process.kill):
        for member in family:
            with suppress(psutil.NoSuchProcess):
                end(member)
        _, family = psutil.wait_procs(family, timeout=STOP_SECONDS)
