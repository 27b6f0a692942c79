"""The local operators of ``"adaptive"``: descents, a star of points, and integer neighbours."""

from __future__ import annotations

import numpy as np

from ..core.method import EXACT, Descent, Request
from ..core.points import Array, Points
from .operator import Operator, Progress


def descent(progress: Progress, start: Points, budget: float, precision: float) -> Descent | None:
    """A request for a local search, if the front end offers one and it could get anywhere."""
    if not progress.task.can_descend or budget < 3 * progress.task.dim:
        return None
    return Descent(start, int(budget), precision, progress.scale)


class Refine(Operator):
    """One descent from the best point."""

    def __init__(self, budget: float, precision: float = EXACT) -> None:
        self.budget, self.precision = budget, precision

    def start(self, progress: Progress) -> Request | None:
        return descent(progress, progress.best, self.budget, self.precision)

    def step(self, progress: Progress, told: Points) -> None:
        return None


class Restart(Operator):
    """A short descent from the best of a few random points. Only a record is refined."""

    def __init__(self, draws: int, refines: bool) -> None:
        self.draws, self.refines, self.stage = draws, refines, 0

    def start(self, progress: Progress) -> Request:
        self.record = progress.best.key(0)
        unit = progress.spread_over_decades(progress.rng.random((4, progress.task.dim)))
        return progress.rng.permutation(unit)[: self.draws]

    def step(self, progress: Progress, told: Points) -> Request | None:
        self.stage += 1
        steps = progress.task.dim + 1
        if self.stage == 1:
            return descent(
                progress, told.top(1), (60 if told.violations is not None else 30) * steps, 1e-5
            )
        is_record = told.key(0) < (self.record[0], self.record[1] - 1e-12 * progress.scale)
        return (
            descent(progress, progress.best, 50 * steps, EXACT)
            if self.stage == 2 and is_record and self.refines
            else None
        )


def star(centre: Array, reach: float) -> Array:
    """A point, and two more along each axis: one on either side, if there is room."""
    ahead = np.where(centre + reach <= 1, reach, -2 * reach)
    behind = np.where(centre - reach >= 0, -reach, 2 * reach)
    return np.vstack([centre, centre + np.diag(ahead), centre + np.diag(behind)])


class Leap(Operator):
    """From a star, to the lowest point of the parabolas along its axes.

    Its long arms see the trend that local slopes miss.
    """

    def __init__(self, points: Points) -> None:
        self.points = points

    def start(self, progress: Progress) -> Request | None:
        dim, x = progress.task.dim, progress.task.snap(self.points.x)
        values = self.points.values
        with np.errstate(all="ignore"):
            a, b = (x[1:] - x[0]).sum(axis=1).reshape(2, dim)
            slope_a, slope_b = (values[1:] - values[0]).reshape(2, dim) / [a, b]
            curve = (slope_a - slope_b) / (a - b)
            slope = slope_a - curve * a
            step = np.nan_to_num(np.where(curve > 0, -slope / curve / 2, -np.sign(slope) * 0.3))
        self.centre, self.move, self.is_full = x[0], step.clip(-1, 1), True
        return (self.centre + self.move).clip(0, 1)[None]

    def step(self, progress: Progress, told: Points) -> Request | None:
        if not self.is_full or told.key(0) == progress.best.key(0):
            return None
        self.is_full = False  # the variables interact, so the steps overshot
        return (self.centre + 0.35 * self.move).clip(0, 1)[None]


class Neighbours(Operator):
    """Move the best point's stepped variables by one, until no such move helps.

    With `descends`, the other variables follow each move, as constraints often require.
    """

    def __init__(self, descends: bool) -> None:
        self.descends, self.has_moved = descends, False

    def start(self, progress: Progress) -> Request | None:
        self._list_moves(progress)
        return self._next(progress)

    def _list_moves(self, progress: Progress) -> None:
        levels, self.origin = progress.task.levels, progress.best
        axes = progress.rng.permutation(np.flatnonzero(levels))[:200]
        self.left = [(axis, sign / levels[axis]) for axis in axes for sign in (1, -1)]

    def step(self, progress: Progress, told: Points) -> Request | None:
        if self.descends and self.has_moved:
            self.has_moved = False
            return descent(progress, told, 30 * (progress.task.dim + 1), 1e-7)
        if progress.best.key(0) < self.origin.key(0):
            axis, move = self.last
            self._list_moves(progress)
            self.left.append((axis, 2 * move))
        return self._next(progress)

    def _next(self, progress: Progress) -> Request | None:
        while self.left:
            axis, move = self.last = self.left.pop()
            point = self.origin.x.copy()
            point[0, axis] += move
            if 0 <= point[0, axis] <= 1:
                self.has_moved = True
                return point
        if progress.task.levels.all():
            self.settled = self.origin
        return None
