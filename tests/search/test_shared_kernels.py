"""Support vector machines share a kernel matrix, and inert parameters share a whole fit."""

import math
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import sparse
from sklearn.base import is_classifier
from sklearn.linear_model import LogisticRegression, SGDClassifier, SGDRegressor
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, SVR, NuSVC, NuSVR

from sk_boa._search.families import Split, svm_shared
from sk_boa._search.families.kernels import Kernel, TrainingKernel
from sk_boa._search.families.svm_shared import KernelFits
from sk_boa._search.families.svm_solver import Solver
from tests.sharing import Table, inspecting, n_shared, prediction_scorers, searched, tables

KERNELS = ["rbf", "linear", "poly", "sigmoid"]
COSTS = [{"C": C} for C in (0.1, 0.3, 1, 3, 10)]


def noisy(n_rows=60, n_classes=3):
    rng = np.random.default_rng(0)
    return Table(rng.normal(size=(n_rows, 4)), np.arange(n_rows) % n_classes)


def fits_on(table, model, predictions_only=True):
    return KernelFits(model, Split(table.X, table.y, table.fit_params), predictions_only)


def n_solved(model, grid, table, **settings):
    """Check that sharing changes no score, and return how many fits read a shared matrix."""
    with patch.object(
        KernelFits, "_from_matrix", autospec=True, side_effect=KernelFits._from_matrix
    ) as spy:
        n_shared(model, grid, table, **settings)
    return spy.call_count


def vectors(model, X):
    return dense(model.support_vectors_)


def dense(value):
    return value.toarray() if sparse.issparse(value) else value


@settings(max_examples=10, deadline=None, derandomize=True, database=None)
@given(st.data(), st.sampled_from([SVC, SVR, NuSVC, NuSVR]), st.sampled_from(KERNELS))
def test_shared_equals_unshared(data, kind, kernel):
    model = kind(kernel=kernel, coef0=0.5, max_iter=data.draw(st.sampled_from([2000, 7])))
    table = data.draw(tables(is_classifier(model)))
    if table.weights is not None:
        table.weights[:2] = 1  # a class without weight is never shared
    grid = {"nu": [0.02, 0.04, 0.06]} if kind is NuSVC else {"C": [0.1, 1, 5]}
    grid["gamma"] = ["scale", data.draw(st.sampled_from(["auto", 0.03]))]
    if is_classifier(model):
        model.set_params(
            break_ties=data.draw(st.booleans()),
            class_weight=data.draw(st.sampled_from([None, "balanced"])),
        )
    if kind is NuSVC and kernel == "sigmoid":
        # Such a kernel is not positive definite, and the plain fits may all fail.
        plain = searched(model, grid, table, share_fits=False, error_score="raise")
        assume(not isinstance(plain, type))
    scorers = [prediction_scorers(model), inspecting("support_", "intercept_", vectors)]
    with patch.object(KernelFits, "_pays", return_value=True):
        assert n_solved(model, grid, table, scoring=data.draw(st.sampled_from(scorers))) >= 4


@pytest.mark.parametrize("container", [np.asarray, np.rint, sparse.csr_matrix])
@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("kind", [SVC, SVR])
def test_models_equal_plain_fits_to_the_bit(kind, kernel, container):
    if not svm_shared.agrees_with_libsvm(kernel, 4, container is sparse.csr_matrix):
        pytest.skip("this build of libsvm rounds in another way, and so shares no matrix")
    table = noisy()
    table.X, table.weights = container(table.X), np.arange(60) % 4 / 2
    shared = fits_on(table, kind(kernel=kernel, gamma=0.3, coef0=0.1))
    for place, model, _ in shared.serve(COSTS):
        plain = shared.fit(COSTS[place])
        assert model.get_params() == plain.get_params()
        for name in [name for name in vars(plain) if name.endswith("_")]:
            assert type(getattr(model, name)) is type(getattr(plain, name))
            np.testing.assert_array_equal(dense(getattr(model, name)), dense(getattr(plain, name)))
        if kind is SVC:  # the library leaves it unset for a regressor on sparse rows
            np.testing.assert_array_equal(model.n_support_, plain.n_support_)
        for method in prediction_scorers(plain):
            expected = getattr(plain, method)(table.X)
            np.testing.assert_array_equal(getattr(model, method)(table.X), expected)
    assert shared.training is not None


def test_values_halfway_between_singles_round_as_in_libsvm():
    singles = np.random.default_rng(0).uniform(0.5, 1, 2000).astype(np.float32)
    table = -np.log(singles.astype(float) + 2.0**-25)
    expected = np.float32([math.exp(-distance) for distance in table])
    assert np.array_equal(np.float32(Kernel("rbf", 1.0, 3, 0.0).as_singles(table)), expected)


@pytest.mark.parametrize("seed", [0, np.random.RandomState(0)])
@pytest.mark.skipif("probability" not in SVC().get_params(), reason="it has been removed")
def test_probabilities_keep_their_seed(seed):
    model = SVC(probability=True, random_state=seed)
    assert n_solved(model, {"C": [0.1, 1, 10]}, noisy(), scoring=prediction_scorers(model)) == 4


@pytest.mark.skipif("probability" not in SVC().get_params(), reason="it has been removed")
@pytest.mark.parametrize(("kernel", "offset"), [("rbf", 1e6), ("sigmoid", 0)])
@pytest.mark.filterwarnings("ignore:The `probability` parameter:FutureWarning")
def test_probabilities_that_would_round_otherwise_get_plain_fits(kernel, offset):
    table = noisy()
    table.X += offset
    shared = fits_on(table, SVC(kernel=kernel, probability=True, random_state=0))
    with patch.object(shared, "fit", wraps=shared.fit) as fit:
        assert len(list(shared.serve(COSTS))) == fit.call_count == len(COSTS)


def test_a_pipelines_last_step_shares():
    model = make_pipeline(StandardScaler(), SVC(decision_function_shape="ovo"))
    grid = {"svc__C": [0.1, 1, 10], "svc__class_weight": [None, {0: 3}]}
    assert n_solved(model, grid, noisy(), scoring=prediction_scorers(model)) == 10


@pytest.mark.parametrize(
    ("model", "grid"),
    [
        (NuSVC(), {"nu": [0.1, 0.2, 0.3, 0.99]}),
        (SVC(), {"C": [0.1, 1, 10, -1]}),
        (SVC(kernel="linear"), {"degree": [1, 2, 3, 2**40]}),
        (SVC(), {"class_weight": [None, "balanced", {0: 2}, {5: 2}]}),
    ],
)
def test_an_invalid_value_fails_alone(model, grid):
    table = noisy()
    table.y = np.minimum(table.y, 1)
    scores = searched(model, grid, table).cv_results_["mean_test_score"]
    assert list(np.isnan(scores)) == [False, False, False, True]


@pytest.mark.parametrize("rows", [np.full((2, 4), np.nan), np.zeros((2, 5))])
def test_rows_that_predict_refuses_get_no_answer(rows):
    for served in fits_on(noisy(), SVC()).serve(COSTS):
        with pytest.raises(ValueError, match=r"NaN|features"):
            served.model.predict(rows)


def test_a_kernel_past_the_bound_is_not_made(monkeypatch):
    monkeypatch.setattr(svm_shared, "MEMORY", 2 * 8 * 60**2 - 1)
    shared = fits_on(noisy(), SVC())
    for served in shared.serve(COSTS):
        served.model.predict(shared.train.X)
    assert shared.training is None
    assert shared.nbytes == 0


def test_predictions_stay_within_the_bound(monkeypatch):
    monkeypatch.setattr(svm_shared, "MEMORY", 2 * 8 * 60**2)
    table = noisy()
    shared = fits_on(table, SVR())
    for place, model, _ in shared.serve(COSTS):
        assert np.array_equal(model.predict(table.X), shared.fit(COSTS[place]).predict(table.X))
    assert shared.nbytes == svm_shared.MEMORY


def test_few_support_vectors_do_not_repay_a_matrix():
    table = noisy(400, 2)
    table.X[:, 0] += 20 * table.y
    shared = fits_on(table, SVC(gamma=0.01))
    assert len(list(shared.serve(COSTS[-2:]))) == 2
    assert shared.training is None


def test_later_members_use_the_earlier_matrix():
    shared = fits_on(noisy(), SVC())
    list(shared.serve(COSTS))
    with patch.object(SVC, "fit") as fit, patch.object(TrainingKernel, "_fill") as fill:
        assert len(list(shared.serve([{"C": 7}]))) == 1
    assert fit.call_count == fill.call_count == 0


def test_a_class_without_weight_gets_plain_fits():
    table = noisy()
    table.weights = (table.y != 1) * 1.0
    assert n_solved(SVC(), {"C": [0.1, 1, 10]}, table) == 0


def test_a_library_that_has_changed_gets_plain_fits(monkeypatch):
    monkeypatch.delattr(Solver, "solve")
    grid = {"C": [0.1, 1, 10]}
    assert n_shared(SVC(), grid, noisy()) == 0
    assert np.isfinite(searched(SVC(), grid, noisy()).cv_results_["mean_test_score"]).all()


def network(**settings):
    return MLPRegressor(hidden_layer_sizes=(3,), max_iter=3, random_state=0, **settings)


@pytest.mark.parametrize(
    ("model", "name", "values", "is_inert"),
    [
        (SVC(kernel="linear"), "gamma", [0.1, "scale"], True),
        (SVC(), "degree", [2, 3], True),
        (SVR(), "coef0", [0, 1], True),
        (SVR(kernel=lambda a, b: a @ b.T), "gamma", [0.1, 1], True),
        (SVR(kernel="sigmoid"), "coef0", [0, 1], False),
        (SVC(kernel="poly"), "degree", [2, 3], False),
        (network(), "momentum", [0.1, 0.9], True),
        (network(), "learning_rate", ["constant", "adaptive"], True),
        (network(), "validation_fraction", [0.1, 0.3], True),
        (network(early_stopping=True), "validation_fraction", [0.1, 0.3], False),
        (network(solver="sgd"), "momentum", [0.1, 0.9], False),
        (network(solver="sgd"), "beta_1", [0.1, 0.9], True),
        (network(solver="sgd"), "power_t", [0.1, 0.9], True),
        (network(solver="sgd", learning_rate="invscaling"), "power_t", [0.1, 0.9], False),
        (network(solver="lbfgs"), "batch_size", [5, 1000], True),
        (network(solver="lbfgs"), "learning_rate_init", [0.1, 0.01], True),
        (SGDClassifier(random_state=0), "l1_ratio", [0.1, 0.9], True),
        (SGDClassifier(random_state=0, penalty="elasticnet"), "l1_ratio", [0.1, 0.9], False),
        (SGDClassifier(random_state=0), "eta0", [0.1, 0.9], True),
        (SGDClassifier(random_state=0), "power_t", [0.1, 0.9], True),
        (SGDRegressor(random_state=0), "eta0", [0.01, 0.02], False),
        (SGDRegressor(random_state=0), "epsilon", [0.1, 0.9], True),
        (SGDRegressor(random_state=0, loss="huber"), "epsilon", [0.1, 0.9], False),
        (LogisticRegression(), "intercept_scaling", [1, 5], True),
        (LogisticRegression(solver="liblinear"), "intercept_scaling", [1, 5], False),
        (LogisticRegression(penalty=None), "C", [0.1, 1], True),
        (LogisticRegression(warm_start=True), "C", [0.1, 1], False),
    ],
)
def test_only_inert_parameters_share_a_fit(model, name, values, is_inert):
    saved = n_shared(model, {name: values}, noisy(40, 2), scoring=inspecting())
    assert saved == (2 if is_inert else 0)


def test_kernel_values_are_kept_side_by_side_and_serve_to_the_last_member():
    table = noisy(400, 2)
    table.X += 3 * table.y[:, None]
    shared, rows = fits_on(table, SVC(kernel="linear")), set()
    with (
        patch.object(KernelFits, "_pays", return_value=False),
        patch.object(svm_shared, "predict", wraps=svm_shared.predict) as spy,
    ):
        for served in shared.serve(COSTS):
            plain = shared.fit(COSTS[served.place])
            rows.update(plain.support_)
            np.testing.assert_array_equal(
                served.model.decision_function(table.X), plain.decision_function(table.X)
            )
    used = [call.args[1].rows for call in spy.call_args_list[-len(COSTS) :]]
    assert len(used) == len(COSTS)
    assert set(np.concatenate(used)) == set(range(len(rows))) != rows
