"""One HMC step, against the closed form of leapfrog steps on a normal density."""

import numpy as np
import pytest

from btm_pipeline.sampling.hmc import FINER, State, hmc_step
from btm_pipeline.sampling.leapfrog import Exact

NORMAL = "parameters { real x; } model { target += -0.5 * square(x); }"


def step(x, momentum, stride, length, allowance=np.inf, code=NORMAL, forces=None):
    exact, point = Exact(code, {}), np.array([x])
    leapfrog = Exact(forces or code, {})
    start = State(leapfrog.at(point), exact.at(point).log_density)
    moves = {"momentum": np.array([momentum]), "stride": np.array([stride]), "length": length}
    found = hmc_step(leapfrog, exact, start, allowance=allowance, **moves)
    assert (point[0], moves["momentum"][0]) == (x, momentum)  # nothing given is changed
    return found


def end_of(x, momentum, stride, length):
    """The point and momentum, and the energy."""
    diagonal = 1 - stride**2 / 2
    one = [[diagonal, stride], [stride**3 / 4 - stride, diagonal]]
    end = np.linalg.matrix_power(one, length) @ [x, momentum]
    return end, end @ end / 2


def test_a_move_is_accepted_when_its_rise_in_energy_is_within_the_allowance():
    (x, _), energy = end_of(0.2, 1.5, 1.2, 4)
    before = (0.2**2 + 1.5**2) / 2
    rise = energy - before
    assert rise > 0.1
    taken, refused = (step(0.2, 1.5, 1.2, 4, rise * share) for share in (1.01, 0.99))
    assert (taken.accepted, refused.accepted, taken.diverged) == (True, False, False)
    assert (*taken.state.position.point, taken.energy) == pytest.approx((x, energy))
    assert (*refused.state.position.point, refused.energy) == pytest.approx((0.2, before))
    assert taken.acceptance_rate == refused.acceptance_rate == pytest.approx(np.exp(-rise))
    assert taken.n_steps == 4


def test_a_fall_in_energy_is_always_accepted():
    found = step(1.5, 0.2, 1.2, 4, allowance=0)
    assert (found.accepted, found.acceptance_rate) == (True, 1)


def test_the_energy_is_the_exact_one_whatever_the_forces():
    found = step(0.0, 1.0, 0.5, 4, forces=NORMAL.replace("-0.5", "-1e-12"))  # it coasts to 2
    assert (found.energy, found.acceptance_rate) == pytest.approx((2.5, np.exp(-2)))


def test_a_divergent_trajectory_is_run_again_with_finer_steps():
    (x, _), energy = end_of(1.0, 0.5, 3 / FINER, 10 * FINER)
    found = step(1.0, 0.5, 3.0, 10)
    assert (found.accepted, found.diverged, found.n_steps) == (True, False, 10 * (2 + FINER))
    assert (*found.state.position.point, found.energy) == pytest.approx((x, energy))


def test_a_retry_is_refused_if_the_way_back_would_not_be_retried():
    """One coarse step diverges from the steep side of this well, but not from its floor."""
    well = "parameters { real x; } model { target += -square(square(x)); }"
    found = step(2.0, 0.0, 0.6, 1, code=well)
    assert (found.accepted, found.acceptance_rate, found.diverged) == (False, 0, False)


def test_a_step_diverges_only_if_its_retry_does():
    found = step(1.0, 0.5, 3.0 * FINER, 10)
    assert (found.accepted, found.acceptance_rate, found.diverged) == (False, 0, True)
    assert (*found.state.position.point, found.energy) == (1, 0.625)
