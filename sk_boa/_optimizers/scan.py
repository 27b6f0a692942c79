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

K = dict(first=12, rounds=8, per=5, miss=2, eps=1e-3)


def scan(colony: Colony, budget: float) -> Flight[float]:
    """Scan from the best point, and return the share of variables that found a new basin."""
    end, jumps, misses = colony.spent + budget, 0, 0
    for axis in colony.rng.permutation(colony.task.dim):
        if colony.spent >= end or misses >= K["miss"] + 2 * jumps:
            break
        if (yield from _line(colony, axis)):
            jumps += 1
        else:
            misses += 1
    return jumps / max(jumps + misses, 1)


def _line(colony: Colony, axis: int) -> Flight[bool]:
    """Search one line. Say whether it held a better point beyond a ridge."""
    line = colony.best[:]
    origin = line.x[0].copy()
    places = np.append((np.arange(K["first"] - 2) + colony.rng.random(K["first"] - 2)) / (K["first"] - 2), [0, 1])
    for _ in range(K["rounds"] + 1):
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
    depth = np.sqrt(above + K["eps"] * np.sort(above)[len(above) // 4])
    lengths = np.diff(places)
    difficulty = (depth[:-1] + depth[1:] + 1e-300) / (lengths + 1e-100)
    easiest = difficulty.argsort(kind="stable")[: K["per"]]
    return places[easiest] + lengths[easiest] / 2
