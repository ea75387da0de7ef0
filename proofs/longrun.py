"""Score `longrun` and `realtime` up to 30 years ahead, on WPP 2024 and on subnational series.

The two specs have one density, so each fit serves both. Exits 1 if a fit has not converged, or if
one of the checks that are printed last fails.
"""

import logging
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import click
import numpy as np
import pandas as pd

from btm_pipeline import data
from btm_pipeline.analysis.fit import SampledFit
from btm_pipeline.analysis.task import FitTask
from btm_pipeline.data.cleaning import Dataset
from btm_pipeline.indicators.fertility import specs
from btm_pipeline.indicators.fertility.models import longrun, plateaus
from btm_pipeline.indicators.fertility.models.base import FLOOR
from btm_pipeline.indicators.fertility.models.series import PERIOD
from btm_pipeline.models.split import Cutoff
from proofs import editions, realtime

SUBNATIONAL = "bayestfr_subnational_tfr.txt"
LONG, SHORT, ANY = (25, 30), (5, 10, 15), (5, 10, 15, 20, 25)
QUANTILES = {"lowest": 0.025, **realtime.QUANTILES, "highest": 0.975}
COVERAGE, MOST_LOSS, HIGH_TODAY, WORLD_TOLERANCE = (0.7, 0.9), 0.01, 4, 0.03
COLUMNS = ["coverage", "95% coverage", "median error", "interval score"]

Check = tuple[str, bool]
"""A claim, and whether it holds."""


def converged_fit(dataset: Dataset, year: int | None = None) -> SampledFit:
    """`longrun` at a rolling cutoff, or on all the data."""
    cutoff, uncut = Cutoff(year, rolling=bool(year)), dataset.seen_by(True).observations
    task = FitTask(dataset.observations, "tfr", "longrun", cutoff, uncut=uncut, scored="all")
    fit = task.run(progress=False)
    if not fit.diagnostics.converged:
        raise click.ClickException(f"{fit} {fit.diagnostics}")
    return fit


def forecasts(dataset: Dataset, cutoffs: Sequence[int], leads: Sequence[int]) -> pd.DataFrame:
    """Both specs' quantiles of the values ``leads`` years after each cutoff, beside the values."""
    observed, tables = dataset.seen_by(True).observations, []
    for cutoff in cutoffs:
        fit = converged_fit(dataset, cutoff)
        rows = observed[(observed["year"] - cutoff).isin(leads)]
        rows = rows[rows["area"].isin(fit.areas["area"])]
        rows = rows.assign(start=rows["area"].map(fit.training.groupby("area")["value"].last()))
        for spec, model in realtime.both_specs(fit).items():
            draws = model.predict(fit.draws, rows, 2, np.random.default_rng(fit.seed))
            bounds = dict(zip(QUANTILES, np.quantile(draws, [*QUANTILES.values()], 0), strict=True))
            stalled = plateaus.on_plateau(model.series)[model.series.areas, model.series.last]
            plateau = rows["area"].isin(fit.areas["area"][stalled])
            tables.append(rows[["start", "value"]].assign(spec=spec, plateau=plateau, **bounds))
    return pd.concat(tables, ignore_index=True)


def scored(label: str, predicted: pd.DataFrame) -> pd.DataFrame:
    """Print and return each spec's scores of these ``forecasts``."""
    found = {}
    for spec, rows in predicted.groupby("spec", sort=False):
        found[spec] = dict(realtime.scores(rows, rows["value"])) | {
            "95% coverage": rows["value"].between(rows["lowest"], rows["highest"]).mean(),
            "median error": (rows["value"] - rows["median"]).median(),
        }
    table = pd.DataFrame(found).T[COLUMNS]
    realtime.print_rows(f"{label}, {len(rows)} values", table)
    return table


def ratio(table: pd.DataFrame) -> float:
    """The interval score of `longrun` over that of `realtime`."""
    return float(table["interval score"]["longrun"] / table["interval score"]["realtime"])


def of_countries(world: Dataset) -> Iterator[Check]:
    """The rules of `longrun` were chosen on the first cutoffs, so the later ones judge it.

    It wins if it scores better 25 and 30 years ahead, in all and on plateaus, and is at most
    ``MOST_LOSS`` worse up to 15 years ahead.
    """
    for cutoffs in ((1973, 1978, 1983), (1988, 1993)):
        predicted = forecasts(world, cutoffs, LONG)
        overall = scored(f"25 and 30 years from {cutoffs}", predicted)
        stalled = scored("Those on a plateau", predicted[predicted["plateau"]])
    near = scored("5 to 15 years from (2008, 2013)", forecasts(world, (2008, 2013), SHORT))
    for name, table in {"all countries": overall, "plateaus": stalled}.items():
        calibrated = bool(table["coverage"].between(*COVERAGE).all())
        yield f"25 and 30 years ahead, both specs cover {COVERAGE} of {name}", calibrated
    wins = max(ratio(overall), ratio(stalled)) < 1 and ratio(near) <= 1 + MOST_LOSS
    winner = "longrun" if wins else "realtime"
    rows = predicted.query("plateau and spec == @winner")
    lasted = f"{(rows['value'] >= rows['start']).sum()} of {len(rows)} values after a plateau"
    yield f"The default is the winner, {winner} ({lasted} were no lower)", winner == specs.NEW.spec


def of_parts(parts: Dataset) -> Iterator[Check]:
    for cutoffs in ((1983, 1988), (1993, 1998)):
        table = scored(f"Subnational, from {cutoffs}", forecasts(parts, cutoffs, ANY))
    covered = table["coverage"].min() >= COVERAGE[0]
    yield f"Both specs cover at least {COVERAGE[0]} of subnational values", covered


def of_projections(world: Dataset) -> Iterator[Check]:
    """The 95% bounds of `longrun`, and the volatility that it ships for small studies."""
    fit = converged_fit(world)
    estimates = fit.estimates(2100).set_index(["year", "area"])
    today, end = (estimates.loc[year] for year in (fit.training["year"].max(), 2098))
    rise = (end["q975"] - today["q50"])[today["q50"] > HIGH_TODAY]
    nearest = f"the nearest is {rise.idxmax()}, at {rise.max():+.2f}"
    yield f"longrun has no bound in 2100 over a TFR above {HIGH_TODAY}: {nearest}", rise.max() <= 0
    lowest = estimates["q025"].groupby("area").min()
    nearest = f"the lowest is {lowest.min():.2f}, in {lowest.idxmin()}"
    yield f"longrun has no bound on the floor: {nearest}", lowest.min() > FLOOR

    draws = fit.draws
    scale = draws["tau"] * longrun.accumulation(draws["rho"], PERIOD)
    found = [float(each.mean()) for each in (scale, draws["level_power"], draws["low_power"])]
    shipped = np.allclose(found, longrun.WORLD, rtol=0, atol=WORLD_TOLERANCE)
    yield f"WORLD is within {WORLD_TOLERANCE} of this fit's {np.round(found, 2)}", shipped


@click.command(help=__doc__)
@editions.data_option
def main(folder: Path) -> None:
    logging.getLogger("btm_pipeline").setLevel(logging.ERROR)
    world = editions.named("wpp2024", (folder,))
    parts = data.load(editions.find(folder, SUBNATIONAL), "tfr")
    print("| Held out | Spec |", " | ".join(COLUMNS), "|\n" + "|---" * (len(COLUMNS) + 2) + "|")
    checks = [*of_countries(world), *of_parts(parts), *of_projections(world)]
    for claim, holds in checks:
        print("Passes:" if holds else "FAILS:", claim)
    sys.exit(0 if all(holds for _, holds in checks) else 1)


if __name__ == "__main__":
    main()
