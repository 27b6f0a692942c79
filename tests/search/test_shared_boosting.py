"""scikit-learn's boosters that share their fits are the models that plain fits give."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sharing import Table, assert_shares, inspecting, n_shared, prediction_scorers, scorings, tables
from sklearn.base import clone, is_classifier
from sklearn.ensemble import (
    AdaBoostClassifier,
    AdaBoostRegressor,
    GradientBoostingClassifier,
    GradientBoostingRegressor,
    HistGradientBoostingClassifier,
    HistGradientBoostingRegressor,
)
from sklearn.linear_model import Ridge
from sklearn.tree import DecisionTreeClassifier

from sk_boa._search.families import Split, family_of, shared_stages
from sk_boa._search.families.tree_builder import TreeBuilder

RNG = np.random.default_rng(0)
X = RNG.normal(size=(60, 4))
Y = X[:, 0] + X[:, 1] ** 2 + RNG.normal(size=60)
LABELS = (np.median(Y) < Y).astype(int)
COUNTS = {"n_estimators": [1, 2]}
ADA_ATTRIBUTES = "estimator_weights_", "estimator_errors_", lambda model, X: len(model)
quick = settings(max_examples=5)


def drawn(data, kinds, **options):
    model = data.draw(st.sampled_from(kinds))(random_state=data.draw(st.integers(0, 9)))
    if is_classifier(model):
        options.pop("loss")
    return model.set_params(**{k: data.draw(st.sampled_from(v)) for k, v in options.items()})


def serve(shared, **settings):
    sharing = family_of(shared.model).sharing(shared.model)
    member = {name: getattr(shared.model, name) for name in sharing.nested | sharing.cheaper}
    (served,) = shared.serve([member | settings])
    return served


@quick
@given(st.data())
def test_gradient_boosting_shared_equals_unshared(data):
    model = drawn(
        data,
        [GradientBoostingClassifier, GradientBoostingRegressor],
        loss=["squared_error", "huber", "quantile"],
        subsample=[1.0, 0.7],
        max_features=[None, 2],
        init=[None, "zero"],
        ccp_alpha=[0.0, 0.01],
        warm_start=[False, True],
    )
    axes = [{"max_depth": [2, None]}, {"min_samples_split": [2, 3]}]
    grid = COUNTS | data.draw(st.sampled_from([*axes, {"max_leaf_nodes": [3, 30]}]))
    shown = ["train_score_", "n_estimators_", "feature_importances_"]
    shown += ["oob_score_", "oob_scores_", "oob_improvement_"] if model.subsample < 1 else []
    shown.append(lambda model, X: [model[0][0].max_depth or 0, len(vars(model))])
    table = data.draw(tables(is_classifier(model)))
    assert_shares(model, grid, table, scoring=data.draw(scorings(model, *shown)))


@quick
@given(st.data())
def test_histogram_boosting_shared_equals_unshared(data):
    model = drawn(
        data,
        [HistGradientBoostingClassifier, HistGradientBoostingRegressor],
        loss=["squared_error", "absolute_error"],
        max_features=[1.0, 0.5],
        min_samples_leaf=[2, 6],
        early_stopping=["auto", False],
    )
    axes = [{"max_depth": [4, None]}, {"max_leaf_nodes": [5, None]}]
    grid = {"max_iter": [1, 3]} | data.draw(st.sampled_from(axes))
    table = data.draw(tables(is_classifier(model), missing=True))
    assert_shares(model, grid, table, scoring=data.draw(scorings(model, "n_iter_", "train_score_")))


@quick
@given(st.data())
def test_adaboost_shared_equals_unshared(data):
    kinds = [AdaBoostClassifier, AdaBoostRegressor]
    model = drawn(data, kinds, loss=["linear", "square"], learning_rate=[0.3, 1.0, 3.0])
    table, scoring = tables(is_classifier(model)), scorings(model, *ADA_ATTRIBUTES)
    assert_shares(model, {"n_estimators": [1, 5, 2]}, data.draw(table), scoring=data.draw(scoring))


def test_adaboost_that_ended_early_answers_every_larger_count():
    model = AdaBoostClassifier(DecisionTreeClassifier(), random_state=0)
    assert n_shared(model, COUNTS, Table(X, LABELS), scoring=inspecting(*ADA_ATTRIBUTES)) == 2
    shared = family_of(model).shared_fit(model, Split(X, LABELS, {}), False)
    serve(shared, n_estimators=2)
    served, plain = serve(shared, n_estimators=9), model.set_params(n_estimators=9).fit(X, LABELS)
    assert served.is_shared
    np.testing.assert_array_equal(served.model.estimator_errors_, plain.estimator_errors_)


@pytest.mark.parametrize(
    "model",
    [
        GradientBoostingRegressor(subsample=0.6, max_features=2, loss="huber"),
        HistGradientBoostingRegressor(max_features=0.5, min_samples_leaf=3),
        HistGradientBoostingRegressor(loss="absolute_error", min_samples_leaf=3),
    ],
)
def test_a_booster_grows_on_for_a_larger_count(model):
    def first_tree(model):
        return model[0][0].tree_ if hasattr(model, "estimators_") else model._predictors[0][0]

    model = clone(model).set_params(random_state=0)
    shared, (name,) = (
        family_of(model).shared_fit(model, Split(X, Y, {}), False),
        family_of(model).counts,
    )
    found = {count: serve(shared, **{name: count}) for count in (2, 6, 4)}
    assert [served.is_shared for served in found.values()] == [False, False, True]
    assert first_tree(found[2].model) is first_tree(found[6].model)
    for count, served in found.items():
        plain = clone(model).set_params(**{name: count}).fit(X, Y)
        assert served.model.get_params() == plain.get_params()
        np.testing.assert_array_equal(served.model.predict(X), plain.predict(X))


@pytest.mark.parametrize(
    ("model", "grid"),
    [
        (GradientBoostingRegressor(n_estimators=2), {"alpha": [0.5, 0.9]}),
        (GradientBoostingRegressor(n_estimators=2), {"max_depth": [40, None]}),
        (GradientBoostingRegressor(), {"n_estimators": [0, 1, 2]}),
        (HistGradientBoostingRegressor(max_iter=2), {"tol": [-1, 0.1, 0.2]}),
        (HistGradientBoostingRegressor(max_iter=2), {"max_depth": [9, None]}),
        (AdaBoostRegressor(), {"n_estimators": [0, 1, 2]}),
    ],
)
def test_one_fit_serves_both_valid_candidates(model, grid):
    model = clone(model).set_params(random_state=0)
    assert n_shared(model, grid, Table(X, Y), scoring=prediction_scorers(model)) == 2


@pytest.mark.parametrize(
    ("model", "grid"),
    [
        (GradientBoostingRegressor(n_iter_no_change=1), COUNTS),
        (GradientBoostingRegressor(init=Ridge()), COUNTS),
        (GradientBoostingRegressor(n_estimators=2, loss="quantile"), {"alpha": [0.5, 0.9]}),
        (HistGradientBoostingRegressor(early_stopping=True), {"max_iter": [1, 2]}),
        (AdaBoostRegressor(Ridge()), COUNTS),
        (type("Mine", (AdaBoostRegressor,), {})(), COUNTS),
    ],
)
def test_these_boosters_get_their_own_fits(model, grid):
    assert n_shared(clone(model).set_params(random_state=0), grid, Table(X, Y)) == 0


def test_a_monitor_and_automatic_early_stopping_forbid_sharing():
    def shares(model, rows, **params):
        train = Split(np.zeros((rows, 1)), np.zeros(rows), params)
        return family_of(model).shared_fit(model, train, True) is not None

    assert not shares(GradientBoostingRegressor(), 10, monitor=print)
    assert not shares(HistGradientBoostingRegressor(), 10_001)
    assert shares(HistGradientBoostingRegressor(), 10_000)
    assert shares(HistGradientBoostingRegressor(early_stopping=False), 10_001)


def test_memory_is_bounded(monkeypatch):
    monkeypatch.setattr(shared_stages, "MEMORY", 10_000)
    model = GradientBoostingRegressor(n_estimators=2, random_state=0)
    shared = family_of(model).shared_fit(model, Split(X, Y, {}), True)
    for depth in (1, 2, 3):
        serve(shared, max_depth=depth)
        assert 0 < shared.nbytes <= 10_000


@pytest.mark.parametrize(
    "model",
    [
        AdaBoostClassifier(DecisionTreeClassifier(max_depth=2, max_features=2), random_state=0),
        AdaBoostRegressor(random_state=0),
        GradientBoostingClassifier(subsample=0.7, max_features=2, random_state=0),
    ],
)
@pytest.mark.parametrize("has_moved", [False, True])
def test_later_trees_skip_the_checks_only_while_the_first_is_the_librarys(
    model, has_moved, monkeypatch
):
    built, build = [], TreeBuilder.build

    def spy(builder, X, y, *rest):
        built.append(builder)
        return build(builder, X, y[::-1].copy() if has_moved else y, *rest)

    monkeypatch.setattr(TreeBuilder, "build", spy)
    table = Table(X, LABELS if is_classifier(model) else Y)
    scoring = inspecting(lambda model, X: np.ravel(model.estimators_)[-1].tree_.threshold)
    n_folds = n_shared(model, {"n_estimators": [3, 6]}, table, scoring=scoring)
    assert len(built) == n_folds * (1 if has_moved else 6) > 0


def test_adaboost_may_draw_other_classes_for_each_classifying_tree():
    ratings = np.where(np.arange(len(X)) % 15 == 0, 1.0, 2.0 + LABELS)
    model = AdaBoostRegressor(DecisionTreeClassifier(max_depth=4), random_state=0)
    scoring = inspecting(lambda model, X: np.hstack([tree.classes_ for tree in model.estimators_]))
    assert n_shared(model, {"n_estimators": [3, 20]}, Table(X, ratings), scoring=scoring) > 0
