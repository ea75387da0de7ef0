"""The Stan program of a series against its equations, written out one step at a time."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import stats
from scipy.interpolate import BSpline
from scipy.special import expit, logit

from btm_pipeline.models.programs import program_text
from btm_pipeline.sampling.density import Variables, load_density
from btm_pipeline.sampling.leapfrog import Compiled, Exact
from tests.realtime.test_density import conditional
from tests.series.invented import E0, lives, model_of, rates, struck
from tests.tfr.test_densities import bounded, normal

SLOW_DIP = {year: 9 * np.sin(np.pi * (year - 1980) / 30) ** 2 for year in range(1980, 2010)}


def holed(indicator):
    """With a gap of eight years, a late start and, for life expectancy, a long setback."""
    rows = struck(lives(4), "Land A", SLOW_DIP) if indicator == E0 else rates(4)
    return rows.query(
        "not (area == 'Land B' and 1990 < year < 1999 or area == 'Land C' and year < 1992)"
    )


def gain(span, coefficients, state):
    """A clamped quadratic spline whose last three coefficients are one."""
    knots = np.r_[0, 0, np.linspace(0, 1, span.basis.n_knots), 2, 3, 4]
    spline = BSpline(knots, np.r_[coefficients, coefficients[-1], coefficients[-1]], 2)
    return spline(np.clip((state - span.start) / (span.end - span.start), 0, 1))


def likelihood(model, p, area, rows):
    """An area's log likelihood, and its deviations in five years."""
    span, (_, largest) = model.span, model.gains()
    by_year = rows.groupby("year")["value"]
    states = by_year.mean() if model.panel.is_paired else -np.log(by_year.mean())
    gaps, ends = by_year.max() - by_year.min(), [states.index[-1]]
    while ends[0] > states.index[0]:
        ends.insert(0, max([states.index[0], *states.index[states.index <= ends[0] - 5]]))
    total, deviations, before, last_gap_change = 0, [0], 0, 0
    for begin, end in pairwise(ends):
        state, length = states[begin], end - begin
        expected = gain(span, largest * expit(p["beta"][area]), state)
        expected += p["catch_up"] * (states.loc[:begin].max() - state) / span.typical
        deviation = (states[end] - state) * 5 / length / span.typical - expected
        slope, scale = conditional(p["rho"], before, length)
        stage = 2 * np.clip((state - span.start) / (span.end - span.start), 0, 1) - 1
        scale *= p["tau"] * p["area_factor"][area] * np.exp(p["stage_slope"] * stage)
        carried = deviations[-1] / np.hypot(1, deviations[-1] / 1.5)
        total += stats.t.logpdf(deviation, 4, slope * carried, scale)
        gap_change = (gaps[end] - gaps[begin]) * 5 / length
        if model.panel.is_paired:
            pull = p["gap_pull"] * (np.interp(state, [45, 65, 85], p["gap_target"]) - gaps[begin])
            kept = p["gap_rho"] * last_gap_change / np.hypot(1, last_gap_change)
            total += stats.t.logpdf(gap_change, 4, pull + kept, p["gap_tau"])
        deviations.append(deviation)
        before, last_gap_change = length, gap_change
    return total, span.typical * np.array(deviations[1:])


def prior(model, p):
    usual, largest = model.gains()
    subregion = model.history.groups[-1]
    np.testing.assert_allclose(
        p["beta_world"], logit(usual / largest) + (p["pace_z"] + p["beta_world_z"]) / 2
    )
    between = p["beta_subregion_sd"] * p["beta_subregion_z"][subregion]
    np.testing.assert_allclose(p["beta"], p["beta_world"] + between + p["beta_sd"] * p["beta_z"])
    total = sum(np.sum(normal(values)) for name, values in p.items() if name.endswith("_z"))
    total += sum(normal(v, 0, 0.5) + np.log(v) for name, v in p.items() if name.endswith("_sd"))
    total += sum(bounded(p[name], 0, 1) for name in ("rho", "gap_rho", "catch_up", "gap_pull"))
    total += normal(p["catch_up"], 0, 0.3) + normal(p["gap_pull"], 0, 0.2)
    total += normal(np.log(p["tau"] / 0.3)) + normal(np.log(p["gap_tau"] / 0.4), 0, 0.5)
    return total + normal(p["stage_slope"], 0, 0.5) + normal(p["gap_target"], 4.5, 1.5).sum()


@pytest.mark.parametrize("indicator", [E0, "rate"])
def test_the_density_is_that_of_the_equations(indicator):
    rows, rng = holed(indicator), np.random.default_rng(0)
    model = model_of(rows, indicator, step=1)
    code, data = program_text(model.program), model.stan_data()
    assert (data["setback"].max() > 1) == (indicator == E0)
    density, variables = load_density(code, data), Variables(code, data)
    differences = []
    for _ in range(3):
        point = rng.normal(0, 0.8, density.n_unconstrained)
        draws = variables.split(variables.row(point)[None])
        p = {name: values[0] for name, values in draws.items()}
        by_area = enumerate(rows.groupby("area"))
        terms, deviations = zip(
            *(likelihood(model, p, i, own) for i, (_, own) in by_area), strict=True
        )
        differences.append(density.log_prob_grad(point)[0] - sum(terms) - prior(model, p))
        # NumPy projects with the transition function that the density holds.
        found = 5 * model.scale.sign * model.deviations(draws, None).to_numpy()
        np.testing.assert_allclose(found[np.isfinite(found)], np.hstack(deviations), atol=1e-5)
    np.testing.assert_allclose(differences, differences[0], rtol=0, atol=1e-5)


def test_the_gradient_compiles():
    model = model_of(holed(E0))
    code, data = program_text(model.program), model.stan_data()
    point = load_density(code, data).unconstrain(model.initial_values(np.random.default_rng(0)))
    fast, exact = (kind(code, data).at(point).gradient for kind in (Compiled, Exact))
    np.testing.assert_allclose(fast, exact, rtol=1e-3, atol=1e-3)
