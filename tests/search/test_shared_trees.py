"""Trees and forests that share their fits are the models that plain fits give."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import ks_2samp
from sharing import Table, assert_shares, inspecting, n_shared, prediction_scorers, scorings, tables
from sklearn.base import clone, is_classifier
from sklearn.ensemble import (
    ExtraTreesClassifier,
    ExtraTreesRegressor,
    RandomForestClassifier,
    RandomForestRegressor,
)
from sklearn.model_selection import ParameterGrid
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import (
    DecisionTreeClassifier,
    DecisionTreeRegressor,
    ExtraTreeClassifier,
    ExtraTreeRegressor,
)

from sk_boa._search.families import Split, family_of, shared_trees, tree_growers

TREES = [DecisionTreeClassifier, DecisionTreeRegressor, ExtraTreeClassifier, ExtraTreeRegressor]
FORESTS = [RandomForestClassifier, RandomForestRegressor, ExtraTreesClassifier, ExtraTreesRegressor]
RNG = np.random.default_rng(0)
X = RNG.normal(size=(60, 4))
Y = X[:, 0] + X[:, 1] ** 2 + RNG.normal(size=60)
LABELS = (np.median(Y) < Y).astype(int)
COUNTS = {"n_estimators": [1, 2]}
AXES = {
    "max_depth": [None, 2, 5],
    "min_samples_split": [2, 4, 0.3],
    "min_samples_leaf": [1, 0.1],
    "max_features": ["sqrt", 1, 1.0],
    "max_leaf_nodes": [None, 4, 40],
    "ccp_alpha": [0.0, 0.03],
}


def shared_fit(model, X=X, y=Y, *, predictions_only=False, **params):
    return family_of(model).shared_fit(model, Split(X, y, params), predictions_only)


def serve(shared, grid):
    """Each point of the grid, with what is served for it."""
    names = family_of(shared.model).sharing(shared.model).names
    own = {name: getattr(shared.model, name) for name in names}
    points = list(ParameterGrid(grid))
    return [(points[s.place], s) for s in shared.serve([own | point for point in points])]


def structure(model, X=None):
    trees = [part.tree_ for part in getattr(model, "estimators_", [model])]
    names = "children_left", "children_right", "feature", "threshold", "n_node_samples", "value"
    return np.hstack([np.ravel(getattr(t, name)) for t in trees for name in (*names, "max_depth")])


def own_settings(model, X):
    parts = getattr(model, "estimators_", [model])
    return [sum(repr((part.get_params(), part.max_features_)).encode()) for part in parts]


@st.composite
def seeded_models(draw, kinds):
    model = draw(st.sampled_from(kinds))(random_state=draw(st.integers(0, 9)))
    options = {
        "min_weight_fraction_leaf": [0.0, 0.08],
        "min_impurity_decrease": [0.0, 0.01],
        "criterion": ["squared_error", "absolute_error"],
    }
    if is_classifier(model):
        options |= {"criterion": ["gini", "log_loss"], "class_weight": [None, "balanced"]}
    if hasattr(model, "bootstrap"):
        options |= {"bootstrap": [True, False], "warm_start": [False, True]}
    model.set_params(**{name: draw(st.sampled_from(values)) for name, values in options.items()})
    if getattr(model, "bootstrap", False):
        model.set_params(max_samples=draw(st.sampled_from([None, 0.7, 20])))
    return model


@pytest.mark.parametrize("kinds", [TREES, FORESTS], ids=["trees", "forests"])
@settings(max_examples=6)
@given(data=st.data())
def test_shared_equals_unshared(kinds, data):
    model = data.draw(seeded_models(kinds))
    table = data.draw(tables(is_classifier(model), missing=True, outputs=True))
    name = data.draw(st.sampled_from(sorted(AXES.keys() - {"max_depth"})))
    grid = {name: AXES[name]} | (COUNTS if kinds is FORESTS else {"max_depth": [None, 40]})
    scoring = data.draw(scorings(model, structure, own_settings, "feature_importances_"))
    assert_shares(model, grid, table, scoring=scoring)


@pytest.mark.parametrize("leaves", [[None], [3, 12, 13, 14, 60]])
def test_a_tree_is_kept_only_if_its_limits_drew_the_same_random_numbers(leaves):
    # With duplicate rows, some searches for a split draw numbers and find nothing.
    rows = np.round(X[:, :3])
    grid = {"max_depth": [None, 4, 5, 6, 7], "min_samples_split": [2, 3, 4, 5]}
    model, kept = ExtraTreeRegressor(max_features=1, random_state=1), 0
    for point, served in serve(shared_fit(model, rows), grid | {"max_leaf_nodes": leaves}):
        plain = clone(model).set_params(**point).fit(rows, Y)
        np.testing.assert_array_equal(structure(served.model), structure(plain))
        kept += served.is_shared
    assert kept > 0


@pytest.mark.parametrize(
    "options",
    [
        {"class_weight": "balanced_subsample"},
        {"class_weight": {0: 1, 1: 3}, "max_samples": 0.5},
        {"monotonic_cst": [1, 0, -1, 0]},
        {"oob_score": True},
        {"n_jobs": 2},
        {"random_state": np.random.RandomState(0)},
    ],
    ids=lambda options: next(iter(options)),
)
def test_forests_with_rarer_settings_share(options):
    model = RandomForestClassifier(random_state=0).set_params(**options)
    table = Table(X, LABELS, np.arange(60) % 3 + 0.5)
    assert n_shared(model, COUNTS, table, scoring=prediction_scorers(model)) == 2


def test_a_pipelines_last_step_shares():
    model = make_pipeline(StandardScaler(), RandomForestRegressor(random_state=0))
    grid = {"randomforestregressor__n_estimators": [1, 3]}
    assert n_shared(model, grid, Table(X, Y), scoring=inspecting(structure)) == 2


class OwnForest(RandomForestRegressor):
    def predict(self, X):
        return super().predict(X) * len(self.estimators_)


@pytest.mark.parametrize(
    ("model", "scoring"),
    [
        (OwnForest(), None),
        (RandomForestRegressor(oob_score=True), inspecting("oob_score_")),
        (RandomForestRegressor(oob_score=lambda y, guess: 0.0), None),
        (RandomForestRegressor(oob_score=True, bootstrap=False), None),
        (RandomForestClassifier(monotonic_cst=np.int8([1, 0, 0, 0])), None),
    ],
)
def test_these_forests_get_their_own_fits(model, scoring):
    model = clone(model).set_params(random_state=0)
    assert n_shared(model, COUNTS, Table(X, LABELS), scoring=scoring) == 0


def test_a_scorer_that_could_see_a_generator_gets_plain_fits():
    assert shared_fit(RandomForestRegressor(random_state=np.random.RandomState(0))) is None


@pytest.mark.parametrize(
    "bad",
    [
        {"n_estimators": [0, 2, 3]},
        {"max_depth": [10**30, None, -1]},
        {"criterion": ["poisson", "squared_error"]},
    ],
    ids=lambda bad: next(iter(bad)),
)
def test_an_invalid_value_fails_alone(bad):
    assert n_shared(RandomForestRegressor(random_state=0), COUNTS | bad, Table(X, Y)) == 2


@pytest.mark.parametrize("predictions_only", [False, True])
@pytest.mark.parametrize(
    "options",
    [{}, {"monotonic_cst": [1]}, {"criterion": "absolute_error"}, {"ccp_alpha": 0.05}, None],
    ids=["usual", "monotonic", "absolute", "pruned", "missing"],
)
def test_a_cut_tree_is_the_plain_one_where_chance_has_no_say(options, predictions_only):
    rows, weights = X[:, :1].copy(), 1 + X[:, 2] ** 2
    if options is None:
        rows[::7] = np.nan
    model = DecisionTreeRegressor(**options or {})
    shared = shared_fit(model, rows, predictions_only=predictions_only, sample_weight=weights)
    found = serve(shared, {"max_depth": [None, 1, 4], "min_samples_split": [2, 9]})
    assert sum(not served.is_shared for _, served in found) == 1
    for point, served in found:
        plain = clone(model).set_params(**point).fit(rows, Y, sample_weight=weights)
        np.testing.assert_allclose(served.model.predict(rows), plain.predict(rows))
        if not predictions_only:
            np.testing.assert_allclose(structure(served.model), structure(plain))


@pytest.fixture
def seeded_numpy():
    state = np.random.get_state()
    np.random.seed(0)
    yield
    np.random.set_state(state)


@pytest.mark.usefixtures("seeded_numpy")
@pytest.mark.parametrize("kind", [RandomForestRegressor, ExtraTreesRegressor])
def test_cut_trees_have_the_distribution_of_plain_ones(kind):
    def p_value(one, other):
        measures = (lambda t: t.get_n_leaves(), lambda t: t.tree_.predict(np.float32(X)).var())
        samples = (
            [[measure(t) for t in forest] for forest in (one, other)] for measure in measures
        )
        return min(ks_2samp(*pair, method="asymp").pvalue for pair in samples)

    model = kind(120, max_features=2)
    found = serve(shared_fit(model), {"max_depth": [None, 4, 5], "min_samples_split": [2, 5, 8]})
    cut = {tuple(point.values()): served for point, served in found}
    plain = clone(model).set_params(max_depth=5, min_samples_split=5).fit(X, Y)
    assert cut[5, 5].is_shared
    assert p_value(cut[5, 5].model, plain) > 0.01
    # The comparison is keen enough to tell a cut that is a little off.
    assert max(p_value(cut[wrong].model, plain) for wrong in [(4, 5), (5, 8)]) < 0.001


@pytest.mark.parametrize("options", [{"random_state": 0}, {"max_leaf_nodes": 12}])
def test_trees_with_a_seed_or_a_limit_on_leaves_are_never_cut(options):
    found = serve(shared_fit(RandomForestRegressor(2, **options)), {"max_depth": [None, 2]})
    assert [served.is_shared for _, served in found] == [False, False]


def test_a_forest_grows_only_the_trees_that_it_lacks():
    model = RandomForestRegressor(random_state=0)
    shared = shared_fit(model)
    steps = [{"n_estimators": [4]}, {"n_estimators": [12]}, {"n_estimators": [3]}]
    steps.append({"n_estimators": [12], "max_depth": [10]})
    found = [serve(shared, step)[0] for step in steps]
    assert [served.is_shared for _, served in found] == [False, False, True, False]
    for point, served in found:
        plain = clone(model).set_params(**point).fit(X, Y)
        np.testing.assert_array_equal(structure(served.model), structure(plain))
    small, large, _, lower = ({id(tree.tree_) for tree in served.model} for _, served in found)
    assert small < large
    assert 0 < len(lower & large) < 12


def test_memory_is_bounded(monkeypatch):
    monkeypatch.setattr(shared_trees, "MEMORY", 30_000)
    monkeypatch.setattr(tree_growers, "WEIGHT_BYTES", 1000)
    model = RandomForestRegressor(3, random_state=0)
    shared = shared_fit(model, predictions_only=True)
    for point, served in serve(shared, {"max_depth": [None, 2, 3, 4, 5]}):
        plain = clone(model).set_params(**point).fit(X, Y)
        np.testing.assert_array_equal(served.model.predict(X), plain.predict(X))
    assert 0 < shared.nbytes <= 30_000


def test_a_library_that_draws_in_another_way_gets_plain_fits(monkeypatch):
    monkeypatch.setattr(tree_growers.ForestGrower, "_bootstrap", lambda *_: np.ones(30))
    assert n_shared(RandomForestRegressor(random_state=0), COUNTS, Table(X, Y)) == 0
