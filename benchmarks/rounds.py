"""Time a country's round, and compare it with an earlier release.

WORKSPACE has the fitted studies `tfr` and `fp` of `btm init`, and is not changed. With --release,
that checkout must have made it, so that both can open it. The new values are invented. Exits 1 if
a median misses its target.
"""

import compileall
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple

import click
import pandas as pd

HERE = Path(__file__).parents[1]
SURVEYS = """\
country,year,marital,modern,traditional,unmet,sample_size,source
Kenya,2025,married,62.0,5.5,11.8,9000,DHS
Kenya,2025,unmarried,25.0,2.4,6.0,6000,DHS
"""
#: What a plain question may take: this share of the release's time, and these gigabytes.
SHARE, GIGABYTES = 0.35, 0.9


class Case(NamedTuple):
    """A command, and its target in seconds if that is not a share of the release's time."""

    command: str
    seconds: float | None = None


CASES = [
    Case("update fp married.csv"),
    Case("update fp both.csv --emu emu.csv"),
    Case("target fp Kenya --above 0.75 --year 2030 --marital all --measure satisfied_modern"),
    Case("update fp married.csv --save NAME", 20),
    Case("update fp both.csv --emu emu.csv --save NAME", 20),
    Case("update tfr hundred.csv --save NAME", 40),
]


class Cost(NamedTuple):
    """What a command took, and the most memory that any one of its processes held."""

    seconds: float
    gigabytes: float


def btm(checkout: Path, folder: Path, command: str) -> Cost:
    """Run a checkout's ``btm`` in a folder, and leave what it prints in ``printed.txt`` there."""
    arguments = [sys.executable, "-m", "btm_pipeline.cli", *command.split()]
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    with (folder / "printed.txt").open("w") as out, (folder / "said.txt").open("w") as said:
        began = time.perf_counter()
        process = subprocess.Popen(arguments, cwd=folder, env=environment, stdout=out, stderr=said)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit((folder / "said.txt").read_text())
    return Cost(time.perf_counter() - began, usage.ru_maxrss / 2**20)


def prepare(checkout: Path, workspace: Path, folder: Path) -> None:
    """Put in ``folder`` a copy of the workspace that is up to date, and the files of new values."""
    compileall.compile_dir(checkout / "btm_pipeline", quiet=1)  # as pip does
    shutil.copytree(workspace, folder / "workspace")
    if checkout == HERE:
        btm(checkout, folder, "run tfr fp")
    (folder / "both.csv").write_text(SURVEYS)
    (folder / "married.csv").write_text("\n".join(SURVEYS.splitlines()[:2]))
    records = pd.DataFrame({"country": "Kenya", "year": range(2020, 2026), "ss_type": "clients"})
    records = records.assign(pop_type="AW", emu=0.37 + 0.009 * records.index, sd_emu_roc=0.011)
    records.to_csv(folder / "emu.csv", index=False)
    btm(checkout, folder, "export tfr observations")
    last = pd.read_csv(folder / "printed.txt").groupby("area")["value"]
    registers = (0.98 * last.last().nsmallest(100)).rename("tfr").reset_index()
    registers.assign(year=2024, source="Registration").to_csv(folder / "hundred.csv", index=False)


def measure(sides: dict[Path, Path], case: Case, repeats: int) -> list[Cost]:
    """Each checkout's median time and largest memory. They take turns, as a host's speed drifts."""
    runs: dict[Path, list[Cost]] = {checkout: [] for checkout in sides}
    for repeat in range(repeats):
        command = case.command.replace("NAME", f"round_{CASES.index(case)}_{repeat}")
        for checkout, folder in sides.items():
            runs[checkout].append(btm(checkout, folder, command))
    return [
        Cost(median(each.seconds for each in costs), max(each.gigabytes for each in costs))
        for costs in runs.values()
    ]


@click.command(help=__doc__)
@click.argument("workspace", type=click.Path(exists=True, path_type=Path))
@click.option(
    "--release",
    type=click.Path(exists=True, resolve_path=True, path_type=Path),
    help="A checkout of the release, such as `git worktree add` makes.",
)
@click.option("--repeats", default=3, show_default=True)
def main(workspace: Path, release: Path | None, repeats: int) -> None:
    misses = 0
    with tempfile.TemporaryDirectory() as scratch:
        sides = {each: Path(scratch, str(i)) for i, each in enumerate([HERE, release]) if each}
        for checkout, folder in sides.items():
            prepare(checkout, workspace, folder)
        print("| Command | Seconds | GB | The release | Target | Met |\n" + "|---" * 6 + "|")
        for case in CASES:
            ours, *theirs = measure({HERE: sides[HERE]} if case.seconds else sides, case, repeats)
            limit = case.seconds or (SHARE * theirs[0].seconds if theirs else None)
            is_met = ours.seconds <= (limit or ours.seconds)
            is_met &= bool(case.seconds) or ours.gigabytes <= GIGABYTES
            targets = [f"{limit:.1f} s"] if limit else []
            targets += [] if case.seconds else [f"{GIGABYTES} GB"]
            cells = (
                *(f"`btm {case.command}`", f"{ours.seconds:.1f}", f"{ours.gigabytes:.2f}"),
                "".join(f"{each.seconds:.1f} s, {each.gigabytes:.2f} GB" for each in theirs),
                *(", ".join(targets), "yes" if is_met else "no"),
            )
            print(f"| {' | '.join(cells)} |", flush=True)
            misses += not is_met
    sys.exit(int(misses > 0))


if __name__ == "__main__":
    main()
