"""One query for many neighbours, from which the answers for fewer are cut.

Which of two equally distant rows a search keeps depends on how many it looks for. So rows with
such a tie are asked about again, in a way that cannot change what the library says of them.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from importlib import import_module

import numpy as np
from scipy import sparse
from sklearn import config_context, get_config

from ..._types import Data, Value
from .. import _compat

#: Distances this close count as tied, since a tree prunes by bounds that are rounded.
TIE = 1e-12
#: Brute force computes these pair by pair, so that a row's distances ignore the other rows.
PAIRWISE_METRICS = frozenset(
    {"manhattan", "cityblock", "l1", "chebyshev", "minkowski", "canberra", "hamming", "precomputed"}
)
#: Sums of products of whole numbers are exact below this, even in single precision.
EXACT_SUMS = 2**22
#: Brute force divides the queries among threads once each thread has this many chunks of them.
CHUNKS_PER_THREAD = 4
SMALL_CHUNK = 32


class Query:
    """The nearest training rows to each row of X."""

    #: For each row and neighbour: the four arrays here, and those of one member's vote.
    BYTES_PER_NEIGHBOUR = 80

    def __init__(self, model: Value, X: Data, width: int) -> None:
        self.model, self.X, self.width = model, X, width
        self.distances, self.indices = model.kneighbors(X, width)
        self.n_rows = len(self.indices)
        #: Whether each neighbour is tied with the next. What follows the last is unknown.
        self.is_tied = np.ones(self.indices.shape, dtype=bool)
        self.is_tied[:, :-1] = ~(self.distances[:, 1:] > self.distances[:, :-1] * (1 + TIE))
        self.is_tied[:, -1] = width < model.n_samples_fit_
        self.targets = model._y.reshape(model.n_samples_fit_, -1)

    @property
    def nbytes(self) -> int:
        return int(self.indices.size * self.BYTES_PER_NEIGHBOUR)

    @cached_property
    def tie_starts(self) -> Data:
        """For each neighbour, the place of the first that is as near."""
        starts = np.zeros(self.indices.shape, dtype=np.intp)
        starts[:, 1:] = np.where(self.is_tied[:, :-1], 0, np.arange(1, self.width))
        return np.maximum.accumulate(starts, axis=1)

    @cached_property
    def is_in_doubt(self) -> Data:
        """Whether a cut after each neighbour splits a tie among rows of different targets."""
        differs = np.ones(self.indices.shape, dtype=bool)
        differs[:, :-1] = False
        for column in self.targets.T:
            found = column[self.indices]
            differs[:, :-1] |= found[:, 1:] != found[:, :-1]
        ties = self.tie_starts + self.width * np.arange(self.n_rows)[:, None]
        is_mixed = np.zeros(ties.size, dtype=bool)
        is_mixed[ties[differs & self.is_tied]] = True
        return is_mixed[ties] & self.is_tied

    def ask(self, method: Callable[[Data], tuple[Data, ...]], rows: Data) -> list[Data]:
        """What a method of the library would give for these rows, if it were given all of X."""
        if len(rows) == self.n_rows or not self.rows_are_independent:
            return [part[rows] for part in method(self.X)]
        chunk = get_config()["pairwise_dist_chunk_size"]
        asked = rows
        if self.model._fit_method == "brute" and self.n_rows > self._most_rows_undivided(chunk):
            # Threads that divide the training rows break ties otherwise than threads that divide
            # the queries. So keep to the latter, by small chunks and by repeating rows.
            if len(rows) <= self._most_rows_undivided(chunk):
                chunk = SMALL_CHUNK
            asked = np.resize(rows, max(len(rows), self._most_rows_undivided(chunk) + 1))
        with config_context(pairwise_dist_chunk_size=chunk):
            return [part[: len(rows)] for part in method(_compat.safe_indexing(self.X, asked))]

    def _most_rows_undivided(self, chunk: int) -> int:
        threads = import_module("sklearn.utils._openmp_helpers")._openmp_effective_n_threads()
        return int(min(self.model.n_samples_fit_, CHUNKS_PER_THREAD * chunk * threads))

    @cached_property
    def rows_are_independent(self) -> bool:
        if self.model._fit_method != "brute":
            return True
        if self.model.effective_metric_ == "euclidean":
            # These come from a matrix product, which rounds a row by its place among the others.
            return _has_exact_products(self.X) and _has_exact_products(self.model._fit_X)
        # Taking rows would change the layout, and with it the library's choice of routine.
        is_strided = isinstance(self.X, np.ndarray) and not self.X.flags.c_contiguous
        return self.model.effective_metric_ in PAIRWISE_METRICS and not is_strided


def _has_exact_products(X: Data) -> bool:
    values = np.asarray(X.data if sparse.issparse(X) else X, dtype=np.float64)
    is_small = np.abs(values).max(initial=0) < np.sqrt(EXACT_SUMS / np.shape(X)[1])
    return bool(is_small and np.array_equal(values, np.rint(values)))
