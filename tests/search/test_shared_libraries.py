"""Shared fits of LightGBM, XGBoost and CatBoost give what plain fits give."""

import json
import zlib
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from sharing import Table, inspecting, n_shared, prediction_scorers, searched, tables
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sk_boa._search.families import Split, family_of, lightgbm_shared, lightgbm_trees, rounds

EXAMPLES = 6
FOLDS = 2
COUNTS = {"n_estimators": [2, 5]}


def lightgbm(classifies=False, **params):
    library = pytest.importorskip("lightgbm")
    kind = library.LGBMClassifier if classifies else library.LGBMRegressor
    return kind(**{"n_jobs": 1, "verbose": -1, "min_child_samples": 3} | params)


def xgboost(classifies=False, **params):
    library = pytest.importorskip("xgboost")
    return (library.XGBClassifier if classifies else library.XGBRegressor)(n_jobs=1, **params)


def catboost(classifies=False, **params):
    library = pytest.importorskip("catboost")
    kind = library.CatBoostClassifier if classifies else library.CatBoostRegressor
    usual = {"verbose": 0, "thread_count": 1, "allow_writing_files": False}
    return kind(**usual | {"learning_rate": 0.2, "depth": 2, "border_count": 8} | params)


LIBRARIES = [lightgbm, xgboost, catboost]


def table(classifies=False, columns=4, categories=False):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(80, columns))).add_prefix("x")
    y = (X.x0 + X.x1**2 + rng.normal(size=80)).to_numpy()
    if categories:
        X["kind"] = pd.Categorical(np.where(y + rng.normal(size=80) > 1, "a", ["b", "c"] * 40))
        X["place"] = pd.Categorical(rng.choice(list("uvwx"), 80))
    return Table(X, (y > 1).astype(int) if classifies else y)


def digest(read):
    return lambda model, X: [zlib.crc32(repr(read(model)).encode())]


def inspector(make):
    """A scorer that reads all that a fitted model of the library shows."""
    readings = {
        lightgbm: lambda m: (
            m.booster_.model_to_string(),
            sorted(m.booster_.params.items()),
            (m.n_estimators_, m.best_iteration_, m.best_score_, m.evals_result_),
        ),
        xgboost: lambda m: (
            m.get_booster().save_raw("json"),
            json.loads(m.get_booster().save_config()),
        ),
        catboost: lambda m: (
            sorted(m.get_all_params().items()),
            m.get_leaf_values().tolist(),
            (m.tree_count_, m.best_iteration_, m.best_score_, m.evals_result_),
        ),
    }
    return inspecting("feature_importances_", digest(readings[make]))


def saved(model, grid, data=None, **options):
    """How many candidates needed no fit, once their scores are shown to be those of plain fits."""
    data = data or table()
    options.setdefault("scoring", prediction_scorers(model))
    return n_shared(model, grid, data, **options) / FOLDS


def check_property(make, draw, params, grid, **kinds):
    classifies = draw(st.booleans())
    data = draw(tables(classifies, missing=True, **kinds))
    model = make(classifies, **draw(st.fixed_dictionaries({}, optional=params)))
    if make is xgboost and classifies:
        data.y = data.y[::-1] % 3  # it refuses a fold that lacks any class but the last
    scoring = draw(st.sampled_from([prediction_scorers(model), inspector(make), None]))
    if scoring is None and make is catboost:
        data.weights = None  # its `score` takes none
    options = {"scoring": scoring, "return_train_score": draw(st.booleans())}
    n_saved = saved(model, grid, data, **options)
    # A library may refuse so few rows with weight, and then has no fit to share.
    assume(n_saved or searched(model, grid, data, share_fits=False, **options) is not ValueError)
    assert n_saved > 0


def among(*values):
    return st.sampled_from(values)


@settings(max_examples=EXAMPLES)
@given(st.data())
def test_lightgbm_shared_equals_unshared(data):
    params = {
        "boosting_type": among("gbdt", "goss"),
        "learning_rate": among(0.05, 0.6),
        "colsample_bytree": among(0.5, 1.0),
        "min_child_samples": among(2, 8),
        "min_split_gain": among(0.0, 1.0),
        "random_state": among(1, 2),
        "class_weight": among("balanced"),
        "importance_type": among("gain"),
        "reg_lambda": among(2.0),
    }
    other = data.draw(
        among(
            {"num_leaves": [8, 31], "max_depth": [-1, 3]},
            {"max_depth": [3, 9], "subsample": [0.5, 1.0]},
            {"num_leaves": [4, 31], "feature_fraction_bynode": [0.5]},
            {"max_depth": [4, 9], "extra_trees": [True]},
            {"max_depth": [4, 9], "boosting": ["gbdt"], "subsample": [0.6], "bagging_freq": [2]},
        )
    )
    check_property(lightgbm, data.draw, params, {"n_estimators": [2, 7]} | other)


@settings(max_examples=EXAMPLES)
@given(st.data())
def test_xgboost_shared_equals_unshared(data):
    params = {
        "tree_method": among("hist", "approx", "exact"),
        "subsample": among(0.6),
        "colsample_bytree": among(0.6),
        "gamma": among(0.5),
        "min_child_weight": among(0.1, 3),
        "random_state": among(1, 2),
        "importance_type": among("cover"),
    }
    grid = data.draw(
        among(
            {"n_estimators": [1, 6], "max_depth": [3, None, 12]},
            {"n_estimators": [2, 5], "max_depth": [3, 9], "colsample_bylevel": [0.5]},
            {"n_estimators": [2, 5], "grow_policy": ["lossguide"], "max_leaves": [4]},
            {"n_estimators": list(range(3, 10))},
        )
    )
    check_property(xgboost, data.draw, params, grid, words=False)


@settings(max_examples=EXAMPLES)
@given(st.data())
def test_catboost_shared_equals_unshared(data):
    params = {
        "boosting_type": among("Plain", "Ordered"),
        "bootstrap_type": among("Bayesian", "Bernoulli", "MVS"),
        "rsm": among(0.6),
        "random_seed": among(1, 2),
        "l2_leaf_reg": among(0.5),
        "leaf_estimation_iterations": among(3),
    }
    name = data.draw(among("iterations", "n_estimators", "num_boost_round", "num_trees"))
    check_property(catboost, data.draw, params, {name: [1, 7, 4]})


@pytest.mark.parametrize("make", LIBRARIES)
@pytest.mark.parametrize("inspects", [False, True])
def test_frames_with_categories(make, inspects):
    params = {
        lightgbm: {"min_data_per_group": 2},
        xgboost: {"enable_categorical": True},
        catboost: {"cat_features": ("kind", "place")},
    }
    model = make(True, **params[make])
    scoring = inspector(make) if inspects else prediction_scorers(model)
    expected = 0 if inspects and make is xgboost else 1  # its slices forget their categories
    assert saved(model, COUNTS, table(True, categories=True), scoring=scoring) == expected


@pytest.mark.parametrize("make", LIBRARIES)
def test_the_last_step_of_a_pipeline(make):
    model = make_pipeline(StandardScaler(), make(True))
    grid = {f"{model.steps[-1][0]}__n_estimators": [2, 3, 5]}
    assert saved(model, grid, table(True), scoring=["roc_auc", "neg_log_loss"]) == 2


@pytest.mark.parametrize("make", LIBRARIES)
def test_an_invalid_count_gets_its_own_fit(make):
    assert saved(make(), {"n_estimators": [0, 2, 2.5, -1, 4]}) == 1


@pytest.mark.parametrize("make", LIBRARIES)
def test_earlier_work_answers_later_members(make):
    data, model = table(), make(n_estimators=6)
    shared = family_of(model).shared_fit(model, Split(data.X, data.y, {}), True)
    for count, is_shared in [(6, False), (3, True), (8, False), (7, True)]:
        (served,) = shared.serve([{"n_estimators": count}])
        plain = clone(model).set_params(n_estimators=count).fit(data.X, data.y)
        assert served.is_shared == is_shared
        np.testing.assert_array_equal(served.model.predict(data.X), plain.predict(data.X))
    assert shared.nbytes > 0


def squared_error(y, predicted):
    return predicted - y, np.ones_like(y)


@pytest.mark.parametrize(
    ("make", "params"),
    [
        *((lightgbm, {name: "dart"}) for name in ("boosting_type", "boosting", "boost")),
        (lightgbm, {"boosting_type": "rf", "subsample": 0.7, "subsample_freq": 1}),
        (lightgbm, {"objective": squared_error}),
        (lightgbm, {"num_trees": 3, "num_round": 4}),
        (xgboost, {"booster": "dart", "rate_drop": 0.5}),
        (xgboost, {"booster": "gblinear"}),
        (xgboost, {"num_parallel_tree": 2}),
        (xgboost, {"objective": squared_error}),
        (catboost, {"learning_rate": None}),
        (catboost, {"model_shrink_rate": 0.1}),
        (catboost, {"langevin": True}),
        (catboost, {"posterior_sampling": True}),
        (catboost, {"monotone_constraints": "(1,0,0,0)"}),
        (catboost, {"eval_fraction": 0.3, "use_best_model": True}),
        (catboost, {"od_type": "Iter", "od_wait": 1}),
    ],
)
def test_another_model_gets_its_own_fit(make, params):
    search = searched(make(**params), COUNTS, table())
    assert (search.n_fits_, search.n_shared_fits_) == (4, 0)
    assert np.isfinite(search.cv_results_["mean_test_score"]).all()


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lightgbm, "early_stopping_round"),
        (lightgbm, "early_stopping_rounds"),
        (lightgbm, "early_stopping"),
        (lightgbm, "n_iter_no_change"),
        (xgboost, "early_stopping_rounds"),
        (catboost, "early_stopping_rounds"),
    ],
)
def test_a_booster_that_stops_early_shares_nothing(make, name):
    model = make(n_estimators=5, **{name: 2})
    assert not family_of(model).sharing(model).names


@pytest.mark.parametrize("make", LIBRARIES)
@pytest.mark.parametrize("name", ["eval_set", "callbacks", "init_model", "xgb_model"])
def test_other_fit_parameters_forbid_sharing(make, name):
    data, model = table(), make()
    assert family_of(model).shared_fit(model, Split(data.X, data.y, {name: [1]}), True) is None


def test_xgboost_callbacks_and_forests_get_their_own_fits():
    library = pytest.importorskip("xgboost")
    assert saved(library.XGBRFRegressor(n_jobs=1), COUNTS) == 0
    assert saved(xgboost(callbacks=[library.callback.EvaluationMonitor()]), COUNTS) == 0


@pytest.mark.parametrize("name", ["num_iterations", "num_boost_round", "max_iter", "num_trees"])
def test_lightgbm_aliases_win_over_n_estimators(name):
    grid = [{"n_estimators": [2], name: [4]}, {"n_estimators": [5], name: [3]}]
    assert saved(lightgbm(), grid, scoring=inspector(lightgbm)) == 1


def test_lightgbm_num_iterations_wins_over_its_aliases():
    assert saved(lightgbm(num_trees=9), {"num_iterations": [2, 4]}) == 1


def test_lightgbm_rounds_that_find_no_split():
    model = lightgbm(min_split_gain=5, colsample_bytree=0.3)
    data, grid = table(), {"n_estimators": [3, 6, 30]}
    kept = [
        clone(model).set_params(n_estimators=n).fit(data.X[:40], data.y[:40]).n_estimators_
        for n in (6, 30)
    ]
    assert kept[0] < min(6, kept[1])  # it found splits again after rounds without any
    assert saved(model, grid) == saved(model, grid, scoring=inspector(lightgbm)) == 2


@pytest.mark.parametrize(
    ("classes", "params", "is_summed"),
    [
        (0, {}, True),
        (0, {"objective": "poisson"}, True),
        (2, {"min_split_gain": 3, "colsample_bytree": 0.3}, True),
        (9, {}, True),
        (0, {"objective": "mape"}, False),
        (0, {"reg_sqrt": True}, False),
        (0, {"linear_tree": True}, False),
        (2, {"sigmoid": 2}, False),
    ],
)
def test_lightgbm_leaves_add_up_to_the_last_bit(monkeypatch, classes, params, is_summed):
    monkeypatch.setattr(lightgbm_shared, "ROW_PASSES_WORTH_SAVING", 0)
    monkeypatch.setattr(lightgbm_trees, "MOST_LEAF_NUMBERS", 200)
    monkeypatch.setattr(rounds, "MEMORY", 4000)  # room for one margin
    data, model = table(), lightgbm(classes > 0, **params)
    y = (np.argsort(np.argsort(data.y)) * classes // 80).astype(str) if classes else np.abs(data.y)
    members = [{"n_estimators": count} for count in (2, 9, 5)]
    shared = family_of(model).shared_fit(model, Split(data.X, y, {}), True)
    with mock.patch.object(rounds, "PerRows", wraps=rounds.PerRows) as margins:
        served = list(shared.serve(members))
    assert (len(served), margins.called) == (3, is_summed)
    for place, stand_in, _ in served:
        plain = clone(model).set_params(**members[place]).fit(data.X, y)
        for method in prediction_scorers(model):
            own = getattr(plain, method)(data.X)
            np.testing.assert_array_equal(getattr(stand_in, method)(data.X), own)


@pytest.mark.parametrize(
    ("make", "params", "grid", "expected"),
    [
        (lightgbm, {}, {"subsample": [0.5, 1.0, 0.0, 1.5]}, 1),
        (lightgbm, {"subsample_freq": 1}, {"subsample": [0.5, 1.0]}, 0),
        (lightgbm, {"bagging_freq": 1}, {"subsample": [0.5, 1.0]}, 0),
        (lightgbm, {"max_depth": 2}, {"num_leaves": [1, 2, 4, 31, 2**18]}, 1),
        (lightgbm, {}, {"max_depth": [1, 20, -1]}, 1),
        (lightgbm, {"extra_trees": True}, {"max_depth": [20, -1]}, 0),
        (lightgbm, {"colsample_bynode": 0.5}, {"max_depth": [20, -1]}, 0),
        (xgboost, {}, {"max_depth": [-1, 1, 20, 30]}, 1),
        (xgboost, {"colsample_bylevel": 0.5}, {"max_depth": [20, 30]}, 0),
        (xgboost, {"tree_method": "exact"}, {"max_depth": [20, 30]}, 0),
    ],
)
def test_settings_that_no_tree_feels(make, params, grid, expected):
    assert saved(make(n_estimators=3, **params), grid, scoring=inspector(make)) == expected


@pytest.mark.parametrize(
    ("classifies", "shape", "params", "expected"),
    [
        (False, {}, {}, 1),
        (True, {}, {}, 0),
        (True, {"columns": 20}, {}, 1),
        (True, {}, {"leaf_estimation_iterations": 2}, 1),
        (False, {"categories": True}, {"cat_features": ("kind", "place")}, 0),
    ],
)
def test_catboost_defaults_that_change_at_200_rounds(classifies, shape, params, expected):
    model, data = catboost(classifies, **params), table(classifies, **shape)
    one_fold = [(np.arange(40), np.arange(40, 80))]
    options = {"cv": one_fold, "scoring": prediction_scorers(model)}
    assert n_shared(model, {"iterations": [199, 200]}, data, **options) == expected


def test_catboost_trees_that_cannot_be_cut_off_serve_only_predictions():
    model = catboost(grow_policy="Depthwise")
    assert saved(model, COUNTS) == 1
    assert saved(model, COUNTS, scoring=inspector(catboost)) == 0
