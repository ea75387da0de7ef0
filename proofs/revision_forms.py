"""Score other forms of revision error: on 2010-2015, which chose between them, and on 2015-2020.

Each form is learnt from the fitted edition and earlier ones alone.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

from btm_pipeline.analysis.task import FitTask
from btm_pipeline.indicators.fertility.models.realtime import Realtime
from btm_pipeline.models import revisions
from proofs import editions, realtime

#: The editions that are scored on each period.
TRIALS = {2013: (2010, 2012), realtime.YEAR: realtime.FITTED}


class Form(revisions.Revisions):
    """With a scale and a mean log revision for each area."""

    def __init__(self, scale: np.ndarray, back: float, shift: np.ndarray | float = 0) -> None:
        super().__init__(np.nan, np.nan, back)
        self.scale, self.shift = scale, shift

    def scales(self, areas: pd.DataFrame) -> np.ndarray:
        return self.scale


class Trial(Realtime):
    revisions: Form

    def revised(self, *arguments: Any, **keywords: Any) -> tuple[np.ndarray, np.ndarray]:
        level, before = super().revised(*arguments, **keywords)
        shift = self.revisions.shift
        return level * np.exp(shift), before * np.exp(self.revisions.carried_back * shift)


def forms(known: dict[int, pd.DataFrame], areas: pd.DataFrame) -> Iterator[tuple[str, Form]]:
    past, learnt = revisions.past_revisions(known), revisions.learn_revisions(known)
    sizes, back, shipped = past["last"].abs(), learnt.carried_back, learnt.scales(areas)

    def pooled(values: pd.Series, column: str, centre: float, weight: int) -> np.ndarray:
        """Each area's group's mean, to which ``weight`` values at ``centre`` are added."""
        groups = values.groupby(past[column])
        means = (groups.sum() + weight * centre) / (groups.size() + weight)
        return areas[column].map(means).fillna(centre).to_numpy(dtype=float)

    world = np.full(len(areas), sizes.mean())
    yield "None", Form(0 * world, 0)
    yield "One scale; the whole series moves", Form(world, 1)
    yield "One scale; the last deviation moves too", Form(world, back)
    for group in ("region", "subregion"):
        yield f"Scales by {group}", Form(pooled(sizes, group, sizes.mean(), 10), back)
    yield "**Scales by birth registration**", Form(shipped, back)
    own = pooled(sizes / learnt.scales(past), "area_code", 1, 4)
    yield "Those, times the area's own record", Form(shipped * own, back)
    bias = pooled(past["last"], "region", 0, 50)
    yield "Those, around the region's mean revision", Form(shipped, back, bias)


@click.command(help=__doc__)
@editions.data_option
def main(folder: Path) -> None:
    found = {}
    for edition in sorted({edition for fitted in TRIALS.values() for edition in fitted}):
        known = realtime.known_in(folder, edition)
        fit = FitTask(known[edition], "tfr", "realtime").run(progress=False)
        model = Trial(fit.model.spec, fit.training, fit.model.settings)
        for year in (year for year, fitted in TRIALS.items() if edition in fitted):
            truth = realtime.outcomes(folder, fit, year)
            for name, form in forms(known, fit.areas):
                model.revisions = form
                predicted = realtime.predict(model, fit, year)
                found[name, year, edition] = realtime.scores(predicted, truth)
    means = pd.DataFrame(found).T.groupby(level=[0, 1], sort=False).mean()
    print("| Revision error | 2010-2015: coverage, interval score, absolute error | 2015-2020 |")
    print("|---|---|---|")
    for label, rows in means.groupby(level=0, sort=False):
        cells = (", ".join(f"{value:.3f}" for value in row) for row in rows.to_numpy())
        print(f"| {label} |", " | ".join(cells), "|")


if __name__ == "__main__":
    main()
