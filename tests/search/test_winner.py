"""A search never names a winner that won nothing."""

import time

import numpy as np
import pandas as pd
import pytest
from sklearn.compose import make_column_transformer
from sklearn.linear_model import Ridge
from sklearn.model_selection import LeaveOneOut, LeavePOut
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from toys import Bowl, X, column, search

from sk_boa import BOAFeatureSelector, Real

pytestmark = pytest.mark.filterwarnings("ignore:Scoring failed", "ignore:One or more of the")


def spoil_first_fold(how):
    return lambda model, X, y=None: how() if X[0, 0] == 0 else model.score(X)


@pytest.mark.parametrize("how", [lambda: np.nan, lambda: 1 / 0, lambda: -np.inf])
@pytest.mark.parametrize("settings", [{}, {"racing": True}, {"error_score": 0}, {"patience": 9}])
def test_a_dead_fold_is_named_and_changes_nothing_else(how, settings):
    rows = np.arange(60)
    folds = [(rows, part) for part in np.split(rows, 4)]
    settings = {"estimator": Bowl(noise=1), **settings}
    with pytest.warns(UserWarning, match="fold 0 .*other 3"):
        fitted = search(scoring=spoil_first_fold(how), cv=folds, **settings).fit(X)
    healthy = search(cv=folds[1:], **settings).fit(X)
    assert fitted.cv_results_["params"] == healthy.cv_results_["params"]
    assert fitted.best_index_ == healthy.best_index_
    assert fitted.best_score_ == pytest.approx(healthy.best_score_)


def test_a_fold_on_which_one_candidate_scores_is_not_dead():
    def scorer(model, X):
        return np.nan if X[0, 0] == 0 and model.a != 0 else model.a

    fitted = search({"a": [3, 2, 0]}, scoring=scorer).fit(X)
    assert fitted.history_["status"].tolist() == ["failed", "failed", "complete"]
    assert (fitted.best_params_, fitted.best_score_) == ({"a": 0}, 0)


def test_with_no_score_at_all_fit_raises_and_keeps_to_max_time(monkeypatch):
    now = [0.0]

    def slow_nan(model, X):
        now[0] += 10
        return np.nan

    monkeypatch.setattr(time, "time", lambda: now[0])
    hopeless = search(scoring=slow_nan, n_iter=500, max_time=100)
    with pytest.raises(ValueError, match=r"None of the \d candidates got a score"):
        hopeless.fit(X)
    assert now[0] <= 130
    assert not hasattr(hopeless, "best_params_")


def test_refit_on_a_metric_that_never_scored_raises():
    scoring = {"good": lambda m, X: m.a, "bad": lambda m, X: np.nan}
    with pytest.raises(ValueError, match="refit='bad'"):
        search(scoring=scoring, metric="good", refit="bad").fit(X)


class Watched(Ridge):
    def fit(self, X, y, eval_set=None):
        return super().fit(X, y)


def test_a_validation_set_that_skips_the_transformers_gets_a_warning():
    given = {"model__eval_set": [(X, X[:, 0])]}
    pipeline = Pipeline([("scale", "passthrough"), ("model", Watched())])
    search({"model__alpha": [1]}, pipeline).fit(X, X[:, 0], **given)
    with pytest.warns(UserWarning, match="model__eval_set.*transform_input"):
        search({"scale": [StandardScaler()]}, pipeline).fit(X, X[:, 0], **given)


@pytest.mark.parametrize("columns", [["a", "b"], [0, 1], "a", slice(0, 2)])
def test_the_selector_refuses_listed_columns(columns):
    model = make_pipeline(make_column_transformer((StandardScaler(), columns)), Ridge())
    with pytest.raises(ValueError, match="make_column_selector"):
        BOAFeatureSelector(model).fit(pd.DataFrame({"a": X[:, 0], "b": 1.0}), X[:, 0])


def test_the_selector_refuses_a_model_that_needs_every_column():
    model = Ridge(), lambda model, X, y: X[["a", "b"]].shape[1]
    with pytest.raises(ValueError, match="every subset but the whole"):
        BOAFeatureSelector(model[0], scoring=model[1]).fit(
            pd.DataFrame({"a": X[:, 0], "b": 1.0}), X[:, 0]
        )


@pytest.mark.parametrize("cv", [LeaveOneOut(), LeavePOut(5)])
def test_too_many_folds_are_refused(cv):
    with pytest.raises(ValueError, match=r"cv=.*limits"):
        search(cv=cv).fit(np.zeros((30_000, 1)))


@pytest.mark.parametrize(
    "score", [lambda m, X: m.a - (m.b - 0.5) ** 2, lambda m, X: min(m.a + m.b, 1.5)]
)
def test_an_edge_or_a_plateau_is_not_sampled_twice(score):
    fitted = search({"a": Real(0, 1), "b": Real(0, 1)}, n_iter=80, scoring=score).fit(X)
    points = np.column_stack([column(fitted, "a"), column(fitted, "b")])
    gaps = np.abs(points[:, None] - points).max(axis=2) + np.eye(80)
    assert gaps.min() > 0.001
    assert np.median(gaps.min(axis=1)) > 0.02
    assert fitted.best_score_ > 0.999
