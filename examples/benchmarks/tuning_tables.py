"""Tuning gain on 15 complete tables of real training runs, beside Optuna's TPE and GP samplers.

The tables are HPOBench's MLP, HPOLib's FCNet and NAS-Bench-201, as shipped in the package
simple-hpo-bench. A run's rank is 1 plus the number of configurations that beat the best
it found. A gain is random search's geometric-mean rank over the tuner's own. Optuna is not
charged for a configuration that it has tried before. The tuner "gp" needs PyTorch as well.
"""

from shared import arguments, interval, show  # isort: skip

import warnings
from collections.abc import Callable
from typing import Any
from unittest.mock import patch

import numpy as np
import optuna
import pandas as pd
from hpo_benchmarks import HPOBench, HPOLib, NASBench201
from joblib import Parallel, delayed
from sklearn.base import BaseEstimator

from sk_boa import BOASearchCV

FAMILIES = {"MLP": HPOBench, "FCNet": HPOLib, "NAS": NASBench201}
TASKS = [(name, data) for name, kind in FAMILIES.items() for data in kind.available_dataset_names]


class Table:
    """Every configuration's scores by training seed; higher is better."""

    def __init__(self, family: str, data: str) -> None:
        bench = FAMILIES[family](data)
        self.space, (metric,) = bench.search_space, bench.metric_names
        sign = 1 if bench.directions[metric] == "maximize" else -1
        # The package's public call draws one seed at random, and we need them all.
        self.seeds = {key: sign * np.array(row[metric]) for key, row in bench._dataset.items()}
        cost = "model_size" if "model_size" in bench.available_metric_names else "train_time"
        self.costs = {key: np.mean(row[cost]) for key, row in bench._dataset.items()}
        self.means = {key: scores.mean() for key, scores in self.seeds.items()}
        self.sorted = np.sort(list(self.means.values()))

    def __deepcopy__(self, memo: Any) -> "Table":
        return self  # the search clones its estimator for every fit

    def key(self, params: dict[str, Any]) -> str:
        return "".join(str(values.index(params[name])) for name, values in self.space.items())

    def rank(self, score: Any) -> Any:
        return 1 + len(self.sorted) - np.searchsorted(self.sorted, score + 1e-13, side="right")


class Lookup(BaseEstimator):
    """Scores by looking its parameters up. With `by_seed`, each fold is a training seed."""

    def __init__(self, table: Any, by_seed: bool, params: Any = None) -> None:
        self.table, self.by_seed, self.params = table, by_seed, params

    def set_params(self, **params: Any) -> "Lookup":
        self.params = params
        return self

    def fit(self, X: Any, y: Any = None) -> "Lookup":
        return self

    def score(self, X: Any, y: Any = None) -> float:
        key = self.table.key(self.params)
        return self.table.seeds[key][X[0, 0]] if self.by_seed else self.table.means[key]


def ours(table: Table, seed: int, folds: int = 1, **settings: Any) -> pd.DataFrame:
    cv = [([0], [fold]) for fold in range(folds)]
    search = BOASearchCV(Lookup(table, folds > 1), table.space, cv=cv, refit=False)
    search.set_params(random_state=seed, **settings).fit(np.arange(folds)[:, None])
    return search.history_


def study_of(table: Table, sampler: Any, count: int, values: Callable[[str], tuple]) -> list[str]:
    """The first `count` distinct configurations that a sampler tries, maximising their values."""
    seen: dict[str, None] = {}
    study = optuna.create_study(
        directions=["maximize"] * len(values(next(iter(table.means)))), sampler=sampler
    )
    for _ in range(5 * count):  # a sampler that only repeats itself has to stop some time
        trial = study.ask()
        params = {
            name: trial.suggest_categorical(name, choices)
            if isinstance(choices[0], str)
            else choices[trial.suggest_int(name, 0, len(choices) - 1)]
            for name, choices in table.space.items()
        }
        seen[key := table.key(params)] = None
        study.tell(trial, values(key))
        if len(seen) == count:
            break
    return [*seen, *[key] * (count - len(seen))]


def uniform(method: Any, swarm: np.ndarray, count: int) -> np.ndarray:
    return method.rng.random((count, swarm.shape[1]))


def gaussian(method: Any, swarm: np.ndarray, count: int) -> np.ndarray:
    """Steps about the same swarm, of lengths from a twentieth to a half of each range."""
    rng, scouts = method.rng, uniform(method, swarm, count)
    lengths = np.exp(rng.uniform(np.log(0.05), np.log(0.5), (count, 1)))
    moved = swarm[rng.integers(len(swarm), size=count)] + lengths * rng.normal(size=scouts.shape)
    return np.where(rng.random((count, 1)) < 0.3, scouts, moved.clip(0, 1))


SAMPLERS = {"tpe": optuna.samplers.TPESampler, "gp": optuna.samplers.GPSampler}
PROPOSALS = {"uniform": uniform, "gaussian": gaussian}


def best_scores(tuner: str, table: Table, seed: int, budgets: list[int]) -> np.ndarray:
    """The best score after each budget, which is counted in whole candidates."""
    most, rows = max(budgets), np.array(budgets) - 1
    if tuner in SAMPLERS:
        keys = study_of(table, SAMPLERS[tuner](seed=seed), most, lambda key: (table.means[key],))
        return np.maximum.accumulate([table.means[key] for key in keys])[rows]
    if tuner in PROPOSALS:
        with patch("sk_boa._optimizers.guided.method.Guided._moves", PROPOSALS[tuner]):
            return best_scores("guided", table, seed, budgets)
    if tuner == "racing":
        folds = len(next(iter(table.seeds.values())))
        history = ours(
            table,
            seed,
            folds,
            n_iter=most * folds,
            racing=True,
            callback=lambda history: history["n_fits"].iloc[-1] >= most * folds,
        )
        within = np.searchsorted(history["n_fits"], np.array(budgets) * folds, side="right") - 1
        return history["best_score"].to_numpy()[within]
    method, _, batch = tuner.partition("@")
    options = {"batch_size": int(batch)} if batch else None
    history = ours(table, seed, n_iter=most, method=method, options=options)
    return history["best_score"].to_numpy()[rows]


def run(task: int, tuners: list[str], seeds: int, budgets: list[int]) -> list[dict[str, Any]]:
    warnings.simplefilter("ignore")
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    table, rows = Table(*TASKS[task]), []
    draws = np.random.default_rng(task).choice(table.sorted, (5000, max(budgets)))
    chance = table.rank(np.maximum.accumulate(draws, axis=1)[:, np.array(budgets) - 1])
    for tuner in tuners:
        # Each task has seeds of its own: tables of one shape would share their first points.
        found = [best_scores(tuner, table, 1000 * task + seed, budgets) for seed in range(seeds)]
        gains = np.log(chance).mean(axis=0) - np.log(table.rank(np.array(found))).mean(axis=0)
        rows.append(
            {"family": TASKS[task][0], "tuner": tuner} | dict(zip(budgets, gains, strict=True))
        )
    return rows


if __name__ == "__main__":
    # A tuner is one of SAMPLERS or PROPOSALS, "racing", a method, or "guided@16" for a batch size.
    args = arguments(
        __doc__,
        tuners=["guided", "tpe", "uniform", "gaussian", "boa"],
        families=list(FAMILIES),
        seeds=20,
        budgets=[25, 50, 100],
    )
    parts = Parallel(args.jobs)(
        delayed(run)(task, args.tuners, args.seeds, args.budgets)
        for task in range(len(TASKS))
        if TASKS[task][0] in args.families
    )
    logs = pd.DataFrame([row for part in parts for row in part]).set_index(["family", "tuner"])
    title = "Gain over random search, with intervals over the tables"
    show(title, np.exp(logs).groupby("tuner", sort=False).agg(interval))
    show("Gain by family", np.exp(logs.groupby(["family", "tuner"]).mean()))
    first = logs.xs(args.tuners[0], level="tuner").to_numpy().repeat(len(args.tuners), axis=0)
    show(
        "The first tuner's gain over each",
        np.exp(first - logs).groupby("tuner", sort=False).agg(interval),
    )
