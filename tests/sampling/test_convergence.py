"""Measuring convergence, and sampling until it is reached."""

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.signal import lfilter

import btm_pipeline
from btm_pipeline.models.base import Effort, Model
from btm_pipeline.models.settings import ModelSettings
from btm_pipeline.models.specs import parse_spec
from btm_pipeline.sampling.diagnostics import mixing
from btm_pipeline.sampling.job import Chains
from btm_pipeline.sampling.verdict import Verdict
from tests.pipeline.workspaces import fertility


def autocorrelated(rng, correlations, draws=600):
    series = [lfilter([1], [1, -r], rng.normal(size=(2, draws))) for r in correlations]
    return np.stack(series, axis=-1).astype(np.float32)


@pytest.mark.parametrize("seed", range(3))
def test_the_screen_finds_what_arviz_finds_among_all_variables(seed):
    rng = np.random.default_rng(seed)
    draws = np.exp(autocorrelated(rng, rng.uniform(-0.3, 0.9, 300)))
    draws[1, :, 7] **= 1.0 + seed  # one chain has another spread
    each = np.moveaxis(draws, 2, 0).astype(float)
    sizes = array_stats.ess(each, method="bulk")
    found = mixing({"x": draws, "fixed": np.ones((2, 600)), "absent": np.full((2, 600), np.nan)})
    assert found == (array_stats.rhat(each).max(), sizes.min(), f"x[{sizes.argmin() + 1}]")


class Levels(Model):
    """A model whose one level is its variable ``level``."""

    dims = {"shared": [], "level": []}  # noqa: RUF012
    hyperparameters = ("shared",)
    effort = Effort(0, 0, 0)
    coords = stan_data = initial_values = transitions = deviations = None

    def trajectories(self, draws, horizon, rng):
        return self.label(draws["level"][:, None, None], np.array([horizon]))


@pytest.mark.parametrize(
    ("slow", "correlation", "divergences", "converged"),
    [
        ("level", 0, 3, True),
        ("level", 0, 4, False),
        ("level", 0.9, 0, False),  # about 200 effective draws: too few for a level,
        ("other", 0.9, 0, True),  # but enough for a parameter
        ("other", 0.99, 0, False),
        ("shared", 0.99, 0, False),
    ],
)
def test_each_limit_decides_convergence(slow, correlation, divergences, converged):
    training = fertility(areas=["Land A"]).assign(area_code=None, subregion="")
    model = Levels(parse_spec("spline-d2-k2", "tfr"), training, ModelSettings())
    names = ("shared", "level", "other")
    draws = autocorrelated(
        np.random.default_rng(0), [correlation * (n == slow) for n in names], 2000
    )
    diverging = (np.arange(4000) < divergences).reshape(2, 2000)
    chains = Chains(
        dict(zip(names, np.moveaxis(draws, 2, 0), strict=True)), diverging, diverging, 0
    )
    assert Verdict(model, chains, seed=0, threads=1).converged is converged


def test_a_fit_that_falls_short_is_flagged_or_sampled_longer():
    short = {"warmup": 200, "draws": 100, "progress": False}
    once = btm_pipeline.fit(fertility(), "spline-d2-k2", attempts=1, **short).diagnostics
    again = btm_pipeline.fit(fertility(), "spline-d2-k2", **short).diagnostics
    assert (once.converged, once.iterations) == (False, 200)
    assert again.converged
    assert again.iterations > 200
    assert again.min_ess_level >= 400
