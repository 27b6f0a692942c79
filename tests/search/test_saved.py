"""Searches and selectors saved by each release. Never make the files in saved/ again."""

import pickle
import shutil
from pathlib import Path

import joblib
import pandas as pd
import pytest
import sklearn
from sklearn.base import clone
from sklearn.datasets import load_iris
from sklearn.ensemble import GradientBoostingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import FixedThresholdClassifier
from sklearn.svm import SVC

from sk_boa import BOASearchCV, BOATimedSearchCV, Integer, load_checkpoint, plot

SAVED = Path(__file__).with_name("saved")
IRIS = load_iris(return_X_y=True)
pytestmark = pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")
needs_pandas_3 = pytest.mark.skipif(
    int(pd.__version__.split(".")[0]) < 3, reason="pandas cannot read a later pandas's pickles"
)


@needs_pandas_3
def test_searches_of_the_first_layout():
    saved = pickle.loads((SAVED / "searches_1.pkl").read_bytes())
    raced, integers = saved["raced"], saved["integers"]
    assert raced.score(*IRIS) == pytest.approx(0.96)
    assert raced.history_["params"].tolist() == raced.cv_results_["params"]
    dropped = raced.cv_results_["n_folds"] < 2
    assert raced.history_["status"].tolist() == ["dropped" if d else "complete" for d in dropped]
    assert integers.param_distributions == {"alpha": Integer(1, 50, log=True)}
    assert clone(integers).fit(*IRIS).cv_results_["params"] == integers.cv_results_["params"]


@needs_pandas_3
def test_a_selector_of_the_first_layout():
    selector = joblib.load(SAVED / "selector_1.joblib")
    assert selector.transform(IRIS[0]).tolist() == IRIS[0][:, [2]].tolist()
    assert [len(p["features"]) for p in selector.history_["params"]] == list(
        selector.subsets_.sum(axis=1)
    )
    assert clone(selector).fit(*IRIS).n_iter_ == 6


def test_a_search_survives_pickle_and_skops():
    io = pytest.importorskip("skops.io")
    fitted = BOASearchCV(SVC(), {"C": Integer(1, 9, step=2)}, n_iter=3, cv=2).fit(*IRIS)
    data = io.dumps(fitted)
    copies = (
        io.loads(data, trusted=io.get_untrusted_types(data=data)),
        pickle.loads(pickle.dumps(fitted)),
    )
    for copy in copies:
        pd.testing.assert_frame_equal(copy.history_, fitted.history_)
        assert copy.score(*IRIS) == fitted.score(*IRIS)


@needs_pandas_3
def test_searches_selectors_and_results_of_the_second_layout():
    saved = pickle.loads((SAVED / "searches_2.pkl").read_bytes())
    for name in ("blended", "timed", "tradeoff"):
        fitted = saved[name]
        assert fitted.score(*IRIS) == pytest.approx(saved["scores"][name])
        assert fitted.history_["params"].tolist() == fitted.cv_results_["params"]
        assert len(plot.timeline(fitted).collections) > 1
    assert len(saved["blended"].ensemble_.estimators_) > 1
    assert saved["tradeoff"].best_index_ in saved["tradeoff"].pareto_front_.index
    assert saved["selector"].transform(IRIS[0]).shape[1] == saved["selector"].get_support().sum()
    assert len(plot.pareto(saved["front"]).collections) == 2


@needs_pandas_3
def test_searches_of_the_third_layout():
    saved = pickle.loads((SAVED / "searches_3.pkl").read_bytes())
    for name, score in saved["scores"].items():
        assert saved[name].score(IRIS[0], IRIS[1] == 1) == pytest.approx(score)
        assert len(saved[name].summary().leaderboard) == saved[name].n_iter_
    assert saved["auto"].baseline_score_ == saved["auto"].cv_results_["mean_test_score"][0]
    assert len(saved["models"].summary().models) == 2


@pytest.mark.filterwarnings("ignore:The checkpoint .* do not apply")
def test_a_checkpoint_with_shared_fits_curves_labels_and_the_estimator_as_given(tmp_path):
    path = shutil.copy(SAVED / "checkpoint_2_extended.db", tmp_path)
    stored, settings = load_checkpoint(path), {"cv": 2, "checkpoint": path}
    assert stored["search"].nunique() == 4
    assert stored["test_score"].notna().all()
    booster = GradientBoostingClassifier(n_estimators=5, random_state=0)
    voter = FixedThresholdClassifier(LogisticRegression(), threshold=0.3)
    searches = [
        BOASearchCV(SVC(), "auto", n_iter=3, **settings),
        BOASearchCV(voter, {"estimator__C": [0.1, 1]}, ensemble_size=3, **settings),
        BOATimedSearchCV(booster, {"n_estimators": Integer(2, 9)}, **settings),
    ]
    # Another version of scikit-learn has other parameters, and so rightly starts afresh.
    for search in searches if sklearn.__version__.startswith("1.9.") else ():
        search.fit(IRIS[0], IRIS[1] == 1)
        assert len(load_checkpoint(path)) == len(stored)
