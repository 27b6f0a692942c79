"""Tree counts from the search's scores, and the ready-made spaces."""

import warnings

import fake_clock
import numpy as np
import pytest
from sklearn import ensemble, linear_model, neighbors, neural_network, svm, tree
from sklearn.base import clone, is_classifier
from sklearn.calibration import CalibratedClassifierCV
from sklearn.cluster import KMeans
from sklearn.compose import TransformedTargetRegressor
from sklearn.datasets import make_classification
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from toys import column, python

from sk_boa import BOASearchCV, BOATimedSearchCV, Integer, Real, default_space

X, y = make_classification(400, 6, flip_y=0.3, random_state=0)
X = 1000 + 50 * X  # so that an unscaled validation set would stop at the first tree
WORDS = np.array(["no", "yes"])[y]


def partner(name):
    library = pytest.importorskip(name)
    if name == "lightgbm":
        return library.LGBMClassifier(verbose=-1, n_jobs=1)
    if name == "xgboost":
        return library.XGBClassifier(n_jobs=1)
    return library.CatBoostClassifier(verbose=0, allow_writing_files=False, thread_count=1)


BOOSTERS = {
    "lightgbm": ("n_estimators", lambda: partner("lightgbm")),
    "xgboost": ("n_estimators", lambda: partner("xgboost")),
    "catboost": ("iterations", lambda: partner("catboost")),
    "histogram": ("max_iter", ensemble.HistGradientBoostingClassifier),
    "classic": ("n_estimators", lambda: ensemble.GradientBoostingClassifier(random_state=0)),
}


@pytest.fixture
def clock(monkeypatch, tmp_path):
    fake_clock.install(monkeypatch, tmp_path)


def timed(model, space, **settings):
    return BOATimedSearchCV(model, space, time_budget=1000, cv=2, error_score="raise", **settings)


@pytest.mark.parametrize("name", BOOSTERS)
def test_the_count_comes_from_the_scores_and_rebuilds_the_model(name, clock):
    count, make = BOOSTERS[name]
    pipeline = make_pipeline(StandardScaler(), make().set_params(learning_rate=0.1))
    step, labels = pipeline.steps[-1][0], y if name == "xgboost" else WORDS
    # The rows that weigh nothing have their labels swapped, so the weights must follow them.
    weights = {f"{step}__sample_weight": np.arange(800) % 2}
    data, both = np.repeat(X, 2, axis=0), np.repeat(labels, 2)
    both[::2] = np.unique(labels)[1 - y]
    fitted = timed(pipeline, {f"{step}__{count}": Integer(1, 3000)}).fit(data, both, **weights)
    # An estimator that names its own count lies inside this space, and so is a candidate too.
    has_own_count = pipeline[-1].get_params().get(count) is not None
    assert (fitted.n_iter_, fitted.stop_reason_) == (1 + has_own_count, "exhausted")
    assert 5 < fitted.best_params_[f"{step}__{count}"] < 200
    rebuilt = clone(pipeline).set_params(**fitted.best_params_).fit(data, both, **weights)
    np.testing.assert_allclose(rebuilt.predict_proba(X), fitted.predict_proba(X))


def test_more_trees_at_a_lower_rate_stay_inside_the_space(clock):
    space = {
        "max_iter": [20, 100, 150],
        "learning_rate": Real(0.005, 0.3, log=True),
        "max_depth": [2, 3],
    }
    given = {"max_iter": 20, "learning_rate": 0.25, "max_depth": 2}
    model = ensemble.HistGradientBoostingRegressor()
    fitted = timed(model, space, initial_params=[given]).fit(X, y)
    assert fitted.cv_results_["params"][0] == given
    assert set(column(fitted, "max_iter")[1:]) <= {100, 150}
    assert all(0.005 <= rate < 0.1 for rate in column(fitted, "learning_rate")[1:])


def test_a_count_that_the_space_does_not_name_is_left_alone(clock):
    fitted = timed(ensemble.HistGradientBoostingClassifier(max_iter=40), {"max_depth": [2]}).fit(
        X, y
    )
    assert (fitted.best_params_, fitted.best_estimator_.n_iter_) == ({"max_depth": 2}, 40)


def test_a_forest_gets_the_top_of_its_range_and_any_other_count_is_searched(clock):
    model = ensemble.RandomForestClassifier(1, random_state=0)  # as given, it is no rival
    forest = timed(model, {"n_estimators": Integer(5, 40)}).fit(X, y)
    assert len(forest.best_estimator_.estimators_) == 40
    other = timed(ensemble.BaggingClassifier(n_estimators=2), {"n_estimators": [2, 3, 4]}).fit(X, y)
    assert sorted(column(other, "n_estimators")) == [2, 3, 4]


def test_no_boosting_library_is_imported():
    program = (
        "import sys, sk_boa, sklearn.ensemble as e\n"
        "sk_boa.default_space(e.HistGradientBoostingRegressor())\n"
        "print({'lightgbm', 'xgboost', 'catboost'} & set(sys.modules))"
    )
    assert python("-c", program).stdout.split() == ["set()"]


class MyRidge(linear_model.Ridge):
    def __init__(self, alpha=1.0):
        super().__init__(alpha)


@pytest.mark.parametrize(
    "model",
    [
        linear_model.LogisticRegression(solver="liblinear"),
        linear_model.Lasso(),
        linear_model.ElasticNet(),
        linear_model.SGDClassifier(penalty="elasticnet"),
        MyRidge(),
        svm.SVC(),
        svm.SVC(kernel="poly"),
        svm.NuSVC(),
        svm.SVR(kernel="linear"),
        svm.LinearSVC(),
        neighbors.KNeighborsClassifier(metric="cosine"),
        neighbors.KNeighborsRegressor(),
        tree.DecisionTreeClassifier(),
        ensemble.RandomForestClassifier(),
        ensemble.ExtraTreesRegressor(),
        ensemble.GradientBoostingRegressor(),
        ensemble.HistGradientBoostingClassifier(),
        neural_network.MLPClassifier(max_iter=5),
        TransformedTargetRegressor(make_pipeline(StandardScaler(), svm.SVR())),
        CalibratedClassifierCV(svm.LinearSVC()),
        "lightgbm",
        "xgboost",
        "catboost",
    ],
    ids=lambda model: str(model)[:30],
)
def test_every_candidate_of_a_ready_made_space_is_valid(model):
    model = make_pipeline(StandardScaler(), partner(model) if isinstance(model, str) else model)
    space = default_space(model)
    counts = [name for name in space if name.endswith(("n_estimators", "iterations", "max_iter"))]
    rows = np.arange(120)
    settings = {"n_iter": 8, "cv": [(rows[:80], rows[80:])], "error_score": "raise", "refit": False}
    search = BOASearchCV(
        model, space | dict.fromkeys(counts, (3,)) if counts else "auto", **settings
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        search.fit(X, y if is_classifier(model) else X[:, 0] / 50 - 20)
    assert search.history_["status"].tolist() == ["complete"] * 8


@pytest.mark.parametrize("model", [KMeans(), linear_model.LogisticRegressionCV(), "svm"])
def test_an_unknown_estimator_is_named_with_a_space_to_copy(model):
    with pytest.raises(ValueError, match=rf"{str(model)[:3]}.*param_distributions=\{{"):
        default_space(model)
