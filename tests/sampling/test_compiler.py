"""Compiled gradients against stanli's, and their parts against NumPy and SciPy."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import linalg, special

from btm_pipeline.models.programs import program_text
from btm_pipeline.models.settings import ModelSettings
from btm_pipeline.sampling.compiler import special as compiled_special
from btm_pipeline.sampling.compiler.derivatives import gradient
from btm_pipeline.sampling.compiler.graph import Node, constant, linear
from btm_pipeline.sampling.compiler.machine import Machine
from btm_pipeline.sampling.compiler.maps import Blocks, Move, Running
from btm_pipeline.sampling.density import load_density
from btm_pipeline.sampling.leapfrog import Compiled, Exact, compiled
from tests.proportion.surveys import AWKWARD, simulated, task
from tests.sampling.programs import random_program


def value_and_pullback(function, values, weights):
    """A function of a vector, and the gradient of a weighted sum of its elements."""
    x = Node("input", len(values))
    y = function(x)
    slopes = gradient((y * constant(weights)).sum(), x)
    machine = Machine({x: None, Node("input", y.size): y, Node("input", x.size): slopes})
    return machine.run([values, 0, 0], 1)[1:]


@pytest.mark.parametrize(
    ("name", "points", "function", "slope"),
    [
        ("exp", np.linspace(-30, 30, 999), np.exp, np.exp),
        ("log", np.geomspace(1e-20, 1e20, 1000), np.log, np.reciprocal),
        ("sqrt", np.geomspace(1e-10, 1e10, 99), np.sqrt, lambda x: 0.5 / np.sqrt(x)),
        ("log1p_exp", np.linspace(-30, 30, 999), special.softplus, special.expit),
    ],
)
def test_special_functions_keep_their_relative_precision(name, points, function, slope):
    found = value_and_pullback(getattr(compiled_special, name), points, np.ones(len(points)))
    np.testing.assert_allclose(found, [function(points), slope(points)], rtol=1e-5)


@pytest.mark.parametrize(
    ("name", "function"), [("inv_logit", special.expit), ("normal_cdf", special.ndtr)]
)
def test_distribution_functions_hold_far_into_their_tails(name, function):
    points = np.r_[-1e4, np.linspace(-20, 20, 999), 1e4]
    found = value_and_pullback(getattr(compiled_special, name), points, np.ones(len(points)))
    slopes = (function(points + 1e-5) - function(points - 1e-5)) / 2e-5
    np.testing.assert_allclose(found, [function(points), slopes], atol=1e-6)


def test_an_update_overwrites_its_input_only_after_the_last_reader():
    x, y = Node("input", 40), Node("input", 40)
    first = linear(1, [(x, Move(np.array([0]), np.array([0])))])
    values = np.arange(2.0, 42)
    swapped = Machine({x: y + 1, y: x * 2}).run([values, -values], 1)
    np.testing.assert_array_equal(swapped, [1 - values, 2 * values])
    np.testing.assert_array_equal(Machine({x: x * first}).run([values], 1), [2 * values])


@pytest.mark.parametrize("seed", range(6))
def test_linear_maps_of_any_lengths_equal_their_matrices(seed):
    rng = np.random.default_rng(seed)
    blocks = [rng.normal(size=rng.integers(1, 40, 2)) for _ in range(5)]
    if seed % 2:  # Numbers with so few digits are stored in two bytes.
        blocks = [np.round(block * 16) / 16 for block in blocks]
    matrix = linalg.block_diag(*blocks)
    rows, columns = matrix.shape
    put, take = [], []
    for strides in rng.integers(-1, 2, (40, 2)):
        along = np.arange(rng.integers(1, 40))
        put += list((rng.integers(rows) + strides[0] * along) % rows)
        take += list((rng.integers(columns) + strides[1] * along) % columns)
    np.add.at(matrix, (put, take), 1)
    matrix = matrix.cumsum(axis=0)

    def function(x):
        mapped = linear(rows, [(x, Blocks(blocks)), (x, Move(np.array(take), np.array(put)))])
        return linear(rows, [(mapped, Running())])

    values, weights = rng.normal(size=columns), rng.normal(size=rows)
    found, pulled_back = value_and_pullback(function, values, weights)
    assert found == pytest.approx(matrix @ values, abs=2e-3)
    assert pulled_back == pytest.approx(weights @ matrix, abs=2e-3)


@pytest.mark.parametrize("seed", range(6))
def test_a_long_move_with_gaps_and_repeats_equals_its_matrix(seed):
    rng = np.random.default_rng(seed)
    put, take, start = [], [], rng.integers(40)
    while start < 900:
        along = np.arange(rng.integers(20, 70))
        put += list(start + along)
        take += list(rng.integers(900) + along)
        start += len(along) + rng.choice([-2, 0, 1, 17, 40])
    matrix = np.zeros((1000, 1000))
    np.add.at(matrix, (put, take), 1)
    values, weights = rng.normal(size=(2, 1000))
    found, pulled_back = value_and_pullback(
        lambda x: linear(1000, [(x * 2, Move(np.array(take), np.array(put)))]), values, weights
    )
    assert found == pytest.approx(matrix @ values * 2, abs=1e-5)
    assert pulled_back == pytest.approx(weights @ matrix * 2, abs=1e-5)


def test_a_long_loop_does_not_join_one_whose_sum_or_moved_result_it_reads():
    def function(x):
        doubled = x * 2
        turned = linear(400, [(doubled, Move(np.arange(400)[::-1], np.arange(400)))])
        return (doubled - doubled.sum() / 400) * turned

    values = np.random.default_rng(0).normal(1, 1, 400)
    found, _ = value_and_pullback(function, values, np.ones(400))
    assert found == pytest.approx(4 * (values - values.mean()) * values[::-1], abs=1e-4)


@pytest.mark.parametrize("seed", range(16))
def test_a_random_program_has_stanlis_density_and_gradient(seed):
    code, data = random_program(seed)
    fast, exact = Compiled(code, data), Exact(code, data)
    points = np.random.default_rng(seed).normal(
        0, 0.7, (3, load_density(code, data).n_unconstrained)
    )
    pairs = [(ours := fast.at(point), exact.at(ours.point)) for point in points]
    for ours, theirs in pairs:
        assert ours.gradient == pytest.approx(theirs.gradient, rel=1e-3, abs=1e-3), code
    assert np.ptp([ours.log_density - theirs.log_density for ours, theirs in pairs]) < 0.002, code


@pytest.fixture(
    scope="module",
    params=[
        (40, "spline-d2-k5", ("region", "subregion")),
        (31, "spline-d3-k7", ("region",)),
        (12, "trend-d2-k5", ("region",)),
        (9, "varying-d2-k5", ("region", "subregion")),
        (17, "logistic", ("region", "subregion")),
        (None, "robust-d2-k2", ()),
    ],
    ids=str,
)
def world(request):
    """The mCPR program both ways, and some points."""
    areas, spec, levels = request.param
    surveys = simulated(areas) if areas else AWKWARD.assign(source="A")
    model = task(surveys, spec, model=ModelSettings(levels=levels)).build()
    code, data, rng = program_text(model.program), model.stan_data(), np.random.default_rng(0)
    points = [load_density(code, data).unconstrain(model.initial_values(rng)) for _ in range(4)]
    points = [point + rng.normal(0, 0.5, len(point)) for point in points]
    return Compiled(code, data), Exact(code, data), points


def test_the_compiled_mcpr_density_and_gradient_are_stanlis(world):
    fast, exact, points = world
    pairs = [(fast.at(point), exact.at(point)) for point in points]
    for ours, theirs in pairs:
        assert ours.gradient == pytest.approx(theirs.gradient, rel=1e-3, abs=0.005)
    assert np.ptp([ours.log_density - theirs.log_density for ours, theirs in pairs]) < 0.01


def test_a_compiled_trajectory_follows_stanlis_and_can_be_retraced(world):
    fast, exact, [point, *_] = world
    momentum = np.random.default_rng(1).standard_normal(len(point))
    stride = np.full(len(point), 0.005)
    end, last, _ = fast.follow(fast.at(point), momentum, stride, 30)
    expected = exact.follow(exact.at(point), momentum, stride, 30)[0]
    assert np.abs(end.point - point).max() > 0.1
    assert end.point == pytest.approx(expected.point, abs=1e-3)
    assert fast.follow(end, -last, stride, 30)[0].point == pytest.approx(point, abs=1e-4)


@pytest.mark.parametrize(
    "model", ["x ~ cauchy(0, 1);", "target += x > 0 ? -x : x;", "target += x == 0 ? 0 : -x * x;"]
)
def test_what_the_compiler_does_not_know_is_refused(model):
    assert compiled(f"parameters {{ real x; }} model {{ {model} }}", {}) is None


def test_a_machine_that_only_the_garbage_collector_frees_does_not_crash_python():
    script = """
import gc
from btm_pipeline.sampling.leapfrog import Compiled
gc.disable()
for _ in range(3):
    circle = [Compiled("parameters { real x; } model { x ~ normal(0, 1); }", {})]
    circle.append(circle)
del circle
gc.collect()
print("freed")
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (ended.returncode, ended.stdout.strip()) == (0, "freed")
