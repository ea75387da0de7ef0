"""Real fits: awkward series, annual steps, and one row of the paper."""

import numpy as np
import pandas as pd
import pytest

import btm_pipeline
from btm_pipeline.analysis.validation import predict_held_out, validation_table
from btm_pipeline.data.cleaning import clean
from btm_pipeline.data.options import ReadOptions
from btm_pipeline.data.reading import read_raw
from btm_pipeline.data.source.locating import locate
from btm_pipeline.sampling.settings import SamplerSettings
from tests.tfr.invented import SPECS, declines, table, task

QUICK = {"warmup": 100, "draws": 100, "attempts": 1, "progress": False}
AWKWARD = {
    "Not declining": [6.6, 6.7, 6.8, 6.9, 7.0],
    "Always low": [1.9, 1.8, 1.75, 1.6, 1.55],
    "Lowest": [1.4, 1.2, 0.95, 0.8, 0.7],
    "Always lowest": [0.9, 0.8, 0.7],
    "One period": [4.4],
    "Ends early": [6.5, 6.1, 5.4, 4.9],
    "Gap": [6.8, 6.4, np.nan, np.nan, 4.6, 4.1, 3.5],
}


def medians(fit, horizon=2100):
    return fit.estimates(horizon).set_index(["area", "year"])["q50"]


def plain(series, **options):
    """The series as a user's table, with no phases."""
    filled = {area: np.nan_to_num(values, nan=-1) for area, values in series.items()}
    frame = table(filled, **options)[["area", "region", "subregion", "year", "value"]]
    return frame[frame["value"] > 0]


@pytest.mark.parametrize("spec", SPECS)
def test_awkward_series_get_sensible_projections(spec):
    frame = plain(declines() | AWKWARD, last={"Ends early": 1993})
    fit = btm_pipeline.fit(frame, spec, indicator="tfr", **QUICK)
    estimates, median = fit.estimates(), medians(fit)

    assert set(median.xs(2098, level="year").index) == set(frame["area"])
    assert estimates["q025"].min() >= 0.5
    assert estimates["q975"].max() < 9
    assert 5.8 < median["Not declining", 2023] < 7
    assert median["Not declining", 2098] < 4
    assert 0.5 < median["Always low", 2098] < 2.1
    for area in ("Lowest", "Always lowest"):
        assert median[area, 2023] == pytest.approx(0.7, abs=0.15)
    assert 3.4 < median["One period", 2023] < 4.4
    assert median["Ends early", 2018] < median["Ends early", 1998] < 4.9
    assert 2.7 < median["Gap", 2023] < 3.5
    for summary in (fit.transitions(), fit.deviations(), fit.hyperparameters()):
        assert np.isfinite(summary[["mean", "q025", "q975"]]).all(axis=None)
    assert (fit.transitions()["q975"] <= 0).all()
    assert {"tau", "deviation_sd"} <= set(fit.hyperparameters()["parameter"])
    label = "Phases II and III" if spec.startswith("robust") else "Phase II only"
    assert set(estimates["projection"]) == {label}


@pytest.mark.parametrize("spec", SPECS)
def test_one_area_is_fitted_with_a_warning(spec, caplog):
    values = [7.4, 7.1, 6.5, 6.1, 5.3, 4.9, 4.2, 3.9, 3.4]
    fit = btm_pipeline.fit(plain({"Alone": values}), spec, indicator="tfr", **QUICK)
    assert "Only 1 area" in caplog.text
    assert 2.6 < medians(fit)["Alone", 2023] < 3.4
    assert 1 < medians(fit)["Alone", 2098] < 2.2


def test_annual_and_five_year_fits_of_one_history_agree():
    by_period, annual = (
        medians(task(table(declines(6, step), step=step), "robust-d2-k3").run(progress=False), 2028)
        for step in (5, 1)
    )
    assert list(annual["Land 0"].index) == list(range(1953, 2029))
    assert (annual - by_period).xs(2028, level="year").abs().max() < 0.25


def test_subnational_series_are_projected(shared):
    file = shared / "data/layouts/bayestfr_subnational_tfr.txt"
    fit = btm_pipeline.fit(file, "robust-d2-k4", indicator="tfr", progress=False)
    assert fit.diagnostics.converged
    last = medians(fit).xs(2098, level="year")
    assert len(last) == len(fit.areas) > 10
    assert last.between(1.2, 2.4).all()


def test_the_published_row_for_four_knots_at_2008(shared, tmp_path):
    source = locate("wpp2019", base=tmp_path, cache=tmp_path, data_dirs=[shared / "data"])
    observations = clean(read_raw(source, "tfr", ReadOptions()), "tfr").observations
    fit = task(observations, "spline-d2-k4", 2008, SamplerSettings()).run(progress=False)
    ours = validation_table(predict_held_out(fit, observations).table()).iloc[0]
    published = pd.read_csv(shared / "reference/published_validation.csv")
    theirs = published.query("spec == 'spline-d2-k4' and cutoff == 2008 and region == 'all'").iloc[
        0
    ]

    assert fit.diagnostics.converged
    assert ours["n"] == 161
    assert ours["included"] == pytest.approx(theirs["included"], abs=0.035)
    assert ours["width"] == pytest.approx(theirs["width"], rel=0.03)
    for error in ("med_error", "med_abs_error"):
        assert ours[error] == pytest.approx(theirs[error], abs=0.02)
