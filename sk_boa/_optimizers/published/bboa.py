"""``"bboa"``: the bidirectional BOA of Sharma et al. 2020. A failed step is tried backwards."""

from __future__ import annotations

import numpy as np

from ..core.points import Array, Points
from .boa import BOA


class BBOA(BOA):
    def default_size(self) -> int:
        return 100

    def cost_per_iteration(self) -> int:
        # The least it can cost would end the schedules late; the most ends them early,
        # and they then hold their last values.
        return 2 * self.size

    def begin_iteration(self) -> Array:
        self.tried = self.steps(self.fragrance(self.swarm))
        #: The butterflies that are trying the way back, if the forward moves are in.
        self.rest: Array | None = None
        return self.clip(self.swarm.x + self.tried)

    def resume(self, told: Points) -> Array | None:
        swarm, rest = self.swarm, self.rest
        if rest is None:
            better = told.beats(swarm)
            swarm.adopt(told, better)
            self.rest = rest = np.flatnonzero(~better)
            self.forward = told[rest]
            return self.clip(swarm.x[rest] - self.tried[rest]) if len(rest) else None
        better = told.beats(swarm[rest])
        if self.settings.acceptance == "always":  # it goes forward unless the way back helps
            swarm.put(rest, self.forward)
        swarm.put(rest[better], told[better])
        return None
