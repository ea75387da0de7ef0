"""Time the commands that should be quick, on the study `tfr` of a workspace.

    python benchmarks/commands.py WORKSPACE

The workspace is brought up to date first. Exits 1 if a median is over its target.
"""

import compileall
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

import btm_pipeline

REPEATS = 3
TARGETS = {
    "--help": 0.5,
    "status": 1.5,
    "export tfr estimates": 1.5,
    "target tfr Kenya --below 2.1 --year 2060": 3,
}


def btm(arguments: str, workspace: str) -> float:
    """The seconds that one command takes."""
    command = [sys.executable, "-m", "btm_pipeline.cli", *arguments.split()]
    command += ["--workspace", workspace] * (arguments != "--help")
    began = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return time.perf_counter() - began


def main(workspace: str) -> int:
    compileall.compile_dir(Path(btm_pipeline.__file__).parent, quiet=1)  # as pip does
    btm("run", workspace)
    print("| Command | Median seconds | Worst | Target |\n|---|---|---|---|")
    misses = 0
    for arguments, target in TARGETS.items():
        seconds = [btm(arguments, workspace) for _ in range(REPEATS)]
        print(f"| `btm {arguments}` | {median(seconds):.1f} | {max(seconds):.1f} | {target} |")
        misses += median(seconds) > target
    return int(misses > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]) if len(sys.argv) == 2 else __doc__)
