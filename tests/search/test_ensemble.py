"""`ensemble_size`, in both searches."""

import pickle
import sqlite3
from contextlib import closing

import fake_clock
import numpy as np
import pytest
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.cluster import KMeans
from sklearn.datasets import load_iris, make_classification, make_multilabel_classification
from sklearn.ensemble import VotingClassifier, VotingRegressor
from sklearn.linear_model import LogisticRegression, Ridge, RidgeClassifier
from sklearn.metrics import log_loss, make_scorer, mean_pinball_loss
from sklearn.model_selection import KFold, ShuffleSplit, TimeSeriesSplit
from sklearn.multiclass import OneVsRestClassifier
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier
from toys import logged

from sk_boa import BOASearchCV, BOATimedSearchCV, Integer, Real

X = np.random.default_rng(0).normal(size=(240, 6))
y = X[:, :3].sum(axis=1) / 3
COLUMNS = {"column": list(range(6))}


class OneColumn(RegressorMixin, BaseEstimator):
    """Predicts one column of X, so only a blend of the first three can be right."""

    def __init__(self, column=0, log=None, fails_on_all=(), cost=0):
        self.column, self.log, self.fails_on_all, self.cost = column, log, fails_on_all, cost

    def _note(self, what):
        if self.log:
            with open(self.log, "a") as file:
                print(what, file=file)

    def fit(self, X, y, sample_weight=None):
        self._note("fit")
        if self.cost:
            fake_clock.advance(self.cost * len(X))
        if len(X) == 240 and self.column in self.fails_on_all:
            raise MemoryError
        self.weighted_ = sample_weight is not None
        return self

    def predict(self, X):
        self._note("predict")
        return X[:, self.column % 6]


def blend(model=None, space=COLUMNS, **settings):
    defaults = {"ensemble_size": 4, "n_iter": 10, "cv": 3, "random_state": 0}
    return BOASearchCV(model or OneColumn(), space, **defaults | settings)


def shares(fitted):
    ensemble = fitted.ensemble_
    return {p["column"]: w for p, w in zip(ensemble.params_, ensemble.weights_, strict=True)}


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"cv": ShuffleSplit(4, test_size=0.4, random_state=0)},
        {"cv": TimeSeriesSplit(3), "scoring": "neg_mean_absolute_error"},
        {"scoring": lambda model, X, y: -np.abs(model.predict(X) - y).max()},
        {"scoring": ["r2", "neg_max_error"], "refit": "r2"},
        {"n_jobs": 2},
    ],
)
def test_it_finds_the_blend_that_no_candidate_matches(settings):
    fitted = blend(ensemble_size=3, **settings).fit(X, y)
    assert shares(fitted) == pytest.approx(dict.fromkeys(range(3), 1 / 3), abs=0.08)
    assert (
        np.abs(fitted.predict(X) - y).mean()
        < 0.1
        < np.abs(fitted.best_estimator_.predict(X) - y).mean()
    )
    assert fitted.score(X, y) > fitted.best_score_
    assert isinstance(fitted.ensemble_, VotingRegressor)


def test_nothing_is_fitted_or_predicted_twice(tmp_path):
    model = make_pipeline(StandardScaler(), OneColumn(log=tmp_path / "log"))
    blend(model, {"onecolumn__column": range(6)}, ensemble_size=3).fit(X, y)
    calls = [what for (what,) in logged(tmp_path / "log")]
    assert (calls.count("fit"), calls.count("predict")) == (6 * 3 + 3, 6 * 3)


def test_the_scorer_and_the_weights_of_the_rows_decide():
    weights = (np.arange(240) % 2).astype(float)
    mixed = np.where(weights, X[:, :2].mean(axis=1), 5 * X[:, 3])
    fitted = blend(ensemble_size=2, scoring="r2").fit(X, mixed, sample_weight=weights)
    if hasattr(BOASearchCV, "_check_scorers_accept_sample_weight"):  # scikit-learn 1.6 does not
        assert shares(fitted) == pytest.approx({0: 0.5, 1: 0.5}, abs=0.06)
    assert all(member.weighted_ for member in fitted.ensemble_.estimators_)
    high = make_scorer(mean_pinball_loss, alpha=0.95, greater_is_better=False)
    constants = np.tile(np.arange(6.0) - 3, (240, 1))
    fitted = blend(scoring=high).fit(constants, X[:, 0])
    assert fitted.predict(constants)[0] == pytest.approx(1.64, abs=0.4)


LABELS = make_multilabel_classification(150, 8, n_classes=3, random_state=0)
IRIS = load_iris().data, load_iris().target_names[load_iris().target]
TWO = make_classification(150, 8, random_state=0)
NEIGHBOURS = {"n_neighbors": Integer(1, 30)}
FAMILIES = [
    {"model": [SVC()], "model__C": [0.3, 3]},
    {"model": [DecisionTreeClassifier(random_state=0)], "model__max_depth": [2, 4]},
    {"model": [LogisticRegression()], "model__C": [0.01, 1]},
]


@pytest.mark.parametrize(
    ("model", "space", "data", "settings"),
    [
        (KNeighborsClassifier(), NEIGHBOURS, IRIS, {"scoring": "neg_log_loss"}),
        (KNeighborsClassifier(), NEIGHBOURS, TWO, {"racing": True, "n_iter": 25}),
        (KNeighborsClassifier(), NEIGHBOURS, LABELS, {"scoring": "roc_auc"}),
        (KNeighborsRegressor(), NEIGHBOURS, (X, X[:, :2] + 1e9), {}),
        (OneVsRestClassifier(LogisticRegression()), {"estimator__C": [0.1, 1]}, LABELS, {}),
        (RidgeClassifier(), {"alpha": [1, 100]}, LABELS, {"scoring": "f1_micro"}),
        (SVC(), {"gamma": Real(0.01, 1, log=True)}, TWO, {"scoring": "roc_auc"}),
        (SVC(), {"gamma": Real(0.01, 1, log=True)}, IRIS, {}),
        (SVC(kernel="precomputed"), {"C": [0.1, 1]}, (TWO[0] @ TWO[0].T, TWO[1]), {}),
        (LogisticRegression(class_weight={"setosa": 2}, max_iter=500), {"C": [0.1, 1]}, IRIS, {}),
    ],
)
def test_the_ensemble_is_the_weighted_mean_and_stands_alone(model, space, data, settings):
    fitted = blend(model, space, **settings).fit(*data)
    ensemble, rows = fitted.ensemble_, data[0]
    method = next(m for m in ("predict_proba", "decision_function", "predict") if hasattr(model, m))
    outputs = [getattr(member, method)(rows) for member in ensemble.estimators_]
    expected = np.average(outputs, axis=0, weights=ensemble.weights_)
    for copy in (fitted, pickle.loads(pickle.dumps(fitted)), clone(ensemble).fit(*data)):
        np.testing.assert_allclose(getattr(copy, method)(rows), expected, atol=1e-9)
        assert copy.predict(rows).shape == data[1].shape
        assert hasattr(copy, "predict_proba") == hasattr(model, "predict_proba")
    assert len(ensemble.params_) == len(outputs) <= 4
    assert all(params in fitted.cv_results_["params"] for params in ensemble.params_)
    assert fitted.score(*data) >= fitted.best_score_ - 0.05


def test_families_mix_and_a_fold_may_lack_a_class():
    rows, labels = IRIS[0][:103], IRIS[1][:103]  # the last fold has all three of one class
    model = Pipeline([("scale", StandardScaler()), ("model", SVC())])
    fitted = blend(model, FAMILIES, cv=KFold(6)).fit(rows, labels)
    chances = fitted.predict_proba(rows)
    np.testing.assert_allclose(chances.sum(axis=1), 1)
    assert (fitted.classes_[chances.argmax(axis=1)] == fitted.predict(rows)).all()
    assert len({type(member[-1]) for member in fitted.ensemble_.estimators_}) > 1
    assert isinstance(fitted.ensemble_, VotingClassifier)


def test_a_member_that_fails_at_the_refit_is_left_out():
    winner = blend().fit(X, y).best_params_["column"]
    with pytest.warns(UserWarning, match="leaves out 1 member.*MemoryError"):
        fitted = blend(OneColumn(fails_on_all=[(winner + 1) % 3]), ensemble_size=3).fit(X, y)
    assert shares(fitted) == pytest.approx({winner: 0.5, (winner + 2) % 3: 0.5}, abs=0.1)


@pytest.mark.parametrize("first_size", [4, 1])
def test_a_resumed_search_builds_the_same_ensemble(tmp_path, first_size):
    """With more candidates than are kept, and whether or not the first run kept predictions."""
    model, space = KNeighborsRegressor(), {"n_neighbors": Integer(1, 60), "p": [1, 2]}
    whole = blend(model, space, n_iter=44).fit(X, y)
    blend(model, space, n_iter=20, ensemble_size=first_size, checkpoint=tmp_path / "db").fit(X, y)
    resumed = blend(model, space, n_iter=44, checkpoint=tmp_path / "db").fit(X, y)
    assert resumed.ensemble_.params_ == whole.ensemble_.params_
    np.testing.assert_allclose(resumed.predict(X), whole.predict(X))


def test_stored_predictions_are_plain_numbers_and_are_used(tmp_path):
    search = blend(OneColumn(log=tmp_path / "log"), ensemble_size=3, checkpoint=tmp_path / "db")
    search.fit(X, y)
    (tmp_path / "log").unlink()
    search.fit(X, y)
    assert logged(tmp_path / "log").count(["fit"]) == 2 + 3  # the checks, and the members
    with closing(sqlite3.connect(tmp_path / "db")) as file:
        kind, blob = file.execute("SELECT type, numbers FROM predictions").fetchone()
    np.testing.assert_array_equal(np.frombuffer(blob, kind), X[:80, 0])


def test_the_timed_search_keeps_time_for_the_members(monkeypatch, tmp_path):
    fake_clock.install(monkeypatch, tmp_path)
    space = {"column": list(range(600))}
    fitted = BOATimedSearchCV(OneColumn(cost=0.01), space, time_budget=100, ensemble_size=4)
    fitted.set_params(initial_params=[{"column": k} for k in range(3)], random_state=0).fit(X, y)
    assert 75 < fake_clock.now() <= 110
    assert fitted.score(X, y) > 0.9


@pytest.mark.parametrize(
    ("model", "space", "settings", "reason"),
    [
        *((None, COLUMNS, {"ensemble_size": bad}, "integer") for bad in (0, 2.5, "3", None, True)),
        (None, COLUMNS, {"refit": False}, "needs refit"),
        (KMeans(), {"n_clusters": [2, 3]}, {}, "clusterer"),
        (StandardScaler(), {"with_std": [True]}, {"scoring": "r2"}, "transformer"),
        (Ridge(), {"alpha": [1]}, {"scoring": lambda model, X, y: model.coef_[0]}, "coef_"),
        (None, COLUMNS, {"scoring": lambda model, X, y: model.predict(X + 1)[0]}, "other rows"),
    ],
)
@pytest.mark.parametrize("kind", [BOASearchCV, BOATimedSearchCV])
def test_what_cannot_be_blended_is_refused_first(kind, model, space, settings, reason, tmp_path):
    search = kind(
        model or OneColumn(log=tmp_path / "log"), space, **{"ensemble_size": 3} | settings
    )
    with pytest.raises(ValueError, match=f"ensemble_size.*{reason}"):
        search.fit(X, y)
    assert not logged(tmp_path / "log")


def test_members_that_are_all_sure_give_a_probability_of_at_most_one():
    data = load_iris(return_X_y=True)
    search = blend(DecisionTreeClassifier(), {"random_state": list(range(6))}).fit(*data)
    members = [(f"tree{seed}", DecisionTreeClassifier(random_state=seed)) for seed in range(3)]
    # These shares add up to a little over 1 in floating point.
    sure = clone(search.ensemble_).set_params(estimators=members, weights=[6, 23, 1]).fit(*data)
    assert sure.predict_proba(data[0]).max() <= 1
    assert log_loss(data[1], sure.predict_proba(data[0])) == pytest.approx(0, abs=1e-9)
