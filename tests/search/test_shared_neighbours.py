"""One query answers every count of neighbours as a plain fit would."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn import config_context
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sk_boa._search.families import Split, neighbours_shared
from sk_boa._search.families.neighbours_shared import NeighbourFits
from tests.sharing import Table, inspecting, n_shared, prediction_scorers, searched, tables

GRID = {"n_neighbors": [1, 2, 4, 7], "weights": ["uniform", "distance"]}
MODELS = KNeighborsClassifier, KNeighborsRegressor


def tied(n_rows=60, n_columns=3):
    rng = np.random.default_rng(0)
    return Table(rng.integers(0, 3, (n_rows, n_columns)) * 1.0, rng.integers(0, 3, n_rows))


def members_of(model, counts):
    settings = {"algorithm": model.algorithm, "leaf_size": model.leaf_size}
    return [settings | {"n_neighbors": k, "weights": w} for k in counts for w in GRID["weights"]]


def assert_same_answers(shared, members, X):
    places = []
    for place, model, _ in shared.serve(members):
        places.append(place)
        for method in prediction_scorers(model):
            expected = getattr(shared.fit(members[place]), method)(X)
            np.testing.assert_allclose(getattr(model, method)(X), expected, 1e-13, 1e-13)
    assert sorted(places) == list(range(len(members)))


@settings(max_examples=8, deadline=None, derandomize=True, database=None)
@given(st.data(), st.booleans())
def test_shared_equals_unshared(data, classifies):
    table = data.draw(tables(classifies, weights=False, outputs=True))
    model = (KNeighborsClassifier if classifies else KNeighborsRegressor)(
        algorithm=data.draw(st.sampled_from(["auto", "brute", "ball_tree"])),
        p=data.draw(st.sampled_from([1, 2])),
        leaf_size=data.draw(st.sampled_from([2, 30])),
    )
    counts = [data.draw(st.integers(*ends)) for ends in [(1, 3), (4, 14), (15, 30)]]
    scoring = prediction_scorers(model)
    if table.y.ndim == 2:
        scoring.pop("predict_proba", None)  # the scorer itself refuses some of these
    grid = GRID | {"n_neighbors": counts}
    assert n_shared(model, grid, table, scoring=scoring, return_train_score=not classifies) >= 8


@pytest.mark.parametrize("kind", MODELS)
@pytest.mark.parametrize(
    ("algorithm", "metric", "container"),
    [
        ("kd_tree", "euclidean", np.asarray),
        ("ball_tree", "hamming", np.asarray),
        ("ball_tree", "braycurtis", lambda X: X + 1),
        ("brute", "euclidean", np.asarray),
        ("brute", "euclidean", lambda X: X * 0.1 + 7),
        ("brute", "manhattan", np.asarray),
        ("brute", "manhattan", np.asfortranarray),
        ("brute", "manhattan", sparse.csr_matrix),
        ("brute", "cosine", np.float32),
    ],
)
def test_tied_rows_get_the_librarys_answer(kind, algorithm, metric, container):
    table, model = tied(400, 5), kind(algorithm=algorithm, metric=metric)
    shared = NeighbourFits(model, Split(container(table.X[:180]), table.y[:180], {}), True)
    with config_context(pairwise_dist_chunk_size=40):
        assert_same_answers(shared, members_of(model, [1, 4, 9]), container(table.X[180:]))


def test_leaf_sizes_and_algorithms_keep_their_own_ties():
    grid = {"n_neighbors": [2, 5], "leaf_size": [1, 30], "algorithm": ["kd_tree", "brute"]}
    model = KNeighborsClassifier()
    assert n_shared(model, grid, tied(), scoring=prediction_scorers(model)) == 8


def test_precomputed_distances_are_shared():
    table, model = tied(), KNeighborsClassifier(metric="precomputed")
    table.X = cdist(table.X, table.X)
    assert n_shared(model, GRID, table, scoring=prediction_scorers(model)) == 14


def test_a_function_sees_the_neighbours_in_their_own_order():
    grid = {"n_neighbors": [3, 6], "weights": [lambda d: np.ones_like(d).cumsum(axis=1)]}
    assert n_shared(KNeighborsRegressor(), grid, tied()) == 2


def test_a_pipelines_last_step_shares():
    model = make_pipeline(StandardScaler(), KNeighborsClassifier())
    grid = {f"kneighborsclassifier__{name}": values for name, values in GRID.items()}
    assert n_shared(model, grid, tied()) == 14


@pytest.mark.parametrize(("metric", "saved"), [("chebyshev", 2), ("minkowski", 0)])
def test_p_is_inert_only_where_the_metric_ignores_it(metric, saved):
    model, scoring = KNeighborsRegressor(metric=metric), inspecting("n_samples_fit_")
    assert n_shared(model, {"p": [1, 2]}, tied(), scoring=scoring) == saved


def test_metric_params_get_their_own_fits():
    model = KNeighborsClassifier(algorithm="brute", p=1, metric_params={"p": 3})
    assert n_shared(model, {"n_neighbors": [1, 3, 5]}, tied()) == 0


def test_an_impossible_count_fails_alone():
    model, grid = KNeighborsRegressor(), {"n_neighbors": [0, 2, 3, 31, None]}
    assert n_shared(model, grid, tied()) == 2
    scores = searched(model, grid, tied()).cv_results_["mean_test_score"]
    assert list(np.isnan(scores)) == [True, False, False, True, True]


@pytest.mark.parametrize("rows", [np.full((2, 3), np.nan), np.zeros((2, 4))])
def test_rows_that_predict_refuses_get_no_answer(rows):
    table, model = tied(), KNeighborsClassifier()
    shared = NeighbourFits(model, Split(table.X, table.y, {}), True)
    with pytest.raises(ValueError, match=r"NaN|features"):
        next(shared.serve(members_of(model, [3]))).model.predict(rows)


def test_later_members_are_answered_from_earlier_work():
    table, model = tied(), KNeighborsClassifier()
    shared = NeighbourFits(model, Split(table.X, table.y, {}), True)
    for counts in [5], [2], [9]:
        assert_same_answers(shared, members_of(model, counts), table.X)
    assert all(served.is_shared for served in shared.serve(members_of(model, [3])))


def test_a_query_past_the_bound_is_not_kept(monkeypatch):
    monkeypatch.setattr(neighbours_shared, "MEMORY", 1000)
    table, model = tied(), KNeighborsClassifier(algorithm="brute")
    shared = NeighbourFits(model, Split(table.X, table.y, {}), True)
    assert_same_answers(shared, members_of(model, [2, 5]), table.X)
    assert shared.nbytes == 0


def test_a_library_that_has_changed_gets_plain_fits(monkeypatch):
    monkeypatch.setattr(neighbours_shared, "_agrees_with_library", lambda: False)
    assert n_shared(KNeighborsClassifier(), GRID, tied()) == 0
