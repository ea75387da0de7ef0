"""Fit WPP 2012, 2015 and 2017 as each stood, and score 2015-2020 against WPP 2024 beside the UN.

Each fit's revision error is learnt from that edition and earlier ones alone. Exits 1 if a fit has
not converged, if mean coverage is outside 0.72 to 0.88, or if the score is not 9% below the UN's,
for either `realtime` or `longrun`.
"""

import sys
from pathlib import Path

import click
import numpy as np
import pandas as pd

from btm_pipeline.analysis.fit import SampledFit
from btm_pipeline.analysis.task import FitTask
from btm_pipeline.analysis.validation import FUTURES
from btm_pipeline.indicators.fertility.models.longrun import LongRun
from btm_pipeline.indicators.fertility.models.realtime import Realtime
from btm_pipeline.models import revisions
from btm_pipeline.models.specs import parse_spec
from proofs import editions

FITTED, JUDGE = (2012, 2015, 2017), 2024
PERIOD, YEAR = "2015-2020", 2018
QUANTILES = {"lower": 0.1, "median": 0.5, "upper": 0.9}
COVERAGE, LEAST_GAIN = (0.72, 0.88), 0.09


def scores(predicted: pd.DataFrame, truth: pd.Series) -> pd.Series:
    """Those of 80% intervals and medians, over the areas of ``truth``."""
    lower, median, upper = (predicted.loc[truth.index, column] for column in QUANTILES)
    outside = np.maximum(lower - truth, truth - upper).clip(lower=0)
    return pd.Series(
        {
            "coverage": (outside == 0).mean(),
            "interval score": (upper - lower + 10 * outside).mean(),
            "absolute error": (truth - median).abs().mean(),
        }
    )


def known_in(folder: Path, edition: int) -> dict[int, pd.DataFrame]:
    """The estimates of an edition and of those before it."""
    return {year: editions.estimates(folder, year) for year in editions.FILES if year <= edition}


def both_specs(fit: SampledFit) -> dict[str, Realtime]:
    """The models of `realtime` and `longrun` for a fit of either. They have one posterior."""
    settings = fit.model.settings
    kinds = {"realtime": Realtime, "longrun": LongRun}
    return {
        name: kind(parse_spec(name, "tfr"), fit.training, settings) for name, kind in kinds.items()
    }


def predict(model: Realtime, fit: SampledFit, year: int) -> pd.DataFrame:
    """The model's median and 80% interval from the fit's draws, by area code."""
    rng = np.random.default_rng(fit.seed)
    futures = [model.trajectories(fit.draws, year, rng).sel(year=year) for _ in range(FUTURES)]
    bounds = np.quantile(np.concatenate(futures), list(QUANTILES.values()), axis=0)
    return pd.DataFrame(bounds.T, fit.areas["area_code"], list(QUANTILES))


def outcomes(folder: Path, fit: SampledFit, year: int) -> pd.Series:
    """What the judge gives for the areas whose ``year`` the fit had to project."""
    last = fit.training.groupby("area_code")["year"].max()
    later = editions.estimates(folder, JUDGE).query(f"year == {year}").set_index("area_code")
    return later["value"][later.index.isin(last.index[last < year])]


def compare(folder: Path, edition: int) -> tuple[pd.DataFrame, int, bool]:
    """The scores of each forecaster, the number of countries, and whether the fit converged."""
    known = known_in(folder, edition)
    fit = FitTask(known[edition], "tfr", "realtime").run(progress=False)
    models, forecasts = both_specs(fit), {}
    for name, model in models.items():
        model.revisions = revisions.learn_revisions(known)
        forecasts[f"`{name}`"] = predict(model, fit, YEAR)
    models["realtime"].revisions = revisions.NONE
    forecasts["`realtime`, no revision error"] = predict(models["realtime"], fit, YEAR)
    forecasts["UN"] = editions.projection(folder, edition, PERIOD)
    truth = outcomes(folder, fit, YEAR)
    truth = truth[truth.index.isin(forecasts["UN"].index)]
    table = pd.DataFrame({name: scores(each, truth) for name, each in forecasts.items()}).T
    return table, len(truth), fit.diagnostics.converged


def print_rows(label: str, table: pd.DataFrame) -> None:
    for name, row in table.iterrows():
        print(f"| {label} | {name} |", " | ".join(f"{value:.3f}" for value in row), "|", flush=True)


@click.command(help=__doc__)
@editions.data_option
def main(folder: Path) -> None:
    print("| Fitted to | Forecast | 80% coverage | Interval score | Mean absolute error |")
    print("|---" * 5 + "|")
    tables, all_converged = [], True
    for edition in FITTED:
        table, countries, converged = compare(folder, edition)
        print_rows(
            f"WPP {edition}, {countries} countries{'' if converged else ', NOT converged'}", table
        )
        tables.append(table)
        all_converged &= converged
    mean = pd.concat(tables).groupby(level=0, sort=False).mean()
    print_rows("Mean", mean)
    ours = mean.loc[["`realtime`", "`longrun`"]]
    gains = 1 - ours["interval score"] / mean["interval score"]["UN"]
    for name, gain in gains.items():
        print(f"\nThe interval score of {name} is {gain:.1%} below the UN's.")
    calibrated = ours["coverage"].between(*COVERAGE).all()
    sys.exit(0 if all_converged and calibrated and gains.min() >= LEAST_GAIN else 1)


if __name__ == "__main__":
    main()
