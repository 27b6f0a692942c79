"""Codecs between one parameter's values and positions in [0, 1].

A *token* is the plain number that stands for a value in a checkpoint: the value
itself for a range, and its place in the user's list for a choice.
"""

from __future__ import annotations

import math
import numbers
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from ..._optimizers import Array
from ..fingerprint import digest


def is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and value == value


def identity(value: Any) -> Hashable:
    """Equal only for values that act alike: `max_features=1` is not `max_features=1.0`."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | bytes | int | float):
        kind: type = type(value)
        return kind, value if value == value else "nan"
    if isinstance(value, tuple | list):
        return type(value), tuple(map(identity, value))
    if isinstance(value, dict):
        return dict, frozenset((identity(k), identity(v)) for k, v in value.items())
    if isinstance(value, np.ndarray) and value.dtype != object:
        return value.dtype, value.shape, value.tobytes()
    return id(value)


def _cells(unit: Array, count: float) -> Array:
    return np.minimum(np.floor(unit * count), count - 1)


class Axis(ABC):
    #: The number of values; infinite for a continuous axis.
    size: float = math.inf
    #: How many of the last values have no order.
    loose = 0
    #: Whether the values are spread on a log scale.
    log = False

    @abstractmethod
    def token(self, unit: Array) -> list[Any]:
        """The token at each position."""

    @abstractmethod
    def position(self, token: Any) -> float:
        """The position that stands for a token."""

    @abstractmethod
    def find(self, value: Any) -> Any:
        """The token of a user's value, or None if the value is outside."""

    @abstractmethod
    def describe(self) -> tuple[Any, ...]:
        """What tells this axis from others. Part of the checkpoint format."""

    def snap(self, unit: Array) -> Array:
        """Move positions to those that stand for their tokens."""
        return unit

    def tokens(self) -> Iterable[Any]:
        """Every token of a finite axis, in the user's order."""
        return self.token(np.array([0.5]))

    def value(self, token: Any) -> Any:
        return token


class Choices(Axis):
    """A list: numbers in order of value, then everything else."""

    def __init__(self, values: Sequence[Any], *, ordered: bool = True) -> None:
        self.values = values
        self.places: dict[Hashable, int] = {}
        for place, value in enumerate(values):
            self.places.setdefault(identity(value), place)
        numeric = [p for p in self.places.values() if ordered and is_number(values[p])]
        numeric = sorted(numeric, key=values.__getitem__) if len(numeric) > 1 else []
        self.by_cell = numeric + sorted(set(self.places.values()) - set(numeric))
        self.cell_of = {place: cell for cell, place in enumerate(self.by_cell)}
        self.size, self.loose = len(self.by_cell), len(self.by_cell) - len(numeric)

    def token(self, unit: Array) -> list[Any]:
        return [self.by_cell[int(cell)] for cell in _cells(unit, self.size)]

    def position(self, token: int) -> float:
        return (self.cell_of[token] + 0.5) / self.size

    def snap(self, unit: Array) -> Array:
        return (_cells(unit, self.size) + 0.5) / self.size

    def tokens(self) -> Iterable[int]:
        return self.places.values()

    def value(self, token: int) -> Any:
        return self.values[token]

    def find(self, value: Any) -> int | None:
        place = self.places.get(identity(value))
        if place is not None:
            return place
        if is_number(value):
            same = (p for p, v in enumerate(self.values) if is_number(v) and v == value)
        else:  # cloning a search copies the estimators in its space
            wanted = digest(value)
            same = (p for p, v in enumerate(self.values) if digest(v) == wanted)
        return next(same, None)

    def describe(self) -> tuple[Any, ...]:
        return "choices", list(self.values)


class Steps(Axis):
    """Evenly spaced integers. They are never expanded in memory."""

    def __init__(self, values: range) -> None:
        self.values = values
        self.low, self.step = min(values[0], values[-1]), abs(values.step)
        self.count = self.size = abs(values[-1] - values[0]) // self.step + 1

    def token(self, unit: Array) -> list[Any]:
        cells = (min(int(cell), self.count - 1) for cell in np.floor(unit * float(self.count)))
        return [self.low + self.step * cell for cell in cells]

    def position(self, token: int) -> float:
        return ((token - self.low) // self.step + 0.5) / self.count

    def snap(self, unit: Array) -> Array:
        return (_cells(unit, float(self.count)) + 0.5) / float(self.count)

    def tokens(self) -> Iterable[int]:
        return self.values

    def find(self, value: Any) -> int | None:
        whole = is_number(value) and abs(value) != math.inf and value == int(value)
        return int(value) if whole and int(value) in self.values else None

    def describe(self) -> tuple[Any, ...]:
        return "integers", self.values[0], self.values[-1], self.values.step, self.log


class LogSteps(Steps):
    """Integers on a log scale. Each owns the stretch that rounds to it."""

    log = True

    def __init__(self, values: range) -> None:
        super().__init__(values)
        self.start = math.log(values[0] - 0.5)
        self.span = math.log(values[-1] + 0.5) - self.start

    def _rounded(self, unit: Array) -> Array:
        ends = float(self.low), float(self.values[-1])
        return np.clip(np.rint(np.exp(self.start + unit * self.span)), *ends)

    def token(self, unit: Array) -> list[Any]:
        return [min(max(int(v), self.low), self.values[-1]) for v in self._rounded(unit)]

    def position(self, token: int) -> float:
        return (math.log(token) - self.start) / self.span

    def snap(self, unit: Array) -> Array:
        return (np.log(self._rounded(unit)) - self.start) / self.span


class Interval(Axis):
    """Floats between two ends."""

    def __init__(self, low: float, high: float, log: bool) -> None:
        self.low, self.high, self.log = low, high, log
        self.ends = (math.log(low), math.log(high)) if log else (low, high)
        self.size = 1 if low == high else math.inf

    def token(self, unit: Array) -> list[Any]:
        mixed = (1 - unit) * self.ends[0] + unit * self.ends[1]
        values = np.clip(np.exp(mixed) if self.log else mixed, self.low, self.high)
        return np.where(unit <= 0, self.low, np.where(unit >= 1, self.high, values)).tolist()

    def position(self, token: float) -> float:
        start, stop = self.ends
        return ((math.log(token) if self.log else token) - start) / ((stop - start) or 1)

    def find(self, value: Any) -> float | None:
        return float(value) if is_number(value) and self.low <= value <= self.high else None

    def describe(self) -> tuple[Any, ...]:
        return "reals", self.low, self.high, self.log


class Quantiles(Axis):
    """A continuous distribution, searched through its quantile function."""

    #: The ends are left out: they may be infinite, or a value such as C=0.
    tail = 1e-4

    def __init__(
        self, ppf: Callable[[Any], Any], cdf: Callable[[Any], Any], support: tuple[Any, Any]
    ) -> None:
        self.ppf, self.cdf, self.support = ppf, cdf, support
        low, middle, high = ppf(np.array([0.05, 0.5, 0.95]))
        self.log = bool(low > 0 and high - middle > 3 * (middle - low))

    def token(self, unit: Array) -> list[Any]:
        return self.ppf(np.clip(unit, self.tail, 1 - self.tail)).tolist()

    def position(self, token: float) -> float:
        return float(self.cdf(token))

    def find(self, value: Any) -> Any:
        inside = is_number(value) and self.support[0] <= value <= self.support[1]
        return float(value) if inside and math.isfinite(value) else None

    def describe(self) -> tuple[Any, ...]:
        # Rounded, so that a last-digit change in SciPy does not make it a new space.
        probes = self.token(np.linspace(0, 1, 33))
        return "quantiles", [f"{value:.9g}" for value in probes]


class DiscreteQuantiles(Quantiles):
    """A distribution with countably many values, all listed in `values`."""

    tail = 1e-9

    def __init__(
        self, ppf: Callable[[Any], Any], cdf: Callable[[Any], Any], values: Sequence[Any]
    ) -> None:
        super().__init__(ppf, cdf, (values[0], values[-1]))
        self.values, self.size = values, len(values)
        self.kind = type(values[0])

    def token(self, unit: Array) -> list[Any]:
        return [self.kind(value) for value in super().token(unit)]

    def _middle(self, values: Array) -> Array:
        below = values - 1 if self.kind is int else values - 1e-9 * (1 + np.abs(values))
        return (self.cdf(values) + self.cdf(below)) / 2

    def position(self, token: float) -> float:
        return float(self._middle(np.asarray(token)))

    def snap(self, unit: Array) -> Array:
        return self._middle(self.ppf(np.clip(unit, self.tail, 1 - self.tail)))

    def tokens(self) -> Iterable[Any]:
        return self.values

    def find(self, value: Any) -> Any:
        usable = super().find(value) is not None and self.kind(value) == value
        return self.kind(value) if usable and self.kind(value) in self.values else None
