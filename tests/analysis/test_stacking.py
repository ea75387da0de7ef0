import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from btm_pipeline.analysis import load_fit
from btm_pipeline.analysis.stacking import Stack, stack_held_out, stack_weights
from btm_pipeline.errors import InputError
from btm_pipeline.sampling.settings import SamplerSettings
from tests.analysis.known import held_out
from tests.tfr.invented import declines, table, task


def forecasts(values, centres, areas=None):
    """A normal forecast of every value by each spec, about that spec's centre."""
    spread = np.random.default_rng(0).permutation(norm.ppf((np.arange(400) + 0.5) / 400))
    draws = np.tile(spread[:, None], len(values))
    return {spec: held_out(values, draws + at, spec, areas) for spec, at in centres.items()}


def test_weights_recover_the_mixture_that_made_the_data():
    def sample(size):
        return norm.ppf((np.arange(size) + 0.5) / size)

    values = np.r_[sample(70) - 3, sample(30) + 3]
    weights = stack_weights([forecasts(values, {"low": -3, "high": 3, "far": 20})])
    assert weights == pytest.approx({"low": 0.7, "high": 0.3, "far": 0}, abs=0.005)


def test_no_other_weights_have_a_lower_crps():
    values = np.random.default_rng(1).normal(0.4, 1.5, 30)
    members = forecasts(values, {"a": -1, "b": 1})
    best = stack_weights([members])["a"]

    def crps(weight):
        draws = np.r_[members["a"].draws[:, 0], members["b"].draws[:, 0]]
        shares = np.repeat([weight, 1 - weight], 400) / 400
        return (
            np.mean(abs(values[:, None] - draws) @ shares)
            - shares @ abs(draws[:, None] - draws) @ shares / 2
        )

    assert crps(best) < min(crps(best - 0.01), crps(best + 0.01))


def test_all_cutoffs_count_and_identical_specs_share_their_weight():
    centres = {"low": -9, "twin": -9, "high": 9}
    weights = stack_weights([forecasts([-9], centres), forecasts([9], centres)])
    assert weights == pytest.approx({"low": 0.25, "twin": 0.25, "high": 0.5}, abs=1e-3)


def test_an_areas_own_values_play_no_part_in_its_prediction():
    areas, centres = ["A", "A", "B", "C", "D"], {"low": -3, "high": 3}
    first, second = (
        stack_held_out(forecasts([own, own, -3, -2, 3], centres, areas)) for own in (-3, 3)
    )
    np.testing.assert_array_equal(first.draws[:, :2], second.draws[:, :2])
    assert (first.draws[:, 2:].mean(axis=0) < second.draws[:, 2:].mean(axis=0) - 1).all()
    assert set(first.table()["spec"]) == {"stack"}


def test_a_lone_area_gets_equal_weights():
    assert (stack_held_out(forecasts([9], {"low": -9, "high": 9})).draws > 0).mean() == 0.5


def test_predictions_of_different_observations_are_refused():
    with pytest.raises(InputError, match="same held-out"):
        stack_weights([forecasts([1], {"a": 0}) | forecasts([2], {"b": 0})])
    with pytest.raises(InputError, match="one or more cutoffs"):
        stack_weights([])


@pytest.fixture(scope="module")
def fits():
    observations, lengths = table(declines(6)), {"spline-d2-k2": 100, "robust-d2-k3": 150}
    return {
        spec: task(
            observations, spec, sampler=SamplerSettings(warmup=100, draws=n, attempts=1)
        ).run(False)
        for spec, n in lengths.items()
    }


@pytest.fixture(scope="module")
def stack(fits):
    return Stack(fits, {"spline-d2-k2": 0.25, "robust-d2-k3": 0.75, "spline-d2-k7": 0})


def test_each_draw_comes_whole_from_one_member(fits, stack):
    def whole(fit):
        return {draw.tobytes() for draw in fit.trajectories(2050).to_numpy()}

    assert [len(whole(stack) & whole(fit)) for fit in fits.values()] == [50, 150]


def test_a_stack_has_the_tables_of_a_fit(fits, stack):
    for name in ("estimates", "transitions", "deviations"):
        low, high = (getattr(fit, name)() for fit in fits.values())
        found = getattr(stack, name)()
        assert list(found) == list(low)
        gap = found["mean"] - (0.25 * low["mean"] + 0.75 * high["mean"])
        assert gap.abs().mean() < 0.1 * (low["mean"] - high["mean"]).abs().mean() + 0.005
    assert set(stack.estimates()["projection"]) == {"Phase II only mixed with Phases II and III"}
    assert "robust-d2-k3: rho" in set(stack.hyperparameters()["parameter"])
    assert stack.discounted().empty
    assert set(stack.posterior.children) == set(fits)


def test_a_stack_is_as_converged_as_its_worst_member(fits, stack):
    members = [fit.diagnostics for fit in fits.values()]
    assert stack.diagnostics.max_rhat == max(member.max_rhat for member in members)
    assert stack.diagnostics.min_ess_bulk == min(member.min_ess_bulk for member in members)
    assert stack.diagnostics.converged is False


def test_load_fit_opens_a_stack_or_a_fit(fits, stack, tmp_path):
    for name, saved in {"stack": stack, "fit": fits["spline-d2-k2"]}.items():
        saved.save(tmp_path / name)
        loaded = load_fit(tmp_path / name)
        assert (type(loaded), loaded.key) == (type(saved), saved.key)
        pd.testing.assert_frame_equal(loaded.estimates(2040), saved.estimates(2040))
    with pytest.raises(InputError, match="no saved fit"):
        load_fit(tmp_path)


def test_weights_must_sum_to_one(fits):
    with pytest.raises(InputError, match="sum to 1"):
        Stack(fits, dict.fromkeys(fits, 0.4))
