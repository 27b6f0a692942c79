"""What shared fits of LightGBM, XGBoost and CatBoost have in common.

A booster's first rounds do not depend on how many follow, so they are the model of a smaller
count. Every fit made here is some member's own, so a group never fits more than plain fits would.
"""

from __future__ import annotations

import math
import numbers
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._types import Data, Params, Value
from .. import _compat
from ..dimensions import Integer
from .sharing import MEMORY, PerRows, Served, SharedFit, Split

#: Beyond this a count or a limit may overflow in the library, which its own fit will report.
LARGEST_SETTING = 2**30
#: What a leaf and its split take in a fitted model, generously.
BYTES_PER_LEAF = 200
#: Each look at a model's trees takes in this many times more rounds than have been read.
READING_GROWTH = 4
#: How many training rows are used to check a short cut against the library's own answer.
ROWS_CHECKED = 16
#: The bottom of a ready-made range for the leaves of a tree.
FEWEST_LEAVES = 3


class Size(NamedTuple):
    """The limits on a tree, or the most that some trees have reached."""

    leaves: float = math.inf
    depth: float = math.inf


class Plan(NamedTuple):
    """All that tells one member's model from another's."""

    limits: Size
    rounds: int


class Boosted(ABC):
    """One fitted booster, and the models of other members that lie inside it."""

    def __init__(self, model: Value, plan: Plan) -> None:
        self.model, self.plan = model, plan
        #: For each of the rounds read so far, the most that any tree up to it has reached.
        self._reached: list[Size] = []

    @abstractmethod
    def stand_ins(self, counts: Sequence[int]) -> Callable[[int], Value]:
        """What gives, for each of these rising counts of rounds, a model that only predicts."""

    @abstractmethod
    def replica(self, member: Params, rounds: int) -> Value:
        """What a plain fit of the member would give, with a booster of its own."""

    def sizes(self, start: int, stop: int) -> list[Size]:
        """For each of these rounds, the most leaves and the greatest depth among its trees."""
        raise NotImplementedError

    def begins_with(self, rounds: int) -> bool:
        return rounds <= self.plan.rounds

    def holds(self, plan: Plan) -> bool:
        if not self.begins_with(plan.rounds):
            return False
        if plan.limits == self.plan.limits:
            return True
        # Reading trees is slow, and the first few usually show that a limit matters.
        while True:
            read = min(len(self._reached), plan.rounds)
            if read and not all(
                map(_is_unfelt, self._reached[read - 1], self.plan.limits, plan.limits)
            ):
                return False
            if read == plan.rounds:
                return True
            for size in self.sizes(read, min(max(read * READING_GROWTH, 1), plan.rounds)):
                before = self._reached[-1] if self._reached else size
                self._reached.append(Size(*map(max, size, before)))
            if len(self._reached) == read:
                raise RuntimeError("The booster's trees cannot be read.")


def _is_unfelt(reached: float, limit: float, other: float) -> bool:
    """Whether trees grown under one limit would be the same under the other."""
    if other < limit:
        return reached <= other
    return other == limit or reached < limit


def largest(sizes: Sequence[Size]) -> Size:
    return Size(*map(max, zip(*sizes, strict=True)))


class BoosterFit(SharedFit):
    def __init__(self, model: Value, train: Split, predictions_only: bool) -> None:
        super().__init__(model, train, predictions_only)
        self.fits: list[Boosted] = []

    @abstractmethod
    def plan(self, member: Params) -> Plan: ...

    @abstractmethod
    def boost(self, member: Params, plan: Plan) -> Boosted:
        """The member's own fit."""

    @abstractmethod
    def n_leaves(self, fit: Boosted) -> float:
        """About the most that all its trees can have."""

    @property
    def nbytes(self) -> int:
        return int(BYTES_PER_LEAF * sum(map(self.n_leaves, self.fits)))

    def serve(self, members: Sequence[Params]) -> Iterator[Served]:
        plans = [self.plan(member) for member in members]
        by_limits: dict[Size, list[int]] = {}
        # Loose limits and long runs come first, since they may hold the others.
        for place in sorted(range(len(members)), key=plans.__getitem__, reverse=True):
            by_limits.setdefault(plans[place].limits, []).append(place)
        for waiting in by_limits.values():
            while waiting:
                first = waiting[0]
                known = next((fit for fit in self.fits if fit.holds(plans[first])), None)
                fit = known or self._add(self.boost(members[first], plans[first]))
                held = {p: plans[p].rounds for p in waiting if p == first or fit.holds(plans[p])}
                waiting[:] = [place for place in waiting if place not in held]
                for place, model in self._models(fit, held, members):
                    yield Served(place, model, known is not None or place != first)

    def _add(self, fit: Boosted) -> Boosted:
        self.fits.append(fit)
        while len(self.fits) > 1 and self.nbytes > MEMORY:
            del self.fits[0]
        return fit

    def _models(
        self, fit: Boosted, rounds: dict[int, int], members: Sequence[Params]
    ) -> Iterator[tuple[int, Value]]:
        if not self.predictions_only:
            yield from ((place, fit.replica(members[place], n)) for place, n in rounds.items())
            return
        counts = sorted(set(rounds.values()))
        stand_in = (lambda _: fit.model) if counts == [fit.plan.rounds] else fit.stand_ins(counts)
        for count in reversed(counts):
            model = stand_in(count)
            yield from ((place, model) for place in rounds if rounds[place] == count)


class Margins:
    """Raw predictions after each of some counts of rounds, which pass through each tree once."""

    def __init__(
        self, counts: Sequence[int], advance: Callable[[Data, int, int, Data | None], Data]
    ) -> None:
        """`advance` takes X, two counts and the margin at the first, which is None at 0."""
        self.counts, self.advance = counts, advance
        self.known: PerRows[dict[int, Data]] = PerRows(lambda X: {})

    def __call__(self, X: Data, count: int) -> Data:
        known = self.known(X)
        start = max((n for n in known if n <= count), default=0)
        margin = known.get(start)
        for stop in [n for n in self.counts if start < n <= count]:
            margin, start = self.advance(X, start, stop, margin), stop
            # A quarter for each side of the fold leaves room for the fitted models.
            if (len(known) + 1) * margin.nbytes <= MEMORY / 4:
                known[stop] = margin
        return margin


def is_plain(value: Value) -> bool:
    """Whether a setting is mere data. A function or any other object may have a state."""
    if isinstance(value, dict):
        return all(map(is_plain, value.values()))
    if isinstance(value, list | tuple):
        return all(map(is_plain, value))
    return value is None or isinstance(value, str | int | float) or hasattr(value, "dtype")


def is_whole(value: Value, least: int = 1, most: int = LARGEST_SETTING) -> bool:
    is_integer = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    return is_integer and least <= value <= most


def leaf_counts(most: int, depth: Value) -> Integer | list[int]:
    """A ready-made range for the leaves of a tree, which a limit on the depth leaves a say."""
    if not is_whole(depth) or depth > math.ceil(math.log2(FEWEST_LEAVES)):
        return Integer(FEWEST_LEAVES, most, log=True)
    return list(range(2, 2 ** int(depth) + 1))


def first_rows(X: Data) -> Data:
    rows = X.tocsr() if sparse.issparse(X) else X
    return _compat.safe_indexing(rows, np.arange(min(ROWS_CHECKED, n_rows(X))))


def n_rows(X: Data) -> int:
    return int(X.shape[0]) if hasattr(X, "shape") else len(X)
