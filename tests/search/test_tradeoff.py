"""A search with a list in `metric`."""

import pickle

import numpy as np
import pytest
from sklearn.datasets import load_iris
from sklearn.ensemble import RandomForestClassifier
from toys import PLANE, Bowl, X, assert_same_search, column, logged, search

from sk_boa import BOASearchCV, Real


def near(model, X, y=None):
    return -np.hypot(model.a - 2, model.b + 1)


def far(model, X, y=None):
    return -1000 * np.hypot(model.a + 2, model.b + 1)


def both(space=PLANE, estimator=None, **settings):
    defaults = {"scoring": {"near": near, "far": far}, "metric": ["near", "far"]}
    return search(space, estimator, **defaults | settings)


def test_it_spreads_over_the_front_and_lists_it():
    fitted = both(n_iter=50).fit(X)
    front = fitted.pareto_front_
    scores = np.column_stack([fitted.cv_results_[f"mean_test_{name}"] for name in ("near", "far")])
    beaten = (scores[:, None] < scores).all(axis=2).any(axis=1)
    assert sorted(front.index) == np.flatnonzero(~beaten).tolist()
    assert front["mean_test_near"].is_monotonic_decreasing
    assert np.histogram(front["param_a"], 4, (-2, 2))[0].min() >= 3
    assert np.median(np.abs(front["param_b"] + 1)) < 0.3
    assert pickle.loads(pickle.dumps(fitted)).pareto_front_.equals(front)
    assert not hasattr(fitted.set_params(metric="near", n_iter=2).fit(X), "pareto_front_")


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.FitFailedWarning")
def test_failures_stay_out_whatever_their_error_score():
    space = [PLANE, {"a": Real(-5, 5), "other": ["x", "y"]}]
    fitted = both(space, Bowl(fail_above=0), error_score=99, refit="far").fit(X)
    assert max(column(fitted, "a")) > 0 >= fitted.pareto_front_["param_a"].max()
    assert fitted.best_index_ in fitted.pareto_front_.index


def test_it_resumes_exactly_and_patience_counts_from_the_last_gain(tmp_path):
    model, file = Bowl(log=tmp_path / "log"), tmp_path / "search.db"
    both(estimator=model, n_iter=13, checkpoint=file).fit(X)
    assert_same_search(both(estimator=model, checkpoint=file).fit(X), both().fit(X))
    assert len(logged(tmp_path / "log")) <= 42
    grid = both({"a": [0, 1, 3, 2.5, 4, 5, 6, 7], "b": [-1]}, patience=2).fit(X)
    assert (grid.stop_reason_, grid.n_iter_) == ("patience", 6)


@pytest.mark.parametrize("name", ["score", "accuracy"])
def test_a_single_score_against_a_time(name):
    space = {"n_estimators": [1, 2, 9], "max_depth": [1, 3]}
    settings = {"scoring": "accuracy", "metric": [name, "fit_time"], "cv": 2, "n_iter": 5}
    fitted = BOASearchCV(RandomForestClassifier(), space, **settings).fit(
        *load_iris(return_X_y=True)
    )
    assert fitted.pareto_front_["mean_test_score"].max() == fitted.best_score_
    assert fitted.pareto_front_["mean_fit_time"].min() == fitted.cv_results_["mean_fit_time"].min()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"metric": ["near", "nearer"]}, "'nearer'"),
        ({"metric": ["near", "near"]}, "twice"),
        ({"metric": []}, "metric"),
        ({"metric": ["fit_time"]}, "metric"),
        ({"racing": True}, "racing"),
        ({"target_score": 0}, "target_score"),
        ({"method": "iboa"}, "method"),
        ({"ensemble_size": 3, "refit": "near"}, "ensemble_size"),
    ],
)
def test_what_cannot_work_is_refused_before_any_fit(settings, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        both(estimator=Bowl(log=tmp_path / "log"), **settings).fit(X)
    assert not logged(tmp_path / "log")
