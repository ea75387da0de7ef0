"""Our posterior against that of the authors' own Stan program."""

import pandas as pd
import pytest

from tests.pipeline.workspaces import btm, table


@pytest.mark.system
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
