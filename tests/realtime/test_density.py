"""The Stan program of `realtime` against its equations, written out one step at a time."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import toeplitz
from scipy.special import expit

from btm_pipeline.models.programs import program_text
from btm_pipeline.sampling.density import Variables, load_density
from btm_pipeline.sampling.leapfrog import Compiled, Exact
from tests.realtime.invented import holed
from tests.tfr.invented import task
from tests.tfr.test_densities import bounded, normal, paper_spline


def expected_change(beta, level, start, step):
    h = -0.01 - 2.49 * expit(beta[2::-1])
    decline = paper_spline((level - 1) / (max(start, 7.5) - 1), h, 2)
    restoring = (0.03 + 0.27 * expit(beta[3])) * np.maximum(2.1 - level, 0) ** 2 / level
    return (decline + restoring) * step / 5


def conditional(rho, before, length):
    """The regression of a mean of the AR(1) on the mean before it, from the full covariance."""
    covariance = toeplitz(rho ** np.arange(before + length)) / (1 - rho**2)
    variance = covariance[before:, before:].mean()
    if not before:
        return 0, np.sqrt(variance)
    slope = covariance[:before, before:].mean() / covariance[:before, :before].mean()
    return slope, np.sqrt(variance - slope * covariance[:before, before:].mean())


def likelihood(p, area, rows, step):
    """An area's terms, and its deviations by the year in which they end."""
    values = rows[rows["phase"] >= 2].set_index("year")["value"]
    years, total, steps = values.index, 0, {}
    for newest_before, end in pairwise(years):
        begin = max([years[0], *years[years <= end - 5]])
        length, level = (end - begin) // step, values[begin]
        line = np.linspace(level, values[end], length + 1)
        expected = expected_change(p["beta"][area], line[:-1], values.iloc[0], step)
        steps[end] = deviation, _ = np.mean(np.diff(line) - expected), length
        carried, before = steps.get(begin, (0, 0))
        slope, scale = conditional(p["rho"], before, length)
        scale *= p["tau"] * p["area_factor"][area] * (level / 3) ** p["level_power"]
        scale *= min(level / 2.5, 1) ** p["low_power"] * (p["early_factor"] if begin < 1975 else 1)
        weight = (end - newest_before) / (end - begin)
        total += weight * stats.t.logpdf(deviation, 4, slope * carried, scale)
    return total, [deviation for deviation, _ in steps.values()]


def prior(p, subregion):
    def half_normal(value, sd):
        return np.sum(normal(value, 0, sd) + np.log(value))

    def pooled(values, world, z, subregion_sd, sd):
        own = normal(values, world + subregion_sd * z[subregion], sd) + np.log(sd)
        return own.sum() + normal(z).sum() + half_normal(subregion_sd, 0.5)

    total = pooled(
        p["beta"], p["beta_world"], p["beta_subregion_z"], p["beta_subregion_sd"], p["beta_sd"]
    )
    factor_sds = p["subregion_factor_sd"], p["area_factor_sd"]
    total += pooled(np.log(p["area_factor"]), 0, p["subregion_factor_z"], *factor_sds)
    total += normal(p["beta_world"]).sum() + half_normal(p["beta_sd"], 1) + half_normal(p["tau"], 1)
    total += half_normal(p["area_factor_sd"], 0.5) + bounded(p["rho"], 0, 1)
    total += normal(p["level_power"]) + normal(p["low_power"], 1, 0.5)
    return total + normal(np.log(p["early_factor"]), 0, 0.5)


@pytest.mark.parametrize("step", [5, 1])
def test_the_density_is_that_of_the_equations(step):
    model, rng = task(holed(step), "realtime").build(), np.random.default_rng(0)
    code, data = program_text(model.program), model.stan_data()
    density, variables = load_density(code, data), Variables(code, data)
    subregion = np.unique(model.areas["subregion"], return_inverse=True)[1]
    differences = []
    for _ in range(3):
        point = rng.normal(0, 0.8, density.n_unconstrained)
        draws = variables.split(variables.row(point)[None])
        p = {name: values[0] for name, values in draws.items()}
        by_area = enumerate(model.training.groupby("area"))
        terms, deviations = zip(
            *(likelihood(p, area, rows, step) for area, (_, rows) in by_area), strict=True
        )
        differences.append(density.log_prob_grad(point)[0] - sum(terms) - prior(p, subregion))
        # NumPy projects with the transition function that the density holds.
        found = model.deviations(draws, model.trajectories(draws, 2018, rng)).to_numpy()
        np.testing.assert_allclose(found[np.isfinite(found)], np.hstack(deviations), atol=1e-6)
        own = [model.log_likelihood(draws, area).item() for area in range(len(terms))]
        np.testing.assert_allclose(own, terms, atol=1e-4)
    np.testing.assert_allclose(differences, differences[0], rtol=0, atol=1e-6)


def test_the_gradient_compiles():
    model = task(holed(5), "realtime").build()
    code, data = program_text(model.program), model.stan_data()
    point = load_density(code, data).unconstrain(model.initial_values(np.random.default_rng(0)))
    fast, exact = (kind(code, data).at(point).gradient for kind in (Compiled, Exact))
    np.testing.assert_allclose(fast, exact, rtol=1e-3, atol=1e-3)
