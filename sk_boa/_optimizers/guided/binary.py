"""Binary butterflies, for choosing a subset: our own take on Arora & Singh's future work.

They start from the heads of some cheap rankings. A move copies bits from a leader, or adds,
drops or swaps a feature, or adds a pair that a greedy walk would never reach. As in
``"guided"``, many moves are proposed and a model, linear in the bits, picks the few to evaluate.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ..core.method import Method
from ..core.points import Array, Points
from ..core.settings import Settings

#: The model learns from this many subsets at most: the best half, and the latest.
MODEL_SIZE = 256
#: The model's noise variance, and how far it favours subsets that it is unsure of.
NOISE, EXPLORATION = 0.3, 0.7
#: How many moves are proposed for each one that is evaluated.
PROPOSALS = 6
#: How steeply a feature's chance of being added falls with its place in the rankings.
TRUST = 1.5


@dataclass(frozen=True)
class Hints:
    #: Rankings of the variables, best first. The first has them all.
    orders: list[Array]
    #: Rows of two variables that seem to help together.
    pairs: Array


@dataclass(frozen=True)
class BinarySettings(Settings):
    batch_size: int = 4
    hints: Hints | None = None


class Binary(Method):
    """A point keeps the variables on the upper side of their ranges."""

    settings_type = BinarySettings
    settings: BinarySettings

    def default_size(self) -> int:
        return 6

    @property
    def uses_blas(self) -> bool:
        return True

    def start(self) -> Array:
        dim, hints = self.task.dim, self.settings.hints
        self.known = Points(np.empty((0, dim), dtype=bool), np.empty(0))
        self.seen: set[bytes] = set()
        self.pairs = hints.pairs if hints else np.empty((0, 2), int)
        orders = hints.orders if hints else [self.rng.permutation(dim) for _ in range(3)]
        places = np.full((len(orders), dim), float(dim))
        for row, order in zip(places, orders, strict=True):
            row[order] = np.arange(len(order))
        #: How much is expected of each variable, from near 0 to 1.
        self.promise = (np.array([[1.0], [0.5], [0.2]]) * (1 + places / 2) ** -TRUST).max(axis=0)
        if hints is None:
            self.promise[:] = 0.5
        # The sizes come coarse to fine, so that even a very short search spans them.
        sizes = np.unique(np.geomspace(2, dim, 10).round())
        sizes = np.concatenate([sizes[1::3], sizes[2::3], sizes[::3]])
        heads = [places[0] < size for size in sizes]
        heads[3:3] = [np.isin(np.arange(dim), self.pairs[:count]) for count in (1, 3)]
        heads += [row < size for row in places[1:] for size in sizes[::2]]
        return self.task.from_unit(self._unit(np.array([head for head in heads if head.any()])))

    def step(self, told: Points) -> Array:
        task, batch = self.task, self.settings.batch_size
        bits = task.snap(task.to_unit(told.x)) > 0.5
        self.seen.update(_keys(bits))
        self.known = _trimmed(self.known.join(Points(bits, told.values)))
        self.swarm = self.known.top(self.size)
        moves = task.snap(self._unit(self._moves(self.swarm.x, 40 * batch))) > 0.5
        fresh = dict.fromkeys(key for key in _keys(moves) if key not in self.seen)
        rows = {key: row for row, key in enumerate(_keys(moves))}
        moves = moves[[rows[key] for key in fresh][: PROPOSALS * batch] or [0]]
        self.nit += 1
        return task.from_unit(
            1.0 * moves[_bounds(self.known, moves).argsort(kind="stable")[:batch]]
        )

    def _unit(self, bits: Array) -> Array:
        """If a subset is too large or too small, the less promising bits mostly give way."""
        luck = self.rng.random(bits.shape, dtype=np.float32)
        return 0.55 * bits + 0.44 * np.sqrt(self.promise * luck)

    def _moves(self, swarm: Array, count: int) -> Array:
        """Moves from a swarm sorted best first."""
        rng, (n, dim), rows = self.rng, swarm.shape, np.arange(count)
        mover = np.minimum(rng.geometric(0.5, count) - 1, n - 1)
        copies, adds, drops, pairs = np.array(
            # towards another, add, drop, swap, add a pair, swap for a pair
            [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0, 1, 1, 0], [0, 0, 0, 1], [0, 0, 1, 1]],
            dtype=bool,
        )[rng.choice(6, count, p=[0.15, 0.3, 0.25, 0.18, 0.08, 0.04])].T
        copied = copies[:, None] & (rng.random((count, dim), dtype=np.float32) < 0.5)
        start = np.where(copied, swarm[rng.integers(n, size=count)], swarm[mover])
        # In a large subset one bit makes too little difference to be measured.
        reach = 1 + rng.poisson(rng.exponential(0.04, count) * start.sum(axis=1))
        clock = rng.exponential(size=(count, dim))
        moved = start | _first(
            np.where(start, np.inf, clock / self.promise),
            adds * reach + 2 * pairs * (not len(self.pairs)),
        )
        moved &= ~_first(np.where(start, clock * self.promise**0.5, np.inf), drops * reach)
        if len(self.pairs):
            chosen = self.pairs[np.minimum(rng.geometric(0.25, count), len(self.pairs)) - 1]
            moved[rows[pairs, None], chosen[pairs]] = True
        return moved


def _first(times: Array, counts: Array) -> Array:
    """In each row, a mask of that many of the earliest finite times."""
    last = np.sort(times, axis=1)[np.arange(len(times)), counts.clip(1, times.shape[1]) - 1]
    return (times <= last[:, None]) & (counts[:, None] > 0) & np.isfinite(times)


def _keys(bits: Array) -> list[bytes]:
    return [row.tobytes() for row in np.packbits(bits, axis=1)]


def _bounds(known: Points, moves: Array) -> Array:
    """Lower confidence bounds, from Bayesian linear regression of ranks on the bits."""
    y = ndtri((known.ranks() - 0.5) / len(known))
    centre = known.x.mean(axis=0, dtype=np.float32)
    scale = 1 / np.sqrt(np.maximum(centre @ (1 - centre), 1))
    old, new = (known.x - centre) * scale, (moves - centre) * scale
    cross = (old @ new.T).astype(float)
    solved = np.linalg.solve(old @ old.T + NOISE * np.eye(len(old)), cross)
    variance = np.einsum("ij,ij->i", new, new) - np.einsum("ij,ij->j", cross, solved)
    return y @ solved - EXPLORATION * np.sqrt(variance.clip(0))


def _trimmed(known: Points) -> Points:
    if len(known) <= MODEL_SIZE:
        return known
    priority = np.arange(len(known))
    priority[known.order()[: MODEL_SIZE // 2]] += len(known)
    return known[np.sort(priority.argsort()[-MODEL_SIZE:])]
