"""Learn the constants of `realtime` and of life expectancy. Exits 1 if the shipped ones differ."""

import sys
from pathlib import Path

import click
import numpy as np
from scipy.optimize import minimize_scalar

from btm_pipeline import data
from btm_pipeline.indicators.fertility.models import uncut
from btm_pipeline.indicators.fertility.models.revisions import LEARNT
from btm_pipeline.indicators.fertility.models.series import PERIOD
from btm_pipeline.indicators.series.models.presets import LifeExpectancyModel
from btm_pipeline.models import revisions
from proofs import editions, life_expectancy

ANNUAL_YEARS = range(1970, 2015)


def learn_completion(folder: Path) -> tuple[float, float]:
    """How a period's mean follows from its first one to four years and the period before."""
    rows = data.load(editions.find(folder, editions.ANNUAL), "tfr", step=1).observations
    grid = rows.pivot(index="area", columns="year", values="value")[list(ANNUAL_YEARS)]
    years = grid.to_numpy().reshape(len(grid), -1, PERIOD)
    whole, known = years.mean(axis=2, keepdims=True), np.arange(1, PERIOD)
    so_far, offset = years[:, 1:, :-1].cumsum(axis=2) / known, (known - PERIOD) / 2
    trend = (so_far - whole[:, :-1]) / (PERIOD + offset)

    def error(kept: float) -> float:
        return np.abs(np.log(whole[:, 1:] / (so_far - kept * trend * offset)) / offset).mean()

    best = minimize_scalar(error, bounds=(0, 1))
    return round(float(best.x), 1), round(float(best.fun), 3)


@click.command(help=__doc__)
@editions.data_option
def main(folder: Path) -> None:
    published = {year: editions.estimates(folder, year) for year in editions.FILES}
    learnt = revisions.learn_revisions(published), *learn_completion(folder)
    for name, value in zip(("LEARNT", "TREND_KEPT", "COMPLETION_ERROR"), learnt, strict=True):
        print(f"{name} = {value}")
    of_life = life_expectancy.learnt_by(folder, max(life_expectancy.EDITIONS))
    print(f"REVISIONS = {of_life[0]}\nGAP_REVISIONS = {of_life[1]}")
    shipped = LEARNT, uncut.TREND_KEPT, uncut.COMPLETION_ERROR, *LifeExpectancyModel.learnt
    sys.exit((*learnt, *of_life) != shipped)


if __name__ == "__main__":
    main()
