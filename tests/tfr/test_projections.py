"""Simulation from known parameter values, against closed forms."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import logit

from btm_pipeline.errors import InputError
from tests.tfr.invented import SPECS, declines, fixed_draws, table, task

PROBABILITIES = [0.1, 0.5, 0.9]
HALF_A_CHILD = logit(0.49 / 2.49)
ROBUST = {
    "beta": HALF_A_CHILD,
    "tau": 0.1,
    "area_factor": 1.5,
    "rho": 0.6,
    "level_power": 0.5,
    "early_factor": 2,
    "recovery_mean": 1.9,
    "recovery_rho": 0.8,
    "recovery_noise": 0.1,
}
DOUBLE_LOGISTIC = {
    "pace": 0.2,
    "start_level": 7,
    "end_level": 2,
    "onset_width": 1,
    "easing_width": 2,
    "tau": 0.3,
    "peak_level": 4,
    "slope_above": 0.05,
    "slope_below": 0.1,
    "early_factor": 1.5,
    "first_mean": -0.3,
    "first_sd": 0.05,
}
VALUES = dict(
    zip(SPECS, [{"beta": HALF_A_CHILD, "tau": 0.2}, ROBUST, DOUBLE_LOGISTIC], strict=True)
)


def project(spec, values, horizon, *, last=2018, step=5, **changed):
    """Draws (draw, year) of one area."""
    model = task(table({"Land": values}, last, step), spec).build()
    draws = fixed_draws(model, **(VALUES.get(spec, {}) | changed))
    return model.trajectories(draws, horizon, np.random.default_rng(0)).sel(area="Land")


def assert_follows(draws, law):
    found = law.cdf(np.quantile(draws, PROBABILITIES))
    np.testing.assert_allclose(found, PROBABILITIES, atol=0.015)


def test_a_spline_step_is_normal_about_the_transition():
    # With K = 2 the transition function is h u^2.
    levels = project("spline-d2-k2", [7, 6, 4], 2023, beta=HALF_A_CHILD, tau=0.2)
    assert_follows(levels.sel(year=2023), stats.norm(4 - 0.5 * 0.5**2, 0.2))


def test_five_annual_steps_fall_about_as_far_as_one_period():
    annual = project("spline-d2-k4", np.linspace(7, 6, 11), 2023, step=1, tau=0)
    by_period = project("spline-d2-k4", [7, 6.5, 6], 2023, tau=0)
    assert annual[0, -1] == pytest.approx(5.5) == by_period[0, -1]


@pytest.mark.parametrize(("last", "factor"), [(2018, 1), (1973, 2), (1978, 1)])
def test_a_robust_step_carries_on_the_last_deviation(last, factor):
    levels = project("robust-d2-k4", [7, 6.8, 6], last + 5, last=last)
    scale = 0.1 * 1.5 * (6 / 3) ** 0.5 * factor
    assert_follows(levels[:, -1], stats.t(4, 6 - 0.5 + 0.6 * -0.3, scale))


def test_an_area_not_yet_declining_starts_with_the_stationary_deviation():
    levels = project("robust-d2-k4", [6.2, 6.5, 6.75], 2023)
    assert_follows(levels[:, -1], stats.t(4, 6.25, 0.15 * 1.5 / 0.8))


@pytest.mark.parametrize(
    ("values", "recovers"),
    [
        ([2.5, 1.3, 1.4, 1.6, 1.5], True),  # seen in Phase III, though it last fell
        ([2.5, 1.8, 1.4, 1.5], True),  # has just risen, below 2
        ([2.5, 1.8, 1.6, 1.5], False),
        ([2.5, 1.8, 1.9, 2.1], False),
    ],
)
def test_phase_three_is_entered_by_a_rise_below_two(values, recovers):
    step = project("robust-d2-k4", values, 2023, recovery_noise=0).sel(year=2023)
    assert np.allclose(step, 1.9 + 0.8 * (values[-1] - 1.9)) == recovers


def test_a_simulated_rise_below_two_enters_phase_three_for_good():
    levels = project("robust-d2-k4", [3, 2.4, 2, 1.7], 2038, recovery_noise=0)
    rose = (levels.sel(year=2023) > 1.7) & (levels.sel(year=2023) < 2)
    expected = 1.9 + 0.8**3 * (levels.sel(year=2023) - 1.9)
    assert 0.01 < rose.mean() < 0.5
    assert (np.isclose(levels.sel(year=2038), expected, atol=1e-6) == rose).mean() > 0.999


@pytest.mark.parametrize("step", [5, 1])
def test_phase_three_has_one_law_for_annual_and_five_year_steps(step):
    values = np.interp(range(0, 26, step), range(0, 26, 5), [2.5, 1.1, 1.2, 1.4, 1.5, 1.5])
    levels = project("robust-d2-k4", values, 2028, step=step)
    assert_follows(levels[:, -1], stats.norm(1.9 - 0.4 * 0.8**2, 0.1 * np.sqrt(1 + 0.8**2)))


@pytest.mark.parametrize(
    ("values", "last", "decline", "sd"),
    [
        ([7, 5, 3], 2018, 0.5, 0.2),  # halfway down the easing
        ([7, 5, 3], 1973, 0.5, 0.3),
        ([7, 6.8, 6.5], 2018, 0.5 - 1 / (1 + 81**1.75), 0.175),  # halfway up the onset
        ([6, 6.5, 7], 2018, 0.1 + 0.3, 0.05),  # the first step of a decline
        ([7, 3, 1], 2018, 0, 0.04),
    ],
)
def test_a_double_logistic_step_is_normal_between_the_floor_and_the_start(
    values, last, decline, sd
):
    mean = values[-1] - decline
    law = stats.truncnorm((0.5 - mean) / sd, (7 - mean) / sd, mean, sd)
    assert_follows(project("double-logistic", values, last + 5, last=last)[:, -1], law)


def test_an_annual_double_logistic_step_is_a_fifth_of_a_period():
    levels = project("double-logistic", np.linspace(7, 3, 11), 2019, step=1, tau=0)
    assert_follows(levels[:, -1], stats.norm(3 - 0.5 / 5, 0.04 / np.sqrt(5)))


@pytest.mark.parametrize("spec", SPECS)
def test_no_projection_falls_below_half_a_child(spec):
    noisy = {"recovery_noise": 0.5} if spec.startswith("robust") else {}
    lowest = project(spec, [1.2, 0.9, 0.55], 2043, **noisy).min()
    assert 0.5 <= lowest < 0.51


@pytest.mark.parametrize("spec", SPECS)
def test_each_area_is_projected_from_its_own_last_period_whatever_the_horizon(spec):
    observations = table({"Early": [6, 5.5, 5], "Late": [7, 6, 5.2]}, {"Early": 1998})
    model = task(observations, spec).build()
    draws = fixed_draws(model, 50, **VALUES[spec])
    near, far = (model.trajectories(draws, y, np.random.default_rng(0)) for y in (2010, 2100))
    assert near.equals(far.sel(year=slice(None, 2010)))
    spread = far.max("draw") - far.min("draw")
    assert spread["year"][spread.sel(area="Early") > 0].min() == 2003
    assert spread["year"][spread.sel(area="Late") > 0].min() == 2023
    assert far.sel(area="Late").dropna("year")["year"].min() == 2008


def test_a_groups_curve_is_the_mean_of_its_areas_that_reach_each_level():
    model = task(table({"A": [7, 6], "B": [6, 5], "C": [3, 2.5]}), "spline-d2-k2").build()
    draws = fixed_draws(model, 2, beta=HALF_A_CHILD)
    curves = {(curve.scope, curve.name): curve for curve in model.transitions(draws)}
    assert {scope for scope, _ in curves} == {"area", "subregion", "region", "world"}
    world = curves["world", "World"]
    change = dict(zip(world.levels, world.changes[0], strict=True))
    assert max(change) == 6
    assert change[2] == pytest.approx(-0.5 * np.mean([1 / 36, 1 / 25, 1 / 4]))
    assert change[4] == pytest.approx(-0.5 * np.mean([9 / 36, 9 / 25]))
    np.testing.assert_array_equal(curves["region", "South"].changes, curves["area", "B"].changes)


def test_phase_three_takes_narrow_priors_only_where_the_data_say_little():
    def lowest_mean(series):
        return (
            task(table(series), "robust-d2-k4").build().stan_data()["recovery_mean_world_range"][0]
        )

    assert lowest_mean(declines()) == 1.5
    assert lowest_mean({f"Land {i}": declines()["Recovered"] for i in range(4)}) == 0


@pytest.mark.parametrize("spec", SPECS)
@pytest.mark.parametrize("series", [{"A": [5.5], "B": [3.0]}, {"A": [6.6, 6.8, 6.9, 7.0]}])
def test_data_with_no_decline_are_refused(spec, series):
    with pytest.raises(InputError, match="two consecutive periods"):
        task(table(series), spec).run(progress=False)
