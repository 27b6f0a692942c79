"""When each fit ran, and beside which others, for `plot.timeline`."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from ..._optimizers import Array


class Timeline:
    """A task takes the first free lane, so there are as many lanes as busy workers."""

    def __init__(self) -> None:
        self.running: dict[Hashable, tuple[int, float]] = {}
        self.ended: list[tuple[Hashable, int, float, float]] = []

    def begin(self, task: Hashable, now: float) -> None:
        taken = {lane for lane, _ in self.running.values()}
        lane = next(lane for lane in itertools.count() if lane not in taken)
        self.running[task] = lane, now

    def end(self, task: Hashable, fits: Sequence[tuple[Hashable, float]], now: float) -> None:
        """Share a task's span among its fits, each given as its candidate and its seconds."""
        lane, start = self.running.pop(task)
        weights = [max(seconds, 1e-9) for _, seconds in fits]
        scale = (now - start) / (sum(weights) or 1)
        for (candidate, _), weight in zip(fits, weights, strict=True):
            self.ended.append((candidate, lane, start, min(start + scale * weight, now)))
            start = self.ended[-1][-1]

    def table(self, candidates: Iterable[Hashable]) -> Array:
        """For each fit of these candidates: its candidate's place, its lane, its start and end."""
        places = {key: place for place, key in enumerate(candidates)}
        rows = [(places[key], *rest) for key, *rest in self.ended if key in places]
        return np.array(rows, dtype=float).reshape(-1, 4)
