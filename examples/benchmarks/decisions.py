"""Print what a set of searches decide, to compare two versions of the code.

Each line is one search: its candidates in order, their scores, rows, folds and statuses. The
timed searches run on a clock that only fits advance, so a run repeats exactly. A change that
only moves code must leave the output as it is:

    python examples/benchmarks/decisions.py > after.txt
    PYTHONPATH=<the other version> python examples/benchmarks/decisions.py > before.txt
"""

from __future__ import annotations

import json
import os
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.datasets import make_classification
from sklearn.ensemble import ExtraTreesClassifier, HistGradientBoostingClassifier
from sklearn.model_selection import TimeSeriesSplit
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeClassifier

sys.path.append(str(Path(__file__).parents[2] / "tests"))
import fake_clock

from sk_boa import BOAFeatureSelector, BOASearchCV, BOATimedSearchCV, Integer, Real

X, y = make_classification(2500, 8, n_informative=5, flip_y=0.1, random_state=0)
TREE = {"max_depth": Integer(1, 20), "min_samples_leaf": Integer(1, 99), "ccp_alpha": Real(0, 0.01)}


class Tree(DecisionTreeClassifier):
    def fit(self, X: Any, y: Any) -> Any:
        fake_clock.advance(4e-5 * len(X) * (self.max_depth or 20))
        if self.min_samples_leaf > 90:
            raise ValueError("the leaves are too large")
        return super().fit(X, y)


class Forest(ExtraTreesClassifier):
    def fit(self, X: Any, y: Any) -> Any:
        fake_clock.advance(4e-5 * len(X) * self.n_estimators)
        return super().fit(X, y)


class Booster(HistGradientBoostingClassifier):
    def fit(
        self, X: Any, y: Any, *, X_val: Any = None, y_val: Any = None, sample_weight_val: Any = None
    ) -> Any:
        super().fit(X, y, X_val=X_val, y_val=y_val)
        fake_clock.advance(4e-5 * len(X) * self.n_iter_)
        return self


def searches(folder: str) -> Iterator[Any]:
    tree = Tree(random_state=0)
    for settings in [
        {},
        {"racing": True},
        {"patience": 7},
        {"method": "boa"},
        {"max_time": 40},
        {"ensemble_size": 4},
        {"target_score": 0.8},
        {"scoring": ["accuracy", "f1"], "metric": ["accuracy", "f1"], "refit": False},
    ]:
        yield BOASearchCV(tree, TREE, n_iter=24, cv=4, random_state=1, **settings)
    yield BOASearchCV(tree, {"max_depth": range(1, 15)}, racing=True)
    yield BOAFeatureSelector(GaussianNB(), n_iter=30, racing=True, random_state=0)

    forest = {"n_estimators": Integer(20, 120), "min_samples_leaf": Integer(1, 30)}
    booster = {"max_iter": Integer(10, 200), "learning_rate": Real(0.01, 0.3, log=True)}
    for model, space, settings in [
        (tree, TREE, {"time_budget": 15}),
        (tree, TREE, {"time_budget": 100}),
        (tree, TREE, {"time_budget": 60, "ensemble_size": 4}),
        (tree, TREE, {"time_budget": 50, "cv": TimeSeriesSplit(4), "target_score": 0.9}),
        (tree, TREE, {"time_budget": 30, "checkpoint": Path(folder, "db")}),
        (tree, TREE, {"time_budget": 30, "checkpoint": Path(folder, "db")}),
        (make_pipeline(StandardScaler(), tree), {"tree__max_depth": range(1, 9)}, {}),
        (Forest(random_state=0), forest, {"time_budget": 80}),
        (Booster(max_leaf_nodes=6), booster | {"min_samples_leaf": Integer(2, 60)}, {}),
    ]:
        yield BOATimedSearchCV(model, space, random_state=0, **settings)


def decisions(search: Any) -> dict[str, Any]:
    found = search.history_.round(9).to_dict("list") | {"stop": search.stop_reason_}
    results = getattr(search, "cv_results_", {})
    found |= {key: results[key] for key in results if "test" in key or key.startswith("n_")}
    if hasattr(search, "ensemble_"):
        found["blend"] = search.ensemble_.params_, search.ensemble_.weights_
    return found


def main() -> None:
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        os.environ[fake_clock.VARIABLE] = str(Path(folder, "clock"))
        time.time = fake_clock.now
        for search in searches(folder):
            Path(folder, "clock").write_bytes(b"")
            found = decisions(search.fit(X, y))
            print(json.dumps(found, default=lambda array: np.round(array, 9).tolist()), flush=True)


if __name__ == "__main__":
    main()
