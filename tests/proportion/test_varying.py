"""The transition function that varies with time and place, in projections and in updates."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

from btm_pipeline.indicators.proportion.models.families import local_class
from btm_pipeline.models.programs import program_text
from btm_pipeline.sampling.leapfrog import Compiled, Exact
from tests.golden import tables
from tests.golden.cases.proportion import UNSURVEYED
from tests.golden.families import Program

# Ara's last survey is over a decade after the fit's last, and Upper Bel is part of Bel.
NEW = [
    *tables.SURVEYS[:3],
    (1, "Ara", "North", "Coast", 2011, 0.35, 0.01, "A"),
    (7, "Upper Bel", "North", "Bel", 1994, 0.44, 0.03, "A"),
]


def at_starts(model, count):
    program = Program(model)
    points = program.typical_points(count)
    return points, *program.at(points)


@pytest.fixture(scope="module")
def world():
    model = tables.model(tables.surveys(), "mcpr", "varying-d2-k4")
    return model, at_starts(model, 8)[1]


@pytest.fixture(scope="module")
def local(world):
    return local_class(world[0])(*world, tables.surveys(NEW), {"Upper Bel": "Bel"})


def yearly_changes(model, draws, period):
    """Of unsurveyed areas with no deviations, the greatest slowdown and this period effect."""
    calm = {
        "tau": np.zeros_like(draws["tau"]),
        "slowdown": np.full_like(draws["slowdown"], 0.999),
        "period": np.full_like(draws["period"], period),
        "period_sd": np.zeros_like(draws["tau"]),
    }
    levels = model.unsurveyed(draws | calm, UNSURVEYED, 2030, np.random.default_rng(0))
    return levels.diff("year")


def test_a_slowdown_alone_brings_no_fall(world):
    changes = yearly_changes(*world, period=0)
    assert changes.min() > -1e-6
    assert changes.max() > 0.01


def test_a_period_effect_brings_a_fall_in_its_own_subregion_and_then_fades(world):
    changes = yearly_changes(*world, period=-0.4)
    assert (changes.sel(area="Eri", year=2000) < 0).all()
    assert changes.sel(area="Eri", year=slice(2017, None)).min() > -1e-6
    assert changes.sel(area="Fal").min() > -1e-6


def test_a_part_takes_its_countrys_slowdown_and_period_effects(world, local):
    model, draws = world
    coast, data = list(model.coords()["holder"]).index("North / Coast"), local.density_data()
    assert data["held_slowdown"][1] == pytest.approx(np.median(draws["slowdown"][:, coast], axis=0))
    assert data["period_mean"][1] == pytest.approx([*draws["period"][:, coast].mean(axis=0), 0])


def test_an_updates_density_is_that_of_the_steps_that_it_simulates(local):
    points, draws, log_density = at_starts(local, 4)
    data, windows = local.density_data(), local.windows
    levels = local.trajectories(draws, 2011, np.random.default_rng(0))
    deviations, rho, tau = local.deviations(draws, levels), data["held_rho"], data["held_tau"]
    plain = stats.norm.logpdf(points[:, : -windows.size]).sum(axis=1)
    for i, (first, last) in enumerate(zip(windows.first, windows.last, strict=True)):
        e = deviations[:, i].sel(year=slice(first + 1, last)).to_numpy().astype(float)
        plain += stats.norm.logpdf(e[:, 0], 0, tau / np.sqrt(1 - rho**2))
        plain += stats.norm.logpdf(e[:, 1:], rho * e[:, :-1], tau).sum(axis=1)
    omega = draws["state"][:, data["reference_state"] - 1]
    plain += stats.norm.logpdf(omega, data["omega_mean"], data["omega_sd"]).sum(axis=1)
    level = expit(draws["state"][:, data["survey_state"] - 1])
    scale = np.sqrt(data["sampling_variance"] + data["held_source_sd"][data["source"] - 1] ** 2)
    limits = -level / scale, (1 - level) / scale
    plain += stats.truncnorm.logpdf(data["value"], *limits, level, scale).sum(axis=1)
    assert np.ptp(log_density - plain) < 0.01


@pytest.mark.long
def test_the_compiled_gradient_of_an_update_is_stanlis(local):
    code, data = program_text(local.program), local.stan_data()
    point = Program(local).density.unconstrain(local.initial_values(np.random.default_rng(0)))
    ours, theirs = (each(code, data).at(point) for each in (Compiled, Exact))
    assert ours.gradient == pytest.approx(theirs.gradient, rel=1e-3, abs=0.005)
