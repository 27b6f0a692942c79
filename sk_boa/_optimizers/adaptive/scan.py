"""The scan operator of ``"adaptive"``: a global search along one variable at a time.

It splits the stretches where the least curvature would be enough to hide a better
point, as in the STEP method of Swarzberg, Seront and Bersini (1994). Where variables act
separately this solves the problem cheaply; elsewhere it gives up after a few variables.
"""

from __future__ import annotations

import numpy as np

from ..core.method import EXACT, Request
from ..core.points import Array, Points
from .local import descent
from .operator import Operator, Progress

#: Points spread along a line at first, and points added in each round of splitting.
FIRST, SPLITS = 10, 5


class Scan(Operator):
    """Scan from the best point, and descend if that found a new basin.

    It spends at most `trial` evaluations, or `budget` if the variables act separately.
    """

    def __init__(self, trial: float, budget: float, refining: float) -> None:
        self.trial, self.budget, self.refining = trial, budget, refining
        self.stage, self.jumps, self.misses, self.jumps_before = "test", 0, 0, -1
        self.axes: list[int] = []

    def start(self, progress: Progress) -> Array | None:
        """Points that show whether changes to two random halves of the variables add up."""
        if not self.trial and self.budget < (FIRST + 3 * SPLITS) * progress.task.dim:
            return None
        dim, rng, self.origin = progress.task.dim, progress.rng, progress.best
        halves = np.array([rng.permutation(dim) < dim / 2 for _ in range(2)])
        far, near = rng.random((1, dim)), self.origin.x
        return np.vstack([far, np.where(halves, far, near), np.where(halves, near, far)])

    def step(self, progress: Progress, told: Points) -> Request | None:
        if self.stage == "descent":
            return None
        if self.stage == "test":
            with np.errstate(invalid="ignore", over="ignore"):
                changes = told.values - self.origin.values[0]
                gaps = changes[1:3] + changes[3:] - changes[0]
                self.separate = bool(np.abs(gaps).max() < 1e-8 * np.abs(changes).max())
            self.stage, self.end = (
                "lines",
                progress.spent + (self.budget if self.separate else self.trial),
            )
        elif (points := self._split(told)) is not None:
            return points
        return self._next_line(progress)

    def _next_line(self, progress: Progress) -> Request | None:
        if not self.axes and self.jumps > self.jumps_before:
            self.axes, self.jumps_before = (
                progress.rng.permutation(progress.task.dim).tolist(),
                self.jumps,
            )
        patience = 6 + 100 * self.jumps if self.separate else 2 + 2 * self.jumps
        if not self.axes or progress.spent >= self.end or self.misses >= patience:
            self.stage = "descent"
            return descent(progress, progress.best, self.refining * (self.jumps > 0), EXACT)
        each = (self.end - progress.spent) / len(self.axes)
        rounds = int(np.clip((each - FIRST - 2) / SPLITS, 2, 16)) if self.separate else 6
        self.axis, self.line, self.rounds = (
            self.axes.pop(0),
            progress.best[:],
            rounds,
        )
        return self._along(
            np.append((np.arange(FIRST) + progress.rng.random(FIRST)) / FIRST, [0, 1])
        )

    def _along(self, places: Array) -> Array:
        points = np.tile(self.line.x[0], (len(places), 1))
        points[:, self.axis] = places
        return points

    def _split(self, told: Points) -> Array | None:
        """More points on this line; or None, once it is known whether a ridge hid a better one."""
        line = self.line = self.line.join(told)
        along = line.x[:, self.axis].argsort(kind="stable")
        usable, jumped = np.isfinite(line.values), False
        if line.violations is not None:
            usable &= line.violations == line.violations.min()
        if usable.any():
            heights = np.where(usable, line.values, line.values[usable].max())[along]
            if self.rounds:
                self.rounds -= 1
                return self._along(_splits(line.x[along, self.axis], heights))
            start, found = int(along.argmin()), int(heights.argmin())
            between = heights[min(start, found) : max(start, found) + 1]
            jumped = bool(heights[found] < heights[start] < between.max())
        self.jumps, self.misses = self.jumps + jumped, self.misses + (not jumped)
        return None


def _splits(places: Array, heights: Array) -> Array:
    """The middles of the stretches most likely to hold a new best."""
    above = heights / 2 - heights.min() / 2  # halved, so that it cannot overflow
    depth = np.sqrt(above + 1e-3 * np.sort(above)[len(above) // 4])
    lengths = np.diff(places)
    difficulty = (depth[:-1] + depth[1:] + 1e-300) / (lengths + 1e-100)
    easiest = difficulty.argsort(kind="stable")[:SPLITS]
    return places[easiest] + lengths[easiest] / 2
