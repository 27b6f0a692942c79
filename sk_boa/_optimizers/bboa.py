"""``"bboa"``: the bidirectional BOA of Sharma et al. 2020. A failed step is tried backwards."""

from __future__ import annotations

import numpy as np

from .base import Flight
from .boa import BOA
from .flock import Array


class BBOA(BOA):
    def default_size(self) -> int:
        return 100

    def cost_per_iteration(self) -> int:
        # The least it can cost would end the schedules late; the most ends them early,
        # and they then hold their last values.
        return 2 * self.size

    def sweep(self, steps: Array) -> Flight[None]:
        swarm = self.swarm
        forward = yield self.clip(swarm.x + steps)
        better = forward.beats(swarm)
        swarm.adopt(forward, better)
        rest = np.flatnonzero(~better)
        if len(rest):
            backward = yield self.clip(swarm.x[rest] - steps[rest])
            better = backward.beats(swarm[rest])
            swarm.put(rest[better], backward[better])
