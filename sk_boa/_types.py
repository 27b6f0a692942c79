"""Names for what users hand in. `Any` stands here only, for values that we pass through."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from os import PathLike
from typing import Any, Literal, Protocol, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

#: Whatever a user's estimator takes as X or y.
Data: TypeAlias = Any
#: Whatever a user gives as a parameter, or gets back from their own code.
Value: TypeAlias = Any
Params: TypeAlias = dict[str, Value]
SpaceSpec: TypeAlias = Literal["auto"] | Mapping[str, Value] | Sequence[Mapping[str, Value]]
Scorer: TypeAlias = Callable[..., Value]
Scoring: TypeAlias = str | Scorer | Sequence[str] | Mapping[str, str | Scorer] | None
Seed: TypeAlias = int | np.random.RandomState | np.random.Generator | None
FilePath: TypeAlias = str | PathLike[str]
#: The row numbers to train on, and those to validate on.
Fold: TypeAlias = tuple[NDArray[np.integer], NDArray[np.integer]]


class Estimator(Protocol):
    def fit(self, X: Data, *args: Data, **params: Value) -> Self: ...

    def get_params(self, deep: bool = True) -> Params: ...

    def set_params(self, **params: Value) -> Self: ...


class Splitter(Protocol):
    def get_n_splits(self, X: Data, y: Data, **params: Value) -> int: ...

    def split(self, X: Data, y: Data, **params: Value) -> Iterable[Fold]: ...


CV: TypeAlias = int | Splitter | Iterable[Fold] | None
