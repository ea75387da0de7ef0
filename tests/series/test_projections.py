"""Shocks, setbacks, the sexes and the scale of a rate, in projections of invented series."""

import numpy as np
import pytest
import xarray as xr

import btm_pipeline
from btm_pipeline import data
from btm_pipeline.analysis.task import FitTask
from btm_pipeline.analysis.validation import predict_held_out
from btm_pipeline.errors import InputError
from btm_pipeline.indicators.series.models.falls import falls_in
from btm_pipeline.models.split import Cutoff
from btm_pipeline.sampling.settings import SamplerSettings
from tests.series.invented import E0, SHORT, fitted, lives, medians, model_of, rates, struck
from tests.series.test_density import SLOW_DIP


def projected(rows, indicator=E0, step=1, horizon=2050):
    """The forecasts from other rows, under the parameters of the plain fit."""
    fit = fitted(indicator)
    model = fit.model.with_rows(model_of(rows, indicator, step).training)
    return model.forecasts(fit.draws, horizon, np.random.default_rng(0))


@pytest.mark.parametrize(
    "losses", [{1994: 30}, {1975: 30, 1976: 33, 1977: 33, 1978: 30}, {2014: 2, 2015: 3, 2016: 1}]
)
def test_a_passing_shock_leaves_the_steps_as_they_were(losses):
    calm, hit = (
        model_of(rows).stan_data() for rows in (lives(), struck(lives(), "Land C", losses))
    )
    np.testing.assert_allclose(hit["change"], calm["change"], atol=0.1)


def test_a_slow_fall_is_no_shock_and_its_recovery_is_no_boom():
    steep = {year + 8: 2 * loss for year, loss in SLOW_DIP.items()}
    rows = struck(lives(), "Land C", steep)
    assert not model_of(rows).history.shocks.any()
    recovering = projected(rows.query("year <= 2013"))
    past, future = (
        np.diff([medians(recovering, "Land C", y) for y in ys])
        for ys in ((2008, 2013), (2040, 2045))
    )
    assert past > 8 and future < 2


def test_a_fall_that_is_never_made_good_is_lasting():
    states = np.r_[np.arange(60, 65, 0.25), np.arange(55, 58, 0.25)]
    assert [fall.duration for fall in falls_in(states, 0.3)] == [np.inf]


def test_a_pandemic_at_the_end_of_the_data_is_not_projected_onwards():
    past = struck(struck(lives(), None, {1980: 2, 1981: 1}), None, {1999: 3, 2000: 3, 2001: 1})
    calm, hit = (projected(rows) for rows in (past, struck(past, None, {2018: 2, 2019: 4})))
    assert medians(hit, "Land F", 2019) == pytest.approx(
        medians(calm, "Land F", 2019) - 4, abs=0.01
    )
    assert medians(hit, "Land F", 2030) == pytest.approx(medians(calm, "Land F", 2030), abs=0.5)


def test_future_shocks_come_as_often_as_past_ones():
    years = [1972, 1983, 1994, 2001, 2012]
    levels = projected(struck(lives(), None, dict.fromkeys(years, 15))).sel(sex="both")
    future = levels.sel(year=slice(2020, None))
    share = (future < future.median("draw") - 10).mean().item()
    assert share == pytest.approx(len(years) / 55, abs=0.015)
    calm = projected(lives()).sel(sex="both", year=slice(2020, 2030))
    assert (calm < calm.median("draw") - 10).mean() < 0.001


def test_the_sexes_are_coherent_in_every_draw():
    levels = fitted().trajectories(2100)
    women, men, both = (levels.sel(sex=sex, drop=True) for sex in ("female", "male", "both"))
    assert (women - men).min() >= 0 and (women - men).max() <= 14.001
    xr.testing.assert_allclose(both, (100 * women + 105 * men) / 205, atol=1e-3)


def test_periods_are_the_means_of_the_years():
    rows = lives().query("year <= 2017")
    by_year, by_period = (projected(rows, step=step, horizon=2034) for step in (1, 5))
    means = by_year.coarsen(year=5).mean()
    np.testing.assert_allclose(by_period, means, atol=1e-3)
    assert by_period.sel(year=2018).std("draw").min() > 0


def test_five_year_values_project_as_their_single_years_do():
    means = lives().assign(year=lambda rows: rows["year"] // 5 * 5)
    means = means.groupby(["area", "region", "sex", "year"], as_index=False)["value"].mean()
    means["year"] = [f"{year}-{year + 5}" for year in means["year"]]
    coarse, fine = projected(means, step=5), projected(lives(), step=5)
    assert coarse.sel(year=2018).std("draw").max() < 1e-4
    assert medians(coarse, "Land C", 2038) == pytest.approx(medians(fine, "Land C", 2038), abs=0.4)


def test_an_areas_draws_depend_on_neither_the_others_nor_the_horizon():
    fit = fitted()
    model = fit.model.with_rows(model_of(lives().query("not 1990 < year < 1996"), step=1).training)
    whole = model.trajectories(fit.draws, 2060, np.random.default_rng(3))
    alone = model.trajectories_alone(fit.draws, ["Land G", "Land B"], 2031, 3)
    xr.testing.assert_allclose(alone, whole.sel(area=["Land G", "Land B"], year=slice(None, 2031)))
    inside = alone.sel(area="Land B", year=1993, sex="male")
    truth = lives().query("area == 'Land B' and year == 1993 and sex == 'male'")["value"].item()
    assert inside.quantile(0.01) < truth < inside.quantile(0.99)


def test_the_last_value_is_doubted_in_projections_and_not_in_validation():
    fit = fitted()
    doubted, exact = (
        levels.sel(area="Land A", year=2020, sex="both").std().item()
        for levels in (fit.trajectories(2030), projected(lives()))
    )
    assert doubted > 2 and exact < 0.5


def test_an_incomplete_period_is_not_scored():
    observations = data.load(lives().query("year <= 2015"), E0).observations
    sampler = SamplerSettings(warmup=150, draws=300, attempts=1)
    fit = FitTask(observations, E0, "spline-d2-k4", Cutoff(2008), sampler=sampler).run(False)
    table = predict_held_out(fit, observations).table()
    assert set(table["year"]) == {2013} and table["error"].abs().median() < 0.3


@pytest.mark.parametrize("sex", ["male", "both"])
def test_a_file_of_one_sex_gives_that_sex_alone(sex):
    rows = lives().query("sex == 'male'").assign(sex=sex)
    fit = btm_pipeline.fit(rows, indicator=E0, **SHORT)
    assert set(fit.estimates(2030)["sex"]) == {sex}
    assert fit.trajectories(2030, sex="female").isnull().all()


def test_a_rate_is_projected_in_its_own_unit_whichever_way_it_moves():
    last = rates().query("area == 'Land A' and year == 2019")["value"].item()
    falling = medians(fitted("rate").trajectories(2030), "Land A", 2029)
    assert falling == pytest.approx(last * np.exp(-0.3), rel=0.1)
    inverse = rates().assign(value=lambda rows: 1e6 / rows["value"])
    rising = btm_pipeline.fit(inverse, indicator="rate", **SHORT)
    assert rising.settings["direction"] == "rising"
    assert 1e6 / medians(rising.trajectories(2030), "Land A", 2029) == pytest.approx(
        falling, rel=0.02
    )


def test_no_draw_of_a_rate_passes_its_floor():
    fit = btm_pipeline.fit(rates(), indicator="rate", model={"floor": 4}, **SHORT)
    assert 4 <= fit.trajectories(2150).min() < 4.1
    assert fitted("rate").trajectories(2150).min() < 1


def test_a_files_own_error_widens_a_rates_projection():
    rows = rates().assign(se=lambda rows: rows["value"] / 10)
    model = fitted("rate").model.with_rows(model_of(rows, "rate").training)
    levels = model.trajectories(fitted("rate").draws, 2020, np.random.default_rng(0))
    assert np.log(levels.sel(year=2020)).std("draw").mean() == pytest.approx(0.11, abs=0.02)


@pytest.mark.parametrize(("indicator", "rows"), [(E0, lives(1)), ("rate", rates(1))])
def test_a_single_area_converges_and_is_warned_of(indicator, rows, caplog):
    fit = btm_pipeline.fit(rows, indicator=indicator, step=1, progress=False)
    assert fit.diagnostics.converged and "owe much to the priors" in caplog.text
    moves = np.diff([medians(fit.trajectories(2030), "Land A", y) for y in (2009, 2019, 2029)])
    assert 0.5 < moves[1] / moves[0] < 1.3


def test_a_series_of_under_five_years_is_refused():
    with pytest.raises(InputError, match="No area has values five or more years apart"):
        btm_pipeline.fit(rates().query("year > 2015"), indicator="rate")
