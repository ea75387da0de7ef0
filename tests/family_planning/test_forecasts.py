"""What a fit says that a survey would find, and how it learns the shift of a bias."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit

from btm_pipeline.data import load
from btm_pipeline.indicators.family_planning.biases import SHIFTING
from btm_pipeline.indicators.family_planning.models.ratio import N_BASIS
from btm_pipeline.models.composite import draws_of
from tests.family_planning import invented

VARYING = "varying-d2-k5"


@pytest.fixture(scope="module")
def fit():
    return invented.unsampled(invented.model_of(spec=VARYING))


def test_a_held_out_surveys_value_does_not_shape_its_forecast(fit):
    def forecast(value):
        text = f"country,year,marital,source,modern\nKenya,2014,married,DHS,{value}\n"
        rows = load(invented.typed(text), invented.FP).observations
        return fit.model.predict(fit.draws, rows, 1, np.random.default_rng(0))

    np.testing.assert_array_equal(forecast(0.05), forecast(0.5))


def test_a_bias_that_all_of_an_areas_surveys_have_says_nothing_of_its_shift():
    text = invented.SURVEYS.replace("0.006,\nPeru", "0.006,all women\nPeru")
    model = invented.model_of(text.replace("0.24,,,,\n", "0.24,,,,all women\n"), VARYING)
    bias = model.ready("married_bias", {})
    flagged = bias.density_data()["design"][:, N_BASIS + SHIFTING.index("all women")]
    assert bias.rows.loc[bias.rows["biases"] == "all women", "area"].tolist().count("Peru") == 2
    assert bias.rows.loc[flagged == 1, "area"].tolist() == ["Kenya"]


# Half of the draws are under what was fitted. The spline's stand for 0, 1 or 2 women of 1,500.
@pytest.mark.parametrize(("spec", "nobody"), [(VARYING, 1 / 2), ("spline-d2-k5", 1 / 6)])
def test_a_survey_may_find_nobody_where_few_women_use_a_method(spec, nobody):
    model = invented.model_of(spec=spec).parts["unmarried_traditional"]
    rows, count = model.training[:1], 4000
    draws = {
        "shift": np.zeros((count, len(SHIFTING))),
        "bias_sd": np.zeros((count, len(model.coords()["bias"]))),
        "source_sd": np.zeros((count, len(model.coords()["source"]))),
    }
    none = model.as_ratio(rows.assign(sample_size=1500), pd.Series(0.0, rows.index), 1, 0)
    ratios = np.full((count, 1), expit(none["logit"].item()))
    found = model.surveyed(draws, ratios, np.array([1500]), rows, np.random.default_rng(0))
    assert (found == 0).mean() == pytest.approx(nobody, abs=0.03)


def test_traditional_use_follows_its_line_in_time_in_the_fit_and_in_projections(fit):
    model = fit.model.ready("married_traditional", fit.draws)
    fitted = model.density_data()["design"][:, N_BASIS]
    assert fitted == pytest.approx((model.rows["year"].to_numpy() - 2000) / 100)

    draws, years = dict(draws_of("married_traditional", fit.draws)), range(2000, 2051)
    modern = np.full((len(years), len(model.areas), len(draws["area_sd"])), 0.4)

    def logits(per_century):
        draws["coefficient"] = np.tile([0.0] * N_BASIS + [per_century], (modern.shape[2], 1))
        return logit(model.ratios(draws, model.areas, years, modern, np.random.default_rng(0)))

    moved = (logits(-4) - logits(0))[[0, 10, 30, 50]].mean(axis=(1, 2))
    assert moved == pytest.approx([0, -0.4, -1.2, -1.2], abs=1e-3)
