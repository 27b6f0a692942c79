"""`boa_pareto`."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import NonlinearConstraint

from sk_boa import Real, boa_pareto

SQUARE = [(0, 1)] * 2


def concave(x):
    lift = 1 + 4 * ((x[1:] - 0.3) ** 2).sum(axis=0)
    return x[0], lift * (1 - x[0] ** 2)


def front_of(values):
    values = np.unique(values, axis=0)
    return values[(values[:, None] >= values).all(axis=2).sum(axis=1) == 1]


@given(st.integers(0, 999), st.integers(2, 5), st.integers(1, 300), st.booleans(), st.booleans())
def test_the_result_is_the_front_of_the_feasible_points_seen(seed, count, maxfev, whole, limited):
    centres, seen = np.random.default_rng(seed).uniform(-3, 3, (count, 3)), {}

    def func(x):
        assert x.tobytes() not in seen
        values = ((x - centres) ** 2).sum(axis=1) * 1000.0 ** np.arange(count)
        values[0] = np.nan if x[1] > 2 else -np.inf if x[1] < -2.5 else values[0]
        seen[x.tobytes()] = values
        return values

    limits = [NonlinearConstraint(np.sum, -np.inf, 1)] * limited
    settings = {"constraints": limits, "integrality": [whole, False, whole], "population_size": 8}
    result = boa_pareto(func, [(-3, 3)] * 3, maxfev=maxfev, rng=seed, **settings)
    usable = [
        values
        for x, values in seen.items()
        if np.isfinite(values).all() and not (limited and np.frombuffer(x).sum() > 1)
    ]
    assert result.nfev == len(seen) <= maxfev
    assert result.success == bool(usable)
    assert result.fun.tolist() == (front_of(usable).tolist() if usable else [])
    assert [seen[x.tobytes()].tolist() for x in result.x] == result.fun.tolist()


def test_a_concave_front_is_covered_at_any_scale():
    result = boa_pareto(
        lambda x: np.multiply(concave(x), [1e-9, 1e9]), [(0, 1)] * 4, maxfev=3000, rng=0
    )
    first, second = (result.fun * [1e9, 1e-9]).T
    assert np.diff([0, *first, 1]).max() < 0.03
    assert np.median(second - (1 - first**2)) < 1e-3


def test_a_front_along_an_equality():
    circle = NonlinearConstraint(lambda x: x @ x, 1, 1)
    result = boa_pareto(lambda x: x, SQUARE, constraints=circle, maxfev=2000, rng=0)
    np.testing.assert_allclose((result.x**2).sum(axis=1), 1, atol=1.1e-6)
    assert np.histogram(np.arctan2(*result.x.T), 4, (0, np.pi / 2))[0].all()


def test_small_and_degenerate_problems():
    agreeing = boa_pareto(lambda x: (x @ x, 2 * x @ x), [(-1, 2)] * 2, maxfev=300, rng=0)
    assert agreeing.fun.shape == (1, 2) and agreeing.fun.max() < 1e-9
    grid = boa_pareto(lambda x: (x.sum(), x[1] - x[0]), [(0, 3)] * 2, integrality=True)
    assert (grid.nfev, grid.x.tolist()) == (16, [[k, 0] for k in range(4)])
    assert boa_pareto(lambda x: x, [(1, 1), (2, 2)]).fun.tolist() == [[1, 2]]
    logged = boa_pareto(lambda x: (x[0], 1 / x[0]), [Real(1e-6, 1e6, log=True)], maxfev=200, rng=0)
    assert logged.x.min() < 1e-5 < 1e5 < logged.x.max()
    none = boa_pareto(
        concave, SQUARE, constraints=NonlinearConstraint(np.sum, 3, 4), maxfev=200, rng=0
    )
    assert (none.success, none.status, len(none.x), none.maxcv) == (False, 2, 0, pytest.approx(1))


def test_one_seed_gives_one_result_however_it_is_evaluated():
    ways = [{}, {"vectorized": True}, {"workers": 2}]
    first, *others = (boa_pareto(concave, SQUARE, maxfev=150, rng=1, **way) for way in ways)
    for other in others:
        np.testing.assert_allclose(other.fun, first.fun)


def test_stopping_keeps_the_front():
    seen = []

    def func(x):
        if len(seen) == 100:
            raise KeyboardInterrupt
        seen.append(concave(x))
        return seen[-1]

    with pytest.raises(KeyboardInterrupt) as caught:
        boa_pareto(func, SQUARE, maxfev=150, rng=0)
    assert caught.value.result.fun.tolist() == front_of(seen).tolist()
    stopped = boa_pareto(
        concave, SQUARE, callback=lambda intermediate_result: len(intermediate_result.x) > 20
    )
    assert (stopped.success, len(stopped.x) > 20, stopped.nfev < 2000) == (False, True, True)
    assert boa_pareto(concave, SQUARE, max_time=0, x0=[0.5, 0.25]).x.tolist() == [[0.5, 0.25]]


def test_under_a_clock_it_goes_round_after_round(monkeypatch):
    ticks = itertools.count()
    monkeypatch.setattr("time.monotonic", lambda: next(ticks))
    result = boa_pareto(concave, SQUARE, max_time=2000, rng=0)
    assert (result.success, 600 < result.nfev <= 2000, len(result.x) > 100) == (True, True, True)
    assert boa_pareto(concave, [(0, 5)] * 3, integrality=True, max_time=10**6, rng=0).nfev == 6**3


def test_a_very_large_front_is_thinned():
    result = boa_pareto(lambda x: (x[0], -x[0]), [(0, 1)], maxfev=9000, vectorized=True, rng=0)
    assert (len(result.x), result.x[0, 0], result.x[-1, 0]) == (5000, 0, 1)


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_wrong_number_of_values(vectorized):
    with pytest.raises(ValueError, match="boa_minimize"):
        boa_pareto(lambda x: x[0], SQUARE, vectorized=vectorized)
    calls = itertools.count()
    with pytest.raises(ValueError, match="2 values at one point and 3"):
        boa_pareto(lambda x: [x[0]] * (2 + (next(calls) > 2)), SQUARE, vectorized=vectorized)
    with pytest.raises(ValueError, match="numbers"):
        boa_pareto(lambda x: ("a", None), SQUARE, vectorized=vectorized)
