import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from btm_pipeline.analysis.validation import HeldOut, calibration_table, validation_table
from tests.analysis.known import held_out

VALUES = np.array([-2.0, -0.5, 0.1, 1.0, 3.0])
REGIONS = ["North", "North", "North", "South", "South"]
EDGE = norm.ppf(0.9)


@pytest.fixture(scope="module")
def standard_normal():
    quantiles = np.random.default_rng(0).permutation(norm.ppf((np.arange(10_000) + 0.5) / 10_000))
    return held_out(VALUES, np.tile(quantiles[:, None], len(VALUES)), regions=REGIONS)


def test_scores_of_a_normal_forecast_equal_their_closed_forms(standard_normal):
    expected = {
        "lower": -EDGE,
        "median": 0,
        "upper": EDGE,
        "error": VALUES,
        "pit": norm.cdf(VALUES),
        "interval_score": 2 * EDGE + 10 * np.maximum(abs(VALUES) - EDGE, 0),
        "crps": VALUES * (2 * norm.cdf(VALUES) - 1) + 2 * norm.pdf(VALUES) - 1 / np.sqrt(np.pi),
    }
    found = standard_normal.table()
    for column, values in expected.items():
        np.testing.assert_allclose(found[column], values, atol=2e-3, err_msg=column)


def test_a_certain_forecast_scores_its_absolute_error():
    found = held_out([2, 2.5], [[2, 2]] * 3).table()
    assert found["crps"].tolist() == pytest.approx([0, 0.5])
    assert found["interval_score"].tolist() == pytest.approx([0, 5])
    assert found["pit"].tolist() == [0.5, 1]


def test_the_validation_table_has_the_total_and_each_region(standard_normal):
    predictions = standard_normal.table()
    found = validation_table(predictions).set_index("region")
    assert found["n"].to_dict() == {"all": 5, "North": 3, "South": 2}
    total = found.loc["all"]
    assert total[["below", "included", "above"]].tolist() == pytest.approx([0.2, 0.6, 0.2])
    measures = total[["width", "med_error", "med_abs_error"]].tolist()
    assert measures == pytest.approx([2 * EDGE, 0.1, 1], abs=1e-3)
    assert found.loc["South", "crps"] == pytest.approx(predictions["crps"][3:].mean())
    assert total["interval_score"] == pytest.approx(predictions["interval_score"].mean())


def test_calibration_counts_every_pit_value_once():
    found = calibration_table(
        pd.DataFrame({"spec": "a", "cutoff": "2008", "pit": [0, 0.55, 0.9, 1]})
    )
    assert found["n"].tolist() == [1, 0, 0, 0, 0, 1, 0, 0, 0, 2]
    assert found["share"].sum() == 1


def test_predictions_are_saved_whole(standard_normal, tmp_path):
    standard_normal.save(tmp_path)
    pd.testing.assert_frame_equal(HeldOut.load(tmp_path).table(), standard_normal.table())


def test_rows_scored_in_parts_get_the_scores_of_all_at_once(monkeypatch):
    rng = np.random.default_rng(0)
    predictions = held_out(rng.normal(size=11), rng.normal(size=(50, 11)))
    whole = predictions.table()
    monkeypatch.setattr("btm_pipeline.analysis.validation._DRAWS_AT_ONCE", 200)
    pd.testing.assert_frame_equal(predictions.table(), whole)
