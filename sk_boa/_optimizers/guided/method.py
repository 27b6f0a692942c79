"""``"guided"``: butterflies propose many moves, and a model picks the few to evaluate.

Our own method, for objectives that afford tens or hundreds of evaluations. It has no
schedule tied to the budget, so a longer search extends a shorter one.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import ndtri

from ..core.method import Method
from ..core.points import Array, Points
from ..core.settings import Settings, number
from .score_model import ScoreModel, encode
from .spacing import Spacing

#: Points in the first Latin hypercube, unless the user sets the population or a larger batch.
FIRST = 8
#: The share of proposals that are uniform, and the size of a move's perturbation.
SCOUTS, SHAKE = 0.3, 0.3
#: How many coordinates of a move are perturbed, on average.
SHAKEN = 1.5


@dataclass(frozen=True)
class GuidedSettings(Settings):
    batch_size: int = number(4, 1, 1024, whole=True)
    exploration: float = number(2.1, 0)
    proposals: int = number(600, 10, 100_000, whole=True)
    model_size: int = number(128, 10, 2000, whole=True)


class Guided(Method):
    settings_type = GuidedSettings
    settings: GuidedSettings
    max_variables = 5000

    def default_size(self) -> int:
        return 10

    def default_maxfev(self) -> int:
        return 200

    @property
    def uses_blas(self) -> bool:
        return True

    def start(self) -> Array:
        self.model = ScoreModel()
        self.known: Points | None = None
        self.seen: set[bytes] = set()
        first = self.task.population_size or max(FIRST, self.settings.batch_size)
        return self.task.first_points(first, self.rng)

    def step(self, told: Points) -> Array:
        task = self.task
        if self.known is None:
            self.known, self.swarm = told[:0], told[:0]
        else:
            self.nit += 1
        self.swarm = self.swarm.join(told).top(self.size)
        unit = task.snap(task.to_unit(told.x))
        self.seen.update(_keys(unit))
        known = self.known = self.known.join(Points(unit, told.values, told.violations))
        picks = self._pick(
            self.model, known, self._unseen(known, self.seen), self.settings.batch_size
        )
        return task.from_unit(np.nan_to_num(picks, nan=0.5))

    def advise(self, model: ScoreModel, known: Points, count: int) -> Array:
        """The next points, for a caller whose scores keep changing and who so keeps them itself.

        Both are snapped rows of the unit cube.
        """
        return self._pick(model, known, self._unseen(known, set(_keys(known.x))), count)

    def _unseen(self, known: Points, seen: set[bytes]) -> Array:
        """Distinct proposals that are real configurations and have no score yet."""
        count = max(self.settings.proposals, 10 * self.settings.batch_size)
        moves = self.task.snap(self._moves(known.x[known.order()[: self.size]], count))
        fresh = {key: row for row, key in enumerate(_keys(moves)) if key not in seen}
        # With nothing new in reach, repeat a point: the front end knows if any is left.
        moves = moves[list(fresh.values()) or [0]]
        if self.task.allowed is not None and (allowed := self.task.allowed(moves)).any():
            return moves[allowed]
        return moves

    def _moves(self, swarm: Array, count: int) -> Array:
        """Butterfly moves by differences only, from a swarm sorted best first."""
        rng, (n, dim) = self.rng, swarm.shape
        mover, j, k = rng.integers(n, size=(3, count))
        leader = rng.integers(min(3, n), size=count)
        fresh = rng.random((count, dim))
        used = ~np.isnan(swarm)
        x = np.where(used[mover], swarm[mover], fresh)
        g = np.where(used[leader], swarm[leader], x)

        # Fragrance comes from rank: the best butterfly takes the shortest steps.
        fragrance = (0.3 + 0.7 * mover / max(n - 1, 1)) * rng.uniform(0.2, 1.5, count)
        is_global = rng.random((count, 1)) < 0.6
        moved = x + fragrance[:, None] * np.where(
            is_global, g - x, np.nan_to_num(swarm[j] - swarm[k])
        )
        category = (self.task.unordered == self.task.levels) & (self.task.levels > 0)
        inherited = np.where(is_global & (rng.random((count, dim)) < 0.5), g, x)
        moved = np.where(category, inherited, moved)

        shaken = np.where(category, fresh, moved + SHAKE * rng.standard_normal((count, dim)))
        rate = SHAKEN / np.maximum(used[mover].sum(axis=1, keepdims=True), 1)
        moved = np.where(rng.random((count, dim)) < rate, shaken, moved)
        scouts = rng.random((count, 1)) < SCOUTS
        return np.clip(np.where(scouts, fresh, moved), 0, 1)

    def _pick(self, model: ScoreModel, known: Points, proposals: Array, count: int) -> Array:
        near = None
        if self.task.resolution:
            spacing = Spacing(self.task, known, self.settings.batch_size)
            proposals = spacing.clear(proposals, 4 * count)
            near = partial(spacing.near, proposals)
        rows = self._training_rows(known)
        y = ndtri((known[rows].ranks() - 0.5) / len(rows))
        # The offset makes unexplored places a little worse than average.
        y = (y - y.mean()) / (y.std() or 1.0) - 0.15
        features = encode(
            np.vstack([known.x[rows], proposals]), len(rows), self.task.levels, self.task.unordered
        )
        scored, new = features.rows(slice(len(rows))), features.rows(slice(len(rows), None))
        model.fit(scored, y)
        # Explore most while little is known.
        kappa = self.settings.exploration * (30 / max(len(rows), FIRST)) ** 0.25
        return proposals[model.pick(scored, y, new, count, kappa, near)]

    def _training_rows(self, known: Points) -> Array:
        """At most `model_size` rows: the best, the latest, and a draw of the rest."""
        size = self.settings.model_size
        if len(known) <= size:
            return np.arange(len(known))
        priority = self.rng.random(len(known))
        priority[-(size // 4) :] = -1
        priority[known.order()[: size // 2]] = -2
        return np.argsort(priority, kind="stable")[:size]


def _keys(unit: Array) -> list[bytes]:
    return [row.tobytes() for row in np.nan_to_num(unit, nan=-1.0).round(9) + 0.0]
