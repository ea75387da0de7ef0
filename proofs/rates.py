"""Score under-five mortality and the adolescent birth rate ten years ahead, and stunting's surveys.

Errors of the rates are of their logarithms, beside those of continuing the last ten years' rate of
fall. Exits 1 if a fit has not converged or if, for under-five mortality, coverage is outside 0.72
to 0.88 or the error is above that of a prototype with one curve for the world.
"""

import sys
from pathlib import Path

import click
import numpy as np
import pandas as pd

from btm_pipeline import data
from btm_pipeline.analysis.task import FitTask
from btm_pipeline.analysis.validation import predict_held_out
from btm_pipeline.contract import FALLING, get_indicator
from btm_pipeline.models.settings import model_settings
from btm_pipeline.models.split import Cutoff
from proofs import editions, forecasts
from proofs.realtime import COVERAGE

AHEAD = 10
JUDGED = "under_five_mortality"
#: The prototype's mean absolute error, by series and cutoff.
PROTOTYPE = {
    JUDGED: {2004: 0.148, 2009: 0.146},
    "adolescent_birth_rate": {2004: 0.215, 2009: 0.301},
}
STUNTING_CUTOFFS = 2010, 2015


def observations(folder: Path, name: str, indicator: str) -> pd.DataFrame:
    """One series of the World Development Indicators."""
    return data.load(editions.find(folder, f"wdi_{name}.csv"), indicator).observations


def score_rate(rows: pd.DataFrame, cutoff: int) -> tuple[int, float, float, float, bool]:
    """The countries, coverage, our error and the trend's, and whether the fit converged."""
    rows, spec = rows[rows["year"] <= cutoff + AHEAD], get_indicator("rate").new.spec
    fit = FitTask(rows, "rate", spec, Cutoff(cutoff, rolling=True), scored="all").run(
        progress=False
    )
    table = predict_held_out(fit, rows, scored="all").table().query(f"year == {cutoff + AHEAD}")
    logs = rows.pivot(index="area", columns="year", values="value").transform(np.log)
    continued = 2 * logs[cutoff] - logs[cutoff - AHEAD] - logs[cutoff + AHEAD]
    coverage = table["value"].between(table["lower"], table["upper"]).mean()
    error = np.abs(np.log(table["value"] / table["median"])).mean()
    return len(table), coverage, error, continued.abs().mean(), fit.diagnostics.converged


@click.command(help=__doc__)
@editions.data_option
def main(folder: Path) -> None:
    print("| Rate | From | Countries | 80% coverage | Error | Prototype | Trend continued |")
    print("|---" * 7 + "|")
    passed = True
    for name, errors in PROTOTYPE.items():
        rows = observations(folder, name, "rate")
        for cutoff, prototype in errors.items():
            n, coverage, error, continued, converged = score_rate(rows, cutoff)
            scores = f"{coverage:.2f} | {error:.3f} | {prototype:.3f} | {continued:.3f}"
            print(f"| {name} | {cutoff} | {n} | {scores} |{'' if converged else ' NOT converged'}")
            is_met = COVERAGE[0] <= coverage <= COVERAGE[1] and error <= prototype
            passed &= converged and (is_met or name != JUDGED)

    print(f"\n| Stunting before | {forecasts.HEADINGS} |\n{'|---' * 8}|")
    rows, spec = (
        observations(folder, "stunting", "proportion"),
        get_indicator("proportion").new.spec,
    )
    falling = model_settings("proportion", {"direction": FALLING})
    for cutoff in STUNTING_CUTOFFS:
        fit = FitTask(rows, "proportion", spec, Cutoff(cutoff, True), falling).run(progress=False)
        scored = forecasts.scores(predict_held_out(fit, rows).table(), fit.training)
        print(f"| {cutoff} | {scored} |{'' if fit.diagnostics.converged else ' NOT converged'}")
        passed &= fit.diagnostics.converged
    sys.exit(0 if passed else 1)


if __name__ == "__main__":
    main()
