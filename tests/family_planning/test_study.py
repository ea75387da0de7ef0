"""A study from its file to its registered model, and a country's own round after it."""

import shutil

import numpy as np
import pandas as pd
import pytest

from btm_pipeline.analysis.update import update
from btm_pipeline.analysis.views import only, resized
from btm_pipeline.errors import InputError
from btm_pipeline.indicators.family_planning.simulator import simulate, simulate_weights
from btm_pipeline.studies.healing import mend_versions
from btm_pipeline.workspace import Workspace
from tests.pipeline.workspaces import btm, copy_with_links, load_model, posteriors, states, table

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


def test_an_area_that_is_simulated_alone_agrees_within_monte_carlo_error(root, monkeypatch):
    monkeypatch.setattr("btm_pipeline.analysis.fit.FEW_AREAS", 0)
    alone = only(Workspace.open(root).fit("fp"), [AREA]).trajectories(2030)
    whole = Workspace.open(root).fit("fp").trajectories(2030).sel(area=[AREA])
    assert not alone.equals(whole)
    # The difference of two independent means of this many draws has this sd.
    error = whole.std("draw") * np.sqrt(2 / whole.sizes["draw"])
    assert (abs(alone.mean("draw") - whole.mean("draw")) <= 4 * error).all()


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


def test_a_countrys_round_with_a_survey_and_service_statistics(root, estimates, tmp_path):
    root = copy_with_links(root, tmp_path / "workspace")
    before = estimates.loc[AREA, "q50"].sort_index()
    shares = before[2025, "married"][["modern", "traditional", "unmet"]] * [0.9, 1, 1.1]
    survey = shares.to_frame().T.assign(area=AREA, year=2025, source="Simulated survey", se=0.004)
    survey.to_csv(root / "new.csv", index=False)
    years = np.arange(2023, 2027)
    records = pd.DataFrame({"area": AREA, "year": years, "ss_type": "clients", "pop_type": "AW"})
    records.assign(emu=0.3 + 0.004 * (years - 2023)).to_csv(root / "emu.csv", index=False)
    asked = "update", "fp", root / "new.csv", "--emu", root / "emu.csv", "--horizon", 2035
    btm(root, *asked, "--save", "land")

    after = table(root, "export", "land", "estimates")
    pd.testing.assert_frame_equal(after, table(root, *asked))
    after = after.set_index(SERIES[1:])
    moved = after.loc[(2025, "married", "modern"), "q50"]
    assert abs(moved - shares["modern"]) < abs(moved - before[2025, "married", "modern"])

    users = table(root, "export", "land", "numbers").set_index(SERIES[1:])
    women = pd.read_csv(root / "women.csv").set_index(["area", "year", "marital"])["women"]
    expected = after.loc[(2030, "all", "modern"), "q50"] * women[AREA, 2030].sum()
    assert users.loc[(2030, "all", "modern"), "q50"] == pytest.approx(expected, rel=1e-4)
    assert "satisfied" not in users.index.unique("measure")
    added = table(root, "export", "land", "progress", "--since", 2020).set_index(SERIES[1:])
    means = users["mean"].xs(("all", "modern"), level=SERIES[2:])
    found = added.loc[(2035, "all", "modern"), "number_mean"]
    assert found == pytest.approx(means[2035] - means[2020], abs=1e-4 * means[2035])
    goal = "--users", "--above", users.loc[(2030, "all", "modern"), "q90"], "--year", 2030
    answer = table(root, "target", "land", *goal, "--marital", "all", "--measure", "modern")
    assert answer["probability"].item() == pytest.approx(0.1, abs=0.002)

    weights = table(root, "export", "land", "service_statistics")["weight"].dropna()
    assert len(weights) == 3
    assert weights.between(0, 1, inclusive="neither").all()
    page = (root / "report" / "land" / "index.html").read_text(encoding="utf-8")
    assert f"{100 * moved:.1f}%" in page
    assert (root / "report" / "land" / "brief.pdf").read_bytes().count(b"/Type /Page ") == 2

    records.assign(emu=0.3).to_csv(root / "emu.csv", index=False)
    assert set(states(root, "land").values()) == {"stale"}


def test_a_round_of_regions_adds_up_to_the_country_draw_by_draw(root, estimates, tmp_path):
    root = copy_with_links(root, tmp_path / "workspace")
    level = estimates.loc[(AREA, 2018, "married", "modern"), "q50"]
    regions = pd.DataFrame({"state": ["East", "West"], "year": 2018})
    surveys = regions.assign(modern=[0.7 * level, 1.1 * level], source="Simulated survey", se=0.01)
    surveys.assign(traditional=0.05, unmet=0.1).to_csv(root / "states.csv", index=False)
    women = pd.read_csv(root / "women.csv").query("area == @AREA and year == 2020")
    census = [
        women.assign(area=a, women=women["women"] * s) for a, s in [("East", 0.4), ("West", 0.6)]
    ]
    pd.concat(census).drop(columns="region").to_csv(root / "census.csv", index=False)
    files = root / "states.csv", "--weights", root / "census.csv"
    said = btm(root, "update", "fp", *files, "--country", AREA, "--save", "states").stderr
    assert "moved to add up" in said

    workspace = Workspace.open(root)
    parts, country = workspace.fit("states"), only(workspace.fit("fp"), [AREA])
    for labels in (
        {"marital": "married", "measure": "unmet"},
        {"marital": "all", "measure": "any"},
    ):
        east, west = parts.trajectories(2030, **labels).transpose("area", ...)
        whole = resized(country.trajectories(2030, **labels), east.sizes["draw"])
        np.testing.assert_allclose((0.4 * east + 0.6 * west).squeeze(), whole.squeeze(), atol=1e-4)
    found = table(root, "export", "states", "estimates").set_index(SERIES)
    assert found.loc[("East", 2018, "married", "modern"), "moved"] > 0
    goal = found.loc[("West", 2030, "all", "satisfied_modern"), "q75"]
    answer = table(root, "target", "states", "West", "--above", goal, "--year", 2030, *SDG)
    assert answer["probability"].item() == pytest.approx(0.25, abs=0.002)
    assert set(table(root, "export", "states", "numbers")["area"]) == {"East", "West"}


@pytest.mark.long
@pytest.mark.parametrize(
    ("text", "lead"),
    [
        ("year,ss_type,pop_type,emu\n2023,users,AW,0.3\n2024,users,AW,0.31\n", " of married women"),
        ("year,marital,modern,se,source\n2024,unmarried,0.3,0.01,DHS\n", " of unmarried women"),
    ],
    ids=["service statistics alone", "unmarried women alone"],
)
def test_a_round_leads_with_a_series_that_its_file_tells_of(root, tmp_path, text, lead):
    root = copy_with_links(root, tmp_path / "workspace")
    (root / "new.csv").write_text(text)
    done = btm(root, "update", "fp", root / "new.csv", "--area-name", AREA, "--save", "land")
    assert lead in next(line for line in done.output.splitlines() if line.startswith("In 2024"))
    assert (root / "report" / "land" / "brief.pdf").exists()
