"""Time and memory of `boa_minimize`, as ratios to SciPy's differential evolution.

The objective is a sphere with its minimum at 3. Memory is read from /proc, so on Linux.
"""

from shared import PUBLISHED, arguments, in_new_process, seconds, show  # isort: skip

import numpy as np
import pandas as pd
from scipy.optimize import differential_evolution

from sk_boa import boa_minimize
from sk_boa.benchmarks import get_problem


def sphere(x: np.ndarray) -> np.ndarray:
    offset = x - 3
    return offset @ offset if x.ndim == 1 else (offset * offset).sum(axis=0)


def microseconds(method: str, dim: int, maxfev: int, vectorized: bool = False) -> float:
    """Wall time per evaluation. "adaptive+polish" is the default as it comes."""
    bounds, shared = [(-100, 100)] * dim, {"vectorized": vectorized, "rng": 0}
    if method != "scipy-de":
        name, _, polish = method.partition("+")
        shared |= {"method": name, "maxfev": maxfev, "polish": bool(polish)}
        return 1e6 * seconds(lambda: boa_minimize(sphere, bounds, **shared)) / maxfev
    # 60 points a generation, and a tolerance that is never met.
    shared |= {"init": np.random.default_rng(0).uniform(-100, 100, (60, dim)), "polish": False}
    shared |= {"updating": "deferred" if vectorized else "immediate", "tol": 0, "atol": -1}
    generations = maxfev // 60
    taken = seconds(
        lambda: differential_evolution(sphere, bounds, maxiter=generations - 1, **shared)
    )
    return 1e6 * taken / (60 * generations)


def usual() -> None:
    table = pd.DataFrame(
        {
            kind: {
                method: min(
                    microseconds(method, 30, 30_000, kind == "vectorised") for _ in range(3)
                )
                for method in ("scipy-de", "iboa", "adaptive", "adaptive+polish")
            }
            for kind in ("plain", "vectorised")
        }
    )
    show("Microseconds per evaluation, 30 variables", table)
    show("Times faster than SciPy", table.loc["scipy-de"] / table)


def large() -> None:
    rows = {}
    for method in ["scipy-de", "adaptive+polish", *PUBLISHED]:
        # SciPy's time per evaluation does not depend on their number.
        count = 100_000 if method == "scipy-de" else 1_000_000
        time, memory = in_new_process(
            "minimize_overhead", f"microseconds({method!r}, 1000, {count})"
        )
        growth = time / microseconds(method, 100, 100_000)
        rows[method] = {"microseconds": time, "over 100 variables": growth, "MB": memory}
    table = pd.DataFrame(rows).T
    table["over SciPy"] = table["microseconds"] / table.loc["scipy-de", "microseconds"]
    show("1,000 variables and a million evaluations", table)


def two_jobs() -> None:
    problem, values = get_problem("rastrigin", shift=0), {}

    def run(jobs: int) -> None:
        result = boa_minimize(problem, maxfev=100_000, n_runs=30, n_jobs=jobs, rng=0)
        values[jobs] = [(each.fun, *each.x) for each in result.runs]

    # In turns, since a machine's speed drifts. The first turn also starts the workers.
    speed_ups = [seconds(lambda: run(1)) / seconds(lambda: run(2)) for _ in range(5)]
    show("Speed-up of 30 runs from two jobs, five times over", pd.Series(speed_ups))
    print("Identical results:", values[1] == values[2])


if __name__ == "__main__":
    for part in arguments(__doc__, parts=["usual", "large", "two_jobs"]).parts:
        {"usual": usual, "large": large, "two_jobs": two_jobs}[part]()
