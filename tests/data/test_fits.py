"""Awkward data that the reader accepts must also be fitted, or refused with its cause."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from btm_pipeline import fit
from btm_pipeline.errors import InputError

QUICK = {"warmup": 60, "draws": 40, "attempts": 1, "progress": False}
SERIES = {
    "Declining": [6.8, 6.9, 6.4, 5.5, 4.4, 3.6],
    "Gap": [6.5, 6.0, None, 4.2, 3.3, 2.7],
    "Undeclined": [6.6, 6.7, 6.8, 6.9, 7.0, 7.1],
    "Low": [1.9, 1.8, 1.7, 1.6, 1.5, 1.45],
    "Lowest": [2.9, 2.0, 1.5, 1.2, 0.9, 0.7],
}
FERTILITY = pd.DataFrame(SERIES, index=range(1993, 2019, 5)).T.rename_axis("area")
SURVEYS = pd.DataFrame(
    [("Chad", 1975, 0), ("Chad", 2010, 0.03), ("Cuba", 2000, 0.8), ("Cuba", 2019, 1)],
    columns=["area", "year", "value"],
)


def medians(result, horizon):
    estimates = result.estimates(horizon)
    assert np.isfinite(estimates[["mean", "q025", "q975"]]).all(axis=None)
    return estimates.pivot(index="year", columns="area", values="q50")


def test_extreme_fertility_in_any_order():
    first, shuffled = (
        medians(fit(table, "spline-d2-k4", indicator="tfr", **QUICK), 2050)
        for table in (FERTILITY, FERTILITY.iloc[[3, 0, 4, 2, 1], ::-1])
    )
    assert_frame_equal(first, shuffled, check_exact=True)
    assert set(first) == set(SERIES)
    assert first.loc[2048].between(0.3, 7.5).all()
    assert first.loc[2048, "Declining"] < 3.6


def test_values_at_the_bounds_and_a_survey_after_the_horizon():
    found = medians(fit(SURVEYS, "spline-d2-k5", indicator="mcpr", **QUICK), 2015)
    assert found.loc[2010, "Chad"] < 0.2 < 0.6 < found.loc[2010, "Cuba"] < 1


def test_one_survey_of_one_area():
    found = medians(fit(SURVEYS.iloc[[2]], "spline-d2-k5", indicator="proportion", **QUICK), 2030)
    assert found.loc[2000, "Cuba"] == pytest.approx(0.8, abs=0.15)


@pytest.mark.parametrize("cutoff", [1972, 2025])
def test_a_cutoff_outside_the_data(cutoff):
    with pytest.raises(InputError, match=str(cutoff)):
        fit(SURVEYS, "spline-d2-k5", indicator="mcpr", cutoff=cutoff, **QUICK)
