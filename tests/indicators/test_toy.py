"""An indicator that one line lists runs from file to report, further axes and all."""

import itertools

import duckdb
import numpy as np
import pandas as pd
import pytest

from btm_pipeline.compat.folders import FOLDERS
from tests.pipeline.workspaces import btm, load_model, table

pytestmark = pytest.mark.system

CONFIG = """\
parallel_fits = 1

[studies.school]
indicator = "schooling"
source = "school.csv"
weights = "children.csv"
"""
AXES = ["sex", "residence"]
EFFECTS = {"Kenya": 6, "Peru": 9, "girls": 0, "boys": 1, "town": 0, "village": -2}


def truth(rows):
    effects = sum(rows[name].map(EFFECTS) for name in ["area", *AXES])
    return effects + 0.1 * (rows["year"] - 2000)


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    """Two editions have been run. The second raises Peru's village boys by three years."""
    root = tmp_path_factory.mktemp("toy")
    labels = ("Kenya", "Peru"), ("girls", "boys"), ("town", "village"), range(2000, 2017, 2)
    rows = pd.DataFrame(itertools.product(*labels), columns=["area", *AXES, "year"])
    rows["schooling"] = truth(rows) + np.random.default_rng(0).normal(0, 0.05, len(rows))
    raised = (rows[["area", *AXES]] == ("Peru", "boys", "village")).all(axis=1)
    (root / "children.csv").write_text("area,year,weight\nKenya,2000,300\nPeru,2000,100\n")
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(FOLDERS, "schooling", "tests.indicators.schooling")
        first = rows.assign(schooling=rows["schooling"] - 3 * raised)
        for edition, more in ((first, "report = false"), (rows, "")):
            (root / "btm.toml").write_text(CONFIG + more)
            edition.round(3).to_csv(root / "school.csv", index=False)
            btm(root, "run")
        yield root


def test_estimates_have_a_row_for_each_label(root):
    estimates = table(root, "export", "school", "estimates")
    assert len(estimates) == 2 * 31 * 4
    np.testing.assert_allclose(estimates["q50"], truth(estimates), atol=0.1)
    with duckdb.connect(root / "warehouse.duckdb", read_only=True) as warehouse:
        stored = warehouse.sql("SELECT * FROM estimates").df()
    np.testing.assert_allclose(stored["q50"], truth(stored), atol=0.1)


def test_each_held_out_row_is_predicted_from_its_own_series(root):
    predictions = table(root, "export", "school", "predictions")
    assert len(predictions) == 8
    np.testing.assert_allclose(predictions["median"], truth(predictions), atol=0.1)
    totals = table(root, "export", "school", "validation").query("region == 'all'")
    assert totals["n"].tolist() == [8, 2, 2, 2, 2]
    assert totals[AXES].iloc[0].isna().all()
    assert table(root, "export", "school", "promotion")["held_out"].tolist() == [8]


def test_aggregates_are_taken_label_by_label(root):
    world = table(root, "export", "school", "aggregates").query("scope == 'world'")
    assert len(world) == 31 * 4
    np.testing.assert_allclose(world["q50"], truth(world.assign(area="Kenya")) + 0.75, atol=0.1)


def test_targets_are_answered_label_by_label(root):
    answers = table(root, "target", "school", "Kenya", "--above", 8.95, "--year", 2025)
    answers = answers.set_index(AXES)
    assert answers.loc[answers["probability"] > 0.5].index.tolist() == [("boys", "town")]
    assert answers.loc[("boys", "town"), "crossing_q50"] == 2020
    levels = table(root, "target", "school", "--probability", 0.5, "--year", 2025)
    assert len(levels) == 8
    np.testing.assert_allclose(levels["at_least"], truth(levels), atol=0.1)


def test_a_difference_names_the_labels_that_moved(root):
    largest = table(root, "diff", "school").iloc[0]
    assert largest[["area", *AXES, "revised"]].tolist() == ["Peru", "boys", "village", 9]
    assert largest["move"] == pytest.approx(3, abs=0.05)
    revised = table(root, "diff", "school", "--observations")
    assert revised[AXES].drop_duplicates().to_numpy().tolist() == [["boys", "village"]]


def test_the_registered_model_answers_for_each_label(root):
    model = load_model(root, "school@champion")
    answer = model.predict(pd.DataFrame({"area": ["Peru"], "year": [2040]}))
    assert answer.columns.tolist() == model.metadata.get_output_schema().input_names()
    assert len(answer) == 4
    np.testing.assert_allclose(answer["q50"], truth(answer), atol=0.15)


def test_the_report_speaks_its_words_and_shows_every_label(root):
    report = root / "report" / "school"
    assert "<h1>Mean years of schooling</h1>" in (report / "index.html").read_text()
    page = (report / "areas" / "kenya.html").read_text()
    for labels in itertools.product(("girls", "boys"), ("town", "village")):
        assert f"Schooling, {', '.join(labels)} (years)" in page
    assert "<span>Residence</span>" in (report / "validation.html").read_text()
    assert len(pd.read_excel(report / "school.xlsx", "estimates")) == 2 * 31 * 4
