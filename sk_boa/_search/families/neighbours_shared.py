"""Every count of neighbours and both kinds of weights, answered from one query."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from functools import cache, partial

import numpy as np
from sklearn.base import is_classifier
from sklearn.neighbors import KNeighborsClassifier
from sklearn.utils.extmath import weighted_mode

from ..._types import Data, Params, Value
from .neighbour_query import Query
from .sharing import MEMORY, PerRows, Served, SharedFit, Split, answering, is_count, twin

#: A tree's pruning is sound only under the triangle inequality, which not all its metrics obey.
TRUE_METRICS = frozenset(
    {"euclidean", "l2", "manhattan", "cityblock", "l1", "chebyshev", "minkowski", "hamming"}
)
#: How far to look past the largest count, to see where a tie at its last place ends.
EXTRA_NEIGHBOURS = 3
#: A lead of less than this share of the votes may be due to the order of adding them.
CLOSE_VOTE = 1e-5
#: Fewer members than this could not repay a query that is none of theirs.
LEAST_FOR_EXTRA_QUERY = 3


class NeighbourFits(SharedFit):
    """For scorers that only predict."""

    def __init__(self, model: Value, train: Split, predictions_only: bool) -> None:
        super().__init__(model, train, predictions_only)
        self.fitted: dict[Hashable, Value] = {}
        self.queries: PerRows[dict[str, Query]] = PerRows(lambda X: {})
        self.corrected: PerRows[dict[Hashable, _Neighbours]] = PerRows(lambda X: {})

    @property
    def nbytes(self) -> int:
        trees = [model._tree for model in self.fitted.values() if model._tree is not None]
        queries = [query for _, side in self.queries.known for query in side.values()]
        arrays = [array for tree in trees for array in tree.get_arrays()]
        return int(sum(held.nbytes for held in [*queries, *arrays]))

    def serve(self, members: Sequence[Params]) -> Iterator[Served]:
        if not _agrees_with_library():
            raise RuntimeError("This version of scikit-learn finds its neighbours in another way.")
        yield from self.serve_unchecked(members)

    def serve_unchecked(self, members: Sequence[Params]) -> Iterator[Served]:
        n_rows = len(self.train.y)
        by_search: dict[Hashable, list[int]] = {}
        for place, member in enumerate(members):
            count = member["n_neighbors"]
            if is_count(count) and count <= n_rows:
                # From half of the rows on, "auto" takes brute force.
                is_large = member["algorithm"] == "auto" and count >= n_rows // 2
                key = member["algorithm"], member["leaf_size"], is_large
                by_search.setdefault(key, []).append(place)
        for search, places in by_search.items():
            places.sort(key=lambda place: -members[place]["n_neighbors"])
            is_shared = search in self.fitted
            if not is_shared:
                try:
                    # Only the latest is kept, since each may hold a copy of the data.
                    self.fitted = {search: self.fit(members[places[0]])}
                except ValueError:  # such as a metric that this algorithm does not take
                    continue
            models = [twin(self.fitted[search], **members[place]) for place in places]
            width = _width(models, is_only_search=len(by_search) == 1)
            for place, model in zip(places, models, strict=True):
                yield Served(place, self._stand_in(model, search, width), is_shared)
                is_shared = True

    def _stand_in(self, model: Value, search: Hashable, width: int | None) -> Value:
        is_sound = model._fit_method == "brute" or model.effective_metric_ in TRUE_METRICS
        # A function may weigh by anything, such as the order of tied neighbours.
        if width is None or callable(model.weights) or not is_sound:
            return model
        answer = partial(self._answer, model, search, width)
        return answering(model, **{m: partial(answer, m) for m in ("predict", "predict_proba")})

    def _answer(self, model: Value, search: Hashable, width: int, method: str, X: Data) -> Data:
        # Each algorithm rounds distances in its own way, whatever the size of its leaves.
        queries, algorithm = self.queries(X), model._fit_method
        if algorithm not in queries or queries[algorithm].width < model.n_neighbors:
            queries.pop(algorithm, None)
            if self.nbytes + np.shape(X)[0] * width * Query.BYTES_PER_NEIGHBOUR > MEMORY:
                return getattr(model, method)(X)
            queries[algorithm] = Query(model, X, width)
        query, corrected = queries[algorithm], self.corrected(X)
        if not np.isfinite(query.distances[:, -1]).all():
            return getattr(model, method)(X)
        key = search, model.n_neighbors
        if key not in corrected:
            corrected.clear()
            corrected[key] = _Neighbours(query, model)
        return _predict(model, corrected[key], method)


def _width(models: list[Value], is_only_search: bool) -> int | None:
    """How many neighbours to ask for; None if each member had better ask for itself."""
    largest = models[0]
    if any(map(_may_count_votes_itself, models)):
        if is_only_search and len(models) < LEAST_FOR_EXTRA_QUERY:
            return None
    elif is_only_search:
        return int(largest.n_neighbors)  # the largest member's own query, so it is never wasted
    return int(min(largest.n_neighbors + EXTRA_NEIGHBOURS, largest.n_samples_fit_))


def _may_count_votes_itself(model: Value) -> bool:
    """Whether it may bypass `kneighbors`, for a routine that breaks ties in its own way."""
    if model.weights != "uniform" or model._fit_method != "brute":
        return False
    return is_classifier(model) and not model.outputs_2d_ and model.effective_metric_ != "euclidean"


class _Neighbours:
    """The start of a query, in which rows are replaced by a model's own answer when they matter."""

    def __init__(self, query: Query, model: Value) -> None:
        self.query, self.model, count = query, model, model.n_neighbors
        self.distances = query.distances[:, :count].copy()
        self.indices = query.indices[:, :count].copy()
        is_own = count == query.width and model._tree is query.model._tree
        self.is_own = np.full(query.n_rows, is_own)

    @property
    def is_in_doubt(self) -> Data:
        """The rows whose targets may not be those that the model would find."""
        return self.query.is_in_doubt[:, self.model.n_neighbors - 1]

    def correct(self, is_wanted: Data) -> bool:
        """Returns whether any row had to be asked about."""
        rows = np.flatnonzero(is_wanted & ~self.is_own)
        if rows.size and not self.query.rows_are_independent:
            rows = np.arange(self.query.n_rows)  # all must be asked about anyway
        if rows.size:
            self.distances[rows], self.indices[rows] = self.query.ask(self._search, rows)
            self.is_own[rows] = True
        return bool(rows.size)

    def _search(self, X: Data) -> tuple[Data, Data]:
        """The rows have been checked, and for a few of them that is most of a tree's time."""
        tree, count = self.model._tree, self.model.n_neighbors
        distances, indices = self.model.kneighbors(X) if tree is None else tree.query(X, count)
        return distances, indices

    def weights(self, kind: str | None) -> Data:
        if kind != "distance":
            return np.ones(self.indices.shape)
        with np.errstate(divide="ignore"):
            weights = 1 / self.distances
        # Neighbours at no distance take all the weight.
        rows = np.flatnonzero(np.isinf(weights[:, 0]))
        weights[rows] = np.isinf(weights[rows])
        return weights


def _predict(model: Value, found: _Neighbours, method: str) -> Data:
    if not is_classifier(model):
        return _average(model, found)
    classes = model.classes_ if model.outputs_2d_ else [model.classes_]
    outputs = zip(found.query.targets.T, classes, strict=True)
    if method == "predict":
        chosen = [names[_winners(model, found, y, len(names))] for y, names in outputs]
        return np.column_stack(chosen) if model.outputs_2d_ else chosen[0]
    shares = [_shares(model, found, y, len(names), found.is_in_doubt) for y, names in outputs]
    return shares if model.outputs_2d_ else shares[0]


def _average(model: Value, found: _Neighbours) -> Data:
    targets = found.query.targets
    # Even the order of tied neighbours shows in a sum that is not in double precision.
    is_rough = targets.dtype.kind == "f" and targets.dtype != np.float64
    if is_rough or found.distances.dtype != np.float64:
        found.correct(found.query.is_tied[:, : model.n_neighbors].any(axis=1))
    found.correct(found.is_in_doubt)
    if model.weights == "distance":
        weights = found.weights(model.weights)
        sums = [(y[found.indices] * weights).sum(axis=1) / weights.sum(axis=1) for y in targets.T]
        means = np.column_stack(sums).astype(np.float64)
    else:
        means = targets[found.indices].mean(axis=1)
    return means.ravel() if model._y.ndim == 1 else means


def _votes(labels: Data, weights: Data, n_classes: int) -> Data:
    cells = labels + n_classes * np.arange(len(labels))[:, None]
    votes = np.bincount(cells.ravel(), weights.ravel(), len(labels) * n_classes)
    return votes.reshape(-1, n_classes)


def _shares(model: Value, found: _Neighbours, y: Data, n_classes: int, is_doubtful: Data) -> Data:
    counts_itself = _may_count_votes_itself(model)
    if not counts_itself:
        found.correct(is_doubtful)
    votes = _votes(y[found.indices], found.weights(model.weights), n_classes)
    shares = votes / votes.sum(axis=1, keepdims=True)
    if counts_itself and is_doubtful.any():
        rows = np.flatnonzero(is_doubtful)
        (shares[rows],) = found.query.ask(lambda X: (model.predict_proba(X),), rows)
    return shares


def _lead(votes: Data) -> Data:
    """By how much the first class is ahead of the second."""
    ranked = np.sort(votes, axis=1)
    return ranked[:, -1] - ranked[:, -2] if votes.shape[1] > 1 else ranked[:, -1]


def _winners(model: Value, found: _Neighbours, y: Data, n_classes: int) -> Data:
    is_doubtful = found.is_in_doubt.copy()
    if is_doubtful.any():
        # A tie does not matter where the neighbours before it have settled the vote.
        rows, count = np.flatnonzero(is_doubtful), model.n_neighbors
        weights = found.weights(model.weights)[rows]
        is_sure = np.arange(count) < found.query.tie_starts[rows, count - 1, None]
        lead = _lead(_votes(y[found.indices[rows]], weights * is_sure, n_classes))
        open_votes = (weights * ~is_sure).sum(axis=1)
        is_doubtful[rows] = lead <= open_votes + CLOSE_VOTE * weights.sum(axis=1)
    shares = _shares(model, found, y, n_classes, is_doubtful)
    winners = shares.argmax(axis=1)
    if model.weights == "distance" and (is_close := _lead(shares) <= CLOSE_VOTE).any():
        found.correct(is_close & found.query.is_tied[:, : model.n_neighbors].any(axis=1))
        labels, weights = y[found.indices[is_close]], found.weights(model.weights)[is_close]
        winners[is_close] = weighted_mode(labels, weights, axis=1)[0].ravel()
    return winners


@cache
def _agrees_with_library() -> bool:
    """Whether tied rows get the library's answers, on both sides of where "auto" changes."""
    n_rows = 16
    X, y = np.random.default_rng(0).integers(0, 3, (n_rows, 2)), np.arange(n_rows) % 3
    model = KNeighborsClassifier(weights="distance")
    shared = NeighbourFits(model, Split(X, y, {}), True)
    counts = 2, n_rows // 2 - 1, n_rows // 2
    members = [model.get_params() | {"n_neighbors": count} for count in counts]
    for served in shared.serve_unchecked(members):
        plain = shared.fit(members[served.place])
        if plain._fit_method != served.model._fit_method:
            return False
        if not np.array_equal(plain.predict_proba(X + 0.5), served.model.predict_proba(X + 0.5)):
            return False
    return True
