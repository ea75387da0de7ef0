"""Time the world's round, by turns with an earlier release.

The rounds are: `tfr`, `mcpr` and `fp` from nothing; the same with nothing to do; the same after a
few invented surveys are added to `mcpr` and `fp`; and the first run with no network. Memory is the
most that all of a command's processes held together. Exits 1 if a target is missed.
"""

import compileall
import os
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from statistics import median
from typing import NamedTuple

import click
import pandas as pd
import psutil

HERE = Path(__file__).parents[1]
STUDIES = "tfr mcpr fp"
NEWLY_SURVEYED = 404, 566, 50, 604  # Kenya, Nigeria, Bangladesh and Peru


class Target(NamedTuple):
    """The most that a case may take: a share of the release's time, seconds, or gigabytes."""

    share: float | None = None
    seconds: float | None = None
    gigabytes: float | None = None


TARGETS = {
    "From nothing": Target(share=0.55, gigabytes=2),
    "Nothing to do": Target(seconds=3),
    "`btm status`": Target(seconds=1),
    "After a few surveys": Target(share=0.45),
    "First run with no network": Target(share=0.6),
}


class Cost(NamedTuple):
    """What a command took, and the most memory of its processes together and of the largest."""

    seconds: float
    gigabytes: float
    largest: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.gigabytes:.2f} GB ({self.largest:.2f})"


def btm(checkout: Path, folder: Path, command: str, **environment: str) -> Cost:
    """Run a checkout's ``btm`` in a folder, and leave its messages in ``said.txt`` there."""
    folder.mkdir(parents=True, exist_ok=True)
    arguments = [sys.executable, "-m", "btm_pipeline.cli", *command.split()]
    environment = os.environ | {"PYTHONPATH": str(checkout)} | environment
    together = largest = 0
    with (folder / "said.txt").open("w") as said:
        began = time.perf_counter()
        process = psutil.Popen(arguments, cwd=folder, env=environment, stdout=said, stderr=said)
        while (status := _wait(process)) is None:
            with suppress(psutil.Error):
                each = [one.memory_info() for one in (process, *process.children(recursive=True))]
                libraries = max(getattr(one, "shared", 0) for one in each)  # They are held once.
                own = sum(one.rss - getattr(one, "shared", 0) for one in each)
                together = max(together, own + libraries)
                largest = max(largest, *(one.rss for one in each))
    if status:
        sys.exit((folder / "said.txt").read_text())
    return Cost(time.perf_counter() - began, together / 2**30, largest / 2**30)


def _wait(process: psutil.Popen) -> int | None:
    with suppress(subprocess.TimeoutExpired, psutil.TimeoutExpired):
        return process.wait(0.2)
    return None


def add_surveys(surveys: Path, folder: Path) -> None:
    """Point `mcpr` and `fp` at a copy of the UN's file, with some last surveys repeated later."""
    table = pd.read_csv(surveys, dtype=str, keep_default_na=False, encoding_errors="replace")
    chosen = table[table["ISO.code"].astype(int).isin(NEWLY_SURVEYED)]
    years = chosen["Start.year"].astype(float)
    last = chosen[years == years.groupby(chosen["ISO.code"]).transform("max")]
    later = last.assign(
        **{c: "2025" for c in table.columns if c.startswith(("Start.year", "End.year"))}
    )
    pd.concat([table, later]).to_csv(folder / "surveys.csv", index=False)
    config = folder / "workspace" / "btm.toml"
    source = f'source = "{(folder / "surveys.csv").as_posix()}"'
    config.write_text(config.read_text().replace('source = "un2024"', source))


def measure(case: str, checkout: Path, folder: Path, data: Path) -> Cost:
    """One checkout's cost of a case. The cases of the UN's data follow on in one workspace."""
    run = f"run {STUDIES} --data {data}"
    if case == "First run with no network":
        with socket.socket() as deaf:  # a proxy that refuses every download at once
            deaf.bind(("127.0.0.1", 0))
            proxy = f"http://127.0.0.1:{deaf.getsockname()[1]}"
            through = {"http_proxy": proxy, "https_proxy": proxy, "no_proxy": ""}
            return btm(checkout, folder / "offline", "run", **through)
    if case == "After a few surveys":
        add_surveys(data / "un2024_surveys.csv", folder)
    if TARGETS[case].share:
        return btm(checkout, folder, run)
    command, costs = run if case == "Nothing to do" else "status", []
    for _ in range(3):
        costs.append(btm(checkout, folder, command))
        if command == run and "Sampled 0 fit(s)" not in (folder / "said.txt").read_text():
            sys.exit("A run with nothing to do sampled something.")
    return Cost(*map(median, zip(*costs, strict=True)))


def misses(target: Target, ours: Cost, theirs: Cost | None) -> list[str]:
    """How a cost misses its target, in words."""
    found = (
        (theirs and ours.seconds / theirs.seconds, target.share, "of the time"),
        (ours.seconds, target.seconds, "s"),
        (ours.gigabytes, target.gigabytes, "GB"),
    )
    return [f"over {most} {unit}" for got, most, unit in found if got and most and got > most]


@click.command(help=__doc__)
@click.option(
    "--data",
    required=True,
    type=click.Path(exists=True, resolve_path=True, path_type=Path),
    help="A folder that holds the editions' files, with `un2024_surveys.csv`.",
)
@click.option(
    "--release",
    type=click.Path(exists=True, resolve_path=True, path_type=Path),
    help="A checkout of the release, such as `git worktree add` makes.",
)
@click.option("--keep", type=Path, help="A new folder, to keep the workspaces in.")
def main(data: Path, release: Path | None, keep: Path | None) -> None:
    checkouts, missed = [HERE, release] if release else [HERE], False
    for checkout in checkouts:
        compileall.compile_dir(checkout / "btm_pipeline", quiet=1)  # as pip does
    print("| Work | Now (largest process) | The release | Share | Missed |\n" + "|---" * 5 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        for case, target in TARGETS.items():
            folders = (Path(keep or scratch, name).resolve() for name in ("now", "release"))
            ours, *rest = (
                measure(case, *side, data) for side in zip(checkouts, folders, strict=False)
            )
            theirs = rest[0] if rest else None
            share = f"{ours.seconds / theirs.seconds:.2f}" if theirs else ""
            found = misses(target, ours, theirs)
            print(
                f"| {case} | {ours} | {theirs or ''} | {share} | {', '.join(found)} |", flush=True
            )
            missed |= bool(found)
    sys.exit(int(missed))


if __name__ == "__main__":
    main()
