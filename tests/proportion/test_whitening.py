"""The picture of an area that makes its states easy to sample."""

import numpy as np
import pandas as pd
import pytest

from btm_pipeline.indicators.proportion.models.whitening import AreaPicture
from btm_pipeline.models.basis import SplineBasis
from tests.proportion.surveys import COLUMNS, task


@pytest.mark.parametrize(("rho", "tau"), [(0.35, 0.08), (0.6, 0.05), (0.85, 0.024)])
def test_modes_stay_nearly_independent_where_rho_and_tau_trade_off(rho, tau):
    years, seen = np.arange(1995, 2021), np.array([1995, 2004, 2011, 2020])
    surveys = pd.DataFrame({"year": seen, "value": 0.5, "se": 0.02, "source": 0})
    modes = AreaPicture(years, 2010, surveys, SplineBasis(2, 5)).loadings[:, : len(years)]

    lags = np.abs(np.subtract.outer(years[1:], years[1:]))
    steps, surveyed = np.diff(modes, axis=0), modes[seen - years[0]]
    precision = steps.T @ np.linalg.solve(rho**lags * tau**2 / (1 - rho**2), steps)
    precision += surveyed.T @ surveyed * 0.25**2 / (0.02**2 + 0.025**2)
    scales = np.sqrt(precision.diagonal())
    assert np.linalg.cond(precision / np.outer(scales, scales)) < 1.5


@pytest.mark.parametrize(("level", "is_centred"), [(0.7, True), (0.98, False)])
def test_asymptotes_are_not_centred_where_many_areas_reach_the_top(level, is_centred):
    rows = [(f"Area {i}", "North", "Coast", 2000 + i % 5, level, 0.01, "A") for i in range(40)]
    model = task(pd.DataFrame(rows, columns=COLUMNS), indicator="proportion").build()
    assert model.stan_data()["asymptote_precision"].any() == is_centred
    assert "asymptote_precision" not in model.identity()
