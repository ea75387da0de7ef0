"""The moves that finish a slow area, against Stan's density and against importance sampling."""

import numpy as np
import pytest
from scipy.special import softmax
from scipy.stats import norm

from btm_pipeline.indicators.proportion.models.local_moves import Values
from btm_pipeline.models.programs import program_text
from btm_pipeline.models.settings import model_settings
from btm_pipeline.sampling.density import Variables, load_density
from tests.proportion.surveys import AWKWARD, task


def at(model, *starts):
    """Stan's variables (draw, ...) at some values of its parameters, and their natural density."""
    code, data = program_text(model.program), model.stan_data()
    density, variables = load_density(code, data), Variables(code, data)
    points = [density.unconstrain(start) for start in starts]
    draws = variables.split(np.array([variables.row(point) for point in points]))
    return draws, [variables.log_density(point) for point in points] - draws["log_jacobian"]


def values_of(model, draws, area):
    node = model.tree.n_groups + area
    own = draws["omega"][:, node], draws["asymptote_logit"][:, 1 + area], draws["beta"][:, node]
    return Values(np.column_stack(own).T, draws["state"][:, model.windows.area == area].T)


@pytest.mark.parametrize(
    ("spec", "direction"),
    [
        *((f"{family}-d2-k5", "rising") for family in ("spline", "robust", "trend", "varying")),
        ("logistic", "rising"),
        ("spline-d2-k5", "falling"),
    ],
)
def test_an_areas_posterior_is_stans(spec, direction):
    falling = {"direction": direction, "reference_year": 1990}
    indicator, keys = ("mcpr", {}) if direction == "rising" else ("proportion", falling)
    model, area = task(AWKWARD, spec, indicator, model=model_settings(indicator, keys)).build(), 1
    rng = np.random.default_rng(0)
    start = model.initial_values(rng)
    other = {name: np.copy(values) for name, values in start.items()}
    for name, own in model.coordinates_of(area).items():
        other[name][own] += rng.normal(0, 0.5, other[name][own].shape)
    draws, stans = at(model, start, other)
    assert np.ptp(draws["state"][:, model.windows.area != area], axis=0).max() < 1e-9

    posterior, (parameters, states) = (
        model.area_posterior(draws, area),
        values_of(model, draws, area),
    )
    process, rho, tau = posterior.process(parameters), draws["rho"], draws["tau"]
    e = process.scaled_deviations(states, posterior.first)
    assert process.path(parameters[0], e, posterior.first) == pytest.approx(states)
    # The groups' omega follow the area's in Stan's coordinates, so their whole prior is added.
    sds = np.column_stack([np.full(2, model.settings.priors.level_mean), draws["omega_sd"]])
    centres = draws["omega"][:, model.tree.parent] * (np.arange(len(model.tree.paths)) > 0)
    tiers = list(map(len, model.tree.paths))
    inner = np.where(np.arange(1, len(states))[:, None] > 4, states[:-1], states[1:])  # from 1986
    ours = (
        posterior.log_likelihood(states)
        + norm.logpdf(parameters, posterior.mean, posterior.sd)[1:].sum(axis=0)
        + norm.logpdf(draws["omega"], centres, sds[:, tiers]).sum(axis=1)
        + norm.logpdf(e[0], 0, tau / np.sqrt(1 - rho**2))
        + norm.logpdf(e[1:], rho * e[:-1], tau).sum(axis=0)
        - np.log(process._scale(inner) * np.ones_like(e)).sum(axis=0)
    )
    assert np.diff(ours) == pytest.approx(np.diff(stans), abs=1e-4)
    assert posterior.mean[0] == pytest.approx(centres[:, model.tree.n_groups + area])
    assert posterior.sd[0] == pytest.approx(sds[:, -1])


def test_moves_from_one_point_reach_the_areas_posterior_and_touch_no_other_area():
    surveys = AWKWARD.assign(year=AWKWARD["year"].replace(1990, 1999), se=0.08)
    model, area, rng = task(surveys).build(), 2, np.random.default_rng(1)
    one, _ = at(model, model.initial_values(rng))
    many = {name: np.repeat(values, 40_000, axis=0) for name, values in one.items()}
    posterior = model.area_posterior(many, area)
    parameters = rng.normal(posterior.mean, posterior.sd)
    process = posterior.process(parameters)
    states = process.path(parameters[0], process.stationary(9, rng), posterior.first)
    weights, prior = softmax(posterior.log_likelihood(states)), np.vstack([parameters, states])
    mean = prior @ weights
    sd = np.sqrt((prior - mean[:, None]) ** 2 @ weights)
    assert sd[-1] < prior[-1].std() / 1.5  # The survey tells.

    draws = {name: values[:2000].copy() for name, values in many.items()}
    for _ in range(2):
        model.move_area(draws, area, rng)
    moved = np.vstack(values_of(model, draws, area))
    assert (abs(moved.mean(axis=1) - mean) / sd).max() < 0.1
    assert moved.std(axis=1) == pytest.approx(sd, rel=0.07)
    assert np.ptp(draws["state"][:, model.windows.area != area], axis=0).max() == 0
    coefficients = model.transition.coefficients(moved[2:6].T, draws["asymptote"][:, area])
    assert draws["coefficient"][:, area] == pytest.approx(coefficients)
