"""Ready-made spaces: their units, the settings that they hold, and that each parameter counts."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn import ensemble, linear_model, naive_bayes, neighbors, neural_network, svm, tree
from sklearn.base import clone, is_classifier
from sklearn.compose import TransformedTargetRegressor, make_column_transformer
from sklearn.feature_extraction import text
from sklearn.frozen import FrozenEstimator
from sklearn.kernel_approximation import RBFSampler
from sklearn.kernel_ridge import KernelRidge
from sklearn.multioutput import MultiOutputRegressor
from sklearn.pipeline import Pipeline, make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder, StandardScaler
from sklearn.utils import all_estimators

from sk_boa import BOASearchCV, Integer, Real, default_space
from sk_boa._search.families import FAMILIES, family_of
from sk_boa._search.families.linear import Untunable
from sk_boa._search.space.ready_made import ready_space
from sk_boa._search.space.sample import MOST_ROWS
from sk_boa._search.space.text_steps import MOST_COMBINATIONS

rng = np.random.default_rng(0)
X = StandardScaler().fit_transform(rng.normal(size=(60, 5)))
y = X @ [1, 0.5, 0.2, 0.05, 0] + np.sin(3 * X[:, 0]) + rng.normal(0, 0.3, 60)
y = (y - y.mean()) / y.std()
labels = y > 0
WORDS = [f"word{number}" for number in range(150)]
DOCUMENTS = [" ".join(rng.choice(WORDS, 4).tolist() + ["so"] * (row % 4)) for row in range(60)]

with warnings.catch_warnings():
    warnings.simplefilter("ignore", FutureWarning)  # the passive-aggressive models are deprecated
    LINEAR = [kind() for _, kind in all_estimators() if ".linear_model." in kind.__module__]
UNTUNABLE = [model for model in LINEAR if isinstance(family_of(model), Untunable)]
MODELS = [
    *(model for model in LINEAR if model not in UNTUNABLE),
    linear_model.SGDRegressor(penalty=None),
    linear_model.SGDClassifier(penalty="l1"),
    linear_model.SGDRegressor(penalty="elasticnet"),
    linear_model.OrthogonalMatchingPursuit(tol=1.0),
    *(svm.SVC(kernel=kernel) for kernel in ("rbf", "linear", "poly", "sigmoid")),
    *(KernelRidge(kernel=kernel) for kernel in ("rbf", "linear", "poly", "laplacian", "chi2")),
    svm.SVR(),
    svm.NuSVC(),
    svm.NuSVR(),
    svm.LinearSVC(),
    svm.LinearSVR(),
    naive_bayes.MultinomialNB(),
    neighbors.KNeighborsRegressor(),
    neural_network.MLPRegressor(max_iter=3),
    tree.DecisionTreeRegressor(),
    tree.ExtraTreeClassifier(),
    ensemble.ExtraTreesRegressor(),
    ensemble.RandomForestClassifier(),
    ensemble.AdaBoostClassifier(),
    ensemble.AdaBoostRegressor(),
    ensemble.BaggingRegressor(),
]


def short(model):
    shown = sorted(model) if isinstance(model, set) else model  # in every process, one order
    return "".join(str(shown).split())[:45]


def ends(values):
    if isinstance(values, Real):
        return [float(values.low), float(values.high)]  # a `max_features` of 1 is not one of 1.0
    return [values.low, values.high] if isinstance(values, Integer) else list(values)


def middle(values):
    if not isinstance(values, Real | Integer):
        return values[0]
    found = np.sqrt(values.low * values.high) if values.log else np.mean(ends(values))
    return round(found) if isinstance(values, Integer) else float(found)


def answers(model, params, X, y):
    # Fewer trees and subsets are as telling, and far quicker.
    divisors = {"n_estimators": 25, "max_subpopulation": 100}
    params = params | {
        name: params[name] // by + 2 for name, by in divisors.items() if name in params
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = clone(model).set_params(**params)
        if "random_state" in model.get_params():
            model.set_params(random_state=0)
        model.fit(X[:45], y[:45])
    methods = ("decision_function", "predict_proba", "predict")
    found = getattr(model, next(name for name in methods if hasattr(model, name)))(X[45:])
    assert np.isfinite(found).all()
    return found.tobytes()


def assert_each_parameter_counts(model, X, y):
    space = default_space(model, X, y)
    centre = {name: middle(values) for name, values in space.items()}
    for name, values in space.items():
        found = {answers(model, centre | {name: value}, X, y) for value in ends(values)}
        assert len(found) > 1 or len(ends(values)) == 1, name
    return space


@pytest.mark.parametrize("model", MODELS, ids=short)
def test_each_parameter_changes_the_model_and_its_ends_are_valid(model):
    name = short(model)
    target = labels if is_classifier(model) else y
    if name.startswith(("Poisson", "Gamma")):
        target = np.exp(y)
    elif name.startswith("MultiTask"):
        target = np.column_stack([y, X[:, 1]])
    elif name.startswith("RandomForest"):
        target = labels ^ (np.arange(60) % 4 == 0)  # both criteria split clean classes alike
    elif name.startswith("LassoLarsIC"):
        target = y + np.random.default_rng(1).normal(0, 2, len(y))
    assert_each_parameter_counts(model, abs(X) if "NB" in name or "chi2" in name else X, target)


def test_no_family_of_models_is_left_out_of_that_test():
    tested = {family_of(model) for model in [*MODELS, *UNTUNABLE]}
    # Vectorisers are tested below, and gradient boosters with their aliases elsewhere.
    elsewhere = ("text", "boosting", "lightgbm", "xgboost", "catboost")
    families = {f for f in FAMILIES if not type(f).__module__.endswith(elsewhere)}
    assert families <= tested


@pytest.mark.parametrize(
    ("model", "names"),
    [
        (linear_model.LogisticRegression(), "C"),
        (linear_model.LogisticRegression(C=np.inf), "fit_intercept"),
        (linear_model.RidgeClassifier(), "alpha"),
        (linear_model.MultiTaskLasso(), "alpha"),
        (linear_model.ElasticNet(), "alpha l1_ratio"),
        (linear_model.TweedieRegressor(), "alpha"),
        (linear_model.HuberRegressor(), "alpha epsilon"),
        (linear_model.SGDRegressor(penalty=None), "alpha"),
        (linear_model.SGDClassifier(penalty="elasticnet"), "alpha l1_ratio"),
        (svm.LinearSVR(), "C"),
        (svm.SVC(kernel="sigmoid"), "C gamma"),
        (svm.SVR(kernel="poly"), "C degree coef0 epsilon"),
        (svm.NuSVC(), "gamma nu"),
        (svm.NuSVR(), "C gamma nu"),
        (naive_bayes.ComplementNB(), "alpha"),
        (neighbors.KNeighborsClassifier(), "n_neighbors weights p"),
        (tree.DecisionTreeClassifier(), "max_depth min_samples_leaf"),
        (ensemble.ExtraTreesClassifier(), "n_estimators max_features min_samples_leaf criterion"),
        (neural_network.MLPRegressor(), "hidden_layer_sizes alpha learning_rate_init"),
    ],
    ids=short,
)
def test_the_names_that_users_programs_edit_are_still_there(model, names):
    for data in [(), (X[:9, :1], y[:9])]:
        assert default_space(model, *data).keys() >= set(names.split())


@pytest.mark.parametrize("model", UNTUNABLE, ids=short)
def test_a_model_with_nothing_to_tune_says_why(model):
    with pytest.raises(ValueError, match="nothing to tune: it"):
        default_space(model)


@pytest.mark.parametrize(
    ("model", "name", "by_features", "by_target"),
    [
        (svm.SVR(C=1e3), "gamma", -2, 0),
        (svm.SVR(), "C", 0, 1),
        (svm.SVR(), "epsilon", 0, 1),
        (svm.SVR(kernel="linear"), "C", -2, 1),
        (svm.LinearSVR(), "C", -2, 1),
        (linear_model.Ridge(), "alpha", 2, 0),
        (linear_model.Lasso(), "alpha", 1, 1),
        (linear_model.QuantileRegressor(), "alpha", 1, 0),
        (linear_model.HuberRegressor(), "alpha", 2, -1),
        (linear_model.PoissonRegressor(), "alpha", 2, 1),
        (linear_model.GammaRegressor(), "alpha", 2, 0),
        (linear_model.RANSACRegressor(), "residual_threshold", 0, 1),
        (KernelRidge(kernel="laplacian"), "gamma", -1, 0),
    ],
)
def test_a_range_follows_the_units_as_the_objective_does(model, name, by_features, by_target):
    model = clone(model).set_params(**{name: 0})  # which no log range is widened to hold
    usual = np.array(ends(default_space(model, X, y + 4)[name]))
    found = ends(default_space(model, 100 * X, 1000 * (y + 4))[name])
    np.testing.assert_allclose(found, usual * 100.0**by_features * 1000.0**by_target, rtol=0.05)
    assert found == [float(f"{end:.2g}") for end in found]


@pytest.mark.parametrize("unit", [1e-5, 1e5])
def test_support_vectors_are_tuned_in_any_units(unit):
    def best(X, y):
        space = default_space(svm.SVR(C=y.std(), epsilon=y.std() / 10), X, y)
        return BOASearchCV(svm.SVR(), space, n_iter=8, cv=2, random_state=0).fit(X, y).best_score_

    assert best(X / unit, y * unit) == pytest.approx(best(X, y), abs=0.03)


@pytest.mark.parametrize(
    "model",
    [
        linear_model.LogisticRegression(C=0.01),
        linear_model.Ridge(alpha=100),
        linear_model.HuberRegressor(alpha=10),
        linear_model.Lasso(),
        KernelRidge(kernel="rbf", alpha=5),
        svm.LinearSVC(C=0.01),
        svm.SVR(C=0.1),
    ],
    ids=short,
)
def test_the_size_of_the_weights_does_not_change_the_models_on_offer(model):
    target = labels if is_classifier(model) else y
    name = "C" if "C" in model.get_params() else "alpha"
    pipeline = Pipeline([("m", clone(model).set_params(**{name: 0}))])
    found = []
    for size in (1, 1000):
        weights = np.tile([0.5, 1.5], 30) * size
        space = ready_space(pipeline, X, target, {"m__sample_weight": weights})
        fitted = clone(model).set_params(**{name: middle(space[f"m__{name}"])})
        fitted.fit(X, target, sample_weight=weights)
        found.append(getattr(fitted, "decision_function", fitted.predict)(X))
    np.testing.assert_allclose(*found, atol=0.01)


@pytest.mark.parametrize("weights", [None, 0, np.zeros(60), np.full(60, np.nan), ["a"] * 60])
def test_weights_without_a_size_leave_the_ranges(weights):
    space = ready_space(svm.SVR(), X, y, {"sample_weight": weights})
    assert space == default_space(svm.SVR(), X, y)


def test_the_data_are_measured_where_they_reach_the_model():
    inner = make_pipeline(StandardScaler(), "passthrough", svm.SVR())
    model = TransformedTargetRegressor(inner, transformer=StandardScaler())
    space = default_space(MultiOutputRegressor(model), 1e3 * X, 1e6 * np.column_stack([y, y]))
    assert list(space.values()) == list(default_space(svm.SVR(), X, y).values())
    logged = TransformedTargetRegressor(svm.SVR(), func=np.log, inverse_func=np.exp)
    assert list(default_space(logged, X, np.exp(y)).values()) == list(space.values())


def test_profiling_is_bounded_and_repeatable_and_changes_nothing():
    seen = []
    count = FunctionTransformer(lambda X: seen.append(len(X)) or X)
    tail = make_pipeline(StandardScaler(copy=False), RBFSampler(n_components=2), svm.SVR())
    many = np.tile(3 * X, (100, 1))
    before = pickle.dumps((tail, many, np.random.get_state()))
    spaces = [default_space(make_pipeline(count, tail), many, many[:, 0]) for _ in range(2)]
    default_space(tail, many, many[:, 0])
    assert spaces[0] == spaces[1]
    assert set(seen) == {MOST_ROWS}
    assert pickle.dumps((tail, many, np.random.get_state())) == before


def test_a_frozen_step_is_used_as_it_was_fitted():
    frozen = FrozenEstimator(StandardScaler().fit(X / 10))
    space = default_space(make_pipeline(frozen, svm.SVC()), X, labels)
    assert list(space.values()) == list(default_space(svm.SVC(), 10 * X, labels).values())


def test_a_step_that_fails_leaves_the_ranges_without_data():
    model = make_pipeline(FunctionTransformer(lambda X: 1 / 0), svm.SVC())
    assert default_space(model, 100 * X, labels) == default_space(model)


ODD = {
    "constant target": (X, np.full(60, 0.1)),
    "constant columns": (np.full((60, 2), 0.1), y),
    "one column": (X[:, :1], y),
    "sparse": (sparse.coo_matrix(np.maximum(X, 0)), y),
    "missing": (np.where(X > 1, np.nan, X) * [1, 1, 1, np.inf, np.nan], y),
    "text": (pd.DataFrame({"a": DOCUMENTS, "b": pd.array([1, None, 3] * 20)}), pd.Series(y)),
    "outputs": (X.tolist(), np.column_stack([y, 1e3 * y])),
    "one row": (X[:1], y[:1]),
    "huge": (X * 1e200, y * 1e-200),
    "no target": (X, None),
}


@pytest.mark.parametrize("kind", ODD)
def test_odd_data_give_valid_ranges(kind):
    for model in MODELS:
        for values in default_space(model, *ODD[kind]).values():
            if isinstance(values, Real | Integer):
                assert 0 <= values.low <= values.high < np.inf
                assert values.low > 0 or not values.log


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("kind", ["constant target", "one column", "sparse"])
@pytest.mark.parametrize(
    "model",
    [
        svm.SVR(),
        linear_model.ElasticNet(),
        KernelRidge(kernel="rbf"),
        neighbors.KNeighborsRegressor(),
        tree.DecisionTreeRegressor(),
    ],
    ids=short,
)
def test_odd_data_are_searched_without_a_failure(model, kind):
    options = {"scoring": "neg_mean_absolute_error", "error_score": "raise", "random_state": 0}
    search = BOASearchCV(model, "auto", n_iter=4, cv=2, **options).fit(*ODD[kind])
    assert np.isfinite(search.cv_results_["mean_test_score"]).sum() == 4


def test_sparse_and_encoded_columns_are_measured_as_dense_ones():
    table = pd.DataFrame({"kind": list("abc") * 20})
    space = default_space(make_pipeline(OneHotEncoder(), svm.SVC()), table, labels)
    dense = default_space(svm.SVC(), pd.get_dummies(table), labels)
    assert list(space.values()) == list(dense.values())


@pytest.mark.parametrize("rows", [4, 9, 30])
def test_neighbours_fit_in_half_of_the_rows(rows):
    space = default_space(neighbors.KNeighborsRegressor(), X[:rows], y[:rows])
    assert 1 <= space["n_neighbors"].high <= rows // 2


@pytest.mark.parametrize("model", [svm.SVC(kernel="linear"), svm.SVC(kernel="poly", gamma="auto")])
def test_an_unbounded_kernel_on_raw_columns_converges_at_the_top_of_its_range(model):
    space = default_space(model, 1e3 * X, labels)
    top = {name: ends(values)[-1] for name, values in space.items()}
    assert clone(model).set_params(**top, max_iter=100_000).fit(1e3 * X, labels).fit_status_ == 0


def test_support_vectors_converge_at_the_top_of_their_range_on_a_tiny_target():
    space = default_space(svm.SVR(), X, y / 1e6)
    params = {"C": space["C"].high, "gamma": space["gamma"].low, "epsilon": space["epsilon"].low}
    model = svm.SVR(**params, tol=space["tol"][0], max_iter=100_000)
    assert model.fit(X, y / 1e6).fit_status_ == 0


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_gradient_descent_is_given_a_rate_that_suits_raw_columns():
    model = linear_model.SGDRegressor(random_state=0)
    search = BOASearchCV(model, "auto", n_iter=6, cv=2, random_state=0).fit(1e3 * X, y)
    assert search.baseline_score_ < -1e6  # it diverges
    assert search.best_score_ > 0.3


@pytest.mark.parametrize(
    ("model", "name", "value"),
    [
        (svm.SVR(C=123456), "C", 123456),
        (svm.SVC(), "gamma", 1 / (5 * (X + np.arange(5) * 50).var())),
        (svm.SVC(kernel="sigmoid", gamma="auto"), "gamma", 0.2),
        (KernelRidge(kernel="sigmoid"), "gamma", 0.2),
        (linear_model.ElasticNet(l1_ratio=0), "l1_ratio", 0),
        (tree.DecisionTreeRegressor(max_depth=1), "max_depth", 1),
        (tree.DecisionTreeRegressor(min_samples_leaf=0.4), "min_samples_leaf", 24),
        (ensemble.RandomForestRegressor(2000), "n_estimators", 2000),
        (ensemble.BaggingRegressor(max_features=1), "max_features", 0.2),
        (ensemble.BaggingRegressor(max_samples=6), "max_samples", 0.1),
    ],
)
def test_a_range_holds_the_own_setting(model, name, value):
    values = default_space(model, X + np.arange(5) * 50, y)[name]
    assert value >= values.low * 0.999
    assert value <= values.high
    assert name not in ("max_features", "max_samples") or values.high == 1


def test_a_rule_for_the_number_of_features_is_held_as_its_share():
    space = default_space(ensemble.RandomForestClassifier(), np.tile(X, 80), labels)
    assert space["max_features"] == Real(0.05, 1, log=True)


def test_a_list_holds_the_own_setting_once():
    assert default_space(svm.SVC(kernel="poly", degree=5))["degree"] == [2, 3, 5]
    usual = default_space(neural_network.MLPRegressor())
    for layers in (100, [100], np.array([64, 64])):
        assert default_space(neural_network.MLPRegressor(hidden_layer_sizes=layers)) == usual


@pytest.mark.parametrize(
    "kind", [ensemble.AdaBoostRegressor, ensemble.BaggingRegressor, linear_model.RANSACRegressor]
)
def test_an_ensemble_keeps_the_names_of_its_member(kind):
    assert {"estimator__alpha"} < default_space(kind(linear_model.Ridge())).keys()


@pytest.mark.parametrize("given", [{"m__X_val": 0, "s__other": 0}, {"X_val": 0}])
def test_a_family_is_told_its_own_fit_parameters_and_all_of_the_rows(given, monkeypatch):
    model, seen = linear_model.Ridge(), []
    monkeypatch.setattr(family_of(model), "space", lambda _, d: seen.append(d) or {"alpha": [1]})
    ready_space(Pipeline([("s", StandardScaler()), ("m", model)]), np.ones((5000, 1)), None, given)
    assert (seen[0].n_rows, seen[0].fit_params) == (5000, {"X_val"})


@pytest.mark.parametrize(
    ("steps", "names"),
    [
        ([text.TfidfVectorizer()], {"ngram_range", "min_df", "sublinear_tf"}),
        ([text.TfidfVectorizer(analyzer="char_wb", binary=True)], {"ngram_range", "min_df"}),
        ([text.TfidfVectorizer(vocabulary=["so", *WORDS])], {"sublinear_tf"}),
        ([text.CountVectorizer(analyzer=str.split)], {"min_df"}),
        ([text.CountVectorizer(max_df=1)], {"ngram_range"}),
        (
            [text.CountVectorizer(), text.TfidfTransformer()],
            {"ngram_range", "min_df", "sublinear_tf", "use_idf"},
        ),
        (
            [text.HashingVectorizer(n_features=64), text.TfidfTransformer()],
            {"ngram_range", "use_idf"},
        ),
    ],
    ids=short,
)
def test_a_vectoriser_gets_the_parameters_that_change_it(steps, names):
    model = make_pipeline(*steps, linear_model.Ridge())
    space = assert_each_parameter_counts(model, DOCUMENTS, y)
    assert {name.rpartition("__")[2] for name in space} == names | {"alpha"}


def test_nested_vectorisers_are_found_and_have_few_combinations():
    union = make_union(text.TfidfVectorizer(), make_pipeline(text.CountVectorizer()))
    frozen = FrozenEstimator(text.TfidfVectorizer().fit(DOCUMENTS))
    columns = make_column_transformer((union, "a"), (text.TfidfVectorizer(), "a"), ("drop", "b"))
    model = make_pipeline(columns, linear_model.Ridge())
    space = default_space(model, *ODD["text"])
    assert space.keys() <= model.get_params().keys()
    assert sum(name.endswith("ngram_range") for name in space) == 3
    assert np.prod([len(v) for v in space.values() if isinstance(v, list)]) <= MOST_COMBINATIONS
    assert list(default_space(make_pipeline(frozen, linear_model.Ridge()))) == ["ridge__alpha"]


@pytest.mark.parametrize(
    ("data", "message"),
    [((None, y), "y was given without X"), ((5,), "X must be"), ((X, y[:9]), "60 rows.*y has 9")],
)
def test_bad_data_are_named(data, message):
    with pytest.raises(ValueError, match=message):
        default_space(svm.SVR(), *data)
