"""The fast Stan density against the paper's equations, written out plainly."""

import numpy as np
import pytest
from scipy import stats
from scipy.interpolate import BSpline
from scipy.optimize import minimize_scalar
from scipy.special import expit, logit

from btm_pipeline.models.programs import program_text
from btm_pipeline.models.settings import ModelSettings
from btm_pipeline.sampling.density import Variables, load_density
from tests.proportion.surveys import AWKWARD, task


def spline(model, coefficients):
    """The paper's spline: a far knot at 1000, and the last d + 1 coefficients zero."""
    degree, n_knots = model.spec.degree, model.spec.knots
    knots = np.r_[[0] * degree, np.linspace(0, 1, n_knots), [1000] * (degree + 1)]
    return BSpline(knots, np.r_[coefficients, [0] * (degree + 1)], degree)


def peaks(model):
    units = [spline(model, unit) for unit in np.eye(model.spec.knots - 1)]
    grid = np.linspace(0, 1, 101)
    rough = [grid[unit(grid).argmax()] for unit in units]
    return np.array(
        [
            minimize_scalar(lambda u, b=unit: -b(u), bounds=(max(x - 0.01, 0), x + 0.01)).x
            for unit, x in zip(units, rough, strict=True)
        ]
    ).round(4)


def held(year):
    return min(max(year, AWKWARD["year"].min()), AWKWARD["year"].max())


def size(values, state):
    """The multiplier of a deviation, by the state at its step's inner end."""
    return np.exp(1.3 * ("slowdown" in values) * (np.tanh(state / 2) ** 2 - 0.3))


def sizes(values, x):
    return np.array([size(values, x[t - (t > 1990)]) for t in range(min(x) + 1, max(x) + 1)])


def variation(model, values, area, year):
    """The multiplier of each coefficient, and what is added, in the step to a year."""
    if model.spec.family != "varying":
        return 1, values["trend"] * (np.exp(-(max(held(year), 1970) - 1995) / 15) - 1)
    node = next(node for node in model.coords()["node"] if node.endswith(area))
    holder = list(model.coords()["holder"]).index(node.rpartition(" / ")[0] or "(world)")
    return 1 - values["slowdown"][holder] * np.tanh((held(year) - 1995) / 10), 0


def areas_of(model, values):
    """Each area's name, years, logit levels and deviations."""
    labels = [label.rsplit(" ", 1) for label in model.coords()["area_year"]]
    nodes = model.coords()["node"]
    for i, area in enumerate(model.areas["area"]):
        x = {int(y): s for (a, y), s in zip(labels, values["state"], strict=True) if a == area}
        beta = values["beta"][[node.endswith(area) for node in nodes].index(True)]
        upper = 0.5 + 0.45 * expit(values["asymptote_logit"][1 + i])
        if model.spec.family == "logistic":
            level = model.transition.basis.peaks * upper
            h = 0.5 * expit(beta) * (level - upper) / (upper * (level - 1))
        else:
            h = 0.01 + 0.29 * expit(beta)
        e = []
        for t in range(min(x) + 1, max(x) + 1):
            multiplier, added = variation(model, values, area, t)
            f = spline(model, h * multiplier)
            e.append(x[t] - x[t - 1] - f(expit(x[t - 1] if t > 1990 else x[t]) / upper) - added)
        yield area, x, np.array(e)


def slowdown_effects(values):
    """What each holder adds to the world's logit slowdowns."""
    effects = logit(values["slowdown"]) - values["slowdown_world"]
    assert np.ptp(effects, axis=1).max() < 1e-9
    return effects[:, 0]


def own_parameters(model, values):
    """The parameters in which the paper states the model, as one vector."""
    names = [*model.hierarchy_variables, "rho", "tau", "source_sd"]
    names += ["trend"] * (model.spec.family == "trend")
    names.remove("asymptote_world")  # the first element of asymptote_logit
    deviations = [e / sizes(values, x) for _, x, e in areas_of(model, values)]
    if model.spec.family == "varying":
        names += ["slowdown_world", "slowdown_sd"]
        deviations.append(slowdown_effects(values))
    return np.concatenate([np.ravel(values[name]) for name in names] + deviations)


def plain_log_density(model, values):
    normal, half = stats.norm.logpdf, stats.halfnorm.logpdf
    rho, tau, total = values["rho"], values["tau"], 0.0

    nodes = model.coords()["node"]
    for name, scale in (("beta", 5), ("omega", 3)):
        value = dict(zip(nodes, values[name], strict=True))
        sds = values[f"{name}_sd"]
        total += normal(value[nodes[0]], 0, scale).sum() + half(sds, scale=scale).sum()
        for node in nodes[1:]:
            *above, _ = node.split(" / ")
            total += normal(
                value[node], value[" / ".join(above) or nodes[0]], sds[len(above)]
            ).sum()
    world, *others = values["asymptote_logit"]
    total += normal(world, 0, 3) + normal(others, world, values["asymptote_sd"]).sum()
    total += half(values["asymptote_sd"], scale=3)
    total += half(values["source_sd"], scale=0.1).sum()
    if model.spec.family == "varying":
        total += normal(values["slowdown_world"], 0, 1.5).sum() + half(values["slowdown_sd"])
        total += normal(slowdown_effects(values), 0, values["slowdown_sd"]).sum()
        total += stats.lognorm.logpdf(tau, 0.3, scale=0.07)
    else:
        total += normal(values["trend"], 0, 0.05) + half(tau, scale=2)

    source_sd = dict(zip(model.coords()["source"], values["source_sd"], strict=True))
    error = stats.t(4) if model.spec.family == "robust" else stats.norm
    for area, x, e in areas_of(model, values):
        assert x[1990] == values["omega"][[node.endswith(area) for node in nodes].index(True)]
        e /= sizes(values, x)
        total += normal(e[0], 0, tau / np.sqrt(1 - rho**2)) + normal(e[1:], rho * e[:-1], tau).sum()
        for survey in AWKWARD[AWKWARD["area"] == area].itertuples():
            eta = expit(x[survey.year])
            share = 0.01 + 4 * eta * (1 - eta) if model.spec.family == "varying" else 1
            scale = np.sqrt(survey.se**2 + share * source_sd[survey.source] ** 2)
            total += error.logpdf((survey.value - eta) / scale) - np.log(scale)
            total -= np.log(error.cdf((1 - eta) / scale) - error.cdf(-eta / scale))
    return total


def mismatch(model, code):
    """The range, over random points, of Stan's log density less the plain one and its Jacobian."""
    data = model.stan_data()
    density, variables = load_density(code, data), Variables(code, data)

    def values(point):
        return variables.split(variables.row(point))

    rng, gaps = np.random.default_rng(0), []
    for _ in range(4):
        point = density.unconstrain(model.initial_values(rng))
        point += rng.normal(0, 0.7, len(point))
        steps = 1e-5 * np.eye(len(point))
        jacobian = [
            own_parameters(model, values(point + step))
            - own_parameters(model, values(point - step))
            for step in steps
        ]
        plain = plain_log_density(model, values(point)) + np.linalg.slogdet(jacobian)[1]
        gaps.append(density.log_prob_grad(point)[0] - plain)
    return np.ptp(gaps)


@pytest.mark.parametrize(
    ("spec", "levels"),
    [
        ("spline-d2-k5", ("region", "subregion")),
        ("spline-d3-k7", ("region",)),
        ("logistic", ("region", "subregion")),
        ("robust-d2-k5", ()),
        ("trend-d2-k5", ("region",)),
        ("varying-d2-k4", ("region",)),
    ],
)
def test_the_fast_density_is_the_papers_up_to_a_constant(spec, levels):
    model = task(AWKWARD, spec, model=ModelSettings(levels=levels)).build()
    assert mismatch(model, program_text(model.program)) < 1e-5


def test_the_comparison_notices_a_dropped_jacobian():
    model = task(AWKWARD).build()
    code = program_text(model.program).replace("tau_power * log1m(rho)", "0")
    assert mismatch(model, code) > 0.05


def test_the_logistic_coefficients_sit_where_the_basis_functions_peak():
    model = task(AWKWARD, "logistic").build()
    assert model.transition.basis.peaks == pytest.approx(peaks(model), abs=2e-4)


@pytest.mark.parametrize("spec", ["spline-d2-k5", "trend-d2-k5", "varying-d2-k5"])
def test_simulation_takes_the_steps_that_the_density_expects(spec):
    """With no noise, deviations die away by rho, before and after the sampled years too."""
    model = task(AWKWARD, spec).build()
    code, data = program_text(model.program), model.stan_data()
    variables, start = Variables(code, data), model.initial_values(np.random.default_rng(0))
    values = variables.split(variables.row(load_density(code, data).unconstrain(start)))
    draws = {name: values[name][None] for name in model.dims} | {"tau": np.zeros(1)}
    levels = model.trajectories(draws, 2030, np.random.default_rng(0))
    found = model.deviations(draws, levels)
    for area, x, e in areas_of(model, values):
        own = found.sel(area=area)[0].to_series().dropna()
        assert own.loc[min(x) + 1 : max(x)].to_numpy() == pytest.approx(e, abs=1e-5)
        own /= sizes(values, logit(levels.sel(area=area)[0].to_series()).to_dict())
        e /= sizes(values, x)
        for edge, outside in ((e[0], own.loc[: min(x)][::-1]), (e[-1], own.loc[max(x) + 1 :])):
            expected = edge * values["rho"] ** np.arange(1, len(outside) + 1)
            assert outside.to_numpy() == pytest.approx(expected, abs=1e-5)
