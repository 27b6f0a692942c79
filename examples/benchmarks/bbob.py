"""The BBOB score of the default minimiser, beside pycma and SciPy's differential evolution.

A run's score is the share of the 51 targets 1e2 ... 1e-8 above the minimum that it
reaches, on the 24 noiseless functions from the package ioh. Everyone restarts until
2,000 evaluations per variable are spent.
"""

from shared import arguments, mean_interval, show  # isort: skip

from typing import Any

import ioh
import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.optimize import differential_evolution

from sk_boa.benchmarks import Problem, compare

TARGETS = np.logspace(2, -8, 51)


class Solved(BaseException):
    """Ends a run that has reached every target, since its score cannot change."""


def plain_de(func: Any, bounds: np.ndarray, maxfev: int, rng: np.random.Generator) -> None:
    """SciPy at its own tolerance. It polishes sooner than "scipy-de", which can pay."""
    while True:
        differential_evolution(func, bounds, rng=rng)


def score(method: str, function: int, instance: int, dim: int) -> dict[str, object]:
    bbob = ioh.get_problem(function, instance, dim)

    def values(x: np.ndarray) -> np.ndarray:
        if bbob.state.evaluations and bbob.state.current_best.y - bbob.optimum.y <= TARGETS[-1]:
            raise Solved
        return np.array(bbob(x.T.tolist()))

    problem = Problem(f"f{function}-{instance}", values, [(-5, 5)] * dim)
    entrant = plain_de if method == "plain-de" else method
    try:
        runs = compare([entrant], [problem], n_runs=1, maxfev=2000 * dim, rng=0).runs
        assert not runs["failed"].any(), runs["message"][0]
    except Solved:
        pass
    reached = (bbob.state.current_best.y - bbob.optimum.y <= TARGETS).mean()
    return {"method": method, "function": function, "dim": dim, "score": reached}


if __name__ == "__main__":
    args = arguments(
        __doc__,
        methods=["adaptive", "pycma", "scipy-de", "plain-de", "iboa", "random"],
        dims=[2, 5, 10, 20],
    )
    table = pd.DataFrame(
        Parallel(args.jobs)(
            delayed(score)(method, function, instance, dim)
            for dim in args.dims
            for method in args.methods
            for function in range(1, 25)
            for instance in (1, 2, 3)
        )
    )
    show("Mean score", table.groupby(["method", "dim"])["score"].agg(mean_interval).unstack())
    show("By function", table.pivot_table("score", "function", ["dim", "method"]).round(2))
