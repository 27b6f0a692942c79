"""Time and memory of the search itself, as ratios to its peers in the same run.

Memory is read from /proc, so on Linux.
"""

from shared import arguments, in_new_process, seconds, show  # isort: skip

import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.base import BaseEstimator
from sklearn.model_selection import RandomizedSearchCV

from sk_boa import BOAFeatureSelector, BOASearchCV, Real

X, ONE_SPLIT = np.zeros((20, 1)), [([0], [1])]


class Idle(BaseEstimator):
    """Takes any parameters, computes for `busy` seconds, and scores a bowl."""

    def __init__(self, busy: float = 0) -> None:
        self.busy = busy

    def set_params(self, **params: float) -> "Idle":
        self.point = np.array(list(params.values()))
        return self

    def fit(self, X: Any, y: Any = None) -> "Idle":
        until = time.process_time() + self.busy
        while time.process_time() < until:
            pass
        return self

    def score(self, X: Any, y: Any = None) -> float:
        return -((self.point - 0.3) ** 2).sum() if hasattr(self, "point") else np.sin(X[0]).sum()


def timed(tuner: str, n_iter: int, n_params: int = 6, busy: float = 0, **settings: Any) -> float:
    """Milliseconds per candidate."""
    names = [f"p{i}" for i in range(n_params)]
    settings = {"cv": ONE_SPLIT, "refit": False, "random_state": 0} | settings
    if tuner == "optuna":
        import optuna
        from optuna_integration import OptunaSearchCV

        space = dict.fromkeys(names, optuna.distributions.FloatDistribution(0, 1))
        search = OptunaSearchCV(Idle(busy), space, n_trials=n_iter, **settings)
    elif tuner == "random":
        space = dict.fromkeys(names, stats.uniform())
        search = RandomizedSearchCV(Idle(busy), space, n_iter=n_iter, **settings)
    else:
        search = BOASearchCV(
            Idle(busy), dict.fromkeys(names, Real(0, 1)), n_iter=n_iter, **settings
        )
    return 1000 * seconds(lambda: search.fit(X)) / n_iter


def usual() -> None:
    import optuna

    # Printing a log line and a warning for each trial would count against Optuna.
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore")

    def bare_tpe() -> None:
        optuna.create_study().optimize(
            lambda trial: sum((trial.suggest_float(f"p{i}", 0, 1) - 0.3) ** 2 for i in range(6)),
            100,
        )

    tpe, ours = 10 * seconds(bare_tpe, 3), min(timed("boa", 100) for _ in range(3))
    print(f"\nA whole one-split search, over TPE's sampler alone: {ours / tpe:.2f} ({ours:.2f} ms)")
    five = pd.Series(
        {t: min(timed(t, 100, cv=5) for _ in range(3)) for t in ("boa", "random", "optuna")}
    )
    show("Five folds of an idle estimator, over random search", five / five["random"])


def large() -> None:
    rows = {}
    for n_params in (6, 100):
        ms, memory = in_new_process("search_overhead", f"timed('boa', 1000, {n_params})")
        rows[n_params] = {
            "ms": ms,
            "over 200 candidates": ms / timed("boa", 200, n_params),
            "MB": memory,
        }
    show("1,000 candidates, by number of parameters", pd.DataFrame(rows).T)


def two_jobs() -> None:
    timed("random", 8, cv=5, n_jobs=2, busy=0.2)  # start the workers
    speed_up = {
        tuner: timed(tuner, 20, busy=0.2, cv=5) / timed(tuner, 20, busy=0.2, cv=5, n_jobs=2)
        for tuner in ("boa", "random")
    }
    show("Speed-up from two jobs, on fits of 0.2 s", pd.Series(speed_up))


def checkpoint() -> None:
    with tempfile.TemporaryDirectory() as folder:
        plain = timed("boa", 30, busy=0.05, cv=5)
        stored = timed("boa", 30, busy=0.05, cv=5, checkpoint=Path(folder, "small.db"))
        print(f"\nWall time with a checkpoint over without, on fits of 50 ms: {stored / plain:.3f}")
        costs = {}
        for name, path in (("without", None), ("with", Path(folder, "large.db"))):
            search = BOASearchCV(Idle(), {"p": range(2200)}, n_iter=2200, cv=5, checkpoint=path)
            elapsed = search.fit(X).history_["elapsed"]
            costs[name] = {
                "first": elapsed[199] - elapsed[0],
                "after 10,000": elapsed[2199] - elapsed[2000],
            }
    show("Milliseconds per idle fit, over a thousand fits", pd.DataFrame(costs))


def time_limit() -> None:
    plain, limited = (
        min(timed("boa", 20, busy=0.05, cv=5, max_fit_time=limit) for _ in range(2))
        for limit in (None, 60)
    )
    print(f"\nWall time with max_fit_time over without, on fits of 50 ms: {limited / plain:.3f}")


def selector_time(n_features: int, n_iter: int) -> float:
    data = np.random.default_rng(0).normal(size=(4, n_features))
    selector = BOAFeatureSelector(Idle(), n_iter=n_iter, cv=ONE_SPLIT, random_state=0)
    return 1000 * seconds(lambda: selector.fit(data)) / n_iter


def selector() -> None:
    sizes = [(2000, 200), (2000, 1000), (2000, 2000), (8000, 200)]
    rows = {size: in_new_process("search_overhead", f"selector_time{size}") for size in sizes}
    show("The selector, by features and subsets", pd.DataFrame(rows, index=["ms a subset", "MB"]).T)


if __name__ == "__main__":
    parts = {
        part.__name__: part for part in (usual, large, two_jobs, checkpoint, time_limit, selector)
    }
    for name in arguments(__doc__, parts=list(parts)).parts:
        parts[name]()
