"""A quick, seeded part of examples/benchmarks/sweep.py: tuning makes no model worse."""

import importlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import check_scoring
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # of solvers on raw columns
#: (family, situation, table, error). The tables are scikit-learn's own.
QUICK = [
    ("svm", "raw", "breast_cancer", "auc"),
    ("ridge", "custom", "breast_cancer", "cost"),
    ("logistic", "probabilities", "breast_cancer", "log_loss"),
    ("tree", "weights", "breast_cancer", "log_loss"),
    ("svm", "large", "diabetes", "rmse"),
    ("lasso", "small", "diabetes", "rmse"),
    ("elastic_net", "raw", "diabetes", "rmse"),
    ("ridge", "tuned", "diabetes", "rmse"),
]


@pytest.fixture
def sweep(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "examples" / "benchmarks")
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        monkeypatch.setenv(name, "1")  # as the import does, but undone afterwards
    return importlib.import_module("sweep")


def test_no_model_is_worse_beyond_the_noise(sweep):
    setups = importlib.import_module("sweep_setups")
    records = []
    for family, situation, table, error in QUICK:
        learners = setups.REGRESSORS if table in setups.VALUES else setups.CLASSIFIERS
        setup = setups.Setup(family, learners[family], situation, table, error, is_timed=False)
        records.append({"name": setup.name} | sweep.measure(setup, seed=0))
    runs = sweep.judged(pd.DataFrame(records).set_index("name"))
    assert (runs["behind_own"] <= sweep.NOISE).all(), runs.to_string()
    # A winner that the folds cannot tell from the given model may be slightly but surely worse.
    has_clear_winner = runs["lead_on_folds"] > sweep.NOISE
    assert (runs.loc[has_clear_winner, "behind"] <= sweep.NOISE).all(), runs.to_string()
    # Their defaults are in the wrong units, so a search that changed nothing would not pass.
    in_other_units = runs.filter(regex="large|small|net-raw", axis=0)
    assert (in_other_units["behind"] < -sweep.NOISE).tolist() == [True] * 3


def test_the_sweep_sees_a_model_that_is_worse(sweep):
    X, X_new, y, y_new, _, weights = sweep.split(sweep.SETUPS["logistic-raw-breast_cancer"], seed=0)
    good, bad = (KNeighborsClassifier(count).fit(X, y) for count in (9, len(y)))
    found = [sweep.ERRORS["auc"].compare(good, m, X_new, y_new, weights) for m in (bad, good)]
    runs = sweep.judged(pd.DataFrame(found))
    assert sweep.overview(runs)[["clearly worse", "unchanged"]].tolist() == [1, "50%"]


def test_each_error_is_what_the_search_is_scored_by(sweep):
    setup = next(iter(sweep.SETUPS.values()))
    for name, error in sweep.ERRORS.items():
        is_regression = name in ("rmse", "absolute", "pinball")
        table = "diabetes" if is_regression else "breast_cancer"
        X, X_new, y, y_new, _, weights = sweep.split(replace(setup, table=table), seed=0)
        model = (KNeighborsRegressor if is_regression else KNeighborsClassifier)().fit(X, y)
        score = check_scoring(model, error.scoring)(model, X_new, y_new)
        found = error.of(y_new, error.answers(model, X_new), np.atleast_2d(weights))
        assert found == pytest.approx((name in ("accuracy", "balanced", "auc")) - score)
