"""Time `btm run` on nine coverage indicators in the regions of 42 countries, as one study.

FILE is ICEH's table of regions, with the columns `indic`, `country`, `level`, `year`, `source`,
`r_raw` and `se_raw`. Each indicator in each region is an area, pooled within its country and then
its indicator. Only the fit of all the data is made. Exits 1 if a target is missed.
"""

import sys
import tempfile
from pathlib import Path

import click
import pandas as pd

from benchmarks.world import HERE, Target, btm, misses
from btm_pipeline.workspace import Workspace

STUDY = "coverage"
TARGET = Target(seconds=1200, gigabytes=6)


def surveys(file: Path) -> pd.DataFrame:
    """The table's values as one study's surveys."""
    rows = pd.read_stata(file).dropna(subset="r_raw")
    within = rows["indic"] + " in " + rows["country"]
    places = {"area": within + ": " + rows["level"], "region": rows["indic"], "subregion": within}
    values = rows[["year", "source", "r_raw", "se_raw"]]
    return pd.DataFrame(places).join(values.rename(columns={"r_raw": "value", "se_raw": "se"}))


@click.command(help=__doc__)
@click.argument("file", type=click.Path(exists=True, path_type=Path))
@click.option("--keep", type=Path, help="A new folder, to keep the workspace in.")
def main(file: Path, keep: Path | None) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = keep or Path(scratch)
        btm(HERE, folder, "init --empty")
        surveys(file).to_csv(folder / "surveys.csv", index=False)
        btm(HERE, folder, f"add {STUDY} surveys.csv --indicator proportion")
        cost = btm(HERE, folder, "run --cutoff full")
        workspace = Workspace.open(folder / "workspace")
        [fit] = workspace.table(STUDY, "diagnostics").itertuples()
        areas = workspace.dataset(STUDY).observations["area"].nunique()
    missed = misses(TARGET, cost, None) + ["not converged"] * (not fit.converged)
    print("| Areas | Cost | Seconds of sampling | Gradients | Missed |\n" + "|---" * 5 + "|")
    print(f"| {areas:,} | {cost} | {fit.seconds:.0f} | {fit.gradients:,} | {', '.join(missed)} |")
    sys.exit(int(bool(missed)))


if __name__ == "__main__":
    main()
