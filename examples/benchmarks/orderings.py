"""`boa_permute` beside pymoo's permutation GA and simulated annealing, on random instances.

The annealer is set in hindsight: it is run with every move and 12 pairs of temperatures, and
its best setting on these very instances counts. A figure is a mean value over the annealer's.
"""

from shared import arguments, show  # isort: skip

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from sk_boa import boa_permute

SETTINGS = list(product([0.02, 0.06, 0.2, 0.5], [0.01, 0.1, 0.3]))
REPEATS = 2


def instance(kind: str, n: int, seed: int) -> Callable[[np.ndarray], np.ndarray]:
    """A function of (orderings, items)."""
    rng = np.random.default_rng([n, seed])
    places = rng.random((n, 2))
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    flows = np.triu(rng.integers(10, size=(n, n)) * (rng.random((n, n)) < 0.3), 1)
    (i, j), durations = flows.nonzero(), rng.integers(1, 100, (10, n))

    def makespan(orders: np.ndarray) -> np.ndarray:
        done = np.zeros(orders.shape)
        for work in durations[:, orders]:
            total = work.cumsum(axis=1)
            done = total + np.maximum.accumulate(done - total + work, axis=1)
        return done[:, -1]

    return {
        "tour": lambda orders: distances[orders, np.roll(orders, 1, axis=1)].sum(axis=1),
        "flow shop": makespan,
        "assignment": lambda orders: distances[orders[:, i], orders[:, j]] @ flows[i, j],
    }[kind]


def annealed(func: Callable, n: int, budget: int, seed: int) -> np.ndarray:
    """The best value for each move and setting. All the chains run side by side."""
    rng, places = np.random.default_rng(seed), np.arange(n)
    chains = [(move, *s) for move in range(3) for s in SETTINGS for _ in range(REPEATS)]
    move, hot, fall = np.array(chains).T
    orders = rng.random((len(chains), n)).argsort(axis=1)

    def neighbours() -> np.ndarray:
        a = rng.integers(n, size=(len(chains), 1))
        b = (a + rng.integers(1, n, a.shape)) % n
        low, high = np.minimum(a, b), np.maximum(a, b)
        inside = np.where(
            move[:, None] == 2, (places == a) | (places == b), (low <= places) & (places <= high)
        )
        turned = low + (places - low + np.sign(b - a)) % (high - low + 1)
        source = np.where(move[:, None] == 1, turned, low + high - places)
        return np.take_along_axis(orders, np.where(inside, source, places), axis=1)

    best = values = func(orders)
    heat = hot * np.abs(func(neighbours()) - values).mean()
    for step in range(1, budget):
        found = func(moved := neighbours())
        taken = found - values <= heat * fall ** (step / budget) * rng.exponential(size=len(chains))
        orders[taken], values = moved[taken], np.where(taken, found, values)
        best = np.minimum(best, values)
    return best.reshape(-1, REPEATS).mean(axis=1)


def genetic(func: Callable, n: int, budget: int, seed: int) -> float:
    """As in pymoo's own examples of tours and flow shops."""
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.ox import OrderCrossover
    from pymoo.operators.mutation.inversion import InversionMutation
    from pymoo.operators.sampling.rnd import PermutationRandomSampling
    from pymoo.optimize import minimize

    class Ordering(Problem):
        def _evaluate(self, x: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"] = func(x)

    method = GA(
        20, PermutationRandomSampling(), crossover=OrderCrossover(), mutation=InversionMutation()
    )
    return minimize(
        Ordering(n, xl=0, xu=n - 1, vtype=int), method, ("n_eval", budget), seed=seed
    ).F[0]


def ours(func: Callable, n: int, budget: int, seed: int) -> float:
    runs = [
        boa_permute(lambda x: func(x.T), n, maxfev=budget, vectorized=True, rng=[seed, k])
        for k in range(REPEATS)
    ]
    return float(np.mean([run.fun for run in runs]))


def case(kind: str, n: int, budget: int, seeds: list[int]) -> dict[str, Any]:
    problems = [(instance(kind, n, seed), n, budget, seed) for seed in seeds]
    best = np.mean([annealed(*problem) for problem in problems], axis=0).min()
    others = {
        f.__name__: np.mean([f(*problem) for problem in problems]) / best for f in (ours, genetic)
    }
    return {"kind": kind, "n": n, "budget": budget, "annealing": best} | others


if __name__ == "__main__":
    args = arguments(__doc__, sizes=[20, 50], budgets=[5000, 50_000], seeds=[11, 12, 13])
    cases = product(["tour", "flow shop", "assignment"], args.sizes, args.budgets)
    table = pd.DataFrame(Parallel(args.jobs)(delayed(case)(*c, args.seeds) for c in cases))
    show("Annealing's mean value, and the others' over it", table)
