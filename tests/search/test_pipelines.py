"""Any pipeline gives `GridSearchCV`'s table, or its kind of error, whatever was cached."""

import threading
import warnings

import numpy as np
import pytest
import sklearn
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.datasets import make_regression
from sklearn.decomposition import PCA
from sklearn.linear_model import Ridge
from sklearn.metrics import make_scorer, mean_absolute_error, r2_score
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import (
    FunctionTransformer,
    MinMaxScaler,
    Normalizer,
    RobustScaler,
    StandardScaler,
)
from sklearn.tree import DecisionTreeRegressor

from sk_boa import BOASearchCV

X, y = make_regression(40, 4, noise=20, bias=50, random_state=0)
WEIGHTS = np.linspace(0.1, 3, 40)


class Jitter(TransformerMixin, BaseEstimator):
    """Every call of `transform` moves its generator on."""

    def fit(self, X, y=None):
        self.rng_ = np.random.default_rng(0)
        return self

    def transform(self, X):
        return X + self.rng_.normal(size=X.shape)


class ShrinksTarget(TransformerMixin, BaseEstimator):
    def fit(self, X, y):
        y *= 0.9
        return self

    def transform(self, X):
        return X


class KeepsRows(ShrinksTarget):
    """Holds the very array that it hands on, which a later step may change."""

    def fit(self, X, y):
        self.rows_ = X
        return self

    def transform(self, X):
        return X if X is self.rows_ else X + self.rows_.std()


class Locked(Jitter):
    def fit(self, X, y=None):
        self.lock_ = threading.Lock()
        return super().fit(X)


class Reversed(Pipeline):
    def _iter(self, *args, **kwargs):
        steps = list(super()._iter(*args, **kwargs))
        return iter(steps[::-1] if kwargs.get("with_final") is False else steps)


def meddling_scorer(model, X, y):
    score = model.score(X, y)
    model.fit(X, y)
    return score


STEPS = st.sampled_from(
    [
        *(StandardScaler(), MinMaxScaler(), PCA(2), Normalizer(), "passthrough", None),
        *(StandardScaler(copy=False), Jitter(), ShrinksTarget(), Locked(), KeepsRows()),
        Pipeline([("x", RobustScaler()), ("y", PCA(3))]),
    ]
)


@st.composite
def searches(draw):
    def steps(names):
        return [(name, draw(STEPS)) for name in names]

    is_nested = draw(st.booleans())
    last = Pipeline([*steps("c"), ("model", Ridge())]) if is_nested else Ridge()
    model = draw(st.sampled_from([Pipeline] * 5 + [Reversed]))([*steps("ab"), ("model", last)])
    prefix = "model__model" if is_nested else "model"
    options = {
        "a": [draw(STEPS), draw(STEPS), RobustScaler()],
        "b": [draw(STEPS), PCA(1)],
        "steps": [[*steps("ab"), ("model", last)] for _ in range(2)],
        prefix: [Ridge(), Ridge(fit_intercept=False)],
    }
    if is_nested:
        options["model__c"] = [draw(STEPS), PCA(1)]
        options["model__steps"] = [[*steps("c"), ("model", Ridge())] for _ in range(2)]
    names = draw(st.lists(st.sampled_from(sorted(options)), max_size=2, unique=True))
    grid = {f"{prefix}__alpha": [0.1, 30]} | {name: options[name] for name in names}
    weighted = draw(st.sampled_from([None] * 3 + [f"{prefix}__"] * 2 + ["a__", "typo__", ""]))
    params = {} if weighted is None else {f"{weighted}sample_weight": WEIGHTS}
    scoring = draw(st.sampled_from([None, None, meddling_scorer, ["r2", "neg_max_error"]]))
    return model, grid, params, {"scoring": scoring, "return_train_score": draw(st.booleans())}


def table_or_error(kind, model, grid, params, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            search = kind(model, grid, cv=2, refit=False, **options)
            results = search.fit(X.copy(), y.copy(), **params).cv_results_
        except Exception as error:
            return type(error)
    scores = np.column_stack([results[key] for key in sorted(results) if key.startswith("split")])
    # A value that is listed twice is tried once, so equal rows count as one.
    return np.unique(np.nan_to_num(scores, nan=-1e9).round(7), axis=0)


def assert_agree(model, grid, params, **options):
    ours, theirs = (
        table_or_error(kind, model, grid, params, **options) for kind in (BOASearchCV, GridSearchCV)
    )
    if isinstance(theirs, type) or isinstance(ours, type):
        assert ours is theirs
    else:
        np.testing.assert_allclose(ours, theirs, atol=1e-6)
    return ours


@settings(max_examples=80)
@given(searches(), st.sampled_from([np.nan, "raise"]))
def test_generated_pipelines(search, error_score):
    model, grid, params, options = search
    assert_agree(model, grid, params, error_score=error_score, **options)


@settings(max_examples=20)
@given(st.lists(st.sampled_from([True, False, None, "other"]), min_size=3, max_size=3))
def test_routed_weights(requests):
    with sklearn.config_context(enable_metadata_routing=True):
        outer, inner, ridge = (
            step.set_fit_request(sample_weight=request)
            for step, request in zip(
                [StandardScaler(), StandardScaler(), Ridge()], requests, strict=True
            )
        )
        model = Pipeline([("a", outer), ("model", Pipeline([("b", inner), ("ridge", ridge)]))])
        scoring = make_scorer(mean_absolute_error).set_score_request(sample_weight=True)
        params = {"sample_weight": WEIGHTS} | (
            {"other": WEIGHTS[::-1]} if "other" in requests else {}
        )
        grid = {"model__ridge__alpha": [0.1, 30], "model__b__with_std": [True, False]}
        assert_agree(model, grid, params, scoring=scoring, error_score="raise")


@pytest.mark.parametrize("first", [FunctionTransformer(), KeepsRows()])
@pytest.mark.parametrize("train_scores", [False, True])
def test_a_step_that_hands_on_its_input_before_one_that_works_in_place(first, train_scores):
    model = Pipeline(
        [("a", first), ("b", MinMaxScaler(copy=False)), ("model", Ridge(copy_X=False))]
    )
    for steps in (model.steps, model.steps[::2]):
        grid = {"model__alpha": [0.1, 1, 30]}
        assert_agree(Pipeline(steps), grid, {}, return_train_score=train_scores)


def test_steps_that_travel_to_a_worker_are_not_taken_for_one_another():
    """Each arrives as a new object, which may well get the address of the last."""
    model = Pipeline([("a", PCA()), ("model", DecisionTreeRegressor(random_state=0))])
    grid = {"a": [PCA(k, whiten=w) for k in (1, 2, 3) for w in (True, False)]}
    grid["model__splitter"] = ["best", "random"]
    table = assert_agree(model, grid, {}, n_jobs=1, scoring=make_scorer(r2_score))
    in_worker = table_or_error(BOASearchCV, model, grid, {}, max_fit_time=600)
    np.testing.assert_allclose(in_worker, table, atol=1e-6)


@pytest.mark.parametrize(
    "steps", [[("a", PCA()), ("a", Ridge())], [("a", Ridge()), ("b", Ridge())]]
)
def test_malformed_steps_are_the_pipelines_to_refuse(steps):
    model = Pipeline([("a", PCA()), ("b", Ridge())])
    assert isinstance(assert_agree(model, {"steps": [steps]}, {}, error_score="raise"), type)
