"""The rules that every method must keep."""

import random

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

from sk_boa import Optimizer, boa_minimize

METHODS = ["guided", "adaptive", "boa", "lboa", "iboa", "bboa", "fa-boa", "boa-ce"]
BOX = np.array([(-3.0, 5.0), (1e6, 1e6 + 0.7), (-0.3, -0.1)])
CENTRE = np.array([1.0, 1e6 + 0.5, -0.3])
pytestmark = pytest.mark.parametrize("method", METHODS)


def bowl(x):
    return ((x.T - CENTRE) ** 2).sum(axis=-1)


def budget(method):
    return 61 if method == "guided" else 703


@pytest.mark.parametrize("polish", [None, True])
@pytest.mark.parametrize("maxfev", [1, 7, None])
def test_exact_budget_inside_the_bounds_and_the_best_is_returned(method, maxfev, polish):
    seen, maxfev = [], maxfev or budget(method)

    def func(x):
        seen.append(x.copy())
        value = bowl(x) - 100
        x[:] = np.nan  # an objective may write into its argument
        return value

    result = boa_minimize(func, BOX, method=method.upper(), maxfev=maxfev, polish=polish, rng=0)
    values = bowl(np.transpose(seen)) - 100
    assert len(seen) == result.nfev == maxfev
    assert ((BOX[:, 0] <= seen) & (seen <= BOX[:, 1])).all()
    assert result.fun == values.min() == bowl(result.x) - 100
    assert result.method == method
    np.testing.assert_array_equal(bowl(result.population.T) - 100, result.population_energies)
    counts, bests = result.history.T
    np.testing.assert_array_equal(np.minimum.accumulate(values)[counts.astype(int) - 1], bests)


def test_it_improves_on_its_first_swarm(method):
    def func(x):
        return x @ x - 5

    first = boa_minimize(func, [(-4, 6)] * 4, method=method, maxiter=0, polish=False, rng=0)
    later = boa_minimize(func, [(-4, 6)] * 4, method=method, maxiter=15, polish=False, rng=0)
    assert (first.nit, later.nit) == (0, 15)
    assert later.fun < first.fun


def test_one_seed_gives_one_result_however_it_is_evaluated(method):
    def run(**how):
        return boa_minimize(bowl, BOX, method=method, maxfev=budget(method) // 3, **how).history

    states = np.random.get_state(), random.getstate()
    plain = run(rng=0)
    for how in ({"vectorized": True}, {"workers": 2}, {"workers": map}):
        np.testing.assert_array_equal(run(seed=0, **how), plain)
    assert not np.array_equal(run(), plain)
    np.testing.assert_equal((np.random.get_state(), random.getstate()), states)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_nan_never_wins(method, bad):
    settings = {"bounds": BOX, "method": method, "maxfev": budget(method), "rng": 0}
    result = boa_minimize(lambda x: bad if x[0] > 0 else bowl(x), **settings)
    assert result.x[0] <= 0
    assert np.isfinite(result.population).all()
    hopeless = boa_minimize(lambda x: bad, **settings)
    assert (hopeless.success, hopeless.status, hopeless.fun) == (False, 3, np.inf)


@pytest.mark.parametrize("value", [0.0, -np.inf, 1e308])
def test_constant_and_extreme_values(method, value):
    result = boa_minimize(lambda x: value, [(0, 1)], method=method, maxfev=budget(method), rng=0)
    assert (result.fun, result.nfev) == (value, budget(method))


def test_steps_fixed_variables_and_constraints(method):
    seen = []
    result = boa_minimize(
        lambda x: seen.append(x.copy()) or x.sum(),
        [(0.3, 3.9), (2, 2), (-1, 1), (0, 1)],
        integrality=[True, False, False, False],
        step=[0, 0, 0.25, 0],
        constraints=NonlinearConstraint(lambda x: x[3], 0.4, np.inf),
        method=method,
        maxfev=budget(method),
        rng=0,
    )
    whole, fixed, stepped, _ = np.transpose(seen)
    assert set(whole) <= {1, 2, 3}
    assert set(fixed) == {2}
    assert set(stepped * 4) <= set(range(-4, 5))
    assert result.nfev == len(seen)
    assert (result.maxcv, result.fun) == (0, result.x.sum())
    assert result.x[3] >= 0.4


def test_optimizer_visits_the_same_points(method):
    optimizer = Optimizer(BOX, method=method, maxfev=budget(method), rng=3)
    while not optimizer.done:
        optimizer.tell(bowl(optimizer.ask().T))
    whole = boa_minimize(bowl, BOX, method=method, maxfev=budget(method), polish=False, rng=3)
    np.testing.assert_equal(dict(optimizer.result), dict(whole))
