"""Serve gradient boosters from the first stages of one that has more."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import ClassVar

import numpy as np
from sklearn.base import clone, is_classifier

from ..._types import Data, Params, Value
from .quick_rounds import quick_stages
from .sharing import MEMORY, PerRows, Served, SharedFit, Split, answering, is_count, twin
from .tree_fits import fit_checking_once
from .tree_limits import TREE_BYTES, UNLIMITED, Grown, Limits, shape_of, tree_bytes


class Cursor:
    """A model's output after some stages. Rising counts add up each stage once."""

    def __init__(self, staged: Callable[[Data], Iterator[Data]], X: Data) -> None:
        self.restart = partial(staged, X)
        self.stages, self.count = self.restart(), 0
        self.output: Data = None

    def after(self, count: int) -> Data:
        if count < self.count:
            self.stages, self.count = self.restart(), 0
        while self.count < count:
            self.output, self.count = next(self.stages), self.count + 1
        return self.output.copy()


class SharedStages(SharedFit):
    #: The parameter that counts the stages. A member's others are limits on the trees.
    count: ClassVar[str]

    def __init__(self, model: Value, train: Split, predictions_only: bool) -> None:
        super().__init__(model, train, predictions_only)
        #: Fitted boosters with their sizes, the oldest first.
        self.fitted: list[tuple[Value, int]] = []

    def serve(self, members: Sequence[Params]) -> Iterator[Served]:
        wanted: dict[str, list[tuple[int, int]]] = {}
        for place, member in enumerate(members):
            limits = {name: value for name, value in member.items() if name != self.count}
            if is_count(member[self.count]) and all((v or 0) < UNLIMITED for v in limits.values()):
                wanted.setdefault(repr(limits), []).append((member[self.count], place))
        for alike in sorted(wanted.values(), key=lambda alike: _loosest(members[alike[0][1]])):
            booster, is_shared = self._booster(members[max(alike)[1]])
            cursors = PerRows(partial(Cursor, self._staged(booster)))
            for count, place in sorted(alike):
                model = self._with_settings(self._first(booster, count), members[place])
                if self.predictions_only:
                    model = self._stand_in(model, partial(_output, cursors, count))
                yield Served(place, model, is_shared)
                is_shared = True
            del booster, cursors, model  # or they would outlive their place in the list
            while self.nbytes > MEMORY:
                del self.fitted[0]

    @property
    def nbytes(self) -> int:
        return sum(size for _, size in self.fitted)

    def _booster(self, member: Params) -> tuple[Value, bool]:
        """A booster that begins with the member's stages, and whether it was there already."""
        count, start = member[self.count], None
        for place, (booster, _) in enumerate(self.fitted):
            has = getattr(booster, self.count)
            if self._is_same(booster, member, min(has, count)):
                if has >= count:
                    return booster, True
                limits = (name for name in member if name != self.count)
                if all(repr(getattr(booster, name)) == repr(member[name]) for name in limits):
                    start = place
        booster = None if start is None else self.fitted.pop(start)[0]
        if booster is not None and self._can_resume(booster):
            booster.set_params(warm_start=True)
        else:
            booster = clone(self.model)
        self._fit(booster.set_params(**member))
        booster.warm_start = self.model.warm_start
        self.fitted.append((booster, self._size(booster)))
        return booster, False

    def _fit(self, booster: Value) -> None:
        booster.fit(self.train.X, self.train.y, **self.train.params)

    def _with_settings(self, model: Value, member: Params) -> Value:
        return twin(model, **member)

    def _can_resume(self, booster: Value) -> bool:
        """Whether a warm start goes on exactly where the last fit ended."""
        return True

    @abstractmethod
    def _is_same(self, booster: Value, member: Params, count: int) -> bool:
        """Whether the member's limits would give the same first stages."""

    @abstractmethod
    def _first(self, booster: Value, count: int) -> Value:
        """A copy with only the first stages."""

    @abstractmethod
    def _staged(self, booster: Value) -> Callable[[Data], Iterator[Data]]:
        """The method that gives the raw output after each stage."""

    @abstractmethod
    def _stand_in(self, model: Value, output: Callable[[Data], Data]) -> Value:
        """The model, with its raw output taken from elsewhere."""

    @abstractmethod
    def _size(self, booster: Value) -> int: ...


def _loosest(member: Params) -> tuple[int, int, float]:
    depth, leaves = (member.get(name) or UNLIMITED for name in ("max_depth", "max_leaf_nodes"))
    return -depth, -leaves, member.get("min_samples_split", 0)


def _output(cursors: PerRows[Cursor], count: int, X: Data) -> Data:
    return cursors(X).after(count)


def first_stages(booster: Value, count: int) -> Value:
    """A copy of a classic booster with only its first stages."""
    names = "estimators_", "train_score_", "oob_improvement_", "oob_scores_"
    arrays = {n: getattr(booster, n)[:count].copy() for n in names if hasattr(booster, n)}
    if "oob_scores_" in arrays:
        arrays["oob_score_"] = arrays["oob_scores_"][-1]
    return twin(booster, n_estimators_=count, **arrays)


def staged_output(booster: Value) -> Callable[[Data], Iterator[Data]]:
    return booster.staged_decision_function if is_classifier(booster) else booster.staged_predict


def gradient_stand_in(model: Value, output: Callable[[Data], Data]) -> Value:
    if not is_classifier(model):
        return answering(model, predict=output)
    if model.n_trees_per_iteration_ == 1:
        return answering(model, decision_function=lambda X: output(X).ravel())
    return answering(model, decision_function=output)


class SharedGradient(SharedStages):
    count = "n_estimators"

    def _fit(self, booster: Value) -> None:
        def note_output(stage: int, model: Value, state: Params) -> bool:
            booster._last_output = state.get("raw_predictions")
            return False

        with quick_stages(booster):
            fit_checking_once(booster, self.train, monitor=note_output)

    def _can_resume(self, booster: Value) -> bool:
        # A warm start adds up the stages anew, in compiled code that may round otherwise.
        method = booster.decision_function if is_classifier(booster) else booster.predict
        return np.array_equal(np.ravel(booster._last_output), method(self.train.X).ravel())

    def _is_same(self, booster: Value, member: Params, count: int) -> bool:
        shape = shape_of(self.train.X)
        own, other = (Limits.of(vars(booster) | change, shape) for change in ({}, member))
        trees = booster.estimators_[:count].flat
        return own == other or all(Grown(tree.tree_, own).is_same_under(other) for tree in trees)

    def _first(self, booster: Value, count: int) -> Value:
        model = first_stages(booster, count)
        del model._last_output
        return model

    def _staged(self, booster: Value) -> Callable[[Data], Iterator[Data]]:
        return staged_output(booster)

    def _stand_in(self, model: Value, output: Callable[[Data], Data]) -> Value:
        return gradient_stand_in(model, output)

    def _size(self, booster: Value) -> int:
        trees = sum(tree_bytes(tree.tree_) for tree in booster.estimators_.flat)
        return trees + np.asarray(booster._last_output).nbytes

    def _with_settings(self, model: Value, member: Params) -> Value:
        model = twin(model, **member)
        if not self.predictions_only:  # its trees show their limits too
            limits = {name: value for name, value in member.items() if name != self.count}
            for place, tree in np.ndenumerate(model.estimators_):
                model.estimators_[place] = twin(tree, **limits)
        return model


class SharedHistogram(SharedStages):
    count = "max_iter"

    def _fit(self, booster: Value) -> None:
        super()._fit(booster)
        if booster.do_early_stopping_ or self._first(booster, 1).n_iter_ != 1:
            raise RuntimeError("This scikit-learn ends or keeps its stages in another way.")

    def _is_same(self, booster: Value, member: Params, count: int) -> bool:
        # At a limit, nodes are not searched for splits, and so draw no random features.
        trees = [tree for stage in booster._predictors[:count] for tree in stage]
        for name, measure in ("max_depth", "get_max_depth"), ("max_leaf_nodes", "get_n_leaf_nodes"):
            own, other = getattr(booster, name) or UNLIMITED, member[name] or UNLIMITED
            if own != other and any(getattr(tree, measure)() >= min(own, other) for tree in trees):
                return False
        return True

    def _first(self, booster: Value, count: int) -> Value:
        return twin(booster, _predictors=[list(stage) for stage in booster._predictors[:count]])

    def _staged(self, booster: Value) -> Callable[[Data], Iterator[Data]]:
        return booster._staged_raw_predict

    def _stand_in(self, model: Value, output: Callable[[Data], Data]) -> Value:
        return answering(model, _raw_predict=output)

    def _size(self, booster: Value) -> int:
        trees = (tree for stage in booster._predictors for tree in stage)
        return sum(tree.nodes.nbytes + TREE_BYTES for tree in trees)
