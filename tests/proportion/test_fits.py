"""What a fit of surveys gives, from a notebook."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import btm_pipeline
from btm_pipeline.errors import InputError
from proofs.outliers import outlier_shifts
from tests.proportion.surveys import QUICK, simulated, task


@pytest.fixture(scope="module")
def fit():
    return btm_pipeline.fit(simulated(), "spline-d2-k5", **QUICK)


def test_estimates_cover_every_area_and_year_and_follow_the_surveys(fit):
    estimates = fit.estimates()
    assert len(estimates) == 6 * 61
    assert (np.diff(estimates.loc[:, "q025":"q975"], axis=1) >= 0).all()
    assert estimates["q025"].min() >= 0
    assert estimates["q975"].max() <= 1
    surveyed = estimates.merge(simulated(), on=["area", "year"])
    assert (surveyed["q50"] - surveyed["value"]).abs().mean() < 0.025


def test_a_saved_fit_gives_the_same_years_at_any_horizon(fit, tmp_path):
    fit.save(tmp_path)
    later = btm_pipeline.load_fit(tmp_path).estimates(2050)
    assert later["year"].max() == 2050
    pd.testing.assert_frame_equal(
        later.query("year <= 2030").reset_index(drop=True), fit.estimates()
    )


def test_transitions_cover_each_level_of_the_hierarchy_and_vanish_above_the_asymptote(fit):
    transitions = fit.transitions()
    names = transitions.groupby("scope")["name"].nunique().to_dict()
    assert names == {"area": 6, "subregion": 2, "region": 1, "world": 1}
    assert (transitions.query("level > 0.95")["q975"] == 0).all()
    assert transitions.query("level == 0")["q50"].between(0.01, 0.3).all()


def test_the_deviations_have_the_stationary_spread_that_is_reported(fit):
    rho, tau = fit.draws["rho"], fit.draws["tau"]
    reported = fit.hyperparameters().set_index("parameter").loc["deviation_sd", "q50"]
    assert reported == pytest.approx(np.median(tau / np.sqrt(1 - rho**2)), rel=1e-3)
    far = fit.deviations().query("year == 2030")
    assert (far["q75"] - far["q25"]).mean() / 1.349 == pytest.approx(reported, rel=0.25)


def test_an_area_without_surveys_is_less_certain_than_its_neighbours(fit):
    new = fit.unsurveyed(fit.areas.head(1).assign(area="New"), 2030).sel(year=2000)
    assert float(new.std()) > float(fit.trajectories().sel(year=2000).std("draw").max())


def test_a_proportion_takes_its_years_and_bounds_from_the_settings():
    settings = {"asymptote": (0.9, 1.0), "rate": (0.05, 0.1), "first_year": 2000, "levels": []}
    fit = btm_pipeline.fit(simulated(3), indicator="proportion", model=settings, **QUICK)
    assert fit.model.reference == int(simulated(3)["year"].median())
    assert fit.estimates()["year"].min() == 2000
    assert fit.draws["asymptote"].min() >= np.float32(0.9)
    assert fit.draws["coefficient"].max() <= np.float32(0.1)
    assert set(fit.transitions()["scope"]) == {"area", "world"}


@pytest.mark.long
def test_one_wild_survey_moves_the_robust_model_at_most_half_as_far():
    shifts = {}
    for spec in ("spline-d2-k5", "robust-d2-k5"):
        world = btm_pipeline.fit(simulated(20), spec, **QUICK)
        shifts[spec] = outlier_shifts(world, "middle", least_surveys=8)
    assert shifts["robust-d2-k5"]["shift"].mean() <= shifts["spline-d2-k5"]["shift"].mean() / 2
    assert shifts["robust-d2-k5"]["discounted"].mean() > 0.5
    assert not shifts["spline-d2-k5"]["discounted"].any()


def test_the_key_follows_the_data_and_not_the_order_of_rows():
    surveys = simulated()
    assert task(surveys.sample(frac=1, random_state=0)).key == task(surveys).key
    assert task(surveys.assign(se=surveys["se"] * 2)).key != task(surveys).key


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"spec": "double-logistic"}, "not a spec for mcpr"),
        ({"cutoff": 1960}, "nothing to train on"),
        ({"cutoff": 2030}, "nothing to score"),
        ({"chain": 4}, "chain: Extra inputs"),
        ({"model": {"asymptote": (0.9, 0.5)}}, "low < high"),
    ],
)
def test_a_bad_request_is_refused_with_its_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        btm_pipeline.fit(simulated(), **arguments)


def test_a_notebook_needs_neither_dagster_nor_mlflow():
    code = (
        "import sys; from btm_pipeline import fit; print({'dagster', 'mlflow'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
