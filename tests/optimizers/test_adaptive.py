"""What the default minimiser solves, and what it must not depend on."""

import numpy as np
import pytest
from scipy.optimize import rosen
from scipy.stats import special_ortho_group

from sk_boa import boa_minimize
from sk_boa.benchmarks import get_problem, get_suite


@pytest.mark.parametrize("name", ["sphere", "rastrigin", "rosenbrock", "ackley", "step", "alpine"])
def test_shifted_functions(name):
    problem = get_problem(name, dim=8, shift=4)
    assert boa_minimize(problem, maxfev=30_000, target=1e-7, rng=0).fun <= 1e-7


@pytest.mark.parametrize("name", get_suite("engineering"))
def test_engineering_designs(name):
    problem = get_problem(name)
    result = boa_minimize(problem, maxfev=50_000, target=problem.optimum * (1 + 1e-6), rng=0)
    assert result.fun == pytest.approx(problem.optimum, rel=1e-6, abs=0)
    assert (problem.constraint_values(result.x) <= 0).all()


def test_a_rotated_sharp_valley_needs_no_polish():
    stretch = special_ortho_group.rvs(6, random_state=0) * np.logspace(0, 3, 6)
    result = boa_minimize(
        lambda x: np.linalg.norm((x - 1) @ stretch),
        [(-5, 5)] * 6,
        polish=False,
        maxfev=12_000,
        rng=0,
    )
    assert result.fun < 1e-6


def test_many_variables_go_diagonal():
    problem = get_problem("sum_squares", dim=120, shift=0)
    assert boa_minimize(problem, maxfev=30_000, polish=False, rng=0).fun < 1e-3


def test_mostly_integer_variables():
    stretch = special_ortho_group.rvs(10, random_state=0) * np.logspace(0, 0.7, 10)
    best = np.array([3, -7, 0, 12, 5, -1, 9, 2, 0.5, -2.25])
    result = boa_minimize(
        lambda x: (((x.T - best) @ stretch) ** 2).sum(axis=1),
        [(-20, 20)] * 10,
        integrality=np.arange(10) < 8,
        vectorized=True,
        maxfev=20_000,
        target=1e-10,
        rng=0,
    )
    np.testing.assert_allclose(result.x, best, atol=1e-4)


@pytest.mark.parametrize("maxfev", [None, 5000])
@pytest.mark.parametrize("seed", range(3))
def test_nan_on_95_percent_of_the_box(maxfev, seed):
    def func(x):
        return ((x - 0.97) ** 2).sum() if x[0] > 0.95 else np.nan

    assert boa_minimize(func, [(0, 1)] * 3, maxfev=maxfev, rng=seed).fun < 1e-10


@pytest.mark.parametrize(("method", "maxiter"), [("adaptive", 40), ("guided", 8)])
def test_moves_ignore_offset_and_scale(method, maxiter):
    settings = {"method": method, "maxiter": maxiter, "polish": False, "rng": 0}
    plain = boa_minimize(rosen, [(-2, 2)] * 4, **settings)
    moved = boa_minimize(lambda x: 1e-3 * rosen(x) - 7, [(-2, 2)] * 4, **settings)
    np.testing.assert_array_equal(plain.population, moved.population)


@pytest.mark.parametrize(("scale", "offset"), [(2.0**-60, 0), (2.0**60, 0), (1, 1000), (3, -50)])
def test_stopping_and_polishing_ignore_offset_and_scale(scale, offset):
    plain = boa_minimize(rosen, [(-2, 2)] * 3, rng=0)
    moved = boa_minimize(lambda x: scale * rosen(x) + offset, [(-2, 2)] * 3, rng=0)
    assert plain.success
    assert moved.success
    assert moved.nfev == pytest.approx(plain.nfev, rel=0.1 if offset else 0)
    np.testing.assert_allclose(moved.x, 1, atol=1e-5)


def test_with_no_budget_it_converges_though_a_variable_is_ignored():
    result = boa_minimize(lambda x: (x[0] - 1) ** 2, [(-5, 5)] * 3, rng=0)
    assert result.success
    assert result.nfev < 10_000
    assert result.fun < 1e-15
