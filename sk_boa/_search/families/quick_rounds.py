"""Let a booster check its data once, and not again for each of its trees.

The booster's own code runs every round. Only the `fit` of its trees is replaced, and only after
our first tree has equalled the library's. Nothing outside the one booster is changed.
"""

from __future__ import annotations

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from types import FunctionType, MethodType

import numpy as np
from sklearn.base import is_classifier
from sklearn.tree import DecisionTreeRegressor
from sklearn.utils import check_random_state

from ..._types import Data, Value
from .sharing import PerRows, twin
from .tree_builder import TreeBuilder, are_equal, are_sound
from .tree_limits import UNLIMITED, Limits


class _Rounds:
    """Fits trees that all have the same settings, but for their seeds, on rows of one shape."""

    def __init__(self) -> None:
        self.first: Value = None
        #: None until the first tree is in, and for good if ours differed from it.
        self.builder: TreeBuilder | None = None
        self.generator = np.random.RandomState(0)  # seeding one is much faster than making one
        self.rows = PerRows(partial(np.asarray, dtype=np.float32))
        self.targets, self.classes = PerRows(self._coded), PerRows(np.unique)

    def adopt(self, tree: Value) -> Value:
        tree.fit = partial(self._fit, tree)
        return tree

    def _fit(
        self, tree: Value, X: Data, y: Data, sample_weight: Data = None, **rest: Value
    ) -> Value:
        del tree.fit
        if self.first is None:
            generator = copy.deepcopy(check_random_state(tree.random_state))
            self.first = tree.fit(X, y, sample_weight=sample_weight, **rest)
            self.builder = self._checked_builder(X, y, sample_weight, generator)
            return tree
        if self.builder is None or not are_sound(sample_weight) or not self._has_first_classes(y):
            return tree.fit(X, y, sample_weight=sample_weight, **rest)
        generator = tree.random_state
        if not isinstance(generator, np.random.RandomState):
            generator = self.generator
            generator.seed(tree.random_state)
        grown = self.builder.build(self.rows(X), self.targets(y), sample_weight, generator)
        tree.__dict__.update(self.first.__dict__, tree_=grown, random_state=tree.random_state)
        return tree

    def _checked_builder(
        self, X: Data, y: Data, weights: Data, generator: np.random.RandomState
    ) -> TreeBuilder | None:
        first = self.first
        is_plain = first.class_weight is None and first.monotonic_cst is None
        # The library prunes, and checks each round's Poisson targets.
        if not (isinstance(X, np.ndarray) and is_plain and not first.ccp_alpha):
            return None
        if not isinstance(first.criterion, str) or first.criterion == "poisson":
            return None
        try:
            builder = TreeBuilder(first, Limits.of(first.get_params(), X.shape), X)
            ours = builder.build(self.rows(X), self.targets(y), weights, generator)
        except Exception:  # its private parts have moved
            return None
        is_shared = isinstance(first.random_state, np.random.RandomState)
        draws_alike = not is_shared or _next_of(generator) == _next_of(first.random_state)
        return builder if draws_alike and are_equal(ours, first.tree_) else None

    def _has_first_classes(self, y: Data) -> bool:
        """A regressor draws the rows of each round, which may then hold other classes."""
        classes = vars(self.first).get("classes_")
        return classes is None or np.array_equal(self.classes(y), classes)

    def _coded(self, y: Data) -> Data:
        codes = np.unique(y, return_inverse=True)[1] if is_classifier(self.first) else y
        return np.ascontiguousarray(codes, dtype=np.float64).reshape(-1, 1)


def _next_of(generator: np.random.RandomState) -> int:
    return int(copy.deepcopy(generator).randint(UNLIMITED))


@contextmanager
def quick_stages(booster: Value) -> Iterator[None]:
    """For gradient boosting, which names its trees' class in the code of `_fit_stage`."""
    rounds, stage = _Rounds(), type(booster)._fit_stage

    def new_tree(**settings: Value) -> Value:
        return rounds.adopt(DecisionTreeRegressor(**settings))

    names = stage.__globals__ | {"DecisionTreeRegressor": new_tree}
    own = FunctionType(stage.__code__, names, stage.__name__, stage.__defaults__, stage.__closure__)
    booster._fit_stage = MethodType(own, booster)
    try:
        yield
    finally:
        del booster._fit_stage


@contextmanager
def quick_rounds(booster: Value) -> Iterator[None]:
    """For AdaBoost, which makes each tree from a seed, fits it, and has it predict all the rows."""
    rounds, make = _Rounds(), booster._make_estimator
    unfitted: list[Value] = []

    def predict_once(tree: Value, X: Data) -> Data:
        del tree.predict
        return tree.predict(rounds.rows(X), check_input=False)

    def new_tree(random_state: np.random.RandomState) -> Value:
        if rounds.builder is None or not unfitted:
            seed, tree = _next_of(random_state), make(random_state=random_state)
            if rounds.first is not None or tree.random_state != seed:
                return tree
            unfitted.append(twin(tree))
            return rounds.adopt(tree)
        tree = twin(unfitted[0], random_state=random_state.randint(UNLIMITED))
        tree.predict = partial(predict_once, tree)
        booster.estimators_.append(tree)
        return rounds.adopt(tree)

    booster._make_estimator = new_tree
    try:
        yield
    finally:
        del booster._make_estimator
        for tree in getattr(booster, "estimators_", ()):
            vars(tree).pop("predict", None)
