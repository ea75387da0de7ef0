"""Our posterior against that of the authors' own Stan program."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from arviz_stats.base import array_stats

from btm_pipeline.workspace import Workspace
from tests.pipeline.workspaces import btm, table


def gaps(draws, theirs):
    """How far our draws (chain, draw, year) lie from their quantiles, in Monte Carlo errors.

    Their effective sample size follows from the error that they report for the mean. Their chains
    mix too badly to judge single years by, so each quantile's gaps are averaged over the years.
    """
    ours = array_stats.ess(np.moveaxis(draws, 2, 0), method="bulk")
    inverse = 1 / ours + (theirs["mcse"].to_numpy() / draws.std(axis=(0, 1))) ** 2
    below = {
        p: (draws < theirs[f"q{p * 100:.0f}"].to_numpy()).mean(axis=(0, 1)) for p in (0.1, 0.5, 0.9)
    }
    return [np.mean(abs(share - p) / np.sqrt(p * (1 - p) * inverse)) for p, share in below.items()]


@pytest.mark.long
def test_the_posterior_of_ten_countries_matches_the_authors(shared, tmp_path):
    surveys = shared / "reference/small_mcpr_surveys.csv"
    btm(tmp_path, "add", "small", surveys, "--indicator", "mcpr")
    btm(tmp_path, "run", "--spec", "spline-d2-k5", "--cutoff", "full")

    ours = table(tmp_path, "export", "small", "estimates", "--spec", "spline-d2-k5")
    theirs = pd.read_csv(shared / "reference/small_mcpr_posterior.csv")
    ours, theirs = (frame.set_index(["area", "year"]).sort_index() for frame in (ours, theirs))
    assert ours.index.equals(theirs.index)
    assert (ours["q50"] - theirs["q50"]).abs().mean() < 0.004
    widths = (ours["q90"] - ours["q10"]) / (theirs["q90"] - theirs["q10"])
    assert (widths - 1).abs().mean() < 0.07

    fit = Workspace.open(tmp_path).fit("small", "spline-d2-k5")
    sampled, rng = fit.simulate(2030), np.random.default_rng(0)
    for area in range(len(fit.areas)):
        fit.model.move_area(fit.draws, area, rng)
    finished = fit.simulate(2030)
    assert (finished != sampled).mean() > 0.5
    for levels, (area, rows) in product([sampled, finished], theirs.groupby("area")):
        draws = levels.sel(area=area).to_numpy().astype(float).reshape(2, -1, len(rows))
        assert max(gaps(draws, rows)) < 3, area
        assert max(gaps(draws + draws.std(axis=(0, 1)) / 2, rows)) > 3, area
