"""`boa_pareto` beside pymoo's NSGA-II and SMS-EMOA.

A score is the hypervolume of all the feasible points evaluated, scaled between the ideal and
the nadir point. A problem is won against the better of the two peers.
"""

from shared import arguments, seconds, show  # isort: skip

import warnings
from collections.abc import Callable
from typing import Any

import moocore
import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.optimize import NonlinearConstraint

from sk_boa import boa_pareto

CLASSIC = """zdt1 zdt2 zdt3 zdt4 zdt6 dtlz1 dtlz2 dtlz4 dtlz5 dtlz7
bnh osy tnk truss2d welded_beam ctp1 ctp2 mw1 c2dtlz2"""


def solve(method: str, func: Callable, low: Any, high: Any, budget: int, seed: int) -> np.ndarray:
    """The values of the feasible points that a method evaluates. `func` gives (F, G) by rows."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.algorithms.moo.sms import SMSEMOA
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    warnings.simplefilter("ignore")
    seen, (F, G) = [], func((low + high)[None] / 2)

    def noted(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        F, G = func(x)
        seen.append(np.where((G <= 0).all(axis=1, keepdims=True), F, np.inf))
        return F, G

    class Wrapped(Problem):
        def _evaluate(self, x: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"], out["G"] = noted(x)

    if method == "boa":
        limits = [NonlinearConstraint(lambda x: func(x.T)[1].T, -np.inf, 0)] * bool(G.size)
        more = {"maxfev": budget, "constraints": limits, "vectorized": True, "rng": seed}
        boa_pareto(lambda x: noted(x.T)[0].T, np.column_stack([low, high]), **more)
    else:
        problem = Wrapped(len(low), F.shape[1], G.shape[1], xl=low, xu=high)
        peer = {"nsga2": NSGA2, "sms": SMSEMOA}[method](pop_size=20 if budget < 1000 else 50)
        minimize(problem, peer, ("n_eval", budget), seed=seed)
    return np.vstack([*seen, F + np.inf])[:budget]


def volume(values: np.ndarray, ideal: np.ndarray, nadir: np.ndarray, corner: float) -> float:
    """With no point inside the corner, it is minus the distance to it."""
    scaled = (values - ideal) / (nadir - ideal)
    if not (inside := (scaled < corner).all(axis=1)).any():
        return -float(np.linalg.norm((scaled - corner).clip(0), axis=1).min())
    return moocore.hypervolume(scaled[inside], ref=np.full(len(ideal), corner))


def biobj(
    methods: list[str], budget: int, dim: int, function: int, instance: int
) -> dict[str, Any]:
    import cocoex

    chosen = f"dimensions:{dim} function_indices:{function} instance_indices:{instance}"
    suite = cocoex.Suite("bbob-biobj", "", chosen)
    problem, high = suite[0], np.full(dim, 5.0)
    found = {
        method: solve(
            method,
            lambda X: (np.array([problem(x) for x in X]), X[:, :0]),
            -high,
            high,
            budget,
            function,
        )
        for method in methods
    }
    ideal, nadir = np.vstack(list(found.values())).min(axis=0), problem.largest_fvalues_of_interest
    ideal = np.minimum(ideal, nadir - 1e-9)
    return {"budget": budget} | {m: volume(v, ideal, nadir, 1) for m, v in found.items()}


def classic(methods: list[str], name: str, budget: int, seed: int) -> dict[str, Any]:
    from pymoo.problems import get_problem

    problem = get_problem(name)

    def func(x: np.ndarray) -> Any:
        return problem.evaluate(x, return_values_of=["F", "G"])

    found = {
        method: solve(method, func, problem.xl, problem.xu, budget, seed) for method in methods
    }
    # pymoo would download some of the true fronts, so the best that anyone found stands in.
    front = moocore.filter_dominated(np.vstack(list(found.values())))
    if not np.isfinite(front).all():
        return {"problem": name} | dict.fromkeys(methods, 0.0)
    ends = np.quantile(front, [0, 0.99], axis=0)
    return {"problem": name} | {m: max(volume(v, *ends, 1.1), 0) for m, v in found.items()}


def overhead(budget: int) -> dict[str, float]:
    def func(x: np.ndarray) -> Any:
        return np.column_stack([(x**2).sum(axis=1), ((x - 1) ** 2).sum(axis=1)]), x[:, :0]

    high = np.full(10, 5.0)
    times = {
        m: seconds(lambda m=m: solve(m, func, -high, high, budget, 0)) for m in ("boa", "nsga2")
    }
    return {"budget": budget} | {m: 1e6 * took / budget for m, took in times.items()}


if __name__ == "__main__":
    args = arguments(
        __doc__, parts=["biobj", "classic", "overhead"], dim=5, instance=4, seeds=[4, 5, 6]
    )

    def table(function: Callable, calls: list[tuple]) -> pd.DataFrame:
        return pd.DataFrame(Parallel(args.jobs)(delayed(function)(*call) for call in calls))

    if "biobj" in args.parts:
        methods = ["boa", "nsga2", "sms"]
        runs = table(
            biobj,
            [(methods, b, args.dim, f, args.instance) for b in (300, 4000) for f in range(1, 56)],
        )
        lead = runs["boa"] - runs[["nsga2", "sms"]].max(axis=1)
        show(
            "bbob-biobj",
            runs.assign(won=lead > 0, lost=lead < 0).groupby("budget")[["won", "lost"]].sum(),
        )
    if "classic" in args.parts:
        runs = table(
            classic,
            [
                (["boa", "nsga2"], name, 5000, seed)
                for name in CLASSIC.split()
                for seed in args.seeds
            ],
        )
        show("Mean hypervolume at 5,000 evaluations", runs.groupby("problem", sort=False).mean())
    if "overhead" in args.parts:
        show("Microseconds for each evaluation", pd.DataFrame(map(overhead, (10_000, 100_000))))
