"""Serve single trees and forests from the trees that were grown for other candidates."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from sklearn.base import is_classifier

from ..._types import Data, Params, Value
from .sharing import MEMORY, PerRows, Served, SharedFit, answering, is_count
from .tree_growers import Grower
from .tree_limits import Grown, Limits, shape_of, tree_bytes


class _Source(NamedTuple):
    """Where one of a member's trees comes from."""

    grown: Grown
    #: The limits at which it must be ended, unless it is right as it is.
    cut_at: Limits | None

    def tree(self) -> Value:
        return self.grown.tree if self.cut_at is None else self.grown.cut(self.cut_at)

    def predict(self, X: Data) -> Data:
        if self.cut_at is None:
            return self.grown.tree.predict(X)
        return self.grown.predict_cut(X, self.cut_at)


class _Mean:
    """The mean output of the first trees, added up in the library's order, so that ties stay."""

    def __init__(self, sources: Sequence[_Source], X: Data) -> None:
        self.sources, self.X = sources, X
        self.count = 0
        self.total: Data = 0.0

    def of_first(self, count: int) -> Data:
        if count < self.count:
            self.count, self.total = 0, 0.0
        for source in self.sources[self.count : count]:
            self.total += source.predict(self.X)
        self.count = count
        return self.total / count


class SharedTrees(SharedFit):
    """A single tree is taken as a forest of one."""

    def __init__(self, grower: Grower, predictions_only: bool) -> None:
        super().__init__(grower.model, grower.train, predictions_only)
        self.grower = grower
        self.shape = shape_of(self.train.X)
        #: By limits and place, the very trees that our seed gives. Several limits may share one.
        self.trees: dict[Limits, dict[int, Grown]] = {}
        self.sizes: dict[Limits, int] = {}
        #: By criterion, since some refuse missing values.
        self.checked: dict[str, PerRows[Data]] = {}
        self.has_checked_outputs = False

    def serve(self, members: Sequence[Params]) -> Iterator[Served]:
        wanted: dict[Limits, list[tuple[int, int]]] = {}
        for place, member in enumerate(members):
            limits, count = Limits.of(member, self.shape), member.get("n_estimators", 1)
            if is_count(count) and not limits.may_overflow:
                wanted.setdefault(limits, []).append((count, place))
        latest: tuple[list[_Source], Value] | None = None
        for limits in sorted(wanted, key=lambda limits: limits.loosest_first):
            try:
                sources, is_shared = self._sources(limits, max(wanted[limits])[0])
            except ValueError:  # such as a criterion that these data forbid; the others may do
                continue
            means = PerRows(partial(self._mean, sources))
            for count, place in sorted(wanted[limits]):
                member, own = members[place], sources[:count]
                if not self._can_stand_in(limits, member):
                    model = self.grower.assemble(limits, member, [tree.tree() for tree in own])
                elif latest is not None and latest[0] == own:
                    model = latest[1]
                else:
                    model = self._stand_in(limits, member, own, means)
                    latest = own, model
                yield Served(place, model, is_shared)
                is_shared = True
            if self.nbytes > MEMORY:
                latest = None
            del sources, means, own, model  # or they would outlive `_make_room`
        self._make_room()

    @property
    def nbytes(self) -> int:
        return sum(self.sizes.values()) + self.grower.nbytes

    def _sources(self, limits: Limits, count: int) -> tuple[list[_Source], bool]:
        """The first trees under these limits, and whether none had to be grown."""
        found = self._by_cutting(limits, count) if self.model.random_state is None else {}
        if len(found) == count:
            return [found[place] for place in range(count)], True
        self._make_room()
        own = self.trees.get(limits, {})
        missing = [place for place in range(count) if place not in found and place not in own]
        own = own | self._left_whole(limits, missing)
        new = [place for place in missing if place not in own]
        if new:
            own |= zip(new, self.grower.grow(limits, new), strict=True)
        self.trees[limits] = own
        added = sum(tree_bytes(own[place].tree) for place in new)
        self.sizes[limits] = self.sizes.get(limits, 0) + added
        return [found.get(place) or _Source(own[place], None) for place in range(count)], not new

    def _by_cutting(self, limits: Limits, count: int) -> dict[int, _Source]:
        """Trees that another seed could have given, with the same probability.

        A split depends on the node's rows and on fresh random numbers, not on other branches.
        Trees are chosen by their limits alone, since a choice by their shapes would be biased.
        """
        found: dict[int, _Source] = {}
        for looser, trees in self.trees.items():
            if len(found) < count and looser.can_be_cut_to(limits):
                for place, grown in trees.items():
                    if place < count and place not in found:
                        is_whole = grown.is_same_under(limits)
                        found[place] = _Source(grown, None if is_whole else limits)
        return found

    def _left_whole(self, limits: Limits, places: Sequence[int]) -> dict[int, Grown]:
        found: dict[int, Grown] = {}
        for other, trees in self.trees.items():
            if other.splitting == limits.splitting:
                left = (place for place in places if place in trees and place not in found)
                found |= {at: trees[at] for at in left if trees[at].is_same_under(limits)}
        return found

    def _make_room(self) -> None:
        """Forget the latest first: they may hold earlier trees, which are counted only once."""
        while self.trees and self.nbytes > MEMORY:
            del self.sizes[self.trees.popitem()[0]]

    def _can_stand_in(self, limits: Limits, member: Params) -> bool:
        has_one_output = self.grower.template(limits).n_outputs_ == 1
        return self.predictions_only and has_one_output and not member["ccp_alpha"]

    def _mean(self, sources: Sequence[_Source], X: Data) -> _Mean:
        limits = sources[0].grown.limits
        check = PerRows(partial(self.grower.checked, limits))
        return _Mean(sources, self.checked.setdefault(limits.splitting.criterion, check)(X))

    def _stand_in(
        self, limits: Limits, member: Params, sources: Sequence[_Source], means: PerRows[_Mean]
    ) -> Value:
        template, count = self.grower.template(limits), len(sources)
        if not self.has_checked_outputs:
            self._check_outputs(limits, member, sources[0].grown)

        def mean(X: Data) -> Data:
            return means(X).of_first(count)

        if not is_classifier(template):
            return answering(template, predict=lambda X: mean(X)[:, 0])
        return answering(
            template,
            predict_proba=mean,
            predict=lambda X: template.classes_.take(np.argmax(mean(X), axis=1)),
        )

    def _check_outputs(self, limits: Limits, member: Params, grown: Grown) -> None:
        """Raise unless a tree's values are its predictions, and it can be cut in place."""
        model = self.grower.assemble(limits, member, [grown.tree])
        tree = getattr(model, "estimators_", [model])[0]
        row, stump = np.zeros((1, self.shape[1]), np.float32), limits._replace(max_depth=0)
        method = tree.predict_proba if is_classifier(tree) else tree.predict
        pairs = [(method(row, check_input=False), grown.tree.predict(row))]
        pairs.append((grown.predict_cut(row, stump), grown.tree.value[0]))
        if not all(np.array_equal(one.ravel(), other.ravel()) for one, other in pairs):
            raise RuntimeError("This scikit-learn's trees predict in another way.")
        self.has_checked_outputs = True
