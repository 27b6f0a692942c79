"""Searches and selectors saved by each release. Never make the files in saved/ again."""

import pickle
from pathlib import Path

import joblib
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.datasets import load_iris
from sklearn.svm import SVC

from sk_boa import BOASearchCV, Integer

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
