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


def test_the_greatest_slowdown_brings_no_fall(world):
    model, draws = world
    calm = {"tau": 0 * draws["tau"], "slowdown": np.full_like(draws["slowdown"], 0.999)}
    changes = model.unsurveyed(draws | calm, UNSURVEYED, 2030, np.random.default_rng(0)).diff(
        "year"
    )
    assert changes.min() > -1e-6
    assert changes.max() > 0.01


def test_a_source_type_errs_less_at_a_low_level(world):
    model, count = world[0], 20_000
    draws = {"source_sd": np.full((count, len(model.sources)), 0.02)}
    levels, rows = np.tile([0.5, 0.1], (count, 1)), model.training[:2].assign(se=0.0)
    found = model.observe(draws, levels, rows, np.random.default_rng(0))
    assert found.std(axis=0) == pytest.approx(0.02 * np.sqrt([1.01, 0.37]), rel=0.02)


def test_a_part_takes_its_countrys_slowdown(world, local):
    model, draws = world
    coast, data = list(model.coords()["holder"]).index("North / Coast"), local.density_data()
    assert data["held_slowdown"][1] == pytest.approx(np.median(draws["slowdown"][:, coast], axis=0))


def test_an_updates_density_is_that_of_the_steps_that_it_simulates(local):
    points, draws, log_density = at_starts(local, 4)
    data, windows = local.density_data(), local.windows
    levels = local.trajectories(draws, 2011, np.random.default_rng(0))
    deviations, rho, tau = local.deviations(draws, levels), data["held_rho"], data["held_tau"]
    plain = stats.norm.logpdf(points[:, : -windows.size]).sum(axis=1)
    for i, (first, last) in enumerate(zip(windows.first, windows.last, strict=True)):
        e = deviations[:, i].sel(year=slice(first + 1, last)).to_numpy().astype(float)
        years = np.arange(first + 1, last + 1)
        inner = levels[:, i].sel(year=years - (years > local.reference)).to_numpy()
        log_size = 1.3 * ((2 * inner - 1) ** 2 - 0.3)
        e, plain = e / np.exp(log_size), plain - log_size.sum(axis=1)
        plain += stats.norm.logpdf(e[:, 0], 0, tau / np.sqrt(1 - rho**2))
        plain += stats.norm.logpdf(e[:, 1:], rho * e[:, :-1], tau).sum(axis=1)
    omega = draws["state"][:, data["reference_state"] - 1]
    plain += stats.norm.logpdf(omega, data["omega_mean"], data["omega_sd"]).sum(axis=1)
    level = expit(draws["state"][:, data["survey_state"] - 1])
    of_source = data["held_source_sd"][data["source"] - 1] ** 2 * (0.01 + 4 * level * (1 - level))
    scale = np.sqrt(data["sampling_variance"] + of_source)
    limits = -level / scale, (1 - level) / scale
    plain += stats.truncnorm.logpdf(data["value"], *limits, level, scale).sum(axis=1)
    assert np.ptp(log_density - plain) < 0.01


@pytest.mark.long
def test_the_compiled_gradient_of_an_update_is_stanlis(local):
    code, data = program_text(local.program), local.stan_data()
    point = Program(local).density.unconstrain(local.initial_values(np.random.default_rng(0)))
    ours, theirs = (each(code, data).at(point) for each in (Compiled, Exact))
    assert ours.gradient == pytest.approx(theirs.gradient, rel=1e-3, abs=0.005)
