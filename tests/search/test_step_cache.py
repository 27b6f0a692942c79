"""A pipeline's leading steps are fitted once, and nobody can tell."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.datasets import make_regression
from sklearn.decomposition import PCA
from sklearn.linear_model import Ridge
from sklearn.metrics import make_scorer, r2_score
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler
from toys import assert_same_search, logged

from sk_boa import BOASearchCV

X, y = make_regression(90, 5, noise=20, random_state=0)
ALPHAS = {"ridge__alpha": [0.1, 10, 1000]}


class Shift(TransformerMixin, BaseEstimator):
    """Logs its fits, changes its input in place, and treats training rows in its own way."""

    def __init__(self, by=1.0, log=None):
        self.by, self.log = by, log

    def fit(self, X, y=None):
        if self.log:
            with open(self.log, "a") as file:
                file.write("fit\n")
        self.mean_ = np.asarray(X).mean()
        return self

    def transform(self, X):
        X *= self.by
        return X - self.mean_

    def fit_transform(self, X, y=None):
        return self.fit(X).transform(X) + 0.5


def compare(model, grid, data=X, params=None, **settings):
    ours, theirs = (
        kind(model, grid, cv=3, **settings).fit(data.copy(), y, **params or {})
        for kind in (BOASearchCV, GridSearchCV)
    )
    assert_same_search(ours, theirs)
    return ours, theirs


@pytest.mark.parametrize("data", [X, pd.DataFrame(X)])
@pytest.mark.parametrize(
    "grid",
    [
        ALPHAS,
        ALPHAS | {"shift__by": [2, 3]},
        ALPHAS | {"standardscaler": ["passthrough", MinMaxScaler(copy=False)]},
        {"ridge": [Ridge(1), Ridge(9, copy_X=False)], "standardscaler__with_std": [True, False]},
    ],
)
def test_scores_equal_grid_searchs_though_later_steps_work_in_place(data, grid):
    compare(make_pipeline(StandardScaler(), Shift(2), Ridge(copy_X=False)), grid, data)


def test_nested_pipelines_own_scorers_and_train_scores():
    inner = Pipeline([("pca", PCA(svd_solver="full")), ("ridge", Ridge())])
    model = Pipeline([("shift", Shift()), ("inner", inner)])
    grid = {"inner__pca__n_components": [2, 4], "inner__ridge__alpha": [1, 99]}
    scoring = {"r2": "r2", "peek": lambda model, X, y: model["shift"].mean_ + X.sum()}
    ours, theirs = compare(model, grid, scoring=scoring, refit="r2", return_train_score=True)
    assert list(ours.cv_results_["mean_train_r2"]) == list(theirs.cv_results_["mean_train_r2"])


@pytest.mark.parametrize("routing", [False, True])
def test_weights_reach_the_steps_that_they_are_for(routing):
    weights = np.linspace(0.01, 5, 90)
    with sklearn.config_context(enable_metadata_routing=routing):
        scale, ridge = StandardScaler(), Ridge()
        params = {"standardscaler__sample_weight": weights, "ridge__sample_weight": weights[::-1]}
        scoring = make_scorer(r2_score)  # scikit-learn 1.6 routes nothing to a pipeline's own score
        if routing:
            scale.set_fit_request(sample_weight="other")
            ridge.set_fit_request(sample_weight=True)
            scoring.set_score_request(sample_weight=True)
            params = {"other": weights, "sample_weight": weights[::-1]}
        compare(make_pipeline(scale, ridge), ALPHAS, params=params, scoring=scoring)


def test_steps_are_fitted_once_for_each_fold_and_setting(tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    model = Pipeline([("a", Shift(log=first)), ("b", Shift(log=second)), ("ridge", Ridge())])
    BOASearchCV(model, ALPHAS | {"b__by": [1, 2]}, cv=3, refit=False).fit(X, y)
    assert (len(logged(first)), len(logged(second))) == (3, 6)


class Huge(Shift):
    def transform(self, X):
        self.pages_ = np.zeros(100 * 2**17)  # 100 MB that are never touched
        return X

    def fit_transform(self, X, y=None):
        return self.fit(X).transform(X)


def test_the_cache_is_bounded_and_still_useful_when_full(tmp_path):
    model = make_pipeline(Huge(log=tmp_path / "log"), Ridge())
    BOASearchCV(model, ALPHAS, cv=5, refit=False).fit(X, y)
    assert len(logged(tmp_path / "log")) == 2 + 3 * 3  # two folds fit within 256 MB
