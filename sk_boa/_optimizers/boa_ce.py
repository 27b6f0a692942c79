"""``"boa-ce"``: the hybrid of Li et al. 2019. Cross-entropy rounds follow each sweep."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .base import Flight
from .boa import BOA, FixedExponentSettings
from .settings import number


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

    def iteration(self) -> Flight[None]:
        yield from super().iteration()
        settings = self.settings
        # The sample deviation, which is the default in the authors' MATLAB.
        mean, spread = self.swarm.x.mean(axis=0), self.swarm.x.std(axis=0, ddof=1)
        for _ in range(settings.inner_rounds):
            draws = self.rng.standard_normal((settings.samples, self.task.dim))
            pool = self.swarm.join((yield self.clip(mean + spread * draws)))
            order = pool.order()
            self.swarm, elites = pool[order[: self.size]], pool.x[order[: settings.elites]]
            # The spread is taken about the previous mean. About the elites' own mean the
            # search stalls far above the paper's figures.
            new_spread = np.sqrt(((elites - mean) ** 2).mean(axis=0))
            spread += settings.smoothing * (new_spread - spread)
            mean += settings.smoothing * (elites.mean(axis=0) - mean)
