"""``"boa-ce"``: the hybrid of Li et al. 2019. Cross-entropy rounds follow each sweep."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core.points import Array, Points
from ..core.settings import number
from .boa import BOA, FixedExponentSettings


@dataclass(frozen=True)
class BOACESettings(FixedExponentSettings):
    samples: int = number(80, 1, 1_000_000, whole=True)
    elites: int = number(30, 1, whole=True)
    inner_rounds: int = number(2, 0, whole=True)
    smoothing: float = number(0.8, 0, 1)


class BOACE(BOA):
    settings_type = BOACESettings
    settings: BOACESettings

    def default_size(self) -> int:
        return 40

    def cost_per_iteration(self) -> int:
        return self.size + self.settings.samples * self.settings.inner_rounds

    def begin_iteration(self) -> Array:
        self.rounds = 0
        return super().begin_iteration()

    def resume(self, told: Points) -> Array | None:
        settings = self.settings
        if self.rounds == 0:
            super().resume(told)
            # The sample deviation, which is the default in the authors' MATLAB.
            self.mean, self.spread = self.swarm.x.mean(axis=0), self.swarm.x.std(axis=0, ddof=1)
        else:
            pool = self.swarm.join(told)
            order = pool.order()
            self.swarm, elites = pool[order[: self.size]], pool.x[order[: settings.elites]]
            # The spread is taken about the previous mean. About the elites' own mean the
            # search stalls far above the paper's figures.
            spread = np.sqrt(((elites - self.mean) ** 2).mean(axis=0))
            self.spread += settings.smoothing * (spread - self.spread)
            self.mean += settings.smoothing * (elites.mean(axis=0) - self.mean)
        if self.rounds == settings.inner_rounds:
            return None
        self.rounds += 1
        draws = self.rng.standard_normal((settings.samples, self.task.dim))
        return self.clip(self.mean + self.spread * draws)
