"""Refitting single areas."""

import numpy as np
import pandas as pd
import pytest

import btm_pipeline
from btm_pipeline import data
from btm_pipeline.analysis.update import update
from btm_pipeline.errors import InputError
from btm_pipeline.indicators.proportion.models.local import LocalModel
from btm_pipeline.models.programs import program_text
from btm_pipeline.sampling.density import load_density
from btm_pipeline.sampling.leapfrog import Compiled, Exact
from btm_pipeline.sampling.settings import SamplerSettings
from tests.pipeline.workspaces import btm, table
from tests.proportion.surveys import QUICK, simulated

SURVEYS = simulated(20)
AREA = SURVEYS.loc[SURVEYS["year"].idxmax(), "area"]
NEWEST = SURVEYS[SURVEYS["area"] == AREA].tail(1)
SHORT = {"sampler": SamplerSettings(warmup=100, draws=200, attempts=1), "progress": False}


@pytest.fixture(scope="module")
def last_year():
    return btm_pipeline.fit(SURVEYS.drop(NEWEST.index), **QUICK)


def median(fit, area=AREA):
    return fit.trajectories().sel(area=area).median("draw").to_series()


@pytest.mark.long
def test_an_update_agrees_with_a_full_refit():
    world = simulated(40)
    newest = world[world["area"] == world.loc[world["year"].idxmax(), "area"]].tail(1)
    earlier, area = world.drop(newest.index), newest["area"].item()
    champion = btm_pipeline.fit(earlier, progress=False)
    # Higher than expected, so that ignoring the survey would fail.
    new = newest.assign(value=median(champion, area)[newest["year"].item()] + 0.07)
    updated = update(champion, data.load(new, "mcpr"), progress=False)
    refitted = btm_pipeline.fit(pd.concat([earlier, new]), progress=False)
    assert updated.diagnostics.converged
    assert refitted.diagnostics.converged
    assert (median(champion, area) - median(refitted, area)).abs().max() > 0.02
    assert (median(updated, area) - median(refitted, area)).abs().max() < 0.01


def test_the_compiled_density_of_an_update_is_stanlis(last_year):
    surveys = last_year.training[last_year.training["area"].isin(last_year.areas["area"][:3])]
    model = LocalModel(last_year.model, last_year.draws, surveys, {})
    code, given, rng = program_text(model.program), model.stan_data(), np.random.default_rng(0)
    points = [load_density(code, given).unconstrain(model.initial_values(rng)) for _ in range(4)]
    fast, exact = Compiled(code, given), Exact(code, given)
    pairs = [(fast.at(point), exact.at(point)) for point in points]
    for ours, theirs in pairs:
        assert ours.gradient == pytest.approx(theirs.gradient, rel=1e-3, abs=0.005)
    assert np.ptp([ours.log_density - theirs.log_density for ours, theirs in pairs]) < 0.01


def test_the_files_survey_replaces_the_same_survey_in_the_fit(last_year):
    revised = SURVEYS[SURVEYS["area"] == AREA].head(1).assign(value=0.5)
    kept = update(last_year, data.load(revised, "mcpr"), **SHORT).training
    alone = update(last_year, data.load(revised, "mcpr"), replace=True, **SHORT).training
    assert len(kept) == (last_year.training["area"] == AREA).sum()
    assert kept["value"][0] == 0.5
    assert list(alone["value"]) == [0.5]


def test_parts_of_a_country_follow_their_surveys_and_start_from_its_level(last_year):
    parts = pd.concat([NEWEST.assign(area="Coast", value=0.2), NEWEST.assign(area="Hills", se=0.5)])
    updated = update(last_year, data.load(parts, "mcpr"), country=AREA.upper(), **SHORT)
    year = NEWEST["year"].item()
    assert median(updated, "Coast")[year] == pytest.approx(0.2, abs=0.04)
    # Parts inherit the country's parameters, among them its level in 1990, but not its deviations.
    assert median(updated, "Hills")[1990] == pytest.approx(median(last_year)[1990], abs=0.06)
    with pytest.raises(InputError, match="'Nowhere' is not among the fitted areas"):
        update(last_year, data.load(parts, "mcpr"), country="Nowhere")


def test_the_command_prints_the_estimates_of_the_files_area(tmp_path):
    simulated(3).to_csv(tmp_path / "old.csv", index=False)
    new = simulated(3).tail(1).assign(year=2024, value=0.9)
    new.to_csv(tmp_path / "new.csv", index=False)
    (tmp_path / "btm.toml").write_text(
        "[sampler]\nwarmup = 50\ndraws = 50\nattempts = 1\n"
        '[studies.use]\nindicator = "mcpr"\nsource = "old.csv"\ncutoffs = []\n'
    )
    btm(tmp_path, "run")
    before = table(tmp_path, "export", "use", "estimates", "--spec", "spline-d2-k5")
    after = table(tmp_path, "update", "use", tmp_path / "new.csv", "--spec", "spline-d2-k5")
    both = after.merge(before, on=["area", "year"], suffixes=("", "_before")).set_index("year")
    assert set(after["area"]) == set(new["area"])
    assert both.loc[2024, "q50"] > both.loc[2024, "q50_before"] + 0.05
