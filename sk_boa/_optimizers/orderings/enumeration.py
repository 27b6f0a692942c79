"""Every ordering in turn, for a budget that covers them all."""

from __future__ import annotations

import math

import numpy as np

from ..core.method import Method
from ..core.points import Array, Points
from .moves import numbered


class Enumeration(Method):
    enumerates = restarts = True

    def default_size(self) -> int:
        return 10

    def start(self) -> Array:
        n = self.task.dim
        self.names = np.arange(n) if self.task.x0 is None else self.task.x0
        return self._from(0, 24)

    def step(self, told: Points) -> Array:
        self.nit += 1
        self.swarm = (told if self.nit == 1 else self.swarm.join(told)).top(self.size)
        return self._from(self.spent, min(self.spent, 1024))

    def _from(self, first: int, count: int) -> Array:
        n = self.task.dim
        return self.names[numbered(np.arange(first, min(first + count, math.factorial(n))), n)]
