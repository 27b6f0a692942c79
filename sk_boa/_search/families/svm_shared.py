"""One kernel matrix for many support vector machines, and one table for many kernels."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from copy import deepcopy
from functools import cache, partial

import numpy as np
from scipy import sparse
from sklearn.svm import SVC

from ..._types import Data, Params, Value
from .kernels import DOUBLE, Kernel, PredictionKernel, TrainingKernel
from .sharing import MEMORY, PerRows, Served, SharedFit, Split, answering
from .svm_solver import Solution, Solver, has_probabilities, predict

METHODS = ("predict", "predict_proba", "decision_function")

# Rough nanoseconds for one pair of rows. Only their ratios matter, and only to speed.
DOT_COST = 8.0
COLUMN_COST = 0.15
STORED_VALUE_COST = 3.0
LIBSVM_COST = {"linear": 0.0, "poly": 3.0, "rbf": 8.0, "sigmoid": 15.0}
MATRIX_COST = {"linear": 0.0, "poly": 5.0, "rbf": 6.0, "sigmoid": 7.0}
#: Calibrating probabilities takes four times the kernel values, and doubles the cost of ours.
CALIBRATION_FACTOR = 2.0

#: Fewer members than this do not repay keeping kernel values for predictions alone.
LEAST_TO_KEEP_VALUES = 4

#: Enough rows for a change in the last bit of a sum to show in one of them.
PROBE_ROWS = 24
PROBE_CLASSES = 3


class KernelFits(SharedFit):
    def __init__(self, model: Value, train: Split, predictions_only: bool) -> None:
        super().__init__(model, train, predictions_only)
        self.solver: Solver | None = None
        self.training: TrainingKernel | None = None
        self.calibrates = has_probabilities(model)
        self.sides = PerRows(self._side)
        #: The share of the kernel matrix that the latest fit needed.
        self.needed = 0.0

    @property
    def nbytes(self) -> int:
        return self._side_bytes + (0 if self.training is None else self._training_bytes)

    @property
    def _side_bytes(self) -> int:
        return sum(side.nbytes for _, side in self.sides.known if side is not None)

    @property
    def _training_bytes(self) -> int:
        return TrainingKernel.bytes_for(len(self.train.y), self.model.kernel, self.calibrates)

    def serve(self, members: Sequence[Params]) -> Iterator[Served]:
        waiting = list(range(len(members)))
        # One plain fit checks the data, and shows how many support vectors to expect.
        while waiting and self.solver is None:
            place = waiting.pop()
            if (model := self._plain(members[place])) is not None:
                self.solver = Solver(model, self.train, self.model.random_state)
                yield Served(place, self._dressed(model, members[place], len(waiting)), False)
        if self.solver is None:
            return
        by_kernel: dict[Kernel, list[int]] = {}
        for place in waiting:
            by_kernel.setdefault(self.solver.kernel_of(members[place]), []).append(place)
        may_solve = self._may_make_matrix(self.solver)
        n_left = len(waiting)
        for kernel, places in by_kernel.items():
            for n_done, place in enumerate(places):
                member = members[place]
                if may_solve and self._pays(self.solver, kernel, len(places) - n_done, n_left):
                    model = self._from_matrix(self.solver, kernel, member)
                else:
                    model = self._plain(member)
                n_left -= 1
                if model is not None:
                    yield Served(place, self._dressed(model, member, n_left), False)

    def _plain(self, member: Params) -> Value:
        try:
            return self._noted(self.fit(member))
        except ValueError:  # such as an infeasible nu, which says nothing of the other members
            return None

    def _noted(self, model: Value) -> Value:
        """libsvm computes a row of the matrix for about each support vector."""
        self.needed = len(model.support_) / len(self.train.y)
        return model

    def _may_make_matrix(self, solver: Solver) -> bool:
        # Calibration magnifies the last bits of the predictions that it is fitted to.
        if self.calibrates and not PredictionKernel.can_be_exact(self.model.kernel, solver.X):
            return False
        return self._training_bytes <= MEMORY and solver.is_regular

    def _pays(self, solver: Solver, kernel: Kernel, n_on_kernel: int, n_left: int) -> bool:
        """Whether what is still to be computed costs less than libsvm would spend without it."""
        if self.training is not None and kernel == self.training.kernel:
            return True
        X = solver.X
        dot = DOT_COST + COLUMN_COST * X.shape[1]
        if sparse.issparse(X):
            dot = DOT_COST + STORED_VALUE_COST * X.nnz / X.shape[0]
        saved = self.needed * (dot + LIBSVM_COST[kernel.name])
        if self.calibrates:
            saved *= CALIBRATION_FACTOR
        cost = MATRIX_COST[kernel.name] / n_on_kernel
        if self.training is None:
            cost += dot / n_left
        return saved > cost and _agrees_on(kernel, X)

    def _from_matrix(self, solver: Solver, kernel: Kernel, member: Params) -> Value:
        if self.training is None:
            self.training = TrainingKernel(solver.X, kernel.name, self.calibrates)
        if (matrix := self.training.matrix_for(kernel)) is None:
            return self._plain(member)
        try:
            return self._noted(solver.solve(member, matrix))
        except ValueError:
            return None

    def _dressed(self, model: Value, member: Params, n_left: int) -> Value:
        """The model for the scorer: if it pays, one that predicts from kept kernel values."""
        if not self.predictions_only:
            return deepcopy(model)  # the scorer may change it
        assert self.solver is not None
        kernel, X = self.solver.kernel_of(member), self.solver.X
        has_begun = self.training is not None or self._side_bytes > 0
        is_worthwhile = len(model.support_) > 0 and (has_begun or n_left >= LEAST_TO_KEEP_VALUES)
        is_exact = self.solver.is_regular and PredictionKernel.can_be_exact(kernel.name, X)
        if not (is_worthwhile and is_exact and _agrees_on(kernel, X)):
            return model
        solution = self.solver.solution_of(model)
        return answering(model, **{m: partial(self._answer, m, solution, kernel) for m in METHODS})

    def _side(self, X: Data) -> PredictionKernel | None:
        assert self.solver is not None
        X, train = self.solver.checked(X), self.solver.X
        peak = PredictionKernel.N_ARRAYS * DOUBLE * train.shape[0] * X.shape[0]
        # The training matrix saves more, so its room is kept even before it is made.
        reserved = self._training_bytes if self._training_bytes <= MEMORY else 0
        if reserved + self._side_bytes + peak > MEMORY or (
            sparse.issparse(X) and not X.has_canonical_format
        ):
            return None
        return PredictionKernel(train, X)

    def _answer(self, method: str, solution: Solution, kernel: Kernel, X: Data) -> Data:
        side = self.sides(X)
        if side is None:
            return getattr(solution.model, method)(X)
        with np.errstate(all="ignore"):
            return _predict_from(side, method, solution, kernel)


def _predict_from(side: PredictionKernel, method: str, solution: Solution, kernel: Kernel) -> Data:
    values = side.values_for(solution.rows, kernel)
    return predict(method, solution._replace(rows=side.slots[solution.rows]), values)


def _agrees_on(kernel: Kernel, X: Data) -> bool:
    return agrees_with_libsvm(kernel.name, X.shape[1], sparse.issparse(X))


@cache
def agrees_with_libsvm(name: str, n_columns: int, is_sparse: bool) -> bool:
    """Whether a small fit from our matrix equals a plain one, bit for bit.

    That depends on the build: numpy and scipy may each bring a BLAS, whose order of adding varies
    with the number of columns, and a compiler may fuse a product with a sum.
    """
    width = PROBE_ROWS if is_sparse else n_columns
    X, unseen = np.random.default_rng(0).normal(size=(2, PROBE_ROWS, width))
    if is_sparse:
        X, unseen = (sparse.csr_matrix(np.maximum(rows, 0)) for rows in (X, unseen))
    y = np.arange(PROBE_ROWS) % PROBE_CLASSES
    plain = SVC(kernel=name, coef0=0.3, C=10).fit(X, y)
    solver = Solver(plain, Split(X, y, {}), None)
    kernel = solver.kernel_of({})
    matrix = TrainingKernel(X, name, calibrates=False).matrix_for(kernel)
    solution = solver.solution_of(solver.solve({}, matrix))
    answers = [solution.model.decision_function(unseen)]
    if PredictionKernel.can_be_exact(name, X):
        side = PredictionKernel(X, unseen)
        answers.append(_predict_from(side, "decision_function", solution, kernel))
    return all(np.array_equal(answer, plain.decision_function(unseen)) for answer in answers)
