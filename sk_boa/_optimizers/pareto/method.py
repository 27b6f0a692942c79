"""Moves within a front. Each kind is drawn by how far it has lately pushed the front."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from ..core.method import Method
from ..core.points import Array, Points
from .archive import FEWEST, Archive

KINDS = ("between", "beyond", "difference", "coordinate", "exchange", "flutter", "wander")
#: The least chance of a kind, and how many points its record mostly reaches back.
FLOOR, MEMORY = 0.04, 300
#: How many of the nearest leaders count as neighbours.
NEIGHBOURS = 5


class FrontMoves(Method):
    """Its settings are the archive, which the front end fills. Its values are negated gains."""

    settings: Archive
    restarts = True

    def default_size(self) -> int:
        return 100

    def start(self) -> Array:
        self.gains, self.tries = np.zeros(len(KINDS)), np.ones(len(KINDS))
        self.counted = 0
        return self._propose()

    def step(self, told: Points) -> Array:
        self.nit, self.swarm = self.nit + 1, told
        cost, self.counted = self.spent - self.counted, self.spent
        gains = np.where(np.isfinite(told.values), -told.values, 0).clip(0) * (cost == len(told))
        if told.violations is not None:
            gains[told.violations > 0] = 0
        kept = 1 - len(told) / MEMORY
        self.gains = kept * self.gains + np.bincount(self.kinds, gains, len(KINDS))
        self.tries = kept * self.tries + np.bincount(self.kinds, minlength=len(KINDS))
        return self._propose()

    def _propose(self) -> Array:
        archive, task, rng = self.settings, self.task, self.rng
        count = int(np.clip((task.maxfev or self.spent) / 60, 6, 64))
        mean = self.gains.sum() / self.tries.sum() or 1.0
        worth = (self.gains / mean + 3) / (self.tries + 3)
        chances = FLOOR + (1 - FLOOR * len(KINDS)) * worth / worth.sum()
        self.kinds = rng.choice(len(KINDS), count, p=chances)
        swarm = (
            archive.x if len(archive.x) >= FEWEST else np.vstack([archive.x, archive.outside[0]])
        )
        if len(swarm) < 3:
            return task.from_unit(rng.random((count, task.dim)))
        swarm = task.to_unit(swarm)
        mover, near = self._pairs(len(swarm), count)
        x, g, dim = swarm[mover], swarm[near], task.dim
        j, k = swarm[rng.integers(len(swarm), size=(2, count))]
        u, v = rng.random((2, count, 1))
        noise = rng.standard_normal((count, dim))
        one = np.arange(dim) == rng.integers(dim, size=(count, 1))
        some = one | (rng.random((count, dim)) < 0.5 * v)
        # A step in an integer must be long enough to change it.
        least = np.where(task.levels > 0, 1 / np.maximum(task.levels, 1), 0)
        jump = np.sign(noise) * np.maximum(np.abs(noise) * 0.4 * 0.02**u, least)
        apart = np.sqrt(((g - x) ** 2).mean(axis=1, keepdims=True))
        steps = [
            (0.25 + 0.5 * u) * (g - x) + 0.1 * v**2 * apart * noise,
            (0.3 + u) * (x - g),
            (0.2 + 0.6 * u) * (j - k) * some,
            jump * one,
            (j - x) * (one | (rng.random((count, dim)) < 0.4)) * (1 + 0.1 * noise * (v < 0.5)),
            np.maximum(apart, 1e-3) * 0.1**u * noise,
            (rng.random((count, dim)) - x) * (one | (rng.random((count, dim)) < v**4)),
        ]
        return task.from_unit((x + np.array(steps)[self.kinds, np.arange(count)]).clip(0, 1))

    def _pairs(self, size: int, count: int) -> tuple[Array, Array]:
        """Butterflies, mostly beside the front's widest gaps, and a neighbour for each."""
        archive, rng = self.settings, self.rng
        mover = (rng.random(count) ** 2 * size).astype(int)
        near = (mover + rng.integers(1, size, count)) % size
        if (leaders := archive.leaders) < 3:
            return mover, near
        places = archive.places()
        if places.shape[1] == 2:
            order = places[:, 0].argsort()
            areas = np.abs(np.diff(places[order], axis=0)).prod(axis=1) ** 0.5 + 1e-12
            gap, side = (
                rng.choice(leaders - 1, count, p=areas / areas.sum()),
                rng.integers(2, size=count),
            )
            first, second = order[gap + side], order[gap + 1 - side]
        else:
            first = rng.integers(leaders, size=count)
            nearest = cdist(places[first], places).argsort(axis=1)
            second = nearest[np.arange(count), rng.integers(1, min(NEIGHBOURS + 1, leaders), count)]
        # The ends carry the front outwards.
        is_end = rng.random(count) < 0.1
        ends = places.argmin(axis=0)[rng.integers(places.shape[1], size=count)]
        beside = cdist(places[ends], places).argpartition(1, axis=1)[:, 1]
        first, second = np.where(is_end, ends, first), np.where(is_end, beside, second)
        is_leader = rng.random(count) < max(leaders / size, 0.6)
        return np.where(is_leader, first, mover), np.where(is_leader, second, near)
