"""``"guided"`` for several objectives: a model of each, and picks that would widen the front.

The hypervolume that a proposal would add is estimated along random directions, as in
Golovin and Zhang 2020.
"""

from __future__ import annotations

import numpy as np
from moocore import filter_dominated, pareto_rank
from scipy.special import ndtri

from ..core.points import Array, Points
from ..guided.method import Guided
from ..guided.score_model import ScoreModel, encode

DIRECTIONS = 96
#: How far beyond the front's worst values volume still counts, as a share of its extent.
BEYOND = 1.5
#: The share of the usual optimism that each objective gets.
OPTIMISM = 0.7


class GuidedFront(Guided):
    """It is told a column of values for each objective."""

    def start(self) -> Array:
        self.models: list[ScoreModel] = []
        self.table: Array | None = None
        return super().start()

    def step(self, told: Points) -> Array:
        values = told.values
        if values.ndim == 1:  # none of these was evaluated
            values = values[:, None] + np.zeros(2 if self.table is None else self.table.shape[1])
        values = np.where(np.isfinite(values).all(axis=1, keepdims=True), values, np.inf)
        self.table = values if self.table is None else np.vstack([self.table, values])
        # Any point of the front may lead the swarm.
        standing = pareto_rank(self.table.clip(max=1e300)) + self.rng.random(len(self.table))
        if self.known is not None:
            self.known.values = standing[: -len(told)]
        return super().step(Points(told.x, standing[-len(told) :]))

    def _pick(self, model: ScoreModel, known: Points, proposals: Array, count: int) -> Array:
        assert self.table is not None
        is_scored = np.isfinite(self.table[:, 0])
        if is_scored.sum() < 3:
            return self.rng.permutation(proposals)[:count]
        front = filter_dominated(self.table[is_scored])
        low, span = front.min(axis=0), np.ptp(front, axis=0)
        typical = np.median(self.table[is_scored], axis=0) - low
        span = np.maximum(span, typical).clip(1e-12 * np.abs(low) + 1e-100)
        corner = low + (1 + BEYOND) * span
        directions = np.abs(self.rng.standard_normal((DIRECTIONS, 1, len(low)))) + 1e-9
        directions /= np.linalg.norm(directions, axis=2, keepdims=True)
        reached = ((corner - front) / span / directions).min(axis=2).max(axis=1, keepdims=True)
        hoped = ((corner - self._hopes(known, proposals)) / span / directions).min(axis=2)
        picks: list[int] = []
        for _ in range(min(count, len(proposals))):
            added = (hoped.clip(0) ** len(low) - reached ** len(low)).clip(0).mean(axis=0)
            worth = np.where(added > 0, added, (hoped - reached).max(axis=0))
            worth[picks] = -np.inf
            picks.append(int(worth.argmax()))
            reached = np.maximum(reached, hoped[:, picks[-1:]])
        return proposals[picks]

    def _hopes(self, known: Points, proposals: Array) -> Array:
        """An optimistic value of each objective at each proposal."""
        assert self.table is not None
        rows, task = self._training_rows(known), self.task
        features = encode(
            np.vstack([known.x[rows], proposals]), len(rows), task.levels, task.unordered
        )
        scored, new = features.rows(slice(len(rows))), features.rows(slice(len(rows), None))
        self.models = self.models or [ScoreModel() for _ in self.table.T]
        hopes = []
        for model, values in zip(self.models, self.table[rows].T, strict=True):
            y = ndtri((Points(rows, values).ranks() - 0.5) / len(rows))
            model.fit(scored, y)
            mean, variance, _ = model.posterior(scored, y, new)
            bound = mean - OPTIMISM * self.settings.exploration * np.sqrt(variance.clip(0))
            hopes.append(_from_ranks(bound, y, values))
        return np.column_stack(hopes)


def _from_ranks(bound: Array, y: Array, values: Array) -> Array:
    """Undo the normal quantiles, going on in a straight line below the best value."""
    levels, first = np.unique(y[np.isfinite(values)], return_index=True)
    known = values[np.isfinite(values)][first]
    step = min(max(len(levels) // 4, 1), len(levels) - 1)
    slope = (known[step] - known[0]) / (levels[step] - levels[0]) if step else 0.0
    return np.interp(bound, levels, known) + slope * (bound - levels[0]).clip(max=0)
