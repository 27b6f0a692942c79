"""An ensemble predicts and scores as its members do."""

import pickle
import sqlite3
from contextlib import closing

import fake_clock
import numpy as np
import pytest
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin, clone
from sklearn.datasets import make_classification, make_multilabel_classification
from sklearn.feature_selection import RFE
from sklearn.linear_model import LogisticRegression, PoissonRegressor, Ridge
from sklearn.metrics import log_loss, make_scorer, mean_pinball_loss
from sklearn.model_selection import (
    FixedThresholdClassifier,
    GridSearchCV,
    TunedThresholdClassifierCV,
)
from sklearn.multioutput import MultiOutputClassifier
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.tree import ExtraTreeRegressor

from sk_boa import BOASearchCV, BOATimedSearchCV

RARE = make_classification(300, 6, weights=[0.85], class_sep=0.6, flip_y=0.05, random_state=0)
LABELS = make_multilabel_classification(120, 6, n_classes=3, random_state=0)
X = np.random.default_rng(0).normal(size=(300, 4))
SUM = X[:, :3].sum(axis=1)
HIGH = (SUM > 1.5).astype(int)
COLUMNS = {"column": [0, 1, 2, 3]}
QUANTILES = np.array([-1.0, 0.0, 1.0])


class Wary(ClassifierMixin, BaseEstimator):
    """Goes by one column. Its probabilities always favour the first class; its labels do not."""

    def __init__(self, column=0, cost=0):
        self.column, self.cost = column, cost

    def fit(self, X, y):
        if self.cost:
            fake_clock.advance(self.cost)
        self.classes_ = np.unique(y)
        return self

    def predict_proba(self, X):
        chance = 0.2 + 0.1 * np.tanh(X[:, self.column])
        return np.column_stack([1 - chance, chance])

    def predict(self, X):
        return np.where(X[:, 0] > 100, -1, X[:, self.column] > 0.3)


class Bands(RegressorMixin, BaseEstimator):
    """Predicts three values for one target, from one column."""

    def __init__(self, column=0):
        self.column = column

    def fit(self, X, y):
        self.is_fitted_ = True
        return self

    def predict(self, X):
        return 3 * X[:, [self.column]] + QUANTILES


def pinball(y, bands):
    return sum(mean_pinball_loss(y, bands[:, k], alpha=(k + 1) / 4) for k in range(3))


def blend(model, space, **settings):
    defaults = {"ensemble_size": 3, "cv": 3, "random_state": 0}
    return BOASearchCV(model, space, **defaults | settings)


def support(ensemble, rows):
    """The weight of the members that predict what the ensemble does, for each row."""
    agree = [member.predict(rows) == ensemble.predict(rows) for member in ensemble.estimators_]
    return np.tensordot(ensemble.weights_, agree, 1)


def assert_follows_members(ensemble, rows):
    assert len(ensemble.estimators_) > 1
    assert support(ensemble, rows).min() >= 0.5 - 1e-9


LOW = FixedThresholdClassifier(LogisticRegression(), threshold=0.15)
STRENGTHS = [0.01, 0.1, 1, 10]


@pytest.mark.parametrize(
    ("model", "space", "data"),
    [
        (LOW, {"estimator__C": STRENGTHS}, RARE),
        (
            Pipeline([("a", StandardScaler()), ("b", make_pipeline(LOW))]),
            {"b__fixedthresholdclassifier__threshold": [0.1, 0.13, 0.16, 0.2]},
            RARE,
        ),
        (TunedThresholdClassifierCV(SVC(), cv=2, thresholds=9), {"estimator__C": [1, 3, 9]}, RARE),
        (MultiOutputClassifier(LOW), {"estimator__estimator__C": STRENGTHS}, LABELS),
    ],
)
def test_thresholds_are_kept(model, space, data):
    scoring = "balanced_accuracy" if data is RARE else "f1_micro"
    ensemble = blend(model, space, scoring=scoring).fit(*data).ensemble_
    assert_follows_members(ensemble, data[0])
    for copy in (pickle.loads(pickle.dumps(ensemble)), clone(ensemble).fit(*data)):
        np.testing.assert_array_equal(copy.predict(data[0]), ensemble.predict(data[0]))


@pytest.mark.filterwarnings("ignore:.*probability:FutureWarning")
def test_class_weights_that_calibration_undoes_are_kept():
    model = SVC(probability=True, class_weight="balanced", random_state=0)
    search = blend(model, {"C": [0.3, 1, 3]}, scoring="neg_log_loss", ensemble_size=4).fit(*RARE)
    assert support(search.ensemble_, RARE[0]).min() >= 0.5 - 1e-9
    assert search.predict(RARE[0]).sum() > 1.5 * search.predict_proba(RARE[0]).argmax(axis=1).sum()


@pytest.mark.parametrize("is_timed", [False, True])
def test_members_are_chosen_by_their_real_labels(is_timed, monkeypatch, tmp_path):
    search = blend(Wary(), COLUMNS, scoring="balanced_accuracy")
    if is_timed:
        fake_clock.install(monkeypatch, tmp_path)
        search = BOATimedSearchCV(Wary(cost=1), COLUMNS, time_budget=100, ensemble_size=3, cv=3)
        search.set_params(scoring="balanced_accuracy", random_state=0)
    search.fit(X, HIGH)
    assert {params["column"] for params in search.ensemble_.params_} == {0, 1, 2}
    assert search.score(X, HIGH) > search.best_score_ + 0.05
    assert_follows_members(search.ensemble_, X)
    assert search.predict(np.array([[200.0, 0, 0, 0], [1, 1, 1, 1]])).tolist() == [-1, 1]


@pytest.mark.parametrize("has_labels", [True, False])
def test_a_checkpoint_gives_the_same_vote(tmp_path, has_labels):
    search = blend(Wary(), COLUMNS, scoring="balanced_accuracy", checkpoint=tmp_path / "db")
    first = search.fit(X, HIGH).predict(X)
    if not has_labels:  # as earlier releases stored them
        with closing(sqlite3.connect(tmp_path / "db")) as file, file:
            for (blob,) in file.execute("SELECT numbers FROM predictions").fetchall():
                outputs = np.frombuffer(blob, "<f4").reshape(-1, 3)[:, :2].tobytes()
                change = "UPDATE predictions SET kind = 'probabilities', numbers = ?"
                file.execute(f"{change} WHERE numbers = ?", (outputs, blob))
    np.testing.assert_array_equal(search.fit(X, HIGH).predict(X), first)


def test_an_unseeded_model_is_blended_from_a_checkpoint_that_has_no_predictions(tmp_path):
    search = blend(ExtraTreeRegressor(), {"max_depth": [5, 6, 7]}, checkpoint=tmp_path / "db")
    search.set_params(ensemble_size=1).fit(X, SUM)
    assert len(search.set_params(ensemble_size=3).fit(X, SUM).ensemble_.estimators_) > 1


def test_an_ensemble_saved_before_there_were_votes_predicts_as_it_did():
    ensemble = blend(Wary(), COLUMNS).fit(X, HIGH).ensemble_
    assert ensemble.predict(X).any()
    del ensemble.votes
    assert not pickle.loads(pickle.dumps(ensemble)).predict(X).any()
    assert not clone(ensemble).fit(X, HIGH).predict(X).any()


def test_several_values_for_one_target_are_each_averaged(tmp_path):
    scoring = make_scorer(pinball, greater_is_better=False)
    search = blend(Bands(), COLUMNS, scoring=scoring, checkpoint=tmp_path / "db")
    for _ in ("new", "resumed"):
        search.fit(X, SUM)
        columns = [params["column"] for params in search.ensemble_.params_]
        assert sorted(columns) == [0, 1, 2]
        middle = 3 * X[:, columns] @ search.ensemble_.weights_
        np.testing.assert_allclose(search.predict(X), middle[:, None] + QUANTILES, atol=1e-9)


def test_a_catboost_score_that_predictions_do_not_give_leaves_the_winner_alone():
    catboost = pytest.importorskip("catboost")
    model = catboost.CatBoostRegressor(
        iterations=5, loss_function="RMSEWithUncertainty", verbose=0, allow_writing_files=False
    )
    with pytest.warns(UserWarning, match="winner alone"):
        search = blend(model.set_params(thread_count=1), {"depth": [2, 3]}).fit(X, SUM)
    np.testing.assert_allclose(search.predict(X), search.best_estimator_.predict(X))
    assert search.score(X, SUM) == pytest.approx(search.best_estimator_.score(X, SUM))


def test_an_own_scoring_stays_the_score():
    inner = GridSearchCV(Wary(), {"cost": [0]}, scoring="neg_log_loss", cv=2)
    model = Pipeline([("scale", StandardScaler()), ("inner", inner)])
    search = blend(model, {"inner__estimator__column": [0, 1, 2]}).fit(X, SUM > 0)
    assert len(search.ensemble_.estimators_) > 1
    assert search.score(X, SUM > 0) == pytest.approx(-log_loss(SUM > 0, search.predict_proba(X)))


def test_an_own_score_that_needs_the_model():
    counts = np.exp(SUM / 3).round()
    with pytest.raises(ValueError, match=r"ensemble_size.*own score"):
        blend(RFE(PoissonRegressor()), {"step": [1, 2]}).fit(X, counts)
    space = {"model": [PoissonRegressor()], "model__alpha": [0.01, 1]}
    with pytest.warns(UserWarning, match="winner alone"):
        search = blend(Pipeline([("model", Ridge())]), space).fit(X, counts)
    assert search.score(X, counts) == pytest.approx(search.best_estimator_.score(X, counts))


class Offset(RegressorMixin, BaseEstimator):
    """Is off by a constant. One that is far too high cannot be refitted."""

    def __init__(self, offset=0):
        self.offset = offset

    def fit(self, X, y):
        if len(X) == len(SUM) and self.offset > 2:
            raise MemoryError
        self.is_fitted_ = True
        return self

    def predict(self, X):
        return X[:, :3].sum(axis=1) + self.offset


def test_what_is_left_of_a_blend_must_still_match_the_winner():
    with pytest.warns(UserWarning, match="leaves out 1 member"):
        search = blend(Offset(), {"offset": [-1, -1.5, 2.6]}, ensemble_size=6).fit(X, SUM)
    assert search.ensemble_.params_ == [{"offset": -1}]
