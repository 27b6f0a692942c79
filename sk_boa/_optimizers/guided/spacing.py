"""Keep proposals away from points that already have a score.

A model that is sure of where the best lies proposes that spot again and again, above all at
the edge of a range, where moves are clipped to one value.
"""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from ..core.points import Array, Points
from ..core.task import Task

#: The widest berth that a point is given, as a share of each range.
WIDEST = 0.05
#: With this many values, a range of integers is as good as continuous.
FINE = 1000
#: Points with one score that make a plateau.
PLATEAU = 3
#: Only the latest points are avoided, so that the cost of a proposal stays flat.
MEMORY = 256


class Spacing:
    def __init__(self, task: Task, known: Points, batch: int) -> None:
        self.known = known[-MEMORY:]
        # The berth doubles with every batch in which the best stays about where it is.
        beside = _gaps(known.x, known.x[[known.best()]], np.ones(task.dim)) < WIDEST / 5
        stalled = min((len(known) - 1 - int(beside.argmax())) // batch, 20)
        self.radius = min(task.resolution * 2**stalled, WIDEST)
        fine = (task.levels == 0) | (task.levels >= FINE)
        # Two values of a coarse axis are never near, nor two categories on a plateau.
        self.fine = np.where(fine & (task.unordered == 0), 1, task.levels)
        self.ordered = np.where(task.unordered == 0, 1, task.levels)

    def clear(self, proposals: Array, least: int) -> Array:
        """The proposals that keep their distance; or else the `least` that are furthest."""
        room = _gaps(proposals, self.known.x, self.fine) / self.radius
        _, group, counts = np.unique(self.known.values, return_inverse=True, return_counts=True)
        if (flat := counts[group] >= PLATEAU).any():
            room = np.minimum(room, _gaps(proposals, self.known.x[flat], self.ordered) / WIDEST)
        if (room >= 1).sum() >= least:
            return proposals[room >= 1]
        return proposals[np.argsort(-room, kind="stable")[:least]]

    def near(self, proposals: Array, row: int) -> Array:
        return _gaps(proposals, proposals[[row]], self.fine) < self.radius


def _gaps(points: Array, others: Array, scale: Array) -> Array:
    """For each point, its largest difference from the nearest of the others."""
    a, b = (np.nan_to_num(unit, nan=-1.0) * scale for unit in (points, others))
    return cdist(a, b, "chebyshev").min(axis=1)
