"""The embedded engine, on densities whose answers are known."""

import subprocess
import sys
import threading
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from btm_pipeline.errors import BtmError
from btm_pipeline.sampling.density import Variables
from btm_pipeline.sampling.embedded import engine
from btm_pipeline.sampling.fixed_length import STUCK, FixedLength
from btm_pipeline.sampling.job import MOST_KEPT, Job
from btm_pipeline.sampling.leapfrog import Compiled
from btm_pipeline.sampling.nuts import Tuning

JOB = Job(
    code="""
        parameters { matrix[2, 3] m; real<lower=0> s; }
        transformed parameters { real twice = 2 * s; }
        model { to_vector(m') ~ normal([1, 2, 3, 4, 5, 6]', 0.1); target += -s; }
    """,
    data={},
    initial_values=lambda rng: {"m": rng.normal(size=(2, 3)), "s": rng.uniform(0.5, 2)},
    chains=2,
    seed=3,
    cores=2,
    warmup=100,
    most_draws=2 * MOST_KEPT,
    target_accept=0.8,
    progress=None,
)


@pytest.fixture(params=[False, True], ids=["nuts", "fixed length"])
def job(request):
    return replace(JOB, fixed_length=request.param)


def run(job, *lengths):
    with engine(job) as first:
        return [first(length) for length in lengths]


def test_variables_come_back_in_their_shapes_with_the_right_moments(job):
    [chains] = run(job, 2000)
    m, s, twice = (chains.variables[name] for name in ("m", "s", "twice"))
    assert m.mean(axis=(0, 1)) == pytest.approx(np.array([[1, 2, 3], [4, 5, 6]]), abs=0.02)
    assert m.std(axis=(0, 1)) == pytest.approx(0.1, rel=0.08)
    assert s.mean() == pytest.approx(1, abs=0.15)
    assert twice == pytest.approx(2 * s)
    assert not np.array_equal(s[0], s[1])


def test_every_iteration_has_arvizs_statistics(job):
    [chains] = run(job, 1000)
    assert {name: values.shape for name, values in chains.stats.items()} == dict.fromkeys(
        ["lp", "energy", "acceptance_rate", "step_size"], (2, 1000)
    )
    m, s = chains.variables["m"], chains.variables["s"]
    lp = -50 * ((m - [[1, 2, 3], [4, 5, 6]]) ** 2).sum(axis=(2, 3)) - s + np.log(s)
    assert np.ptp(chains.stats["lp"] - lp) < 0.01
    kinetic = chains.stats["energy"] + chains.stats["lp"]
    assert kinetic.mean() == pytest.approx(7 / 2, rel=0.1)
    assert 0.6 < chains.stats["acceptance_rate"].mean() < 1
    assert 0.1 < chains.stats["step_size"].mean() < 2


def test_the_seed_alone_decides_the_draws(job):
    [once] = run(job, 200)
    _, resumed = run(replace(job, cores=1), 50, 200)
    [other] = run(replace(job, seed=4), 200)
    assert np.array_equal(once.variables["m"], resumed.variables["m"])
    assert not np.array_equal(once.variables["m"], other.variables["m"])


def test_long_chains_are_thinned_but_every_iteration_is_counted(job):
    short, long = run(replace(job, most_kept=300), 100, 302)
    assert long.variables["s"].shape == (2, 151)
    assert long.diverging.shape == (2, 302)
    assert np.array_equal(long.variables["s"][:, :50], short.variables["s"][:, ::2])


def test_a_rejected_point_is_a_divergence_and_not_a_crash(job):
    code = "parameters { real s; } model { 0 ~ normal(0, s); s ~ normal(0, 1); }"
    [chains] = run(replace(job, code=code, initial_values=lambda _: {"s": 1.0}), 100)
    assert chains.diverging.any()
    assert (chains.variables["s"] > 0).all()


def test_a_density_with_no_valid_start_is_a_plain_error():
    code = "parameters { real s; } model { 0 ~ normal(0, s); }"
    with pytest.raises(BtmError, match="The sampler stopped"):
        run(replace(JOB, code=code, initial_values=lambda _: {"s": -1.0}), 10)


def test_an_interruption_releases_the_waiting_chains():
    def interrupted():
        with pytest.raises(KeyboardInterrupt), engine(JOB) as first:
            first(10)
            raise KeyboardInterrupt

    thread = threading.Thread(target=interrupted, daemon=True)
    thread.start()
    thread.join(120)
    assert not thread.is_alive()


def test_a_chain_whose_steps_are_too_long_frees_itself():
    job = replace(JOB, code="parameters { vector[2000] x; } model { x ~ std_normal(); }", cores=1)
    start = np.random.default_rng(0).standard_normal(2000)
    too_long = Tuning([start] * 2, step_size=1.5, scales=np.ones(2000), gradients=0)
    x = FixedLength(job, too_long, Variables(job.code, {})).sample(600).variables["x"]
    moved = (x[:, 1:] != x[:, :-1]).any(axis=2)
    assert moved[:, 300:].mean() > 0.15 > moved[:, :STUCK].mean()


def test_finer_steps_explore_the_neck_of_a_funnel():
    """With the tuned steps alone, 1% of iterations diverge and half the neck is missed.

    The neck's share has a Monte Carlo error of about 10% at this length.
    """
    code = "parameters { real v; vector[4] x; } model { v ~ normal(0, 1); x ~ normal(0, exp(v)); }"
    tuning = Tuning([np.zeros(5)] * 8, step_size=0.3, scales=np.ones(5), gradients=0)
    job = replace(JOB, code=code, chains=8, cores=1)
    chains = FixedLength(job, tuning, Variables(code, {}), Compiled(code, {})).sample(24000)
    assert chains.diverging.mean() < 0.001
    assert (chains.variables["v"] < -2).mean() == pytest.approx(norm.cdf(-2), rel=0.35)


def test_wrong_compiled_forces_leave_the_posterior_as_stan_states_it():
    right = "parameters { real x; } model { x ~ normal(0, 1); }"
    wrong = Compiled(right.replace("normal(0, 1)", "normal(0.5, 1.3)"), {})
    tuning = Tuning([np.zeros(1)] * 2, step_size=0.5, scales=np.ones(1), gradients=0)
    job = replace(JOB, code=right, cores=1)
    x = FixedLength(job, tuning, Variables(right, {}), wrong).sample(3000).variables["x"]
    assert (x.mean(), x.std()) == pytest.approx((0, 1), abs=0.08)


def test_a_program_that_cannot_be_compiled_is_sampled_by_stanli_alone(caplog):
    code = "parameters { real<lower=0> s; } model { s ~ exponential(2); }"
    job = replace(JOB, code=code, initial_values=lambda _: {"s": 1.0}, fixed_length=True)
    [chains] = run(job, 1500)
    assert "exponential_lpdf" in caplog.text
    assert chains.variables["s"].mean() == pytest.approx(0.5, abs=0.07)


def test_nutpie_loads_arviz_only_when_it_uses_it():
    script = (
        "import sys, btm_pipeline.sampling.nuts; assert 'arviz' not in sys.modules; "
        "made = sys.modules['nutpie.sample'].arviz.from_dict({'x': [[1.0, 2.0]]}); "
        "import arviz; assert isinstance(made, arviz.InferenceData) and arviz.__version__"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_thinned_chain_keeps_the_posterior_whatever_the_compiled_density():
    code = "parameters { real x; } model { x ~ normal(0, 1); }"
    job = replace(JOB, code=code, fixed_length=True, most_kept=2000)
    wrong = Compiled(code.replace("(0, 1)", "(0.4, 1.3)"), {})
    tuning = Tuning([np.zeros(1)] * 2, 0.8, np.ones(1), 0)
    chains = FixedLength(job, tuning, Variables(code, {}), wrong).sample(8000)
    x = chains.variables["x"]
    assert x.shape == (2, 2000)
    assert (x.mean(), x.std()) == pytest.approx((0, 1), abs=0.07)
