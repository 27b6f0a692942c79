"""Run libsvm on a known kernel matrix, and dress its solution as the model of a plain fit.

The public `kernel="precomputed"` would check the whole matrix for every fit, and gives a model
without support vectors. So this file, alone, knows the private parts of scikit-learn's wrapper.
"""

from __future__ import annotations

from copy import deepcopy
from functools import cached_property, partial
from importlib import import_module
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import sparse
from sklearn.base import is_classifier
from sklearn.utils import check_array, check_random_state, column_or_1d
from sklearn.utils.class_weight import compute_class_weight

from ..._types import Data, Params, Value
from .kernels import Kernel
from .sharing import Split, twin

SOLVER_TYPES = {"c_svc": 0, "nu_svc": 1, "epsilon_svr": 3, "nu_svr": 4}
PASSED_ON = ("C", "nu", "epsilon", "tol", "shrinking", "cache_size", "max_iter")


class Solution(NamedTuple):
    model: Value
    #: The training rows of its support vectors. `support_` skips the rows of zero weight.
    rows: Data


def has_probabilities(model: Value) -> bool:
    return hasattr(model, "predict_proba")


class Solver:
    def __init__(self, fitted: Value, train: Split, random_state: Value) -> None:
        """`fitted` is a plain fit, which has vouched for the data and the common settings.

        Its `random_state` may be a generator that the fit has advanced, so that comes apart.
        """
        self.random_state = random_state
        self.template = deepcopy(fitted)
        self.X = check_array(train.X, accept_sparse="csr", dtype=np.float64, order="C")
        self.labels = column_or_1d(train.y)
        y = np.unique(self.labels, return_inverse=True)[1] if is_classifier(fitted) else self.labels
        self.y = np.ascontiguousarray(y, dtype=np.float64)
        weights = train.params.get("sample_weight")
        self.weights = np.ascontiguousarray([] if weights is None else weights, dtype=np.float64)
        self.used = np.arange(len(y)) if weights is None else np.flatnonzero(self.weights > 0)
        self.named_gammas: dict[str, float] = {}

    @cached_property
    def is_regular(self) -> bool:
        """False for repeated or unsorted sparse entries, and for a class without any weight."""
        if sparse.issparse(self.X) and not self.X.has_canonical_format:
            return False
        classes = getattr(self.template, "classes_", None)
        return classes is None or len(np.unique(self.y[self.used])) == len(classes)

    def kernel_of(self, member: Params) -> Kernel:
        settings = vars(self.template) | member
        gamma = settings["gamma"]
        if isinstance(gamma, str):
            if gamma not in self.named_gammas:
                self.named_gammas[gamma] = self._gamma_named(gamma)
            gamma = self.named_gammas[gamma]
        degree, coef0 = int(settings["degree"]), float(settings["coef0"])
        return Kernel(settings["kernel"], float(gamma), degree, coef0)

    def _gamma_named(self, name: str) -> float:
        X = self.X
        if name == "auto":
            return float(1 / X.shape[1])
        variance = X.multiply(X).mean() - X.mean() ** 2 if sparse.issparse(X) else X.var()
        return float(1 / (X.shape[1] * variance)) if variance else 1.0

    def checked(self, X: Data) -> Data:
        """Rows as libsvm gets them, or the error that `predict` would raise."""
        return self.template._validate_for_predict(X)

    def solution_of(self, model: Value) -> Solution:
        return Solution(model, self.used[model.support_])

    def solve(self, member: Params, matrix: Data) -> Value:
        """Raises a ValueError where a plain fit would, or might predict differently."""
        model = twin(self.template, **member, _gamma=self.kernel_of(member).gamma)
        if is_classifier(model) and model.class_weight != self.template.class_weight:
            model.class_weight_ = compute_class_weight(
                model.class_weight, classes=model.classes_, y=self.labels
            )
        libsvm = import_module("sklearn.svm._libsvm")
        libsvm.set_verbosity_wrap(0)
        support, _, model._n_support, dual, intercept, *others = libsvm.fit(
            matrix,
            self.y,
            svm_type=SOLVER_TYPES[model._impl],
            kernel="precomputed",
            sample_weight=self.weights,
            class_weight=getattr(model, "class_weight_", np.empty(0)),
            probability=has_probabilities(model),
            random_seed=_seed(self.random_state) if has_probabilities(model) else 0,
            **{name: getattr(model, name) for name in PASSED_ON},
        )
        model._probA, model._probB, model.fit_status_, model._num_iter = others
        if not (dual.size and np.isfinite(dual).all() and np.isfinite(intercept).all()):
            raise ValueError("The solution is empty or not finite.")
        model._warn_from_fit_status()
        model.n_iter_ = model._num_iter if is_classifier(model) else model._num_iter.item()
        model.support_, model.support_vectors_ = support, self.X[self.used[support]]
        if sparse.issparse(self.X):
            container = type(self.template.support_vectors_)
            model.support_vectors_ = container(model.support_vectors_)
            dual = _with_stored_zeros(dual, type(self.template.dual_coef_))
        model._dual_coef_, model._intercept_ = dual, intercept
        # For two classes, scikit-learn shows the opposite of libsvm's sign.
        sign = -1 if len(getattr(model, "classes_", ())) == 2 else 1
        model.dual_coef_, model.intercept_ = sign * dual, sign * intercept
        return model


def _seed(random_state: Value) -> int:
    """Only the folds that calibrate probabilities are drawn at random."""
    return int(check_random_state(deepcopy(random_state)).randint(np.iinfo(np.intc).max))


def _with_stored_zeros(dense: Data, container: type) -> Data:
    """libsvm reads the stored values as if they were the whole array."""
    matrix = container(np.ones_like(dense))
    matrix.data[:] = dense.ravel()
    return matrix


def predict(method: str, solution: Solution, values: Data) -> Data:
    """A model's answer, given the kernel between the training rows and some others."""
    model = twin(solution.model, _sparse=False, _validate_for_predict=_unchanged)
    if method == "predict_proba":
        model.kernel, model._dual_coef_ = "precomputed", _dense(model._dual_coef_)
        model.support_ = np.arange(len(solution.rows), dtype=np.int32)
        model.support_vectors_ = np.empty((0, 0))
        return model.predict_proba(np.ascontiguousarray(values[solution.rows].T))
    # The library gets libsvm's decisions in the place of X, and sees to signs, shapes and labels.
    model._dense_decision_function = _unchanged
    model._dense_predict = (
        partial(_elect, len(model.classes_)) if is_classifier(model) else np.ravel
    )
    decisions = (_coefficients(solution, len(values)) @ values).T + model._intercept_
    return getattr(model, method)(np.ascontiguousarray(decisions))


def _unchanged(X: Data) -> Data:
    return X


def _dense(matrix: Data) -> Data:
    return matrix.toarray() if sparse.issparse(matrix) else matrix


def _coefficients(solution: Solution, n_rows: int) -> Data:
    """A row for each pair of classes. A sparse product adds in the stored order: libsvm's own."""
    model, rows = solution
    dual = _dense(model._dual_coef_)
    if len(dual) == 1:
        return sparse.csr_array((dual[0], rows, [0, len(rows)]), shape=(1, n_rows))
    ends = np.cumsum(model._n_support)[:-1]
    duals, rows = np.split(dual, ends, axis=1), np.split(rows, ends)
    pairs = list(combinations(range(len(rows)), 2))
    data = np.concatenate([part for i, j in pairs for part in (duals[i][j - 1], duals[j][i])])
    indices = np.concatenate([rows[k] for pair in pairs for k in pair])
    starts = np.cumsum([0, *(len(rows[i]) + len(rows[j]) for i, j in pairs)])
    return sparse.csr_array((data, indices, starts), shape=(len(pairs), n_rows))


def _elect(n_classes: int, decisions: Data) -> Data:
    """The class that wins the most pairs; the first, of several."""
    first, second = np.triu_indices(n_classes, 1)
    cells = np.where(decisions > 0, first, second) + n_classes * np.arange(len(decisions))[:, None]
    votes = np.bincount(cells.ravel(), minlength=len(decisions) * n_classes)
    return votes.reshape(-1, n_classes).argmax(axis=1)
