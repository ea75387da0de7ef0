"""What comes after a cutoff must not shape what is predicted for it."""

import numpy as np
import pandas as pd
import pytest

from btm_pipeline import data
from btm_pipeline.analysis.task import FitTask
from btm_pipeline.analysis.validation import predict_held_out
from btm_pipeline.data.cleaning import as_known
from btm_pipeline.errors import InputError
from btm_pipeline.models.split import Cutoff, scored_rows
from tests.tfr.invented import QUICK, SPECS, declines, table, task

#: One is seen to be in Phase III, and the other to start its decline, only after 2003.
LATE = {
    "Turning": [3, 2.4, 1.8, 1.4, 1.5, 1.6, 1.7, 1.8],
    "Peaking": [6, 6.4, 6.8, 7, 6.9, 7.2, 6.5, 6],
}


@pytest.fixture(scope="module")
def observations():
    return table(declines() | LATE)


def with_other_future(observations):
    later = observations["year"] > 2003
    value = observations["value"].mask(later, 1.9 - (observations["year"] - 2003) / 20)
    return observations.assign(value=value)


def test_a_rolling_fit_and_its_predictions_ignore_every_held_out_value(observations):
    changed = as_known(with_other_future(observations), "tfr")
    assert task(observations, "robust-d2-k3", 2003).key != task(changed, "robust-d2-k3", 2003).key

    def predict(rows):
        fit = task(rows, "robust-d2-k3", "rolling-2003").run(progress=False)
        return fit.key, predict_held_out(fit, rows)

    (key, first), (other_key, second) = predict(observations), predict(changed)
    assert key == other_key
    np.testing.assert_array_equal(first.draws, second.draws)
    assert first.rows["area"].equals(second.rows["area"])
    assert (first.rows["value"] != second.rows["value"]).all()


@pytest.mark.parametrize("spec", SPECS)
def test_the_papers_split_lends_the_sampler_phases_but_no_value(observations, spec):
    first, second = (
        task(rows, spec, 2003) for rows in (observations, with_other_future(observations))
    )
    assert first.key == second.key
    np.testing.assert_equal(first.build().stan_data(), second.build().stan_data())
    starts = [each.build().initial_values(np.random.default_rng(0)) for each in (first, second)]
    np.testing.assert_equal(*starts)


def test_the_paper_scores_areas_in_phase_two_at_the_end_and_rolling_those_at_the_cutoff(
    observations,
):
    def scored(cutoff):
        split = task(observations, "spline-d2-k4", cutoff)
        assert split.training["year"].max() == 2003
        rows = scored_rows(observations, split.training, "tfr", split.cutoff)
        assert set(rows["year"]) == {2018}
        return set(rows["area"])

    assert scored("rolling-2003") - scored(2003) >= {"Rising"}
    assert "Peaking" in scored(2003)
    assert not {"Recovered"} & (scored(2003) | scored("rolling-2003"))


def test_every_area_can_be_scored_whatever_its_phase(observations):
    low = observations[observations["area"].isin(["Recovered", "Land 1"])]
    fit = task(low, "spline-d2-k2", "rolling-2003").run(progress=False)
    assert set(predict_held_out(fit, low).rows["area"]) == {"Land 1"}
    assert set(predict_held_out(fit, low, scored="all").rows["area"]) == {"Recovered", "Land 1"}


@pytest.mark.parametrize(("cutoff", "cause"), [(1950, "train on"), (2018, "score")])
def test_a_cutoff_needs_data_on_both_sides(observations, cutoff, cause):
    with pytest.raises(InputError, match=f"nothing to {cause}"):
        _ = task(observations, "spline-d2-k4", cutoff).key


def surveys(later_value, later_se):
    rows = [
        (area, year, value, se)
        for area in ("Land A", "Land B", "Land C")
        for year, value, se in [
            (1995, 0.2, 0.01),
            (2005, 0.3, None),
            (2010, later_value, later_se),
            (2015, later_value, None),
        ]
    ]
    return data.load(
        pd.DataFrame(rows, columns=["area", "year", "value", "se"]), "mcpr"
    ).observations


def test_rolling_survey_errors_are_imputed_from_the_training_data_alone():
    first, second = surveys(0.4, 0.02), surveys(0.7, 0.09)

    def split(rows, cutoff):
        return FitTask(rows, "mcpr", "spline-d2-k3", Cutoff.parse(cutoff), sampler=QUICK)

    assert split(first, 2010).key != split(second, 2010).key
    assert split(first, "rolling-2010").key == split(second, "rolling-2010").key
    fit = split(first, "rolling-2010").run(progress=False)
    assert set(fit.training["year"]) == {1995, 2005}
    np.testing.assert_array_equal(*(predict_held_out(fit, rows).draws for rows in (first, second)))
