"""Press Ctrl-C at several moments of each first study's fit, and time how soon the run ends.

Exits 1 if one takes over 2 seconds, does not exit with 130, or leaves a process behind.
"""

import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import click
import psutil

from btm_pipeline.workspace import Workspace

BTM = [sys.executable, "-m", "btm_pipeline.cli"]
TARGET, INTERRUPTED = 2.0, 130


def interrupt(root: Path, study: str, delay: float) -> tuple[float, int, int]:
    """The seconds to stop, the exit code and the processes left, so long after sampling begins."""
    command = [*BTM, "run", study, "--cutoff", "full", "--verbose", "--workspace", str(root)]
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, process_group=0, **pipes) as run:  # type: ignore[call-overload]
        next(line for line in run.stderr if ": sampling " in line)
        time.sleep(delay)
        family = psutil.Process(run.pid).children(recursive=True)
        began = time.perf_counter()
        os.killpg(run.pid, signal.SIGINT)
        run.communicate()
    return time.perf_counter() - began, run.returncode, len(psutil.wait_procs(family, 0.1)[1])


@click.command(help=__doc__)
@click.argument("delays", nargs=-1, type=float)
@click.option("--data", type=Path, multiple=True, help="The UN's files; else the offline studies.")
def main(delays: tuple[float, ...], data: tuple[Path, ...]) -> None:
    print("| Study | Seconds into the fit | Seconds to stop | Exit code | Processes left |")
    print("|---" * 5 + "|")
    missed = False
    with tempfile.TemporaryDirectory() as folder:
        workspace = Workspace(folder, [each.resolve() for each in data])
        workspace.create("newest" if data else "offline")
        for study in workspace.config.studies:
            for delay in delays or (0.2, 1.5, 4):
                seconds, code, left = interrupt(workspace.root, study, delay)
                print(f"| {study} | {delay} | {seconds:.2f} | {code} | {left} |", flush=True)
                missed |= seconds > TARGET or code != INTERRUPTED or left > 0
    sys.exit(missed)


if __name__ == "__main__":
    main()
