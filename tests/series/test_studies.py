"""Whole jobs with life expectancy, a rate and a falling proportion, from the command line."""

import pytest

from btm_pipeline.indicators.proportion.simulator import simulate_surveys
from tests.pipeline.workspaces import btm, edit_config, load_model, table
from tests.series.invented import E0, lives, rates

pytestmark = pytest.mark.system

CONFIG = "parallel_fits = 1\n[sampler]\nwarmup = 300\ndraws = 500\n"
A = "Land A"


def workspace_with(root, rows, study=""):
    (root / "btm.toml").write_text(CONFIG + study, encoding="utf-8")
    rows.to_csv(root / "data.csv", index=False)
    return root


def study_of(indicator, *keys):
    keys = [f'indicator = "{indicator}"', 'source = "data.csv"', "cutoffs = []", *keys]
    return "\n".join(["[studies.own]", *keys, "horizon = 2050", "report = false", ""])


@pytest.fixture(scope="module")
def by_period(tmp_path_factory):
    """A study of life expectancy whose last period, 2015-2020, lacks a year."""
    root = tmp_path_factory.mktemp("lives")
    workspace_with(root, lives().query("year < 2019"), study_of(E0, "step = 5"))
    btm(root, "run", "own")
    return root


def test_trajectories_for_bayespop_start_in_the_last_complete_period(by_period):
    women, men = (table(by_period, "export", "own", f"e0{sex}_trajectories") for sex in "FM")
    assert women["Period"].iloc[0] == "2010-2015"
    assert women.drop(columns="e0").equals(men.drop(columns="e0"))
    assert (women["e0"] >= men["e0"]).all()


def test_the_registered_model_gives_each_sex_as_the_export_does(by_period):
    exported = table(by_period, "export", "own", "estimates").query("area == @A and year == 2033")
    asked = exported[["area", "year", "sex"]].reset_index(drop=True)
    served = load_model(by_period, "own@champion").predict(asked)
    assert sorted(asked["sex"]) == ["both", "female", "male"]
    assert served["q50"].tolist() == pytest.approx(exported["q50"].tolist(), abs=1e-3)


@pytest.mark.parametrize(("area", "options"), [(A, []), ("Coast", ["--country", A])])
def test_a_saved_round_of_a_rate_answers_as_its_update_did(tmp_path, area, options):
    root = workspace_with(tmp_path, rates(), study_of("rate"))
    btm(root, "run", "own")
    (root / "new.csv").write_text(f"area,year,value\n{area},2021,30\n")
    update = "update", "own", root / "new.csv", *options
    updated = table(root, *update).set_index("year")
    btm(root, *update, "--save", "later")
    saved = table(root, "export", "later", "estimates").set_index("year")
    assert saved.loc[2021, "q50"] == pytest.approx(30, rel=1e-3)
    assert saved.loc[2030, "q50"] == pytest.approx(updated.loc[2030, "q50"], rel=1e-4)
    assert set(table(root, "export", "later", "progress", "--area", area)["since"]) == {
        2020 if area == A else 2021
    }


def test_a_round_of_parts_names_the_sex_that_it_ranks(by_period, tmp_path):
    parts = tmp_path / "parts.csv"
    parts.write_text("area,year,sex,value\nCoast,2019,female,66\nHills,2019,female,62\n")
    said = btm(by_period, "update", "own", parts, "--country", A, "--save", "parts")
    assert "Women's life expectancy: Among the 2 regions" in said.output


def test_a_survey_does_not_lift_the_caution_that_a_rate_is_taken_as_exact(tmp_path):
    root = workspace_with(tmp_path, rates(), study_of("rate"))
    btm(root, "run", "own")
    (root / "new.csv").write_text(f"area,year,value,se\n{A},2021,45,3\n")
    btm(root, "update", "own", root / "new.csv", "--save", "later")
    assert "taken as exact" in (root / "report/later/index.html").read_text(encoding="utf-8")


def falling_surveys():
    surveys = simulate_surveys(8)[["area", "year", "value", "se", "source"]]
    return surveys.assign(value=1 - surveys["value"])


def test_falling_data_are_added_only_with_their_direction(tmp_path):
    root = workspace_with(tmp_path, falling_surveys())
    add = "add", "own", root / "data.csv", "--indicator", "proportion"
    assert "--direction falling" in btm(root, *add, code=2).stderr
    assert (root / "btm.toml").read_text() == CONFIG
    btm(root, *add, "--direction", "falling")
    assert 'direction = "falling"' in (root / "btm.toml").read_text()


def test_a_study_with_results_and_no_direction_is_warned_and_not_refused(tmp_path):
    falling = falling_surveys()
    rising = falling.assign(value=1 - falling["value"])
    root = workspace_with(tmp_path, rising, study_of("proportion", 'spec = "spline-d2-k3"'))
    btm(root, "run", "own")
    falling.to_csv(root / "data.csv", index=False)
    assert "direction" in btm(root, "run", "own").stderr
    assert "unsuited" in set(table(root, "export", "own", "review")["check"])
    edit_config(root, "report = false", 'report = false\n[studies.own.model]\ndirection = "rising"')
    falling[1:].to_csv(root / "data.csv", index=False)
    assert "falling" in btm(root, "run", "own", code=2).stderr
