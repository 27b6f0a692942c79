"""The swarm operator of ``"adaptive"``: self-adapting butterfly moves by differences.

One move joins the global and the local one: ``x + f*(g - x) + f*(x_j - x_k)``. The
fragrance `f` and the share of coordinates that move are drawn around a memory of
recently successful values. This is the L-SHADE scheme of Tanabe and Fukunaga (2014),
with successes weighted by rank so that the scale of the objective does not matter.
"""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from .base import Flight
from .colony import Colony
from .convergence import convergence
from .flock import Array, Flock, Key

SMALLEST = 5
MEMORY = 5


class Swarm:
    def __init__(self, colony: Colony, flock: Flock, leaders: float) -> None:
        self.colony, self.rng, self.flock, self.leaders = colony, colony.rng, flock[:], leaders
        #: Recently successful (fragrance, share) pairs.
        self.memory = np.tile([0.5, 0.7], (MEMORY, 1))
        self.updates = 0
        #: Points that were replaced; they keep the local move varied.
        self.archive = flock.x[:0]

    def fly(self, budget: float, tol: float, *, shrink: bool) -> Flight[bool]:
        """Fly until converged (True), or until the budget is spent (False)."""
        colony, task = self.colony, self.colony.task
        start, first_size = colony.spent, len(self.flock)
        slack = self._first_slack() if task.has_equalities else 0.0
        marks: deque[Key] = deque(maxlen=12 + task.dim // 2)
        while (progress := (colony.spent - start) / budget) < 1:
            allowed = slack * 1e-7 ** (progress / 0.8) if progress < 0.8 else 0.0
            for _ in range(4):  # the checks below cost as much as a move, so they are rarer
                colony.unit_swarm = self.flock
                yield from self._step(allowed)
            if not allowed:
                if convergence(self.flock, 1.0, colony.scale, tol, task.atol) >= 1:
                    return True
                # On a plateau, or among integers, the points differ but nothing changes.
                worst = self.flock.key(self.flock.order()[-1])
                marks.append(worst)
                level = worst == self.flock.key(self.flock.best()) and worst < (math.inf,) * 2
                if level and len(marks) == marks.maxlen and marks[0] == worst:
                    return True
            if shrink:
                size = round(first_size + (SMALLEST - first_size) * progress)
                if size < len(self.flock):
                    self.flock = self.flock.top(size)
        return False

    def _step(self, slack: float) -> Flight[None]:
        rng, flock = self.rng, self.flock
        x, (n, dim) = flock.x, flock.x.shape
        draws = rng.random((6, n))
        centre = self.memory[(draws[0] * MEMORY).astype(np.intp)]
        # A Cauchy draw, cut off at zero by inverting its distribution function.
        floor = np.arctan(-10 * centre[:, 0])
        angle = floor + draws[1] * (math.pi / 2 - floor)
        fragrance = np.minimum(centre[:, 0] + 0.1 * np.tan(angle), 1)
        share = (centre[:, 1] + 0.1 * rng.standard_normal(n)).clip(0, 1)

        order = _relaxed(flock, slack).order()
        g = order[(draws[2] * max(2, self.leaders * n)).astype(np.intp)]
        j = (np.arange(n) + 1 + (draws[3] * (n - 1)).astype(np.intp)) % n
        pool = np.concatenate([x, self.archive])
        k = (j + 1 + (draws[4] * (len(pool) - 1)).astype(np.intp)) % len(pool)
        step = x.take(g, axis=0)
        step -= x
        step += x.take(j, axis=0)
        step -= pool.take(k, axis=0)
        step *= fragrance[:, None]
        moves = rng.random((n, dim)) < share[:, None]
        moves[np.arange(n), (draws[5] * dim).astype(np.intp)] = True
        step *= moves
        step += x
        # A move that would leave the box goes half way to its wall.
        half = x / 2
        np.copyto(step, half, where=step < 0)
        np.copyto(step, half + 0.5, where=step > 1)

        moved = yield from self.colony.probe(step)
        old, new = _relaxed(flock, slack), _relaxed(moved, slack)
        won = np.flatnonzero(new.beats(old))
        if len(won):
            self._learn(fragrance[won], share[won], old.values[won], new.values[won])
            self.archive = np.concatenate([x[won], self.archive])[: 2 * n]
        flock.adopt(moved, ~old.beats(new))

    def _learn(self, fragrance: Array, share: Array, old: Array, new: Array) -> None:
        with np.errstate(invalid="ignore", over="ignore"):
            weight = ((old - new).argsort(kind="stable").argsort() + 1.0) ** 2
        self.memory[self.updates % MEMORY] = [
            (weight @ mean**2) / (weight @ mean + 1e-300) for mean in (fragrance, share)
        ]
        self.updates += 1

    def _first_slack(self) -> float:
        violations = self.flock.violations
        assert violations is not None
        usable = np.sort(violations[np.isfinite(self.flock.values) & np.isfinite(violations)])
        return float(usable[len(usable) // 5]) if len(usable) else 0.0


def _relaxed(flock: Flock, slack: float) -> Flock:
    """Forgive small violations, so that a swarm can move along an equality.

    The slack shrinks to nothing, as in the epsilon method of Takahama and Sakai (2006).
    """
    if not slack or flock.violations is None:
        return flock
    forgiven = (flock.violations <= slack) & (flock.values < np.inf)
    return Flock(flock.x, flock.values, np.where(forgiven, 0.0, flock.violations))
