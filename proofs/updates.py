"""Check updates of TFR on WPP 2024: against a refit, and against the next registered year.

Exits 1 if an update's median to 2050 is over 0.05 from a refit's, if under 95% of registered
figures lie in their own 95% interval, or if the year after is forecast worse than by no change.
"""

import logging
import sys
from pathlib import Path

import click
import numpy as np
import pandas as pd

import btm_pipeline
from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.analysis.update import update
from btm_pipeline.indicators.fertility import specs
from btm_pipeline.models.revisions import registers_births
from proofs import editions

COUNTRIES, LARGEST_MOVE, HORIZON, TOLERANCE = 30, 0.15, 2050, 0.05
REGISTERED = 2018
COLUMNS = ["area_code", "area", "year", "value"]


def fit(rows: pd.DataFrame, step: int, spec: str) -> Fitted:
    return btm_pipeline.fit(rows[COLUMNS], spec, indicator="tfr", step=step, progress=False)


def medians(fitted: Fitted, areas: pd.Series) -> pd.Series:
    return fitted.trajectories(HORIZON).sel(area=areas.to_numpy()).median("draw").to_series()


def agrees_with_a_refit(years: pd.DataFrame, step: int, spec: str) -> bool:
    """Countries drawn at random get one more year: their last, moved by up to 15% either way."""
    rng = np.random.default_rng(0)
    new = years[years["year"] == years["year"].max()].sample(COUNTRIES, random_state=rng)
    moves = rng.uniform(-LARGEST_MOVE, LARGEST_MOVE, COUNTRIES)
    new = new.assign(year=new["year"] + 1, value=new["value"] * (1 + moves))[COLUMNS]
    updated = medians(update(fit(years, step, spec), new.assign(source="Estimate")), new["area"])
    refitted = medians(fit(pd.concat([years, new]), step, spec), new["area"])
    gaps = (updated - refitted).abs().groupby("area").max()
    print(
        f"Steps of {step} year(s): the largest gap to a refit is {gaps.max():.3f}, in "
        f"{gaps.idxmax()}. The median country's is {gaps.median():.3f}.",
        flush=True,
    )
    return bool(gaps.max() <= TOLERANCE)


def believes_registers(years: pd.DataFrame, spec: str) -> bool:
    """The yearly model, fitted to the years before, is given the countries' registered figures."""
    own = years[registers_births(years)]
    new = own.loc[own["year"] == REGISTERED, COLUMNS].assign(source="Registration")
    before = fit(years[years["year"] < REGISTERED], 1, spec)
    estimates = update(before, new).estimates(REGISTERED + 1)
    both = estimates.merge(own[["area", "year", "value"]]).set_index("area")
    then, ahead = (both[both["year"] == REGISTERED + i] for i in (0, 1))
    figures, later = then["value"], ahead["value"]
    inside = figures.between(then["q025"], then["q975"]).mean()
    ours, carried = ((each - later).abs().mean() for each in (ahead["q50"], figures))
    print(
        f"{len(new)} registers: {inside:.0%} of the figures for {REGISTERED} lie in their 95% "
        f"interval. The mean absolute error for {REGISTERED + 1} is {ours:.4f}, against "
        f"{carried:.4f} for no change, and its 80% intervals hold "
        f"{later.between(ahead['q10'], ahead['q90']).mean():.0%}."
    )
    return bool(inside >= 0.95 and ours <= carried)


@click.command(help=__doc__)
@editions.data_option
@click.option("--spec", type=click.Choice(specs.CORRELATING), default=specs.NEW.spec)
def main(folder: Path, spec: str) -> None:
    logging.getLogger("btm_pipeline").setLevel(logging.ERROR)
    years = editions.named("wpp2024", (folder,), step=1).observations
    passed = [
        agrees_with_a_refit(years, 5, spec),
        agrees_with_a_refit(years, 1, spec),
        believes_registers(years, spec),
    ]
    sys.exit(0 if all(passed) else 1)


if __name__ == "__main__":
    main()
