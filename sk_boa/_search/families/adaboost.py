"""scikit-learn's AdaBoost."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from sklearn.base import clone, is_classifier
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

from ..._types import Data, Params, Value
from .bagging import has_trees
from .base import Family, both, log_count, log_range
from .profile import Profile
from .quick_rounds import quick_rounds
from .sharing import MEMORY, PerRows, Served, SharedFit, Sharing, Split, answering, is_count, twin
from .tree_fits import can_share, fit_checking_once
from .tree_limits import tree_bytes

#: The most bytes of predictions that are remembered for one side of a fold.
SIDE_BYTES = MEMORY // 4


class AdaBoost(Family):
    classes = both("sklearn.AdaBoost")
    counts, rates = ("n_estimators",), ("learning_rate",)

    def space(self, settings: Params, data: Profile) -> Params:
        inner, is_regression = settings["estimator"], settings["loss"] is not None
        space: Params = {
            "n_estimators": log_count(30, 500) if has_trees(settings) else log_count(10, 50),
            "learning_rate": log_range(0.03, 1.5),
        }
        if is_regression:
            space["loss"] = ["linear", "square", "exponential"]
        if inner is None:
            # Depth matters most, and can only be set by passing a tree. None is depth 3, or 1.
            tree = DecisionTreeRegressor if is_regression else DecisionTreeClassifier
            depths = (6, 10) if is_regression else (2, 4, 8)
            space["estimator"] = [None, *(tree(max_depth=depth) for depth in depths)]
        return space

    def sharing(self, model: Value) -> Sharing:
        # Only trees are known to predict the same each time, and to have a size that we can tell.
        inner = model.estimator
        if inner is not None and not type(inner).__module__.startswith("sklearn.tree."):
            return Sharing()
        return Sharing(nested=frozenset(self.counts))

    def shared_fit(self, model: Value, train: Split, predictions_only: bool) -> SharedFit | None:
        if not can_share(model, train, predictions_only):
            return None
        return SharedRounds(model, train, predictions_only)


class _Remembering:
    """A tree that is always asked about the same rows."""

    def __init__(self, tree: Value, room: int, checked: PerRows[Data]) -> None:
        self.tree, self.room, self.checked = tree, room, checked
        self.known: Data = None

    def predict(self, X: Data) -> Data:
        if self.known is not None:
            return self.known
        found = self.tree.predict(self.checked(X), check_input=False)
        if found.nbytes <= self.room:
            self.known = found
        return found


def _remembering(trees: Sequence[Value], X: Data) -> list[_Remembering]:
    checked = PerRows(partial(trees[0]._validate_X_predict, check_input=True))
    return [_Remembering(tree, SIDE_BYTES // len(trees), checked) for tree in trees]


def _answer(model: Value, method: str, trees: PerRows[list[_Remembering]], X: Data) -> Data:
    """The library combines the trees' answers itself: its staged methods round otherwise."""
    return getattr(twin(model, estimators_=trees(X)[: len(model.estimators_)]), method)(X)


class SharedRounds(SharedFit):
    def __init__(self, model: Value, train: Split, predictions_only: bool) -> None:
        super().__init__(model, train, predictions_only)
        self.largest: Value = None

    def serve(self, members: Sequence[Params]) -> Iterator[Served]:
        counts = {place: member["n_estimators"] for place, member in enumerate(members)}
        counts = {place: count for place, count in counts.items() if is_count(count)}
        if not counts:
            return
        is_shared = self._answers(max(counts.values()))
        if not is_shared:
            self.largest = None  # it has no warm start, so the smaller one is of no use
            model = clone(self.model).set_params(n_estimators=max(counts.values()))
            with quick_rounds(model):
                fit_checking_once(model, self.train)
            self.largest = model
        trees = PerRows(partial(_remembering, self.largest.estimators_))
        method = "decision_function" if is_classifier(self.model) else "predict"
        for place, count in counts.items():
            model = self._first(count)
            if self.predictions_only:
                model = answering(model, **{method: partial(_answer, model, method, trees)})
            yield Served(place, model, is_shared)
            is_shared = True

    @property
    def nbytes(self) -> int:
        trees = [] if self.largest is None else self.largest.estimators_
        return sum(tree_bytes(tree.tree_) for tree in trees)

    def _answers(self, count: int) -> bool:
        if self.largest is None:
            return False
        has_ended_early = len(self.largest.estimators_) < self.largest.n_estimators
        return has_ended_early or count <= self.largest.n_estimators

    def _first(self, count: int) -> Value:
        """Rounds that were never reached have no weight, and an error of 1."""
        weights, errors = np.zeros(count), np.ones(count)
        known = min(count, self.largest.n_estimators)
        weights[:known] = self.largest.estimator_weights_[:known]
        errors[:known] = self.largest.estimator_errors_[:known]
        return twin(
            self.largest,
            n_estimators=count,
            estimators_=self.largest.estimators_[:count],
            estimator_weights_=weights,
            estimator_errors_=errors,
        )


FAMILIES = (AdaBoost(),)
