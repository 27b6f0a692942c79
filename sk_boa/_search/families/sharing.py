"""How a family lets one fit serve several candidates.

A faster wrong score is worse than no gain. So a family serves only the members for which it can
show the model to be that of a plain fit. The others, and all that remain if it raises, get one.
"""

from __future__ import annotations

import numbers
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import Generic, NamedTuple, TypeVar

from sklearn.base import clone

from ..._types import Data, Params, Value

#: The most bytes that a shared fit may hold, beyond the data and one fitted model.
MEMORY = 512 * 2**20

T = TypeVar("T")


@dataclass(frozen=True)
class Split:
    """One side of a fold as the model sees it, with the fit parameters of its rows."""

    X: Data
    y: Data
    params: Params


class Sharing(NamedTuple):
    """The parameters in which the members of one group may differ."""

    #: One fit answers all their values, as the largest forest does every smaller count.
    nested: frozenset[str] = frozenset()
    #: Each value needs work of its own, but less than a plain fit, as `C` on a known kernel.
    cheaper: frozenset[str] = frozenset()
    #: They have no effect on this model, as `gamma` on a linear kernel.
    inert: frozenset[str] = frozenset()

    @property
    def names(self) -> frozenset[str]:
        return self.nested | self.cheaper | self.inert


class Served(NamedTuple):
    #: The member's place among those asked for.
    place: int
    model: Value
    #: Whether it needed no fit of its own.
    is_shared: bool


class SharedFit(ABC):
    """The work that a group has in common, on one fold."""

    def __init__(self, model: Value, train: Split, predictions_only: bool) -> None:
        """`model` is unfitted, and has the settings that the members share.

        With `predictions_only`, a served model is asked only for `predict`, `predict_proba`,
        `decision_function`, `score`, `classes_` and its tags, mostly with the same few objects
        as X. Otherwise its every attribute must be what a plain fit would show.
        """
        self.model, self.train, self.predictions_only = model, train, predictions_only

    @abstractmethod
    def serve(self, members: Sequence[Params]) -> Iterator[Served]:
        """A fitted model for each member, in any order. Each is scored before the next is made.

        A member holds the model's `nested` and `cheaper` parameters. Time that passes before a
        model is yielded counts as its fit time. Yielding one object twice in a row, which needs
        `predictions_only`, saves scoring it again. This may be called again with other members,
        and those that earlier work answers should then cost no fit.
        """

    @property
    @abstractmethod
    def nbytes(self) -> int:
        """About how much memory it holds between calls, without the data."""

    def fit(self, settings: Params) -> Value:
        """A plain fit, with some settings changed."""
        model = clone(self.model).set_params(**settings)
        model.fit(self.train.X, self.train.y, **self.train.params)
        return model


class OwnFits(SharedFit):
    """For a model that shares nothing but the fits that inert parameters would repeat."""

    def serve(self, members: Sequence[Params]) -> Iterator[Served]:
        for place, member in enumerate(members):
            yield Served(place, self.fit(member), False)

    @property
    def nbytes(self) -> int:
        return 0


class PerRows(Generic[T]):
    """Remembers what a function gave for the last two objects: a fold's two sides."""

    def __init__(self, compute: Callable[[Data], T]) -> None:
        self.compute = compute
        self.known: list[tuple[Data, T]] = []

    def __call__(self, X: Data) -> T:
        for rows, found in self.known:
            if rows is X:
                return found
        self.known = [*self.known[-1:], (X, self.compute(X))]
        return self.known[-1][1]


def twin(model: Value, **attributes: Value) -> Value:
    """A shallow copy with some attributes changed. `copy.copy` would serialise a booster."""
    copy = object.__new__(type(model))
    vars(copy).update(vars(model), **attributes)
    return copy


def answering(model: Value, **methods: Callable[..., Data]) -> Value:
    """A stand-in for `model`, on which those methods that it has are replaced."""

    def named(name: str, method: Callable[..., Data]) -> Callable[..., Data]:
        @wraps(getattr(type(model), name))  # scorers go by a method's name
        def answer(*arguments: Value, **options: Value) -> Data:
            return method(*arguments, **options)

        return answer

    return twin(model, **{n: named(n, m) for n, m in methods.items() if hasattr(model, n)})


def is_count(value: Value) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool) and int(value) >= 1


def has_only(fit_params: Params, *names: str) -> bool:
    """Whether no fit parameter is given but these. An unknown one may change anything."""
    return all(name in names or value is None for name, value in fit_params.items())
