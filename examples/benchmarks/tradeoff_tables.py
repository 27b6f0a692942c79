"""A search for score against cost on the 15 public tables, beside Optuna's TPE and NSGA-II.

The cost is the model's size where a table has it, and else its training time. A figure is the
hypervolume found over that of the table's true front, scaled between that front's ends.
"""

from shared import arguments, mean_interval, show  # isort: skip

import warnings
from functools import partial
from typing import Any

import moocore
import numpy as np
import optuna
import pandas as pd
from joblib import Parallel, delayed
from tuning_tables import TASKS, Table, ours, study_of

# Its default population of 50 would leave NSGA-II no time to evolve.
SAMPLERS = {
    "tpe": optuna.samplers.TPESampler,
    "nsga2": partial(optuna.samplers.NSGAIISampler, population_size=15),
}


def run(task: int, seeds: list[int], budgets: list[int]) -> list[dict[str, Any]]:
    warnings.simplefilter("ignore")
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    table, rows = Table(*TASKS[task]), []

    def values(key: str) -> tuple[float, float]:
        return table.means[key], -table.costs[key]

    front = moocore.filter_dominated(-np.array(list(map(values, table.means))))
    low, span = front.min(axis=0), np.ptp(front, axis=0).clip(1e-12)

    def volume(points: np.ndarray) -> float:
        return moocore.hypervolume((points - low) / span, ref=[1.1, 1.1])

    def scoring(model: Any, X: Any, y: Any = None) -> dict[str, float]:
        return dict(zip(("score", "thrift"), values(table.key(model.params)), strict=True))

    for seed in (1000 * task + seed for seed in seeds):
        history = ours(
            table, seed, n_iter=max(budgets), scoring=scoring, metric=["score", "thrift"]
        )
        found = {"boa": list(map(table.key, history["params"]))}
        found |= {
            name: study_of(table, kind(seed=seed), max(budgets), values)
            for name, kind in SAMPLERS.items()
        }
        for budget in budgets:
            volumes = {
                name: volume(-np.array(list(map(values, keys[:budget])))) / volume(front)
                for name, keys in found.items()
            }
            rows.append({"task": task, "budget": budget} | volumes)
    return rows


if __name__ == "__main__":
    args = arguments(__doc__, seeds=[10, 11, 12], budgets=[50, 100])
    parts = Parallel(args.jobs)(
        delayed(run)(task, args.seeds, args.budgets) for task in range(len(TASKS))
    )
    means = pd.DataFrame([row for part in parts for row in part]).groupby(["budget", "task"]).mean()
    show("Share of the true hypervolume", means.groupby("budget").agg(mean_interval))
    show("Tables won", means.idxmax(axis=1).groupby("budget").value_counts())
