"""A fit of many areas is simulated in blocks. Here three areas count as many."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from btm_pipeline.analysis.aggregates import aggregate
from btm_pipeline.analysis.fit import SampledFit
from btm_pipeline.indicators.family_planning.models.whole import placed
from btm_pipeline.models import blocks
from btm_pipeline.models.programs import program_text
from btm_pipeline.sampling.density import load_density
from btm_pipeline.sampling.leapfrog import Compiled, Exact
from tests.family_planning.invented import WOMEN, model_of, unsampled

COPIES = 500


@pytest.fixture(scope="module")
def whole():
    """A fit that has two draws of the parameters, each repeated."""
    fit = unsampled(model_of(), 2)
    repeated = fit.posterior["posterior"].to_dataset().isel(draw=np.repeat([0, 1], COPIES))
    return refit(fit, xr.DataTree.from_dict({"posterior": repeated}))


def refit(fit, posterior=None):
    posterior = posterior or fit.posterior
    return SampledFit(fit.model, posterior, fit.diagnostics, cutoff=fit.cutoff, key="", seed=1)


@pytest.fixture
def split(whole, monkeypatch):
    monkeypatch.setattr(blocks, "MOST_WHOLE", 1)
    monkeypatch.setattr(blocks, "BLOCK", 2)
    return refit(whole)


def test_blocks_differ_from_the_whole_only_by_chance(whole, split):
    assert [each.sizes["area"] for each in split.modelled_blocks()] == [2, 1]
    ours, theirs = split.modelled(), whole.modelled()
    assert (ours != theirs).mean() > 0.5
    error = np.sqrt((ours.var("draw") + theirs.var("draw")) / (2 * COPIES)) + 1e-6
    assert (abs(ours.mean("draw") - theirs.mean("draw")) / error).max() < 4.5
    assert float(ours.std("draw").mean() / theirs.std("draw").mean()) == pytest.approx(1, abs=0.03)


def test_tables_made_block_by_block_are_those_of_the_same_draws_held_whole(split):
    split.populations = WOMEN
    estimates, totals = split.estimates(), aggregate(split, split.areas, WOMEN).table
    levels = split.trajectories(marital="married", measure="modern").squeeze()
    pd.testing.assert_frame_equal(estimates, split.estimates())
    mean = levels.weighted(xr.DataArray([1, 2, 3], dims="area")).mean("area")
    world = totals.query("scope == 'world' and marital == 'married' and measure == 'modern'")
    assert world["q10"].to_numpy() == pytest.approx(mean.quantile(0.1, "draw"), abs=2e-6)


def test_a_later_horizon_leaves_the_earlier_years(split):
    np.testing.assert_array_equal(split.simulate(2040).sel(year=slice(2000)), split.simulate(2000))


def test_deviations_cover_the_same_cells(whole, split):
    ours, theirs = (
        fit.deviations().set_index(["area", "year", "marital"]) for fit in (split, whole)
    )
    assert ours.index.equals(theirs.index)
    assert (ours["q50"] - theirs["q50"]).abs().mean() < 0.1 * (theirs["q90"] - theirs["q10"]).mean()


def test_areas_in_different_blocks_share_the_effects_of_a_new_group(split):
    model, rng = split.model, np.random.default_rng(0)
    draws = model.draws_of_group("married", split.draws)
    draws["traditional"] = draws["traditional"] | {"group_sd": np.full((2 * COPIES, 2), 3.0)}
    new = placed("married", split.areas.assign(area=list("ABC"), region="New", subregion="New"))
    found = model.groups["married"].blocks(draws, new, range(2000, 2001), rng)
    first, last = (shares[1][0, 0] / (1 - shares[0][0, 0]) for _, shares in found)
    assert np.corrcoef(first[:COPIES], last[:COPIES])[0, 1] > 0.8


def test_a_fit_that_a_release_stored_keeps_the_random_numbers_of_its_tables(whole, split, tmp_path):
    split.save(tmp_path)
    np.testing.assert_array_equal(SampledFit.load(tmp_path).modelled(), split.modelled())
    record = json.loads((tmp_path / "fit.json").read_bytes())
    del record["in_blocks"]
    (tmp_path / "fit.json").write_text(json.dumps(record), encoding="utf-8")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(blocks, "MOST_WHOLE", 64)
        released = whole.simulate(2030)
    np.testing.assert_array_equal(SampledFit.load(tmp_path).simulate(2030), released)


def test_a_ratios_compiled_gradient_is_stanlis(whole):
    ratio = whole.model.ready("married_unmet", whole.draws)
    code, data = program_text(ratio.program), ratio.stan_data()
    point = load_density(code, data).unconstrain(ratio.initial_values(np.random.default_rng(0)))
    ours = Compiled(code, data, brief=True).at(point)
    theirs = Exact(code, data).at(ours.point)
    assert ours.gradient == pytest.approx(theirs.gradient, rel=1e-3, abs=1e-3)
