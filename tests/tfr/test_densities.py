"""Each Stan program against its equations, written out here one step at a time.

Stan drops constants, so the two must differ by the same amount at every point. The equations are in
the published parameters, and so come with the Jacobian from Stan's unconstrained ones.
"""

from itertools import pairwise

import numpy as np
import pytest
import stanli
from scipy import stats
from scipy.interpolate import BSpline
from scipy.special import expit, logit, softmax

from btm_pipeline.models.basis import SplineBasis
from btm_pipeline.models.programs import program_text
from btm_pipeline.sampling.density import Variables, load_density
from tests.tfr.invented import declines, table, task

normal = stats.norm.logpdf


def phase_two(observations):
    """Each area's Phase II values and years."""
    declining = observations[observations["phase"] == 2]
    return [(rows["value"].values, rows["year"].values) for _, rows in declining.groupby("area")]


def bounded(value, low, high):
    """The log Jacobian of Stan's transform onto an interval."""
    return np.sum(np.log((value - low) * (high - value) / (high - low)))


def paper_spline(u, free, degree):
    """The paper's basis: K even knots and one at -100, with the first d + 1 coefficients 0."""
    knots = np.pad(np.r_[-100, np.linspace(0, 1, len(free) + 1)], degree, mode="edge")
    return BSpline(knots, np.r_[np.zeros(degree + 1), free], degree)(np.minimum(u, 1))


def spline_deviations(p, area, values, degree, step):
    beta = p["beta"][area][::-1]  # the paper numbers them from the end of the decline
    h = (-0.01 - 2.49 * expit(beta)) * step / 5
    return np.diff(values) - paper_spline((values[:-1] - 1) / (values[0] - 1), h, degree)


def spline_prior(p):
    areas = normal(p["beta"], p["beta_world"], p["beta_sd"]) + np.log(p["beta_sd"])
    scales = np.r_[p["beta_sd"], p["tau"]]
    return areas.sum() + normal(p["beta_world"]).sum() + (normal(scales) + np.log(scales)).sum()


def spline(p, observations, degree, step):
    return spline_prior(p) + sum(
        normal(spline_deviations(p, area, values, degree, step), 0, p["tau"]).sum()
        for area, (values, _) in enumerate(phase_two(observations))
    )


def robust(p, observations, degree, step):
    rho, spread = p["rho"], p["area_factor_sd"]
    total = spline_prior(p) + bounded(rho, 0, 1) + normal(p["level_power"])
    total += normal(np.log(p["early_factor"]), 0, 0.5) + normal(spread, 0, 0.5) + np.log(spread)
    total += np.sum(normal(np.log(p["area_factor"]), 0, spread) + np.log(spread))
    for area, (values, years) in enumerate(phase_two(observations)):
        e = spline_deviations(p, area, values, degree, step)
        scale = p["tau"] * p["area_factor"][area] * (values[:-1] / 3) ** p["level_power"]
        scale *= np.where(years[:-1] < 1975, p["early_factor"], 1)
        total += stats.t.logpdf(e[0], 4, 0, scale[0] / np.sqrt(1 - rho**2))
        total += stats.t.logpdf(e[1:], 4, rho * e[:-1], scale[1:]).sum()
    return total + phase_three(p, observations)


def phase_three(p, observations):
    ranges = {"mean_world": (0, 2.1), "mean_sd": (0, 0.318), "rho_world": (0, 1)}
    ranges |= {"rho_sd": (0, 0.289), "noise": (0, 0.5)}
    total = sum(bounded(p[f"recovery_{name}"], *ends) for name, ends in ranges.items())
    for name, top in [("recovery_mean", np.inf), ("recovery_rho", 1)]:
        centre, spread = p[f"{name}_world"], p[f"{name}_sd"]
        law = stats.truncnorm(-centre / spread, (top - centre) / spread, centre, spread)
        total += bounded(law.cdf(p[name]), 0, 1)  # a value's rank under its prior is uniform
    every_fifth = observations[observations["year"] % 5 == 3]
    for area, (_, rows) in enumerate(every_fifth.groupby("area")):
        mu, rho = p["recovery_mean"][area], p["recovery_rho"][area]
        for before, after in pairwise(rows.itertuples()):
            if after.phase == 3:
                total += normal(after.value, mu + rho * (before.value - mu), p["recovery_noise"])
    return total


def double_logistic(p, observations, _degree, step):
    root = np.sqrt(step / 5)
    total = normal(p["pace_world"], -1.5, 0.6) + normal(p["end_level_world"], 0.3, 0.8)
    total += normal(p["first_mean"], -0.25 * step / 5, 0.4 * root)
    scales = {"pace_sd": 0.6, "end_level_sd": 0.8, "width_sd": 1, "first_sd": 0.4 * root}
    for name, scale in scales.items():
        total += np.sum(
            stats.invgamma.logpdf(p[name] ** 2, 1, scale=scale**2) + 2 * np.log(p[name])
        )
    total += bounded(p["tau"], 0.01 * root, 0.6 * root) + bounded(p["peak_level"], 3.5, 6.5)
    total += bounded(np.r_[p["slope_above"], p["slope_below"]], 0, 0.2 * root)
    total += bounded(p["early_factor"], 0.8, 2) + bounded(p["start_share"], 0, 1)

    contrast = np.array([[1, -1, 0], [0, -1, 1]])
    alpha = stats.multivariate_normal(contrast @ [-1, 0.5, 1.5], contrast @ contrast.T)
    covariance = contrast @ np.diag(p["width_sd"] ** 2) @ contrast.T
    total += alpha.logpdf(p["width_world"])
    for area, (values, years) in enumerate(phase_two(observations)):
        seen = values[0] >= 5
        u = values[0] if seen else 5.5 + 3.3 * p["start_share"][area]
        d, d4 = p["pace"][area], p["end_level"][area]
        widths = p["onset_width"][area], p["easing_width"][area]
        gamma = np.log([widths[0], u - d4 - sum(widths), widths[1]])
        total += stats.multivariate_normal.logpdf(contrast @ gamma, p["width_world"], covariance)
        total += np.log(np.linalg.det(covariance)) / 2 + np.log(p["pace_sd"] * p["end_level_sd"])
        total += normal(logit((d - 0.05) / 0.45), p["pace_world"], p["pace_sd"])
        total += normal(logit((d4 - 1) / 1.5), p["end_level_world"], p["end_level_sd"])

        d1, _, d3 = (u - d4) * softmax(gamma)
        eta, above = values[:-1], values[:-1] - p["peak_level"]
        curve = expit(np.log(81) * (eta - d4 - d3 / 2) / d3)
        curve -= expit(np.log(81) * (eta - u + d1 / 2) / d1)
        mean = np.where((curve < 0) | (eta <= 1), 0, -step * d * curve)
        sd = p["tau"] + np.where(above > 0, -p["slope_above"], p["slope_below"]) * above
        sd = np.maximum(sd, 0.04 * root) * np.where(years[:-1] < 1975, p["early_factor"], 1)
        if seen:
            mean[0], sd[0] = mean[0] + p["first_mean"], p["first_sd"]
        total += normal(np.diff(values), mean, sd).sum()
    return total


@pytest.mark.parametrize(
    ("spec", "step", "equations"),
    [
        ("spline-d2-k2", 5, spline),
        ("spline-d2-k4", 1, spline),
        ("spline-d3-k7", 5, spline),
        ("robust-d2-k4", 5, robust),
        ("robust-d3-k5", 1, robust),
        ("double-logistic", 5, double_logistic),
        ("double-logistic", 1, double_logistic),
    ],
)
def test_the_density_is_the_models(spec, step, equations):
    series = declines(step=step)
    series |= {f"Recovered {i}": np.multiply(series["Recovered"], 0.6 + i / 10) for i in range(3)}
    observations = table(series, step=step)
    model = task(observations, spec).build()
    code, data = program_text(model.program), model.stan_data()
    density, variables = load_density(code, data), Variables(code, data)

    rng, gaps = np.random.default_rng(1), []
    for _ in range(4):
        point = rng.normal(0, 0.8, density.n_unconstrained)
        draws = variables.split(variables.row(point)[None])
        p = {name: values[0] for name, values in draws.items()}
        gaps.append(
            density.log_prob_grad(point)[0] - equations(p, observations, model.spec.degree, step)
        )
        # NumPy projects with the transition function that the density holds.
        if spec != "double-logistic":
            found = model.deviations(draws, model.trajectories(draws, 2018, rng))[0, 0]
            first = phase_two(observations)[0][0]
            expected = spline_deviations(p, 0, first, model.spec.degree, step)
            np.testing.assert_allclose(found.dropna("year"), expected, atol=1e-6)
    np.testing.assert_allclose(gaps, gaps[0], rtol=0, atol=1e-6)


@pytest.mark.parametrize("degree", [2, 3])
@pytest.mark.parametrize("n_knots", [2, 4, 7, 15])
def test_the_spline_basis_is_scipys(degree, n_knots):
    basis = SplineBasis(degree, n_knots)
    progress = np.r_[np.linspace(0, 1.2, 61), basis.knots]
    expected = np.transpose(
        [paper_spline(1 - progress, h, degree) for h in np.eye(basis.size)[::-1]]
    )

    code = f"functions {{{program_text('functions/spline.stan')}}}"
    in_stan = stanli.Function("spline_basis", stan_code=code)
    found = in_stan(progress=progress, knots=basis.knots, degree=degree)
    np.testing.assert_allclose(found, expected, atol=1e-10)
    np.testing.assert_allclose(basis.design(progress), expected, atol=1e-10)
