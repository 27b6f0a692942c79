"""libsvm's kernels, computed for many pairs of rows at once, to the bit that libsvm reads.

Its solver stops at a tolerance, so one changed bit can send it down another path and move a score
by a thousandth. A matrix product adds the same terms in another order, and so is used only on rows
whose sums need no rounding.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import inv_boxcox

from ..._types import Data

DOUBLE = 8
#: The numbers in one block of work, few enough to stay in the processor's cache.
BLOCK = 2**15
#: A product of two matrices has a start-up cost, and so gets larger blocks.
PRODUCT_BLOCK = 2**18
#: The bits of a double that a single lacks, and their value halfway between two singles.
DROPPED_BITS = 2**29 - 1
HALFWAY = 2**28
#: More units in the last place than numpy's exp and tanh can differ from the C library's.
LAST_PLACES = 16
#: The exponential of anything below this is zero as a single. Far below, it is slow to compute.
LEAST_EXPONENT = -120.0
#: Small multiples of this, such as counts, pixels and one-hot codes, have exact inner products.
GRAIN = 2.0**-8
#: Their sums are exact in double precision, with room to spare, up to this many squared grains.
EXACT_SUMS = 2.0**50
NO_SLOT = -1


class Kernel(NamedTuple):
    name: str
    gamma: float
    degree: int
    coef0: float

    def argument(self, table: Data) -> Data:
        return -self.gamma * table if self.name == "rbf" else self.gamma * table + self.coef0

    def exactly(self, table: Data) -> Data:
        """Its values for some squared distances (rbf) or inner products (the others)."""
        if self.name == "linear":
            return table
        argument = self.argument(table)
        if self.name == "rbf":
            return inv_boxcox(argument, 0.0)  # the C library's exp; numpy has one of its own
        if self.name == "poly":
            return _power(argument, self.degree)
        return np.vectorize(math.tanh, otypes=[float])(argument)

    def as_singles(self, table: Data) -> Data:
        """Quicker values, which equal the exact ones once both are rounded to single precision."""
        if self.name == "rbf":
            values = np.exp(np.maximum(self.argument(table), LEAST_EXPONENT))
        elif self.name == "sigmoid":
            values = np.tanh(self.argument(table))
        else:
            return self.exactly(table)
        dropped = (values.view(np.int64) + (LAST_PLACES - HALFWAY)) & DROPPED_BITS
        if dropped.min() <= 2 * LAST_PLACES:
            could_round_either_way = dropped <= 2 * LAST_PLACES
            values[could_round_either_way] = self.exactly(table[could_round_either_way])
        return values


def _power(base: Data, degree: int) -> Data:
    """By repeated squaring, from the lowest bit up, which fixes how it rounds."""
    power = np.ones_like(base)
    for bit in range(degree.bit_length()):
        if bit:
            base = base * base
        if degree >> bit & 1:
            power *= base
    return power


def _blocks(n_rows: int, row_size: int, size: int = BLOCK) -> Iterator[slice]:
    step = max(size // row_size, 1)
    return (slice(first, min(first + step, n_rows)) for first in range(0, n_rows, step))


def _dots(left: Data, right: Data) -> Data:
    """Along the last axis. For a row times a column, numpy calls BLAS's `dot`, as libsvm does."""
    return np.matmul(left[..., None, :], right[..., :, None])[..., 0, 0]


def _sums_exactly(X: Data) -> bool:
    if sparse.issparse(X) or np.abs(X).max() > GRAIN * math.sqrt(EXACT_SUMS / X.shape[1]):
        return False
    return bool(np.array_equal(X / GRAIN, np.rint(X / GRAIN)))


def _inner_products(left: Data, right: Data, in_any_order: bool) -> Data:
    if sparse.issparse(left):
        return (left @ right.T).toarray()
    return left @ right.T if in_any_order else _dots(left[:, None], right[None])


def training_table(X: Data, name: str) -> Data:
    """What the kernel is a function of, for every pair of training rows."""
    n_rows = X.shape[0]
    table = np.empty((n_rows, n_rows))
    in_any_order = _sums_exactly(X)
    size = PRODUCT_BLOCK if in_any_order or sparse.issparse(X) else BLOCK
    for rows in _blocks(n_rows, n_rows, size):
        table[rows, : rows.stop] = _inner_products(X[rows], X[: rows.stop], in_any_order)
        table[: rows.start, rows] = table[rows, : rows.start].T
    if name == "rbf":
        squares = table.diagonal().copy()
        for rows in _blocks(n_rows, n_rows):
            table[rows] = squares[rows, None] + squares - 2 * table[rows]
    return table


class TrainingKernel:
    """The matrix that the solver reads, for one kernel at a time."""

    def __init__(self, X: Data, name: str, calibrates: bool) -> None:
        """`calibrates` says that libsvm will also predict from it, to fit its probabilities."""
        self.table = training_table(X, name)
        self.predicted = PredictionKernel(X, X) if calibrates and name == "rbf" else None
        if self.predicted is not None:
            self.matrix = self.predicted.values
        else:
            self.matrix = self.table if name == "linear" else np.empty_like(self.table)
        self.kernel: Kernel | None = None
        self.is_exact = False

    @staticmethod
    def bytes_for(n_rows: int, name: str, calibrates: bool) -> int:
        n_arrays = {"linear": 1, "rbf": 3 if calibrates else 2}.get(name, 2)
        return n_arrays * DOUBLE * n_rows**2

    def matrix_for(self, kernel: Kernel) -> Data | None:
        """None if no one matrix can serve both to train and to predict."""
        if kernel != self.kernel:
            self.kernel = None
            with np.errstate(all="ignore"):  # libsvm overflows in silence
                self.is_exact = self._fill(kernel)
            self.kernel = kernel
        return self.matrix if self.is_exact else None

    def _fill(self, kernel: Kernel) -> bool:
        """The solver reads the diagonal in double precision, and all else in single."""
        table, matrix = self.table, self.matrix
        if matrix is table:
            return True
        if self.predicted is not None:
            self.predicted.values_for(np.arange(len(table)), kernel)
        for rows in _blocks(*table.shape):
            values = kernel.as_singles(table[rows, : rows.stop])
            if self.predicted is None:
                matrix[rows, : rows.stop], matrix[: rows.stop, rows] = values, values.T
            elif (values.astype(np.float32) != matrix[rows, : rows.stop].astype(np.float32)).any():
                return False
        np.fill_diagonal(matrix, kernel.exactly(table.diagonal()))
        return True


class PredictionKernel:
    """The kernel between some rows and those training rows that have been support vectors."""

    #: The arrays, of training rows by other rows, that exist at the peak.
    N_ARRAYS = 4

    def __init__(self, train: Data, X: Data) -> None:
        self.train, self.X = train, X
        self.table, self.values = np.empty((2, train.shape[0], X.shape[0]))
        #: Each training row's place in those. They fill from the top, since a few scattered rows
        #: would touch every page of memory, which costs more than their arithmetic.
        self.slots, self.n_filled = np.full(train.shape[0], NO_SLOT), 0
        self.in_values = np.zeros(train.shape[0], dtype=bool)
        self.kernel: Kernel | None = None
        self.in_any_order = _sums_exactly(X) and _sums_exactly(train)

    @staticmethod
    def can_be_exact(name: str, train: Data) -> bool:
        """There is no quick way to the C library's tanh, or to libsvm's sparse distances."""
        return name in ("linear", "poly") or (name == "rbf" and not sparse.issparse(train))

    @property
    def nbytes(self) -> int:
        return int(self.table.nbytes + self.values.nbytes)

    def values_for(self, support: Data, kernel: Kernel) -> Data:
        """A column for each row of X. Only the `slots` of `support` are sure to be filled in."""
        if kernel != self.kernel:
            self.kernel = kernel
            self.in_values[:] = False
        self._extend_table(support[self.slots[support] == NO_SLOT], kernel.name)
        slots = self.slots[support]
        new = slots[~self.in_values[slots]]
        for block in _blocks(len(new), self.X.shape[0]):
            self.values[new[block]] = kernel.exactly(self.table[new[block]])
        self.in_values[new] = True
        return self.values

    def _extend_table(self, new: Data, name: str) -> None:
        n_rows, n_columns = self.X.shape
        slots = self.n_filled + np.arange(len(new))
        if name == "rbf" and not self.in_any_order:
            # To predict, libsvm subtracts the rows, where to train it expands the square.
            for rows in _blocks(n_rows, n_columns):
                X = self.X[rows]
                for block in _blocks(len(new), X.size):
                    gaps = X - self.train[new[block], None]
                    self.table[slots[block], rows] = _dots(gaps, gaps)
        else:
            for block in _blocks(len(new), n_rows, PRODUCT_BLOCK):
                train = self.train[new[block]]
                found = _inner_products(train, self.X, self.in_any_order)
                if name == "rbf":
                    found = _dots(train, train)[:, None] + _dots(self.X, self.X) - 2 * found
                self.table[slots[block]] = found
        self.slots[new], self.n_filled = slots, self.n_filled + len(new)
