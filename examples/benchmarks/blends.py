"""Which parts of a blend's recipe matter, on the tables that we learn from.

The candidates are the starting points of `models="auto"`, with no search. A figure is held-out
error over that of the whole recipe: every model, all five folds, greedy steps on the squared
error, and refitted members.
"""

from shared import arguments, interval, show  # isort: skip

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import pandas as pd
from lightgbm import LGBMClassifier, LGBMRegressor
from sklearn.base import clone
from sklearn.metrics import log_loss, roc_auc_score, root_mean_squared_error
from sklearn.model_selection import check_cv
from sklearn.pipeline import Pipeline
from tables import LEARNED, TABLES, Table, encoder

from sk_boa import default_space
from sk_boa._search.ensemble.selection import by_squared_error, choose
from sk_boa._search.space.nesting import innermost
from sk_boa._search.space.sample import Sample
from sk_boa._search.space.space import Space
from sk_boa._search.space.starts import starting_points

SIZE, ROWS, HELD_OUT_ROWS = 8, 1000, 3000
#: The starts of each model but LightGBM, all of whose are taken.
OTHERS = 1


@dataclass
class Outputs:
    """For each candidate: on the folds, and on held-out rows by its refit and its fold models."""

    models: list[Any]
    folds: np.ndarray
    refit: np.ndarray
    fold_mean: np.ndarray
    y: np.ndarray
    y_test: np.ndarray


def outputs_on(name: str) -> Outputs:
    warnings.simplefilter("ignore")
    table, encode = TABLES[name], encoder()
    X, X_test, y, y_test = table.split()
    X, y = encode.fit_transform(X[:ROWS]), y[:ROWS]
    X_test, y_test = encode.transform(X_test[:HELD_OUT_ROWS]), y_test[:HELD_OUT_ROWS]
    own = (LGBMRegressor if table.is_regression else LGBMClassifier)(n_jobs=1, verbose=-1)
    pipeline = Pipeline([("model", own)])
    space = Space(default_space(pipeline, X, y, models="auto"), "space", pipeline)
    starts = starting_points(space, Sample.of(X, y, {}))
    n_first = OTHERS * len(space.branches)
    starts = starts[:n_first] + [c for c in starts[n_first:] if space.parts(c)[0] == 0]
    models = [clone(pipeline).set_params(**clone(c.params, safe=False)) for c in starts]
    folds = list(check_cv(5, y, classifier=not table.is_regression).split(X, y))

    def answer(model: Any, rows: np.ndarray) -> np.ndarray:
        return model.predict(rows)[:, None] if table.is_regression else model.predict_proba(rows)

    found = []
    for model in models:
        fitted = [clone(model).fit(X[train], y[train]) for train, _ in folds]
        on_folds = [answer(each, X[test]) for each, (_, test) in zip(fitted, folds, strict=True)]
        mean = np.mean([answer(each, X_test) for each in fitted], axis=0)
        found.append((np.vstack(on_folds), answer(clone(model).fit(X, y), X_test), mean))
    order = np.concatenate([test for _, test in folds])
    arrays = map(np.array, zip(*found, strict=True))
    return Outputs([innermost(model) for model in models], *arrays, y[order], y_test)


def error(table: Table, y: np.ndarray, matrix: np.ndarray) -> float:
    if table.is_regression:
        return root_mean_squared_error(y, matrix[:, 0])
    if table.task == "binary":
        return 1 - roc_auc_score(y, matrix[:, 1])
    return log_loss(y, matrix, labels=range(matrix.shape[1]))


def variants(table: Table, found: Outputs) -> dict[str, float]:
    n_models, n_rows, width = found.folds.shape
    targets = found.y[:, None] if table.is_regression else np.eye(width)[found.y]
    ranked = np.argsort([error(table, found.y, matrix) for matrix in found.folds])
    is_booster = np.array([hasattr(model, "num_leaves") for model in found.models])
    is_extra = np.array([bool(getattr(model, "extra_trees", False)) for model in found.models])

    def smooth(kept: Any = slice(None), rows: int = n_rows) -> np.ndarray:
        weights = np.zeros(n_models)
        weights[kept] = by_squared_error(found.folds[kept, :rows], targets[:rows], SIZE)
        return weights

    def held_out(weights: np.ndarray, outputs: np.ndarray = found.refit) -> float:
        return error(table, found.y_test, np.tensordot(weights, outputs, 1))

    by_scorer = np.zeros(n_models)
    by_scorer[ranked] = choose(
        found.folds[ranked], SIZE, lambda matrix: -error(table, found.y, matrix), lambda: False
    )
    return {
        "the whole recipe": held_out(smooth()),
        "the best candidate alone": held_out(np.eye(n_models)[ranked[0]]),
        "LightGBM only": held_out(smooth(is_booster)),
        "no extra_trees": held_out(smooth(~is_extra)),
        "one fold": held_out(smooth(rows=n_rows // 5)),
        "steps on the scorer": held_out(by_scorer),
        "means of fold models": held_out(smooth(), found.fold_mean),
        "equal weights": held_out(np.full(n_models, 1 / n_models)),
    }


if __name__ == "__main__":
    args = arguments(__doc__, names=LEARNED, results="results/blends")
    Path(args.results).mkdir(parents=True, exist_ok=True)
    kept = joblib.Memory(args.results, verbose=0).cache(outputs_on)
    outputs = joblib.Parallel(args.jobs)(joblib.delayed(kept)(name) for name in args.names)
    errors = pd.DataFrame(map(variants, map(TABLES.get, args.names), outputs))
    ratios = errors.div(errors.pop("the whole recipe"), axis=0)
    show(f"Held-out error over the whole recipe's, on {len(ratios)} tables", ratios.apply(interval))
