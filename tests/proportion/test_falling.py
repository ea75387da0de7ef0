"""A falling proportion is the mirror of a rising one, and data against a direction are refused."""

import numpy as np
import pytest
import xarray as xr

import btm_pipeline
from btm_pipeline import data
from btm_pipeline.analysis.task import FitTask
from btm_pipeline.analysis.update import update
from btm_pipeline.charts.tables import FitTables
from btm_pipeline.errors import InputError
from btm_pipeline.indicators.proportion.simulator import simulate_surveys
from btm_pipeline.models.settings import model_settings
from btm_pipeline.sampling.settings import SamplerSettings
from tests.golden.families import Program

RISING = data.load(simulate_surveys(8), "proportion").observations
RISING = RISING[["area", "region", "subregion", "year", "value", "se", "source"]]
FALLING = RISING.assign(value=1 - RISING["value"])
SHORT = {"warmup": 100, "draws": 150, "attempts": 1}


def model_of(rows, **settings):
    observations = data.load(rows, "proportion").observations
    settings = model_settings("proportion", settings)
    return FitTask(observations, "proportion", "robust-d2-k4", model=settings).build()


def test_every_result_mirrors_that_of_the_rising_rest():
    up = model_of(RISING, asymptote=(0.6, 1))
    down = model_of(FALLING, asymptote=(0, 0.4), direction="falling")
    program = Program(up)
    points = program.typical_points(3)
    (draws, density), (_, mirrored) = program.at(points), Program(down).at(points)
    np.testing.assert_allclose(mirrored, density, rtol=1e-6)
    ups, downs = (m.trajectories(draws, 2030, np.random.default_rng(0)) for m in (up, down))
    xr.testing.assert_allclose(downs, 1 - ups, atol=1e-6)
    xr.testing.assert_allclose(down.deviations(draws, downs), -up.deviations(draws, ups))
    assert sorted(down.survey_weights(draws)) == pytest.approx(
        sorted(up.survey_weights(draws)), abs=1e-5
    )
    curves = [next(model.transitions(draws)) for model in (up, down)]
    assert np.interp(0.7, curves[1].levels, curves[1].changes[0]) == pytest.approx(
        -np.interp(0.3, curves[0].levels, curves[0].changes[0])
    )
    strangers = up.areas[:1].assign(area="New")
    ups, downs = (
        m.unsurveyed(draws, strangers, 2030, np.random.default_rng(0)) for m in (up, down)
    )
    xr.testing.assert_allclose(downs, 1 - ups, atol=1e-6)


@pytest.mark.parametrize(
    ("rows", "model", "way_on"),
    [
        (FALLING, {}, "falling"),
        (FALLING, {"direction": "rising"}, "falling"),
        (RISING, {"direction": "falling"}, "rising"),
    ],
)
def test_data_against_the_direction_are_refused_with_the_way_on(rows, model, way_on):
    with pytest.raises(InputError, match=f"--direction {way_on}"):
        btm_pipeline.fit(rows, indicator="proportion", model=model)


def test_a_falling_share_is_updated_and_worded_as_it_is():
    settings = {"direction": "falling", "name": "Stunting"}
    fit = btm_pipeline.fit(FALLING, indicator="proportion", model=settings, progress=False, **SHORT)
    area = FALLING["area"][0]
    level = fit.trajectories(2030).sel(area=area).median("draw")
    assert level.sel(year=2030) < level.sel(year=1990)
    value = round(level.sel(year=2022).item() - 0.03, 3)
    survey = FALLING[:1].assign(year=2022, value=value, se=0.002)
    updated = update(fit, survey, sampler=SamplerSettings(**SHORT), progress=False)
    assert updated.trajectories(2030).sel(year=2022).median() == pytest.approx(value, abs=0.02)
    shown = FitTables.of_fit(updated)
    assert (shown.units.name, shown.units.short, shown.units.sign) == ("Stunting", "Prevalence", -1)
