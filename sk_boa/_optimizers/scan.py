"""The scan operator of ``"adaptive"``: a global search along one variable at a time.

It splits the stretches where the least curvature would be enough to hide a better
point, as in the STEP method of Swarzberg, Seront and Bersini (1994). Where variables act
separately this solves the problem cheaply; elsewhere it gives up after a few variables.
"""

from __future__ import annotations

import numpy as np

from .base import Flight
from .colony import Colony
from .flock import Array

#: Points spread along a line at first, and points added in each round of splitting.
FIRST, SPLITS = 10, 5


def scan(colony: Colony, trial: float, budget: float) -> Flight[bool]:
    """Scan from the best point, and say whether that found a new basin.

    It spends at most `trial` evaluations, or `budget` if the variables act separately.
    """
    separate = yield from _separable(colony)
    end, jumps, misses = colony.spent + (budget if separate else trial), 0, 0
    while True:
        before = jumps
        for axis in colony.rng.permutation(colony.task.dim):
            patience = 6 + 100 * jumps if separate else 2 + 2 * jumps
            if colony.spent >= end or misses >= patience:
                return jumps > 0
            jumped = yield from _line(colony, axis, 16 if separate else 6)
            jumps, misses = jumps + jumped, misses + (not jumped)
        if jumps == before:
            return jumps > 0


def _separable(colony: Colony) -> Flight[bool]:
    """Whether changes to two random halves of the variables simply add up."""
    dim, rng, origin = colony.task.dim, colony.rng, colony.best
    halves = np.array([rng.permutation(dim) < dim / 2 for _ in range(2)])
    far = rng.random((1, dim))
    points = np.vstack([far, np.where(halves, far, origin.x), np.where(halves, origin.x, far)])
    values = (yield from colony.probe(points)).values
    with np.errstate(invalid="ignore", over="ignore"):
        changes = values - origin.values[0]
        gaps = changes[1:3] + changes[3:] - changes[0]
        return bool(np.abs(gaps).max() < 1e-8 * np.abs(changes).max())


def _line(colony: Colony, axis: int, rounds: int) -> Flight[bool]:
    """Search one line. Say whether it held a better point beyond a ridge."""
    line = colony.best[:]
    origin = line.x[0].copy()
    places = np.append((np.arange(FIRST) + colony.rng.random(FIRST)) / FIRST, [0, 1])
    for _ in range(rounds + 1):
        points = np.tile(origin, (len(places), 1))
        points[:, axis] = places
        line = line.join((yield from colony.probe(points)))
        along = line.x[:, axis].argsort(kind="stable")
        usable = np.isfinite(line.values)
        if line.violations is not None:
            usable &= line.violations == line.violations.min()
        if not usable.any():
            return False
        heights = np.where(usable, line.values, line.values[usable].max())[along]
        places = _splits(line.x[along, axis], heights)
    start, found = int(along.argmin()), int(heights.argmin())
    between = heights[min(start, found) : max(start, found) + 1]
    return bool(heights[found] < heights[start] < between.max())


def _splits(places: Array, heights: Array) -> Array:
    """The middles of the stretches most likely to hold a new best."""
    above = heights / 2 - heights.min() / 2  # halved, so that it cannot overflow
    depth = np.sqrt(above + 1e-3 * np.sort(above)[len(above) // 4])
    lengths = np.diff(places)
    difficulty = (depth[:-1] + depth[1:] + 1e-300) / (lengths + 1e-100)
    easiest = difficulty.argsort(kind="stable")[:SPLITS]
    return places[easiest] + lengths[easiest] / 2
