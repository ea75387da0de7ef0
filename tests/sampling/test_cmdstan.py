"""The cmdstan engine. Tests that need CmdStan are skipped where cmdstanpy finds none."""

import logging
import os
import signal
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import replace
from functools import partial

import cmdstanpy
import numpy as np
import pandas as pd
import psutil
import pytest
from arviz_stats.base import array_stats

from btm_pipeline import data
from btm_pipeline.analysis.task import FitTask
from btm_pipeline.errors import BtmError
from btm_pipeline.indicators.proportion.settings import Priors
from btm_pipeline.indicators.proportion.simulator import simulate_surveys
from btm_pipeline.models.programs import program_text
from btm_pipeline.models.settings import ModelSettings
from btm_pipeline.resources import resource
from btm_pipeline.sampling import cmdstan, embedded
from btm_pipeline.sampling.cmdstan_build import executable
from btm_pipeline.sampling.density import load_density
from btm_pipeline.sampling.job import MOST_KEPT, Job
from btm_pipeline.sampling.settings import SamplerSettings
from btm_pipeline.sampling.worker_process import WorkerError, worker_process
from tests.conftest import ROOT
from tests.family_planning.test_ratio import ratio
from tests.golden import tables
from tests.golden.cases import proportion, realtime, series

needs_cmdstan = pytest.mark.skipif(
    cmdstanpy.cmdstan_version() is None,
    reason="CmdStan is not installed; install it or set CMDSTAN to run this test",
)


def declines():
    """Six invented areas, whose TFR falls by about a tenth of its excess over 1 each period."""
    rng = np.random.default_rng(0)
    rows = []
    for area in range(6):
        level = rng.uniform(5, 7)
        for year in range(1968, 2019, 5):
            rows.append({"area": f"Area {area}", "year": year, "value": level})
            level -= (0.1 + area / 100) * (level - 1) + rng.normal(0, 0.2)
    same = {"area_code": pd.NA, "region": "R", "subregion": "S", "se": np.nan, "source": "x"}
    return pd.DataFrame(rows).assign(**same, phase=2)


def surveys():
    return data.load(simulate_surveys(areas=6, seed=0), "mcpr").observations


def tfr_job(**changes):
    model = FitTask(declines(), "tfr", "spline-d2-k4").build()
    job = Job(
        program_text(model.program),
        model.stan_data(),
        model.initial_values,
        chains=2,
        seed=1,
        cores=2,
        warmup=150,
        most_draws=2 * MOST_KEPT,
        target_accept=0.85,
        progress=None,
    )
    return replace(job, **changes)


def run(job, iterations):
    with cmdstan.engine(job) as first:
        return first(iterations)


def running(processes):
    def alive(process):
        with suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE

    return [process for process in processes if alive(process)]


def wait_until(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)


def test_without_cmdstan_the_error_says_how_to_install_it(monkeypatch, tmp_path):
    monkeypatch.setenv("CMDSTAN", str(tmp_path / "nowhere"))
    task = FitTask(declines(), "tfr", "spline-d2-k4", sampler=SamplerSettings(engine="cmdstan"))
    with pytest.raises(BtmError, match=r"CmdStan was not found.*install_cmdstan.*CMDSTAN"):
        task.run(progress=False)


def test_a_worker_passes_on_results_output_failures_and_its_own_death():
    heard = []
    with worker_process() as worker:
        assert worker.call(partial(divmod, 7, 2)) == (3, 1)
        worker.call(partial(print, "one\ntwo"), heard.append)
        assert heard == ["one", "two"]
        with pytest.raises(WorkerError, match="by zero"):
            worker.call(partial(divmod, 7, 0))
        with pytest.raises(WorkerError, match="ended early"):
            worker.call(partial(os._exit, 1))


@needs_cmdstan
@pytest.mark.parametrize("name", sorted(file.name for file in resource("stan").glob("*.stan")))
def test_every_program_compiles_once(name, caplog):
    program = executable(program_text(name))
    assert cmdstanpy.CmdStanModel(exe_file=program).exe_info()["stan_version_major"] == "2"
    built = program.stat().st_mtime_ns
    caplog.clear()
    with caplog.at_level(logging.INFO, "btm_pipeline"):
        assert executable(program_text(name)).stat().st_mtime_ns == built
    assert "Compiling" not in caplog.text


MODELS = {
    **{
        spec: partial(tables.model, tables.fertility(), "tfr", spec)
        for spec in ("spline-d2-k4", "double-logistic", "robust-d3-k5")
    },
    "realtime": partial(realtime.build, 5),
    **{
        f"mcpr {spec}": partial(tables.model, tables.surveys(), "mcpr", spec)
        for spec in ("spline-d2-k5", "logistic", "robust-d3-k4", "trend-d2-k5", "varying-d2-k5")
    },
    "mcpr update": proportion.update,
    "mcpr varying update": partial(proportion.update, "varying"),
    "ratio": ratio,
    "life expectancy": series.build,
    "rate": partial(series.build, "rate", 1),
}


def test_the_models_compared_cover_every_program():
    programs = {file.name for file in resource("stan").glob("*.stan")}
    assert {build().program for build in MODELS.values()} == programs


@needs_cmdstan
@pytest.mark.parametrize("name", MODELS)
def test_every_density_and_gradient_is_the_embedded_engines(name):
    model, rng = MODELS[name](), np.random.default_rng(0)
    code, given = program_text(model.program), cmdstan._arrays(model.stan_data())
    ours, theirs = load_density(code, given), cmdstanpy.CmdStanModel(exe_file=executable(code))
    gaps = []
    for values in (model.initial_values(rng) for _ in range(3)):
        height, gradient = ours.log_prob_grad(ours.unconstrain(values))
        found = theirs.log_prob(values, given, sig_figs=18).to_numpy()[0]
        np.testing.assert_allclose(gradient, found[1:], rtol=1e-6, atol=1e-8)
        gaps.append(height - found[0])
    assert np.ptp(gaps) < 1e-6


def disagreement(first, second):
    """Gaps between two (chain, draw, ...) samples at three quantiles, in Monte Carlo errors."""
    both = [np.moveaxis(x.reshape(*x.shape[:2], -1), 2, 0) for x in (first, second)]
    both = [x[np.ptp(both[0], axis=(1, 2)) > 0] for x in both]
    cuts = np.quantile(np.concatenate(both, axis=2), [0.1, 0.5, 0.9], axis=(1, 2), keepdims=True)
    below = [(x <= cuts).astype(float) for x in both]
    shares = [x.mean(axis=(2, 3)) for x in below]
    errors = [array_stats.mcse(x, method="mean") for x in below]
    return np.abs(shares[0] - shares[1]) / np.hypot(*errors)


@needs_cmdstan
@pytest.mark.parametrize(
    ("indicator", "spec", "observations"),
    [("tfr", "spline-d2-k4", declines), ("mcpr", "spline-d2-k5", surveys)],
    ids=["tfr", "mcpr"],
)
def test_the_engines_agree_within_monte_carlo_error(indicator, spec, observations):
    # Narrow priors, which TFR ignores, spare a few areas the minutes that vague ones take.
    priors = Priors(rate_mean=1, rate_sd=0.5, asymptote_mean=1, asymptote_sd=0.5, tau=0.1)
    task = FitTask(observations(), indicator, spec, model=ModelSettings(priors=priors))
    chains = {"warmup": 300, "draws": 1000, "target_accept": 0.9, "attempts": 1}
    ours, theirs = (
        replace(task, sampler=SamplerSettings(engine=engine, **chains)).run(progress=False)
        for engine in ("embedded", "cmdstan")
    )
    assert min(ours.diagnostics.min_ess_bulk, theirs.diagnostics.min_ess_bulk) >= 50
    assert theirs.diagnostics.engine == "cmdstan"
    for name, values in ours.posterior["posterior"].data_vars.items():
        other = theirs.posterior["posterior"][name]
        assert other.dims == values.dims
        # By chance, one of a thousand normal errors exceeds 5 in under 0.1% of runs.
        assert (disagreement(values.to_numpy(), other.to_numpy()) < 5).all(), name


@needs_cmdstan
def test_chains_have_the_same_form_as_the_embedded_engines():
    job = tfr_job()
    with embedded.engine(job) as first:
        ours = first(30)
    theirs = run(job, 30)

    def form(chains):
        return {name: (values.shape, values.dtype) for name, values in chains.variables.items()}

    assert form(theirs) == form(ours)
    assert theirs.diverging.shape == theirs.n_steps.shape == ours.n_steps.shape
    assert theirs.diverging.dtype == bool
    assert {n: v.shape for n, v in theirs.stats.items()} == dict.fromkeys(ours.stats, (2, 30))
    assert (theirs.stats["energy"] > -theirs.stats["lp"]).all()
    assert theirs.warmup_steps > job.warmup
    v = theirs.variables
    beta = v["beta_world"][:, :, None] + v["beta_sd"][:, :, None] * v["beta_z"]
    np.testing.assert_allclose(v["beta"], beta, atol=1e-5)


@needs_cmdstan
def test_draws_depend_on_the_seed_and_not_on_the_cores():
    first, alone, other = (
        run(tfr_job(**changes), 30).variables["tau"] for changes in ({}, {"cores": 1}, {"seed": 2})
    )
    np.testing.assert_array_equal(first, alone)
    assert not np.array_equal(first, other)
    assert not np.array_equal(first[0], first[1])


@needs_cmdstan
def test_more_iterations_continue_the_chains_and_thin_them():
    with cmdstan.engine(tfr_job()) as first:
        short, longer = first(101), first(MOST_KEPT + 1)
    tau = longer.variables["tau"]
    assert tau.shape == (2, MOST_KEPT // 2 + 1)
    assert longer.n_steps.shape == (2, MOST_KEPT + 1)
    np.testing.assert_array_equal(tau[:, :51], short.variables["tau"][:, ::2])
    np.testing.assert_array_equal(longer.n_steps[:, :101], short.n_steps)
    assert longer.warmup_steps == short.warmup_steps
    # With the tuning lost, steps would multiply or diverge. With one seed, batches would repeat.
    assert longer.n_steps[:, 101:].mean() == pytest.approx(short.n_steps.mean(), rel=0.3)
    assert longer.diverging.mean() < 0.02
    assert len(np.unique(tau)) > 0.95 * tau.size


@needs_cmdstan
def test_sampling_prints_only_its_bars_and_leaves_nothing(capfd, monkeypatch, tmp_path):
    executable(tfr_job().code)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    earlier = set(psutil.Process().children(recursive=True))
    with cmdstan.engine(tfr_job(progress="label")) as first:
        first(20)
        first(35)
        assert list(tmp_path.iterdir())
        assert not list(tmp_path.rglob("*.csv"))
    out, err = capfd.readouterr()
    assert not out
    assert [line.split()[-2] for line in err.splitlines()] == ["170/170"] * 2 + ["185/185"] * 2
    assert not list(tmp_path.iterdir())
    assert set(psutil.Process().children(recursive=True)) <= earlier


@needs_cmdstan
def test_a_program_that_does_not_compile_is_a_clear_error():
    with pytest.raises(BtmError, match=r"(?s)could not compile.*undeclared"):
        executable("model { undeclared ~ std_normal(); }")


@needs_cmdstan
def test_a_sampling_failure_is_a_clear_error():
    job = tfr_job()
    with pytest.raises(BtmError, match=r"(?s)could not sample.*degree is 9"):
        run(replace(job, data={**job.data, "degree": 9}), 10)


SLEEP = """
import subprocess
from functools import partial
from btm_pipeline.sampling.worker_process import worker_process
with worker_process() as worker:
    worker.call(partial(subprocess.run, ["sleep", "600"]))
"""
SAMPLE = """
from tests.sampling.test_cmdstan import run, tfr_job
run(tfr_job(warmup=10**7, chains=3, cores=2), 10)
"""


@pytest.mark.system
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("ending", ["SIGINT", "SIGKILL"])
@pytest.mark.parametrize(
    ("script", "name", "count"),
    [
        pytest.param(SLEEP, "sleep", 1, id="worker"),
        pytest.param(SAMPLE, "model_", 2, id="chains", marks=needs_cmdstan),
    ],
)
def test_no_process_or_file_outlives_the_caller(script, name, count, ending, tmp_path):
    if script is SAMPLE:
        executable(tfr_job().code)
    heed = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    environment = {**os.environ, "TMPDIR": str(tmp_path)}
    caller = psutil.Popen([sys.executable, "-c", heed + script], cwd=ROOT, env=environment)

    def busy():
        assert caller.poll() is None
        with suppress(psutil.NoSuchProcess):
            return sum(p.name().startswith(name) for p in caller.children(recursive=True))

    try:
        wait_until(lambda: busy() == count)
        time.sleep(0.5)
        assert busy() == count  # the third chain waits for a core
        started = caller.children(recursive=True)
        assert list(tmp_path.glob("btm-*"))
        caller.send_signal(signal.Signals[ending])
        assert caller.wait(timeout=180) == -signal.Signals[ending]
    finally:
        with suppress(psutil.NoSuchProcess):
            caller.kill()
    wait_until(lambda: not running(started))
    assert not list(tmp_path.glob("btm-*"))
