"""The composite functions CF1 to CF6 of Liang, Suganthan and Deb (2005).

The original data files are not shipped. Optima and matrices with the same properties
are drawn from SplitMix64, so the instance does not depend on any library's generator.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._optimizers import Array
from .functions import ackley, griewank, rastrigin, sphere, weierstrass

DIM = 10
HEIGHT = 2000


def _splitmix(state: int) -> Iterator[float]:
    while True:
        state = (state + 0x9E3779B97F4A7C15) % 2**64
        z = (state ^ (state >> 30)) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ (z >> 27)) * 0x94D049BB133111EB % 2**64
        yield ((z ^ (z >> 31)) >> 11) / 2**53


def _rotation(draws: Iterator[float]) -> Array:
    first, second = np.fromiter(draws, float, 2 * DIM * DIM).reshape(DIM, DIM, 2).transpose(2, 0, 1)
    q, r = np.linalg.qr(np.sqrt(-2 * np.log(1 - first)) * np.cos(2 * math.pi * second))
    return q * np.sign(r.diagonal())


def _matrix(draws: Iterator[float], condition: float) -> Array:
    left, right, v = _rotation(draws), _rotation(draws), np.fromiter(draws, float, DIM)
    return (left * condition ** ((v - v.min()) / np.ptp(v))) @ right


@dataclass(frozen=True, eq=False)
class Composite:
    """A blend of ten components, each with its own optimum, stretch and bias."""

    seed: int
    parts: Sequence[Callable[[Array], Array]]
    stretches: Array
    widths: Array
    #: Condition numbers of the matrices; None for identity matrices.
    conditions: Sequence[float] | None

    @cached_property
    def instance(self) -> tuple[Array, Array, Array]:
        """The optima, the maps from offsets to components' inputs, and their heights."""
        draws = _splitmix(self.seed)
        optima = np.zeros((10, DIM))
        optima[:9] = -4.5 + 9 * np.fromiter(draws, float, 9 * DIM).reshape(9, DIM)
        matrices = [np.eye(DIM)] * 10
        if self.conditions is not None:
            matrices = [_matrix(draws, condition) for condition in self.conditions]
        # The definition multiplies row vectors from the left; our points are columns.
        maps = np.transpose(matrices, (0, 2, 1)) / self.stretches[:, None, None]
        return optima, maps, np.abs(self._components(maps @ np.full((DIM, 1), 5.0)))

    def __call__(self, x: Array) -> Array:
        optima, maps, heights = self.instance
        offsets = x - optima[:, :, None]
        logs = -(offsets**2).sum(1) / (2 * DIM * self.widths[:, None] ** 2)
        top = logs.max(0)
        # Taken relative to the largest, the weights cannot all underflow far from the box.
        weights = np.where(logs == top, 1.0, np.exp(logs - top) * (1 - np.exp(10 * top)))
        values = HEIGHT * self._components(maps @ offsets) / heights + 100 * np.arange(10)[:, None]
        return (weights * values).sum(0) / weights.sum(0)

    def _components(self, inputs: Array) -> Array:
        return np.array([part(z) for part, z in zip(self.parts, inputs, strict=True)])


_ONES = np.ones(10)
_TENTHS = np.arange(1, 11) / 10
_PARTS_4 = [f for f in (ackley, rastrigin, weierstrass, griewank, sphere) for _ in range(2)]
_PARTS_5 = [f for f in (rastrigin, weierstrass, griewank, ackley, sphere) for _ in range(2)]
_STRETCHES_4 = np.repeat([5 / 32, 1, 10, 5 / 100, 5 / 100], 2)
_STRETCHES_5 = np.repeat([1 / 5, 10, 5 / 100, 5 / 32, 5 / 100], 2)
_CONDITIONS_5 = [2, 3, 2, 3, 2, 3, 20, 30, 200, 300]

COMPOSITES = {
    "cf1": Composite(2006, [sphere] * 10, _ONES * 5 / 100, _ONES, None),
    "cf2": Composite(2007, [griewank] * 10, _ONES * 5 / 100, _ONES, [1] * 10),
    "cf3": Composite(2008, [rastrigin] * 10, _ONES, _ONES, [1] * 10),
    "cf4": Composite(2009, _PARTS_4, _STRETCHES_4, _ONES, [2] * 10),
    "cf5": Composite(2010, _PARTS_5, _STRETCHES_5, _ONES, _CONDITIONS_5),
    "cf6": Composite(2010, _PARTS_5, _STRETCHES_5 * _TENTHS, _TENTHS, _CONDITIONS_5),
}
