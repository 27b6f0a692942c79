"""`BOAFeatureSelector`."""

import warnings

import numpy as np
import pandas as pd
import pytest
import sklearn
from scipy import sparse
from sklearn.base import BaseEstimator, clone
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.datasets import load_iris
from sklearn.exceptions import NotFittedError
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils.estimator_checks import check_estimator
from toys import logged, polars_frame

from sk_boa import BOAFeatureSelector, BOASearchCV, load_checkpoint

IRIS = load_iris(return_X_y=True)
WANTED = {3, 11, 17, 25}
#: Each column holds its own number, so that an estimator can tell which it was given.
NUMBERED = np.tile(np.arange(30.0), (8, 1))


class Picky(BaseEstimator):
    def __init__(self, log=None):
        self.log = log

    def fit(self, X, y=None):
        if self.log:
            with open(self.log, "a") as file:
                file.write(f"{X[0].tolist()}\n".replace(" ", ""))
        return self

    def score(self, X, y=None):
        kept = set(X[0])
        return len(kept & WANTED) - 0.1 * len(kept - WANTED)


def selector(estimator=None, **settings):
    defaults = {"cv": [([0], [1])], "random_state": 0}
    return BOAFeatureSelector(estimator or Picky(), **defaults | settings)


def test_it_finds_the_subset_and_fits_none_twice(tmp_path):
    fitted = selector(Picky(tmp_path / "log")).fit(NUMBERED)
    assert set(fitted.get_support(indices=True)) == WANTED
    assert fitted.best_score_ == 4
    assert fitted.history_["best_score"].iloc[-1] == pytest.approx(4 - 0.01 * 4 / 30)
    assert len({line for (line,) in logged(tmp_path / "log")}) == fitted.n_fits_ == 200


@pytest.mark.parametrize(("least", "most"), [(1, 2), (6, 6), (28, None)])
def test_size_limits_hold_for_every_subset(least, most):
    fitted = selector(min_features=least, max_features=most, n_iter=60).fit(NUMBERED)
    sizes = fitted.subsets_.sum(axis=1)
    assert len(np.unique(fitted.subsets_, axis=0)) == 60
    assert least <= sizes.min() <= sizes.max() <= (most or 30)


def test_it_shares_stopping_racing_workers_and_checkpoints(tmp_path):
    assert selector(target_score=3.5).fit(NUMBERED).stop_reason_ == "target_score"
    assert selector(patience=3).fit(NUMBERED).stop_reason_ == "patience"
    assert selector(max_time=0).fit(NUMBERED).n_iter_ == 1
    raced = selector(Picky(tmp_path / "log"), cv=4, racing=True, checkpoint=tmp_path / "db")
    clone(raced).set_params(n_iter=25, n_jobs=2).fit(NUMBERED)
    raced.set_params(n_iter=50).fit(NUMBERED)
    assert len(logged(tmp_path / "log")) - 2 == raced.n_fits_  # two stored fits are checked
    assert len(load_checkpoint(tmp_path / "db")) == raced.n_fits_
    assert raced.n_fits_ < 150
    plain = selector(cv=4, racing=True, n_iter=50).fit(NUMBERED)
    np.testing.assert_array_equal(raced.subsets_, plain.subsets_)


def test_frames_with_strings_and_gaps():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"noise": rng.normal(size=60), "colour": ["red", "blue"] * 30})
    frame.loc[3, "noise"] = np.nan
    prepare = make_column_transformer(
        (SimpleImputer(), make_column_selector(dtype_include="number")),
        (OneHotEncoder(sparse_output=False), make_column_selector(dtype_exclude="number")),
    )
    model, target = make_pipeline(prepare, LogisticRegression()), frame["colour"] == "red"
    fitted = selector(model, cv=2).fit(frame, target)
    assert fitted.get_feature_names_out().tolist() == ["colour"]
    assert fitted.transform(frame).shape == (60, 1)
    kept = fitted.set_output(transform="pandas").transform(frame)
    pd.testing.assert_frame_equal(kept, frame[["colour"]])


@pytest.mark.parametrize("container", [sparse.coo_matrix, sparse.csc_array, polars_frame])
@pytest.mark.leaves_threads
def test_other_containers(container):
    tree = DecisionTreeClassifier(random_state=0)
    fitted = selector(tree, cv=2).fit(container(IRIS[0]), IRIS[1])
    np.testing.assert_array_equal(fitted.support_, selector(tree, cv=2).fit(*IRIS).support_)


def test_in_a_pipeline_inside_a_search():
    pipeline = make_pipeline(selector(GaussianNB(), cv=2, n_iter=4), GaussianNB())
    space = {"boafeatureselector__max_features": [1, 2]}
    assert BOASearchCV(pipeline, space, cv=2).fit(*IRIS).best_score_ > 0.9


@pytest.mark.parametrize("routing", [False, True])
def test_groups_reach_the_splitter(routing):
    groups, cv = np.arange(150) % 3, GroupKFold(3)
    with sklearn.config_context(enable_metadata_routing=routing):
        fitted = selector(GaussianNB(), cv=cv).fit(*IRIS, groups=groups)
    scores = cross_val_score(GaussianNB(), fitted.transform(IRIS[0]), IRIS[1], groups=groups, cv=cv)
    assert fitted.best_score_ == scores.mean()


def test_one_feature_and_constant_features():
    assert selector().fit(NUMBERED[:, :1]).get_support().tolist() == [True]
    assert selector(Ridge(), cv=2, n_iter=40).fit(np.ones((150, 8)), IRIS[1]).support_.sum() == 1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"min_features": 0}, "min_features.*0"),
        ({"min_features": 31}, "min_features=31.*30 feature"),
        ({"min_features": 5, "max_features": 4}, "min_features=5 and max_features=4"),
        ({"max_features": 31}, "max_features=31"),
        ({"size_penalty": -1}, "size_penalty.*-1"),
        ({"scoring": ["r2"]}, "scoring.*one metric"),
        ({"n_iter": 0}, "n_iter.*0"),
    ],
)
def test_bad_settings(settings, message, tmp_path):
    broken = selector(Picky(tmp_path / "log"), **settings)
    with pytest.raises(ValueError, match=message):
        broken.fit(NUMBERED)
    assert not logged(tmp_path / "log")
    with pytest.raises(NotFittedError):
        broken.get_support()


@pytest.mark.parametrize("model", [LogisticRegression(), Ridge()])
def test_estimator_checks(model):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        results = check_estimator(BOAFeatureSelector(model, n_iter=2, cv=2), on_fail=None)
    assert len(results) > 40
    assert [(r["check_name"], r["exception"]) for r in results if r["status"] == "failed"] == []


def test_it_finds_features_that_help_only_as_a_pair():
    data = np.random.default_rng(0).normal(size=(300, 25))
    fitted = BOAFeatureSelector(KNeighborsClassifier(), n_iter=30, cv=3, random_state=0)
    assert fitted.fit(data, data[:, 4] * data[:, 19] > 0).get_support(indices=True).tolist() == [
        4,
        19,
    ]
