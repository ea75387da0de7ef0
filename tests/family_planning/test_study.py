"""A study from its file to its registered model, and a country's own round after it."""

import shutil

import numpy as np
import pandas as pd
import pytest

from btm_pipeline.analysis.update import update
from btm_pipeline.errors import InputError
from btm_pipeline.indicators.family_planning.simulator import simulate, simulate_weights
from btm_pipeline.studies.healing import mend_versions
from btm_pipeline.workspace import Workspace
from tests.pipeline.workspaces import btm, load_model, posteriors, states, table

pytestmark = pytest.mark.system

CONFIG = """\
parallel_fits = 1

[studies.fp]
indicator = "family-planning"
source = "surveys.csv"
weights = "women.csv"
specs = ["spline-d2-k3"]
cutoffs = []
report = false
sampler = { warmup = 200, draws = 700, target_accept = 0.9 }
"""
AREA = "Simulated area 01"
SDG = "--marital", "all", "--measure", "satisfied_modern"
SERIES = ["area", "year", "marital", "measure"]


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    """Run twice, the second time with three times as many unmarried women."""
    root = tmp_path_factory.mktemp("fp")
    (root / "btm.toml").write_text(CONFIG)
    simulate().to_csv(root / "surveys.csv", index=False)
    women = simulate_weights()
    women.to_csv(root / "women.csv", index=False)
    btm(root, "run")
    sampled = posteriors(root)
    women.loc[women["marital"] == "unmarried", "women"] *= 3
    women.to_csv(root / "women.csv", index=False)
    assert set(states(root).values()) == {"stale"}
    btm(root, "run")
    assert posteriors(root) == sampled
    return root


@pytest.fixture(scope="module")
def estimates(root):
    return table(root, "export", "fp", "estimates").set_index(SERIES)


def test_the_estimates_follow_the_surveys_of_every_measure(root, estimates):
    assert len(estimates) == 12 * 61 * 3 * 8
    surveys = table(root, "export", "fp", "observations").join(estimates["q50"], on=SERIES)
    errors = (surveys["value"] - surveys["q50"]).abs().groupby(surveys["measure"]).median()
    assert len(errors) == 8
    assert errors.max() < 0.02


def test_labels_narrow_a_table_or_are_refused(root, estimates):
    assert len(table(root, "export", "fp", "estimates", *SDG)) == 12 * 61
    totals = table(root, "export", "fp", "aggregates", "--marital", "married")
    assert (set(totals["marital"]), totals["measure"].nunique()) == ({"married"}, 8)
    assert "Use married" in btm(root, "export", "fp", "estimates", "--marital", "x", code=2).stderr
    assert "no column" in btm(root, "export", "fp", "areas", *SDG, code=2).stderr


def test_other_numbers_of_women_are_a_new_version_that_moves_only_all_women(root, estimates):
    assert table(root, "diff", "fp", "--marital", "married")["move"].abs().max() == 0
    moves = table(root, "diff", "fp", "--marital", "all", "--measure", "demand")
    groups = estimates["q50"].xs("demand", level="measure").unstack("marital")
    then = moves.join(groups, on=["area", "year"])
    assert len(then) == 12
    assert (then["move"] * np.sign(then["unmarried"] - then["married"]) > 0.02).all()


def test_a_target_agrees_with_the_estimates(root, estimates):
    level = estimates.loc[(AREA, 2030, "all", "satisfied_modern"), "q75"]
    answer = table(root, "target", "fp", AREA, "--above", level, "--year", 2030, *SDG)
    assert answer["probability"].tolist() == pytest.approx([0.25], abs=0.002)


def test_the_registered_model_takes_labels_as_columns(root, estimates):
    model = load_model(root, "fp@champion")
    asked = pd.DataFrame({"area": AREA, "year": [2020, 2032], "marital": ["married", "all"]})
    assert len(model.predict(asked[["area", "year"]][:1])) == 24
    answer = model.predict(asked.assign(measure="unmet"))
    assert answer["marital"].tolist() == ["married", "all"]
    assert answer["q50"][0] == estimates.loc[(AREA, 2020, "married", "unmet"), "q50"]
    with pytest.raises(Exception, match="has no measure 'need'"):
        model.predict(asked[:1].assign(measure="need"))


def test_a_new_survey_moves_its_group_and_leaves_the_other(root, estimates):
    before = estimates.loc[AREA].xs(2026)["q50"]
    shares = before["married"][["modern", "traditional", "unmet"]] * [1.05, 0.7, 0.85]
    survey = shares.to_frame().T.assign(area=AREA, year=2026, source="Simulated survey", se=0.004)
    survey.to_csv(root / "new.csv", index=False)
    after = (
        table(root, "update", "fp", root / "new.csv").set_index(SERIES).loc[AREA].xs(2026)["q50"]
    )
    left = (after["married"] - shares) / (before["married"] - shares)
    assert left[shares.index].abs().max() < 0.5
    pd.testing.assert_series_equal(after["unmarried"], before["unmarried"])


def test_service_statistics_inform_change_but_not_the_level(root, estimates):
    fit = Workspace.open(root).fit("fp")
    years = np.arange(2021, 2027)
    records = pd.DataFrame({"area": AREA, "year": years, "ss_type": "clients", "pop_type": "AW"})
    updated = update(fit, records.assign(emu=0.9 - 0.004 * (years - 2021)), progress=False)
    after, before = (
        each.trajectories(marital="all", measure="modern").sel(area=AREA).squeeze()
        for each in (updated, fit)
    )
    rise, earlier_rise = (each.sel(year=2026) - each.sel(year=2021) for each in (after, before))
    assert abs(rise.median() + 0.02) < 0.7 * abs(earlier_rise.median() + 0.02)
    assert rise.std() < earlier_rise.std()
    assert abs(after.sel(year=2019).median() - before.sel(year=2019).median()) < 0.015
    with pytest.raises(InputError, match="no survey of 'Nowhere'"):
        update(fit, records.assign(area="Nowhere", emu=0.5))


def test_regions_are_fitted_as_parts_of_their_country(root, estimates):
    (root / "regions.csv").write_text(
        "province,year,source,modern,traditional,unmet\n"
        "East,2018,Simulated survey,0.30,0.05,0.25\nWest,2018,Simulated survey,0.55,,\n"
    )
    found = table(root, "update", "fp", root / "regions.csv", "--country", AREA)
    assert set(found["marital"]) == {"married"}
    then = found.query("year == 2018").set_index(["area", "measure"])
    assert then.loc["East", "q50"][["modern", "traditional", "unmet"]].tolist() == pytest.approx(
        [0.30, 0.05, 0.25], abs=0.025
    )
    assert then.loc[("West", "modern"), "q50"] == pytest.approx(0.55, abs=0.025)
    assert not then.loc[("West", "unmet"), "surveyed"]


def test_an_earlier_version_is_mended_with_its_own_weights(root, tmp_path):
    copy, first = shutil.copytree(root, tmp_path / "workspace"), ("estimates", "--version", 1)
    study = Workspace.open(copy).study("fp")
    folder = study.estimates_folder(study.registry().by_number(1))
    right = pd.read_parquet(folder / "estimates.parquet")
    (folder / "estimates.parquet").write_bytes(b"")
    assert "is cut short" in btm(copy, "export", "fp", *first, code=1).stderr
    shutil.rmtree(copy / "mlflow" / "artifacts")
    mend_versions(study)
    pd.testing.assert_frame_equal(pd.read_parquet(folder / "estimates.parquet"), right)
