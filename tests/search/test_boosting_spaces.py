"""The boosters' ready-made spaces: their names, their units, and that each name has an effect."""

import inspect

import numpy as np
import pytest
from sklearn import ensemble
from sklearn.base import clone
from sklearn.datasets import make_friedman1

from sk_boa import BOASearchCV, Integer, Real, default_space
from sk_boa._search.families.lightgbm import ALIASES

X, y = make_friedman1(200, 6, noise=1, random_state=0)
#: Each of LightGBM's settings with a value that a user may have given it.
LIGHTGBM = {
    "learning_rate": 0.05,
    "num_leaves": 8,
    "min_child_samples": 5,
    "colsample_bytree": 0.8,
    "reg_lambda": 1,
    "reg_alpha": 1,
    "min_split_gain": 1,
    "subsample": 0.8,
    "subsample_freq": 0,
}
#: A library, a setting's usual name, another name for it, and a value.
ALIASED = [
    *(
        ("lightgbm", usual, alias, value)
        for usual, value in LIGHTGBM.items()
        for alias in ALIASES[usual].split()
        if alias != "l1_regularization"  # the estimator's own reg_alpha=0 overrides it
    ),
    *(
        ("lightgbm", "n_estimators", alias, 3)
        for alias in (
            *("num_iterations", "num_iteration", "n_iter", "num_tree", "num_trees", "num_round"),
            *("num_rounds", "nrounds", "num_boost_round", "max_iter"),
        )
    ),
    ("xgboost", "learning_rate", "eta", 0.1),
    ("xgboost", "reg_lambda", "lambda", 2),
    ("xgboost", "reg_alpha", "reg_alpha", 2),
    ("xgboost", "reg_alpha", "alpha", 2),
    ("xgboost", "gamma", "gamma", 2),
    ("xgboost", "gamma", "min_split_loss", 2),
    *(("catboost", "iterations", n, 3) for n in ("n_estimators", "num_boost_round", "num_trees")),
    ("catboost", "learning_rate", "eta", 0.1),
    ("catboost", "depth", "max_depth", 4),
    ("catboost", "l2_leaf_reg", "reg_lambda", 2),
]
COUNTS = {"catboost": "iterations", "histogram": "max_iter"}


def booster(name, **settings):
    settings = {"random_state": 0} | settings
    if name == "histogram":
        return ensemble.HistGradientBoostingRegressor(**settings)
    if name == "classic":
        return ensemble.GradientBoostingRegressor(**settings)
    stem, quiet = {
        "lightgbm": ("LGBM", {"n_jobs": 1, "verbose": -1}),
        "xgboost": ("XGB", {"n_jobs": 1}),
        "catboost": ("CatBoost", {"thread_count": 1, "verbose": 0, "allow_writing_files": False}),
    }[name]
    return getattr(pytest.importorskip(name), stem + "Regressor")(**quiet | settings)


def ends(values):
    if isinstance(values, Real):
        return float(values.low), float(values.high)
    return (values.low, values.high) if isinstance(values, Integer) else values


def has_effect(model, space, name, count):
    """Whether the two ends of a range predict differently, with few trees."""
    base = {key: ends(values)[0] for key, values in space.items() if len(ends(values)) == 1}
    values = (2, 4) if name == count else (ends(space[name])[0], ends(space[name])[-1])
    first, second = (
        clone(model).set_params(**base | {count: 3, name: value}).fit(X, y).predict(X)
        for value in values
    )
    return not np.allclose(first, second, rtol=1e-9)


@pytest.mark.parametrize(
    ("library", "settings"),
    [
        *((library, {}) for library in ("lightgbm", "xgboost", "catboost", "histogram", "classic")),
        ("lightgbm", {"boosting_type": "rf", "subsample": 0.7, "subsample_freq": 1}),
        ("xgboost", {"learning_rate": 0.1, "eta": 0.2, "reg_lambda": 1, "lambda": 2}),
    ],
    ids=str,
)
def test_each_parameter_changes_the_model(library, settings):
    model = booster(library, **settings)
    space, count = default_space(model, X, y), COUNTS.get(library, "n_estimators")
    searched = [name for name, values in space.items() if len(ends(values)) > 1]
    assert len(searched) >= 5
    assert [name for name in searched if not has_effect(model, space, name, count)] == []


@pytest.mark.parametrize(
    ("library", "name"), [("histogram", "max_leaf_nodes"), ("lightgbm", "num_leaves")]
)
def test_the_leaves_of_shallow_trees_change_the_model(library, name):
    model = booster(library, max_depth=2)
    assert has_effect(model, default_space(model), name, COUNTS.get(library, "n_estimators"))


@pytest.mark.filterwarnings("ignore:Found `")
@pytest.mark.parametrize(("library", "usual", "alias", "value"), ALIASED)
def test_a_parameter_changes_the_model_under_each_alias(library, usual, alias, value):
    model = booster(library, **{alias: value})
    space, count = default_space(model, X, y), COUNTS.get(library, "n_estimators")
    (name,) = {usual, alias} & space.keys()
    count = name if usual == count else count
    if usual == "subsample_freq":  # its one value switches the bags on
        name = "subsample"
    else:
        assert space[name].low <= value <= space[name].high
    assert has_effect(model, space, name, count)


@pytest.mark.parametrize(
    ("library", "settings", "names"),
    [
        ("histogram", {"max_depth": 1}, {"max_leaf_nodes", "early_stopping"}),
        ("lightgbm", {"max_depth": 1}, {"num_leaves"}),
        ("lightgbm", {"boosting_type": "rf"}, {"learning_rate"}),
        ("lightgbm", {"neg_bagging_fraction": 0.5}, {"subsample", "subsample_freq"}),
    ],
)
def test_a_name_without_effect_stays_with_one_value(library, settings, names):
    space = default_space(booster(library, **settings))
    assert all(len(space[name]) == 1 for name in names)


def test_an_unset_rate_of_xgboost_is_in_its_range():
    assert default_space(booster("xgboost"))["learning_rate"].high == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("library", "settings", "name", "power"),
    [
        ("xgboost", {"gamma": 1}, "gamma", 2),
        ("xgboost", {"reg_alpha": 1}, "reg_alpha", 1),
        ("xgboost", {}, "min_child_weight", 0),
        ("xgboost", {"objective": "count:poisson"}, "min_child_weight", 1),
        ("xgboost", {"objective": "reg:absoluteerror", "gamma": 1}, "gamma", 0),
        ("lightgbm", {"min_split_gain": 1}, "min_split_gain", 2),
        ("lightgbm", {"lambda_l1": 1}, "lambda_l1", 1),
        ("lightgbm", {"objective": "tweedie"}, "reg_lambda", 0.5),
        ("histogram", {"loss": "poisson"}, "l2_regularization", 1),
    ],
)
def test_a_penalty_follows_the_units_of_the_target(library, settings, name, power):
    model = booster(library, **settings)
    usual, large = (default_space(model, X, abs(y) * unit)[name].high for unit in (1, 1e4))
    assert large / usual == pytest.approx(1e4**power, rel=0.1)


@pytest.mark.parametrize(
    ("library", "name"), [("classic", "min_samples_leaf"), ("xgboost", "min_child_weight")]
)
def test_leaves_follow_the_rows(library, name):
    def top(n_rows):
        return default_space(booster(library), np.zeros((n_rows, 1)))[name].high

    assert top(60) <= 6 < top(5000) < top(200_000)


def test_validation_rows_of_the_users_own_may_be_passed():
    model = booster("histogram", max_iter=5)
    if "X_val" not in inspect.signature(model.fit).parameters:
        pytest.skip("X_val came with scikit-learn 1.7")
    search = BOASearchCV(model, "auto", n_iter=2, cv=2, error_score="raise", random_state=0)
    search.fit(X[:40], y[:40], X_val=X[40:], y_val=y[40:])
    assert np.isfinite(search.cv_results_["mean_test_score"]).all()
