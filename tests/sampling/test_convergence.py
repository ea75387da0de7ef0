"""Measuring convergence, and sampling until it is reached."""

import json
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.signal import lfilter

import btm_pipeline
from btm_pipeline.models.base import Effort, Model
from btm_pipeline.models.settings import ModelSettings
from btm_pipeline.models.specs import parse_spec
from btm_pipeline.sampling import embedded
from btm_pipeline.sampling.convergence import Convergence
from btm_pipeline.sampling.diagnostics import HIGHEST_RHAT, Mixing, mixing, tail_ess
from btm_pipeline.sampling.job import STATS, Chains
from tests.pipeline.workspaces import (
    STUDY,
    btm,
    fertility,
    mlflow_client,
    mlflow_runs,
    table,
    write_workspace,
)


def autocorrelated(rng, correlations, draws=600):
    series = [lfilter([1], [1, -r], rng.normal(size=(2, draws))) for r in correlations]
    return np.stack(series, axis=-1).astype(np.float32)


@pytest.mark.parametrize("seed", range(3))
def test_ranking_finds_what_arviz_finds_among_all_variables(seed):
    rng = np.random.default_rng(seed)
    draws = np.exp(autocorrelated(rng, rng.uniform(-0.3, 0.9, 300)))
    draws[1, :, 7] **= 1.0 + seed  # one chain has another spread
    each = np.moveaxis(draws, 2, 0).astype(float)
    sizes = array_stats.ess(each, method="bulk")
    found = mixing({"x": draws, "fixed": np.ones((2, 600))})
    assert found == (array_stats.rhat(each).max(), sizes.min(), f"x[{sizes.argmin() + 1}]")


@pytest.mark.parametrize("seed", range(3))
def test_the_worst_of_many_variables_is_arvizs_however_many_draws_lie_on_a_floor(seed):
    rng = np.random.default_rng(seed)
    variables = {name: autocorrelated(rng, rng.uniform(0, 0.8, 30)) for name in "abcdef"}
    variables["floored"] = autocorrelated(rng, np.zeros(60)).clip(0.3)
    variables["both"] = np.dstack([variables["floored"], autocorrelated(rng, [0.85])])
    each = np.moveaxis(np.dstack(list(variables.values())), 2, 0).astype(float)
    found = mixing(variables)
    assert found[:2] == (array_stats.rhat(each).max(), array_stats.ess(each, method="bulk").min())


@pytest.mark.parametrize("order", "CF")
def test_the_slowest_element_is_named_however_the_draws_lie_in_memory(order):
    draws = np.random.default_rng(0).normal(size=(2, 300, 3, 4))
    draws[:, :, 0, 2] = draws[:, :, 0, 2].cumsum(axis=1)
    assert mixing({"x": np.asarray(draws, order=order)}).slowest == "x[1, 3]"


@pytest.mark.parametrize("draws", [600, 3000])
def test_ranking_finds_arvizs_smallest_tail_ess(draws):
    rng = np.random.default_rng(draws)
    values = autocorrelated(rng, rng.uniform(-0.3, 0.9, 200), draws)
    values[..., 3] = values[..., 3].clip(-1, 1)  # as at a floor and a ceiling
    values[..., 5] = 1
    each = np.moveaxis(values, 2, 0).astype(float)
    assert tail_ess(values) == array_stats.ess(each, method="tail", prob=0.05).min()


class Levels(Model):
    """An area observed from 1963. Its level is ``early`` in 1958 and ``level`` at the horizon."""

    dims = {"shared": [], "level": [], "early": []}  # noqa: RUF012
    hyperparameters = ("shared",)
    effort = Effort(0, 0, 0)
    coords = stan_data = initial_values = transitions = deviations = None
    spoil = staticmethod(lambda levels: None)

    def trajectories(self, draws, horizon, rng):
        levels = np.column_stack([draws["early"], draws["level"]])
        self.spoil(levels)
        return self.label(levels[:, None], np.array([1958, horizon]))


def judged(divergences=0, spoil=None, **changes):
    """Of independent normal draws, some of them changed by a function."""
    training = fertility(areas=["Land A"]).assign(area_code=None, subregion="")
    model = Levels(parse_spec("spline-d2-k2", "tfr"), training, ModelSettings())
    model.spoil = spoil or model.spoil
    rng, names = np.random.default_rng(0), [*model.dims, "other", "log_jacobian"]
    variables = {name: changes.get(name, np.copy)(rng.normal(size=(2, 2000))) for name in names}
    diverging = (np.arange(4000) < divergences).reshape(2, 2000)
    return Convergence(model, Chains(variables, diverging, diverging, 0), seed=0, threads=1)


def wider(times):
    """One chain spreads further, which raises R-hat and leaves the bulk ESS alone."""
    return lambda draws: draws * [[1], [times]]


def waves(count):
    """Whole waves in each half of a chain, which lower the ESS and leave R-hat alone."""
    return lambda draws: draws / 20 + np.sin(np.arange(2000) * count * np.pi / 500)


def lingers(length):
    """Each chain makes its visits to the upper tail in a few long stays, and mixes well between."""

    def change(draws):
        draws = draws.clip(max=1.6)
        for start in np.linspace(100, 1900, 110 // length, dtype=int):
            draws[:, start : start + length] += 10
        return draws

    return change


def broken_limits(found):
    broken = {"divergences"} if found.chains.diverging.mean() >= 0.001 else set()
    for name, rhat, ess in (("parameters", 1.05, 100), ("levels", 1.02, 400)):
        broken |= {f"R-hat of {name}"} if getattr(found, name).rhat > rhat else set()
        broken |= {f"ESS of {name}"} if getattr(found, name).ess < ess else set()
    return broken | ({"tail ESS of levels"} if found.level_tails < 200 else set())


@pytest.mark.parametrize(
    ("limit", "within", "beyond"),
    [
        ("divergences", {"divergences": 3}, {"divergences": 4}),
        ("R-hat of parameters", {"other": wider(1.6)}, {"other": wider(2)}),
        ("ESS of parameters", {"other": waves(10)}, {"other": waves(7)}),
        ("R-hat of levels", {"level": wider(1.2)}, {"level": wider(1.45)}),
        ("ESS of levels", {"level": waves(35)}, {"level": waves(28)}),
        ("tail ESS of levels", {"level": lingers(11)}, {"level": lingers(27)}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_limit_alone_decides_convergence(limit, within, beyond):
    assert (broken_limits(found := judged(**within)), found.converged) == (set(), True)
    assert (broken_limits(found := judged(**beyond)), found.converged) == ({limit}, False)


@pytest.mark.parametrize("fault", [wider(2), waves(7)])
def test_a_shared_parameter_that_falls_short_spares_the_simulation(fault):
    assert not judged(shared=fault, spoil=lambda _: pytest.fail("simulated")).converged


def put(value, where):
    def change(draws):
        draws[where] = value
        return draws

    return change


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("where", [np.s_[1, 5], np.s_[:]], ids=["one draw", "all draws"])
@pytest.mark.parametrize("name", ["shared", "level", "other", "log_jacobian"])
def test_a_draw_that_is_not_finite_is_not_converged(name, where, value):
    assert not judged(**{name: put(value, where)}).converged


@pytest.mark.parametrize(
    ("value", "where", "converged"),
    [
        (np.nan, np.s_[:, 0], True),  # the series has not begun
        (np.nan, np.s_[5, 0], False),
        (np.inf, np.s_[:, 0], False),
        (np.nan, np.s_[:, 1], False),
        (np.nan, np.s_[5, 1], False),
    ],
)
def test_only_a_past_year_with_no_draws_at_all_is_passed_over(value, where, converged):
    assert judged(spoil=put(value, where)).converged is converged


def test_chains_that_never_move_are_not_converged():
    assert not judged(other=lambda draws: draws[:, :1].repeat(2000, axis=1)).converged


@pytest.mark.parametrize("value", [np.nan, np.inf])
@pytest.mark.parametrize("statistic", ["rhat", "ess"])
def test_a_statistic_that_is_not_finite_is_not_converged(monkeypatch, statistic, value):
    monkeypatch.setattr(array_stats, statistic, lambda draws, **_: np.full(len(draws), value))
    assert not judged().converged
    assert Mixing(1, 1000)._replace(**{statistic: value}).shortfall(Mixing(1.05, 100)) > 1


def spoil_tau(monkeypatch, change):
    """Have the real engine's draws of tau pass through a function."""
    engine = embedded.engine

    @contextmanager
    def spoilt(job):
        def sample(iterations):
            chains = first(iterations)
            tau = change(chains.variables["tau"].copy())
            return replace(chains, variables=chains.variables | {"tau": tau})

        with engine(job) as first:
            yield sample

    monkeypatch.setattr(embedded, "engine", spoilt)


def test_an_infinite_rhat_lengthens_the_chains_by_the_usual_stage(monkeypatch):
    spoil_tau(monkeypatch, put([[0.125], [0.25]], np.s_[:]))
    short = {"warmup": 100, "draws": 100, "target_accept": 0.95, "progress": False}
    found = btm_pipeline.fit(fertility(), "spline-d2-k2", attempts=2, **short).diagnostics
    assert (found.converged, found.max_rhat, found.iterations) == (False, np.inf, 300)


def test_a_fit_with_a_nan_draw_is_recorded_and_logged(monkeypatch, tmp_path):
    spoil_tau(monkeypatch, put(np.nan, np.s_[1, 5]))
    config = STUDY.replace(', "spline-d2-k3"', "").replace('["latest-5"]', "[]")
    root = write_workspace(tmp_path, config)
    assert "some draws of tau are not finite" in btm(root, "run").stderr

    [folder] = root.glob("studies/*/fits/*/posterior")
    for file in (folder / "fit.json", folder / "record.json"):
        record = json.loads(file.read_bytes(), parse_constant=pytest.fail)["diagnostics"]
        assert (record["max_rhat_level"], record["attempts"]) == (HIGHEST_RHAT, 1)
    [row] = table(root, "export", "births", "diagnostics").to_dict("records")
    [run] = mlflow_runs(mlflow_client(root))
    for shown in (row, run.data.metrics):
        assert [shown["converged"], shown["min_ess_bulk"]] == [0, 0]
        assert shown["max_rhat"] == HIGHEST_RHAT


def test_a_fit_that_falls_short_is_flagged_or_sampled_longer():
    short = {"warmup": 200, "draws": 100, "progress": False}
    once = btm_pipeline.fit(fertility(), "spline-d2-k2", attempts=1, **short).diagnostics
    longer = btm_pipeline.fit(fertility(), "spline-d2-k2", **short)
    again = longer.diagnostics
    assert set(longer.posterior["sample_stats"].data_vars) == {*STATS, "diverging", "n_steps"}
    assert (once.converged, once.iterations) == (False, 200)
    assert again.converged
    assert again.iterations > 200
    assert again.min_ess_level >= 400
    assert again.min_ess_tail_level >= 200


def test_the_first_draws_judged_are_not_kept_alive_by_importing_arviz():
    script = """
import gc, weakref, numpy
from btm_pipeline.sampling.diagnostics import mixing
gc.disable()
draws = numpy.random.default_rng(0).normal(size=(2, 100))
mixing({"x": draws})
held = weakref.ref(draws)
del draws
print(held() is None)
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert ended.stdout.strip() == "True", ended.stderr
