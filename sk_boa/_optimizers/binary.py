"""Binary butterflies, for choosing a subset: our own take on Arora & Singh's future work.

A move copies a share of the bits in which a butterfly differs from a leader or a
neighbour, and flips a few more. As in ``"guided"``, many moves are proposed and a model
picks the few to evaluate; here it is linear in the bits.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from .base import Flight, Method
from .flock import Array, Flock
from .settings import Settings, number

#: The model learns from this many subsets at most: the best half, and the latest.
MODEL_SIZE = 256
#: The model's noise variance, and how far it favours subsets that it is unsure of.
NOISE, EXPLORATION = 0.15, 1.5
#: The share of the variables that each of the first subsets keeps. Many sizes show
#: early on how many it pays to keep.
FIRST_DENSITIES = np.geomspace(0.7, 0.08, 20)[:, None]


@dataclass(frozen=True)
class BinarySettings(Settings):
    batch_size: int = number(4, 1, 1024, whole=True)
    proposals: int = number(200, 10, 100_000, whole=True)


class Binary(Method):
    """A point keeps the variables on the upper side of their ranges."""

    settings_type = BinarySettings
    settings: BinarySettings

    def default_size(self) -> int:
        return 10

    @property
    def uses_blas(self) -> bool:
        return True

    def fly(self) -> Flight[None]:
        task, rng = self.task, self.rng
        draws = rng.random((len(FIRST_DENSITIES), task.dim))
        told = yield task.from_unit((draws + FIRST_DENSITIES) / 2)
        known = Flock(np.empty((0, task.dim), dtype=bool), np.empty(0))
        seen: set[bytes] = set()
        while True:
            bits = self._bits(task.to_unit(told.x))
            seen.update(row.tobytes() for row in np.packbits(bits, axis=1))
            known = _trimmed(known.join(Flock(bits, told.values)))
            self.swarm = known.top(self.size)
            moves = self._bits(self._moves(self.swarm.x))
            keys = [row.tobytes() for row in np.packbits(moves, axis=1)]
            fresh = {key: row for row, key in enumerate(keys) if key not in seen}
            moves = moves[list(fresh.values()) or [0]]
            picks = _bounds(known, moves).argsort(kind="stable")[: self.settings.batch_size]
            told = yield task.from_unit(1.0 * moves[picks])
            self.nit += 1

    def _bits(self, unit: Array) -> Array:
        return self.task.snap(unit) > 0.5

    def _moves(self, swarm: Array) -> Array:
        """Moves from a swarm sorted best first, in the unit cube."""
        rng, (n, dim), count = self.rng, swarm.shape, self.settings.proposals
        mover, neighbour = rng.integers(n, size=(2, count))
        guide = np.where(rng.random(count) < 0.6, rng.integers(min(3, n), size=count), neighbour)
        # Fragrance comes from rank: the best butterfly takes the shortest steps.
        fragrance = (0.3 + 0.7 * mover / max(n - 1, 1)) * rng.uniform(0.2, 1.2, count)
        copied = rng.random((count, dim), dtype=np.float32) < fragrance[:, None]
        moved = np.where(copied, swarm[guide], swarm[mover])
        # Adding and dropping are equally likely, however few bits are set.
        kept = moved.sum(axis=1, keepdims=True)
        drops, adds = rng.exponential(size=(2, count, 1)) * (1.5 + 0.2 * kept)
        rate = np.where(moved, drops / kept.clip(1), adds / (dim - kept).clip(1))
        moved ^= rng.random((count, dim), dtype=np.float32) < rate
        # The jitter decides which bits give way if the subset is too large or too small.
        return np.abs(moved - 0.4 * rng.random((count, dim), dtype=np.float32))


def _bounds(known: Flock, moves: Array) -> Array:
    """Lower confidence bounds, from Bayesian linear regression of ranks on the bits."""
    y = ndtri((known.ranks() - 0.5) / len(known))
    centre = known.x.mean(axis=0, dtype=np.float32)
    scale = 1 / np.sqrt(np.maximum(centre @ (1 - centre), 1))
    old, new = (known.x - centre) * scale, (moves - centre) * scale
    cross = (old @ new.T).astype(float)
    solved = np.linalg.solve(old @ old.T + NOISE * np.eye(len(old)), cross)
    variance = np.einsum("ij,ij->i", new, new) - np.einsum("ij,ij->j", cross, solved)
    return y @ solved - EXPLORATION * np.sqrt(variance.clip(0))


def _trimmed(known: Flock) -> Flock:
    if len(known) <= MODEL_SIZE:
        return known
    priority = np.arange(len(known))
    priority[known.order()[: MODEL_SIZE // 2]] += len(known)
    return known[np.sort(priority.argsort()[-MODEL_SIZE:])]
