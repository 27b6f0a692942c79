"""The functions and designs, against values checked with independent implementations."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize

from sk_boa import boa_minimize
from sk_boa.benchmarks import get_problem, get_suite, list_problems

REFERENCE = json.loads(Path(__file__).with_name("reference_values.json").read_text())
TABLE = list_problems()


@pytest.mark.parametrize("suite", [*REFERENCE["suites"], "components"])
def test_reference_values(suite):
    for entry in REFERENCE["suites"].get(suite) or REFERENCE["components"]:
        problem = get_suite(suite)[entry["label"]] if entry["label"] else get_problem("weierstrass")
        assert problem.name == entry["function"]
        box = [(entry["lower"], entry["upper"])] * entry["dimension"]
        np.testing.assert_allclose(problem.bounds, box)
        points = np.array([point["x"] for point in entry["points"]], dtype=float)
        expected = [point["f"] for point in entry["points"]]
        # `function` leaves the noise out.
        np.testing.assert_allclose(problem.function(points.T), expected, rtol=1e-9, atol=1e-9)
        assert problem.optimum == pytest.approx(min(expected), rel=1e-9, abs=1e-9)


def test_suite_sizes():
    sizes = {"boa": 30, "iboa": 15, "fa_boa": 8, "bboa": 7, "boa_ce": 19, "engineering": 6}
    assert {name: len(get_suite(name)) for name in sizes} == sizes
    assert len(TABLE) == 38 + 6 + 6


@pytest.mark.parametrize("entry", REFERENCE["engineering"], ids=lambda entry: entry["problem"])
def test_engineering_reference_values(entry):
    problem = get_problem(entry["problem"])
    assert problem.bounds.T.tolist() == [entry["lower"], entry["upper"]]
    assert len(set(problem.variables)) == problem.dim
    for point in entry["points"]:
        assert problem(point["x"]) == pytest.approx(point["f"], rel=1e-9, abs=0)
        np.testing.assert_allclose(problem.constraint_values(point["x"]), point["g"], 1e-9, 1e-8)


@pytest.mark.parametrize(
    ("name", "first", "at_ones", "near_best"),
    [
        ("cf1", -3.2383325813, 980.5944544, 6.9731564),
        ("cf2", 1.5747229723, 966.1299514, 98.7485473),
        ("cf3", -2.3187694004, 1379.6134147, 104.0519445),
        ("cf4", -3.8178656566, 1043.2120817, 415.8593812),
        ("cf5", -2.6164394738, 1219.2627374, 40.7099427),
        ("cf6", -2.6164394738, 1035.1423078, 329.9777949),
    ],
)
def test_composite_check_values(name, first, at_ones, near_best):
    problem = get_problem(name)
    found = problem.x_optimum[0], problem(np.ones(10)), problem(problem.x_optimum + 0.1)
    assert found == pytest.approx((first, at_ones, near_best), rel=1e-6)
    assert problem(np.zeros(10)) == pytest.approx(900)


@pytest.mark.parametrize("row", list(TABLE.itertuples()), ids=lambda row: row.name)
def test_minimum_shift_and_vectorisation(row):
    rng = np.random.default_rng(0)
    for shift in [None, 0, 1] if row.shiftable else [None]:
        problem = get_problem(row.name, shift=shift)
        low, high = problem.bounds.T
        at_best = problem.function(problem.x_optimum[:, None])[0]
        assert at_best == pytest.approx(row.optimum, rel=1e-9, abs=1e-9)
        margin = 0 if shift is None else 0.1 * (high - low)
        assert ((low + margin <= problem.x_optimum) & (problem.x_optimum <= high - margin)).all()
        points = rng.uniform(low, high, (200, problem.dim)).T
        values = problem(points)
        feasible = (problem.constraint_values(points) <= 0).all(axis=0)
        assert (values[feasible] >= row.optimum).all()
        if not problem.noisy:
            np.testing.assert_allclose([problem(x) for x in points.T[:3]], values[:3], rtol=1e-9)


def test_minima_in_other_dimensions():
    assert get_problem("michalewicz", 2).optimum == pytest.approx(-1.8013034101, abs=1e-9)
    assert get_problem("michalewicz", 5).optimum == pytest.approx(-4.6876581791, abs=1e-9)
    assert get_problem("trid", 50).optimum == -50 * 54 * 49 / 6
    for name in ("trid", "michalewicz", "levy_unsquared", "schwefel_2_26"):
        problem = get_problem(name, 40)
        polished = minimize(problem, problem.x_optimum, bounds=problem.bounds).fun
        assert polished == pytest.approx(problem.optimum, abs=1e-6)


def test_rounding_and_division_by_zero():
    assert get_problem("gear_train")([42.5, 16.4, 18.5, 49]) == pytest.approx(
        2.700857e-12, abs=1e-18
    )
    assert get_problem("spring").constraint_values([0.5, 0.5, 5])[1] == np.inf
    assert get_problem("three_bar_truss").constraint_values([0, 0]).tolist() == [np.inf] * 3


def test_noise_follows_the_runs_seed():
    noisy = get_problem("quartic_noise")
    draws = noisy(np.zeros((30, 1000)))
    assert 0 <= draws.min() < 0.01 < 0.99 < draws.max() < 1
    runs = [boa_minimize(noisy, method="iboa", maxfev=99, rng=seed).fun for seed in (1, 1, 2)]
    assert runs[0] == runs[1] != runs[2]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: get_problem("rastrign"), "Did you mean rastrigin"),
        (lambda: get_suite("faboa"), "Did you mean fa_boa"),
        (lambda: get_problem("booth", 3), "dim=3.*only 2"),
        (lambda: get_problem("powell", 30), "multiples of 4"),
        (lambda: get_problem("spring", 4), "only 3"),
        (lambda: get_problem("schwefel_2_26", shift=0), "cannot be shifted"),
        (lambda: get_problem("sphere", shift=-1), "shift.*-1"),
        (lambda: get_problem("booth")([1, 2, 3]), r"shape \(2,\)"),
    ],
)
def test_bad_requests(call, message):
    with pytest.raises(ValueError, match=message):
        call()
