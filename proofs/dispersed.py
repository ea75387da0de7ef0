"""The default fit of mCPR against eight chains from other starts, country by country.

The posterior has several modes. If the default's two chains could agree and both be wrong, some
country's quantiles would differ from the eight's by more than Monte Carlo error. Exits 1 if so.
"""

import sys
from pathlib import Path

import click
import numpy as np
import pandas as pd
from arviz_stats.base import array_stats
from scipy import stats

from btm_pipeline.analysis.fit import SampledFit
from btm_pipeline.analysis.task import FitTask
from btm_pipeline.sampling.settings import SamplerSettings
from proofs.editions import named

YEARS = [1970, 1990, 2010, 2020, 2030]
QUANTILES = [0.025, 0.5, 0.975]
ALPHA = 0.01


def by_chain(fit: SampledFit) -> np.ndarray:
    """Levels (area, year, chain, draw)."""
    levels = fit.trajectories(YEARS[-1]).sel(year=YEARS).transpose("area", "year", "draw")
    return levels.to_numpy().reshape(
        *levels.shape[:2], fit.posterior["posterior"].sizes["chain"], -1
    )


def compared(default: SampledFit, many: SampledFit) -> pd.DataFrame:
    """For each quantile, area and year, the gap in levels and in Monte Carlo errors."""
    both, tables = [by_chain(default), by_chain(many)], []
    cells = pd.MultiIndex.from_product([default.areas["area"], YEARS], names=["area", "year"])
    for share in QUANTILES:
        ours, theirs = (np.quantile(x, share, axis=(2, 3), keepdims=True) for x in both)
        inverse = sum(
            1 / array_stats.ess(x.astype(float), method="quantile", prob=share) for x in both
        )
        errors = ((both[0] <= theirs).mean(axis=(2, 3)) - share) / np.sqrt(
            share * (1 - share) * inverse
        )
        gaps = {"quantile": share, "gap": (ours - theirs).ravel(), "errors": errors.ravel()}
        tables.append(pd.DataFrame(gaps, cells))
    return pd.concat(tables).reset_index()


@click.command(help=__doc__)
@click.option("--data", type=Path, multiple=True, help="A folder that holds the editions' files.")
@click.option("--spec", default="spline-d2-k5", show_default=True)
def main(data: tuple[Path, ...], spec: str) -> None:
    rows = named("un2021", data).observations
    samplers = SamplerSettings(), SamplerSettings(chains=8, seed=2, draws=1500)
    fits = [FitTask(rows, "mcpr", spec, sampler=each).run(progress=False) for each in samplers]
    for fit in fits:
        print(fit.diagnostics)
    table = compared(*fits)
    limit = stats.norm.isf(ALPHA / 2 / len(table))
    print(f"{len(table)} quantiles differ by a median of {table['gap'].abs().median():.4f}.")
    print(
        f"In Monte Carlo errors their sd is {table['errors'].std():.2f}; the limit is {limit:.1f}."
    )
    for column in ("gap", "errors"):
        print(table.sort_values(column, key=abs).tail(5).round(3).to_string(index=False))
    converged = all(fit.diagnostics.converged for fit in fits)
    sys.exit(0 if converged and table["errors"].abs().max() < limit else 1)


if __name__ == "__main__":
    main()
