"""What the operators of ``"adaptive"`` have in common. They work in the unit cube."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from ..core.method import Request
from ..core.points import Array, Points
from ..core.task import Task

#: A positive range whose ends differ by this factor is also sampled in the logarithm.
DECADES = 1e4


@dataclass
class Progress:
    """The state that all the operators read."""

    task: Task
    rng: np.random.Generator
    #: The best point so far, and the latest swarm.
    best: Points = field(init=False)
    swarm: Points = field(init=False)
    #: New points so far, and those asked for, repeats included.
    spent: int = 0
    asked: int = 0
    #: A typical difference between values.
    scale: float = 1.0

    def spread_over_decades(self, unit: Array) -> Array:
        """Move every other row to where it would be if wide ranges were logarithmic."""
        low, high = self.task.lower, self.task.upper
        wide = np.flatnonzero((low > 0) & (high > DECADES * low) & (self.task.levels == 0))
        ratio = high[wide] / low[wide]
        unit[1::2, wide] = (ratio ** unit[1::2, wide] - 1) / (ratio - 1)
        return unit


class Operator(ABC):
    """One stretch of the search. Its methods return None when it has finished."""

    #: The best of its own points, if it finished because it had converged there.
    settled: Points | None = None

    @abstractmethod
    def start(self, progress: Progress) -> Request | None: ...

    @abstractmethod
    def step(self, progress: Progress, told: Points) -> Request | None: ...
