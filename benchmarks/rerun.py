"""Time ``btm --help``, and a ``btm run`` that finds nothing to do.

    python benchmarks/rerun.py WORKSPACE

The workspace is brought up to date first. Exits 1 if either is over its target.
"""

import resource
import subprocess
import sys
import time
from statistics import median

REPEATS = 3
HELP_SECONDS = 0.5
RERUN_SECONDS = 20


def btm(*arguments: str) -> tuple[float, float, str]:
    """The wall and CPU seconds of one command, and its messages."""
    command = [sys.executable, "-m", "btm_pipeline.cli", *arguments]
    began, used = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    cpu = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - used
    return time.perf_counter() - began, cpu, done.stderr


def main(workspace: str) -> int:
    run = ("run", "--workspace", workspace)
    btm(*run)
    misses = 0
    for arguments, target in [(("--help",), HELP_SECONDS), (run, RERUN_SECONDS)]:
        walls, cpus, messages = zip(*(btm(*arguments) for _ in range(REPEATS)), strict=True)
        if arguments == run and not all("Sampled 0 fit(s)" in text for text in messages):
            sys.exit("A run with nothing to do sampled something.")
        print(
            f"btm {arguments[0]}: {median(walls):.2f} s ({median(cpus):.2f} CPU); target {target}"
        )
        misses += median(walls) > target
    return int(misses > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]) if len(sys.argv) == 2 else __doc__)
