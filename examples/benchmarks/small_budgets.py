"""The default minimiser when evaluations are dear, under constraints, and among integers.

SciPy's local solvers are restarted, first from the middle of the box, until the budget is spent.
Every call of the objective counts. `bbob.py` defines the BBOB score.
"""

from shared import arguments, mean_interval, show  # isort: skip

import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.optimize import Bounds, NonlinearConstraint, differential_evolution, minimize

from sk_boa import boa_minimize

TARGETS = np.logspace(2, -8, 51)


class Spent(BaseException):
    """Ends a run at its budget."""


def solve(method: str, func: Callable, bounds: Any, budget: int, seed: int, **more: Any) -> Any:
    """All the points that a method evaluates within the budget, and their values."""
    points, values, rng = [], [], np.random.default_rng(seed)
    low, high = np.transpose(bounds).astype(float)

    def counted(x: np.ndarray) -> float:
        if len(values) == budget:
            raise Spent
        points.append(np.clip(x, low, high))
        values.append(func(points[-1]))
        return values[-1]

    warnings.simplefilter("ignore")
    with suppress(Spent):
        if method == "boa":
            boa_minimize(counted, bounds, maxfev=budget, rng=seed, **more)
        start = (low + high) / 2
        while method != "boa":
            if method == "DE":
                differential_evolution(counted, bounds, rng=rng, **more)
            else:
                options = {"ftol": 1e-12, "maxiter": 1000} if method == "SLSQP" else {}
                minimize(
                    counted, start, method=method, bounds=Bounds(low, high), options=options, **more
                )
            start = rng.uniform(low, high)
    return np.array(points), np.array(values)


def bbob(method: str, dim: int, each: int, function: int, instance: int) -> dict[str, Any]:
    import ioh

    problem = ioh.get_problem(function, instance, dim)
    values = solve(method, problem, [(-5, 5)] * dim, each * dim, instance * 100 + function)[1]
    score = (values.min() - problem.optimum.y <= TARGETS).mean()
    return {"method": method, "dim": dim, "each": each, "function": function, "score": score}


def cec(method: str, budget: int, number: int, seed: int) -> dict[str, Any]:
    from pymoo.problems import get_problem

    problem = get_problem(f"g{number}")

    @lru_cache(64)
    def parts(key: bytes) -> Any:
        return problem.evaluate(np.frombuffer(key), return_values_of=["F", "G", "H"])

    limits = [
        NonlinearConstraint(lambda x, k=k: parts(x.tobytes())[k], low, 0)
        for k, low, count in [(1, -np.inf, problem.n_ieq_constr), (2, 0, problem.n_eq_constr)]
        if count
    ]
    best, solved = problem.pareto_front().item(), [False]

    def func(x: np.ndarray) -> float:
        (value,), below, level = parts(x.tobytes())
        is_feasible = (below <= 1e-6).all() and (np.abs(level) <= 1e-4).all()
        if is_feasible and value <= best + 1e-3 * max(abs(best), 1e-3):
            solved[0] = True
            raise Spent
        return value

    solve(method, func, np.transpose(problem.bounds()), budget, seed, constraints=limits)
    return {"method": method, "budget": budget, "problem": number, "solved": solved[0]}


def mixint(budget: int, dim: int, function: int, instance: int) -> dict[str, Any]:
    import cocoex

    chosen = f"dimensions:{dim} function_indices:{function} instance_indices:{instance}"
    suite = cocoex.Suite("bbob-mixint", "", chosen)
    problem = suite[0]
    bounds = np.column_stack([problem.lower_bounds, problem.upper_bounds])
    whole = np.arange(dim) < problem.number_of_integer_variables
    (points, ours), (_, theirs) = (
        solve(method, problem, bounds, budget, instance, integrality=whole)
        for method in ("boa", "DE")
    )
    lead, repeats = theirs.min() - ours.min(), 1 - len(np.unique(points, axis=0)) / len(points)
    return {
        "budget": budget,
        "dim": dim,
        "won": lead > 1e-8,
        "lost": lead < -1e-8,
        "repeats": repeats,
    }


if __name__ == "__main__":
    args = arguments(
        __doc__,
        parts=["bbob", "cec", "mixint"],
        methods=["boa", "SLSQP", "COBYQA"],
        dims=[2, 5, 10],
        instances=[4, 5, 6],
    )
    cases = [(function, instance) for function in range(1, 25) for instance in args.instances]

    def table(function: Callable, calls: list[tuple]) -> pd.DataFrame:
        return pd.DataFrame(Parallel(args.jobs)(delayed(function)(*call) for call in calls))

    if "bbob" in args.parts:
        sizes = [(m, dim, each) for m in args.methods for dim in args.dims for each in (25, 100)]
        runs = table(bbob, [(*size, *case) for size in sizes for case in cases])
        show("BBOB score", runs.pivot_table("score", "method", ["each", "dim"]))
        show(
            "Over all the sizes",
            runs.groupby(["method", "each"])["score"].agg(mean_interval).unstack(),
        )
        show("By function", runs.pivot_table("score", "function", ["each", "method"]).round(2))
    if "cec" in args.parts:
        numbers = [number for number in range(1, 25) if number not in (20, 22)]
        sizes = [(m, budget) for m in args.methods if m != "COBYQA" for budget in (500, 5000)]
        runs = table(
            cec, [(*s, n, seed) for s in sizes for n in numbers for seed in args.instances]
        )
        show("CEC 2006: share solved", runs.pivot_table("solved", "problem", ["budget", "method"]))
        show("In all", runs.pivot_table("solved", "method", "budget"))
    if "mixint" in args.parts:
        runs = table(
            mixint, [(b, dim, *case) for b in (200, 1000) for dim in (5, 10) for case in cases]
        )
        totals = {"won": "sum", "lost": "sum", "repeats": "mean"}
        show("bbob-mixint against SciPy's DE", runs.groupby(["budget", "dim"]).agg(totals))
