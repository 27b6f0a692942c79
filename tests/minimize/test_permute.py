"""`boa_permute`."""

import math

import numpy as np
import pytest

from sk_boa import boa_permute


def tour(order):
    """Round a regular polygon, for one ordering or a column each."""
    corners = np.exp(2j * np.pi * order / len(order))
    return np.abs(corners - np.roll(corners, 1, axis=0)).sum(axis=0)


def recording(func):
    def recorded(order):
        assert order.dtype.kind == "i" and sorted(order) == list(range(len(order)))
        recorded.seen.append(tuple(order))
        return func(order)

    recorded.seen = []
    return recorded


@pytest.mark.parametrize("n", [1, 2, 3, 6])
@pytest.mark.parametrize("budget", [{}, {"maxfev": 720}, {"max_time": 600}])
def test_a_budget_that_covers_every_ordering_is_exact(n, budget):
    func = recording(lambda order: math.sin(hash(tuple(order.tolist())) % 1009))
    result = boa_permute(func, n, x0=np.arange(n)[::-1], **budget)
    assert len(set(func.seen)) == len(func.seen) == result.nfev == math.factorial(n)
    assert func.seen[0] == tuple(range(n))[::-1]
    assert result.fun == min(func(np.array(order)) for order in list(func.seen)) == func(result.x)
    assert (result.success, "exact" in result.message) == (True, True)


@pytest.mark.parametrize(("n", "maxfev"), [(3, 5), (6, 719), (12, 1500), (300, 100)])
def test_it_spends_the_budget_on_distinct_orderings(n, maxfev):
    func = recording(tour)
    result = boa_permute(func, n, maxfev=maxfev, rng=0)
    assert len(set(func.seen)) == len(func.seen) == result.nfev == maxfev
    assert result.fun == tour(result.x) == result.history[-1, 1]


def test_it_finds_a_shortest_tour_and_a_best_schedule():
    assert boa_permute(tour, 25, maxfev=4000, rng=0).fun == pytest.approx(tour(np.arange(25)))
    lengths = np.random.default_rng(0).random(15)
    waiting = boa_permute(
        lambda o, given: 1e9 * given[o].cumsum().sum(), 15, (lengths,), maxfev=2000, rng=0
    )
    assert waiting.x.tolist() == lengths.argsort().tolist()
    assert not boa_permute(tour, 100, maxfev=200, rng=0).success


def test_one_seed_gives_one_result_however_it_is_evaluated():
    def whole(order):
        return np.abs(np.diff(order, axis=0)).sum(axis=0)

    ways = [{}, {"vectorized": True}, {"workers": 2}, {"workers": map}]
    assert len({tuple(boa_permute(whole, 20, maxfev=200, rng=3, **way).x) for way in ways}) == 1


def test_nan_loses_and_an_exception_carries_the_result():
    result = boa_permute(lambda o: tour(o) if o[0] < 3 else np.nan, 12, maxfev=600, rng=0)
    assert result.x[0] < 3
    func = recording(lambda order: tour(order) + 0 / (50 - len(func.seen)))
    with pytest.raises(ZeroDivisionError) as caught:
        boa_permute(func, 12, rng=0)
    assert caught.value.result.fun == min(tour(np.array(o)) for o in func.seen[:49])
    assert boa_permute(tour, 12, callback=lambda order: True).nit == 1
    assert boa_permute(tour, 12, max_time=0).nfev == 1


@pytest.mark.parametrize(
    "bad", [{"n": 0}, {"n": 2.5}, {"n": 10**9}, {"x0": [0, 1, 1]}, {"x0": [0]}, {"maxfev": 0}]
)
def test_bad_arguments_are_named(bad):
    with pytest.raises(ValueError, match=f"^{next(iter(bad))} "):
        boa_permute(tour, **{"n": 3} | bad)
