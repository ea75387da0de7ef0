"""Time one fit in another checkout and in this one, by turns, over several seeds.

CHECKOUT is a folder such as `git worktree add` makes. Both fit the paper's data.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import click
import numpy as np

from benchmarks.fits import observations

HERE = Path(__file__).parents[1]
COLUMNS = ["area", "region", "subregion", "year", "value", "se", "source"]
FIT = """
import json, resource, sys, btm_pipeline
file, indicator, spec, seed = sys.argv[1:]
fit = btm_pipeline.fit(file, spec, indicator=indicator, seed=int(seed), progress=False)
found = fit.diagnostics
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
print(json.dumps([found.seconds, found.gradients, peak, found.converged]))
"""


def measure(checkout: Path, python: str, *arguments: str) -> list[float]:
    """Seconds, gradients, peak MB, and whether the fit converged."""
    paths = os.pathsep.join(filter(None, [str(checkout), os.environ.get("PYTHONPATH")]))
    done = subprocess.run(
        [python, "-c", FIT, *arguments],
        cwd=checkout,
        env=os.environ | {"PYTHONPATH": paths},
        capture_output=True,
        text=True,
    )
    if done.returncode:
        sys.exit(done.stderr)
    return json.loads(done.stdout)


@click.command(help=__doc__)
@click.argument("checkout", type=click.Path(exists=True, resolve_path=True, path_type=Path))
@click.option("--data", type=Path, multiple=True, help="A folder that holds the editions' files.")
@click.option("--case", default="mcpr:spline-d2-k5", show_default=True, help="INDICATOR:SPEC")
@click.option("--seeds", default=5, show_default=True)
@click.option("--python", default=sys.executable, help="One with the other's dependencies.")
def main(checkout: Path, data: tuple[Path, ...], case: str, seeds: int, python: str) -> None:
    indicator, spec = case.split(":")
    rows = observations(indicator, False, "", data)
    with tempfile.TemporaryDirectory() as scratch:
        rows.filter(COLUMNS).to_csv(file := Path(scratch, "observations.csv"), index=False)
        compare(checkout, python, seeds, str(file), indicator, spec)


def compare(checkout: Path, python: str, seeds: int, *arguments: str) -> None:
    sides = {"other": (checkout, python), "this": (HERE, sys.executable)}
    found: dict[str, list[list[float]]] = {name: [] for name in sides}
    print("| Checkout | Seed | Seconds | Gradients | Peak MB | Converged |\n" + "|---" * 6 + "|")

    def show(name: str, label: object, costs: list[float], converged: object = "") -> None:
        cells = " | ".join(f"{cost:,.0f}" for cost in costs)
        print(f"| {name} | {label} | {cells} | {converged} |", flush=True)

    for seed in range(1, seeds + 1):
        for name, side in sides.items():
            *costs, converged = measure(*side, *arguments, str(seed))
            found[name].append(costs)
            show(name, seed, costs, "yes" if converged else "no")
    for name, runs in found.items():
        show(name, "median", np.median(runs, axis=0).tolist())
        show(name, "worst", np.max(runs, axis=0).tolist())


if __name__ == "__main__":
    main()
