"""How far one survey, moved by 25 points, shifts its area's estimate under each spec.

Each area with enough surveys is refitted on its own, as `btm update` does, with and without the
move. The shift is that of the median in the survey's year.
"""

import click
import numpy as np
import pandas as pd

from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.analysis.update import update
from btm_pipeline.data.tables import Dataset
from btm_pipeline.sampling.settings import SamplerSettings
from btm_pipeline.workspace import Workspace

MOVE = 0.25
# Medians of single levels settle long before every check of convergence passes.
SAMPLER = SamplerSettings(warmup=150, draws=300, target_accept=0.8, attempts=1)


def outlier_shifts(fit: Fitted, position: str, least_surveys: int) -> pd.DataFrame:
    """For each area, the shift when its ``middle`` or ``last`` survey moves towards one half."""
    surveys = fit.training.groupby("area").filter(lambda own: len(own) >= least_surveys)
    by_area = surveys.groupby("area")
    size = by_area["year"].transform("size")
    moved = by_area.cumcount() == (size // 2 if position == "middle" else size - 1)
    wild = surveys.assign(
        value=surveys["value"] + moved * np.copysign(MOVE, 0.5 - surveys["value"])
    )

    areas = fit.areas[fit.areas["area"].isin(surveys["area"])].assign(observed=True, country=None)
    cells = pd.MultiIndex.from_frame(surveys.loc[moved, ["area", "year"]])
    before, after = (
        update(fit, Dataset(table, pd.DataFrame(), areas, []), sampler=SAMPLER, progress=False)
        for table in (surveys, wild)
    )
    shift = after.trajectories().median("draw") - before.trajectories().median("draw")
    discounted = pd.MultiIndex.from_frame(after.discounted()[["area", "year"]])
    return pd.DataFrame(
        {"shift": abs(shift).to_series()[cells], "discounted": cells.isin(discounted)}
    )


@click.command(help=__doc__)
@click.option("--workspace", default="build/paper", show_default=True)
@click.option("--cutoff", default="2015", show_default=True)
@click.option("--least-surveys", default=8, show_default=True)
def main(workspace: str, cutoff: str, least_surveys: int) -> None:
    opened = Workspace.open(workspace)
    fits = [opened.fit("mcpr", spec, cutoff) for spec in ("spline-d2-k5", "robust-d2-k5")]
    for position in ("middle", "last"):
        paper, robust = (outlier_shifts(fit, position, least_surveys)["shift"] for fit in fits)
        print(
            f"{position} survey of {len(paper)} areas: mean shift {paper.mean():.3f} under the "
            f"paper's model and {robust.mean():.3f} under robust, which is at most half as much "
            f"in {(robust <= paper / 2).sum()} areas"
        )


if __name__ == "__main__":
    main()
