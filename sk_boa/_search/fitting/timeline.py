"""When each fit ran, and beside which others, for `plot.timeline`."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterable

import numpy as np

from ..._optimizers import Array


class Timeline:
    """A fit takes the first free lane, so there are as many lanes as busy workers."""

    def __init__(self) -> None:
        self.running: dict[Hashable, tuple[int, float]] = {}
        self.ended: list[tuple[Hashable, int, float, float]] = []

    def begin(self, fit: Hashable, now: float) -> None:
        taken = {lane for lane, _ in self.running.values()}
        lane = next(lane for lane in itertools.count() if lane not in taken)
        self.running[fit] = lane, now

    def end(self, fit: Hashable, candidate: Hashable, now: float) -> None:
        self.ended.append((candidate, *self.running.pop(fit), now))

    def table(self, candidates: Iterable[Hashable]) -> Array:
        """For each fit of these candidates: its candidate's place, its lane, its start and end."""
        places = {key: place for place, key in enumerate(candidates)}
        rows = [(places[key], *rest) for key, *rest in self.ended if key in places]
        return np.array(rows, dtype=float).reshape(-1, 4)
