"""The default fit of mCPR against eight chains from other starts, country by country.

The posterior has several modes. If the default's two chains could agree and both be wrong, their
draws of some country's level would lie below some quantile more often than the eight's, or less.

Every chain is cut into batches of equal length, which are exchangeable if all sample one posterior.
The largest difference over all countries, years and quantiles is compared with its values when the
batches are shuffled (Westfall and Young 1993), which allows for the many comparisons exactly.
Exits 1 if p is under 0.01, or if it is not when one country is moved by half its sd.
"""

import sys
from pathlib import Path

import click
import numpy as np
import pandas as pd

from btm_pipeline.analysis.fit import SampledFit
from btm_pipeline.analysis.task import FitTask
from btm_pipeline.sampling.settings import SamplerSettings
from proofs.editions import named

YEARS = [1970, 1990, 2010, 2020, 2030]
QUANTILES = [0.025, 0.5, 0.975]
ALPHA, SHUFFLES, MOVE = 0.01, 9999, 0.5
BATCH = 250
"""Iterations in a batch: over 15 times the autocorrelation time of any level that has converged."""
KEPT = 25
"""Draws taken from each batch, so that chains which were thinned differently are alike."""


def batches(fit: SampledFit) -> np.ndarray:
    """Levels (area, year, batch, draw)."""
    levels = fit.trajectories(YEARS[-1]).sel(year=YEARS).transpose("area", "year", "draw")
    chains = fit.posterior["posterior"].sizes["chain"]
    by_chain = levels.to_numpy().reshape(*levels.shape[:2], chains, -1)
    length = fit.diagnostics.iterations // chains
    iterations = np.arange(0, length - length % BATCH, BATCH // KEPT)
    kept = by_chain[..., iterations * by_chain.shape[-1] // length]
    return kept.reshape(*levels.shape[:2], -1, KEPT)


def shuffled_test(ours: np.ndarray, theirs: np.ndarray) -> tuple[np.ndarray, float]:
    """The differences (quantile, area, year) of two fits' ``batches`` in standard errors, and p."""
    both = np.concatenate([ours, theirs], axis=2)
    below = (both <= np.quantile(both, QUANTILES, axis=(2, 3), keepdims=True)).mean(axis=-1)
    below -= below.mean(axis=-1, keepdims=True)
    below /= np.maximum(below.std(axis=-1, ddof=1, keepdims=True), 1e-12)
    n, m = ours.shape[2], theirs.shape[2]
    contrast = np.repeat([1 / n, -1 / m], [n, m]) / np.sqrt(1 / n + 1 / m)
    rng, errors = np.random.default_rng(0), below @ contrast
    cells = below.reshape(-1, n + m)
    largest = np.array([abs(cells @ rng.permutation(contrast)).max() for _ in range(SHUFFLES)])
    return errors, (1 + (largest >= abs(errors).max()).sum()) / (1 + SHUFFLES)


@click.command(help=__doc__)
@click.option("--data", type=Path, multiple=True, help="A folder that holds the editions' files.")
@click.option("--spec", default="spline-d2-k5", show_default=True)
def main(data: tuple[Path, ...], spec: str) -> None:
    rows = named("un2021", data).observations
    samplers = SamplerSettings(), SamplerSettings(chains=8, seed=2, draws=1500)
    fits = [FitTask(rows, "mcpr", spec, sampler=each).run(progress=False) for each in samplers]
    for fit in fits:
        print(fit.diagnostics)
    ours, theirs = map(batches, fits)
    errors, p = shuffled_test(ours, theirs)
    gaps = np.subtract(*(np.quantile(each, QUANTILES, axis=(2, 3)) for each in (ours, theirs)))
    areas = fits[0].areas["area"].tolist()
    cells = pd.MultiIndex.from_product(
        [QUANTILES, areas, YEARS], names=["quantile", "area", "year"]
    )
    table = pd.DataFrame({"gap": gaps.ravel(), "errors": errors.ravel()}, cells)
    print(f"{len(table)} quantiles differ by a median of {table['gap'].abs().median():.4f}.")
    for column in ("gap", "errors"):
        print(table.sort_values(column, key=abs).tail(5).round(3).to_string())
    ours[0] += MOVE * ours[0].std(axis=(1, 2), keepdims=True)
    _, moved = shuffled_test(ours, theirs)
    print(f"p is {p:.2g}, and {moved:.2g} with {areas[0]} moved by {MOVE} sd.")
    converged = all(fit.diagnostics.converged for fit in fits)
    sys.exit(0 if converged and p >= ALPHA > moved else 1)


if __name__ == "__main__":
    main()
