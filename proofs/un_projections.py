"""Compare a study's TFR projections with the UN's own.

FILE has the columns area_code, year, q10, q50 and q90, with periods labelled by their start + 3.
"""

from pathlib import Path

import click
import pandas as pd

from btm_pipeline.workspace import Workspace


@click.command(help=__doc__)
@click.argument("file", type=click.Path(exists=True, path_type=Path))
@click.option("--workspace", default="build/paper", show_default=True)
@click.option("--spec", default="robust-d2-k4", show_default=True)
def main(file: Path, workspace: str, spec: str) -> None:
    ours = Workspace.open(workspace).table("tfr", "estimates", spec)
    both = ours.merge(pd.read_csv(file), on=["area_code", "year"], suffixes=("", "_un"))
    gap = (both["q50"] - both["q50_un"]).abs()
    measures = {
        "median_gap": gap.groupby(both["year"]).median(),
        "within_0.25": (gap <= 0.25).groupby(both["year"]).mean(),
        "width": (both["q90"] - both["q10"]).groupby(both["year"]).median(),
        "width_un": (both["q90_un"] - both["q10_un"]).groupby(both["year"]).median(),
    }
    print(pd.DataFrame(measures).round(2))


if __name__ == "__main__":
    main()
