"""``"fa-boa"``: the hybrid of Zhang et al. 2022. The local move is the firefly's."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core.points import Array, Points
from ..core.settings import choice, number
from .boa import BOA
from .iboa import IBOASettings


@dataclass(frozen=True)
class FABOASettings(IBOASettings):
    switch_probability: float = number(0.6, 0, 1)
    attractiveness: float = number(0.2, 0)  # beta_0
    absorption: float = number(1.0, 0)  # gamma
    randomness: float = number(0.2, 0)  # alpha_0
    randomness_decay: float = number(0.97, 0, 1)  # theta
    partners: int | None = number(None, 1, whole=True)
    refresh_stimulus: bool = choice(True, False)


class FABOA(BOA):
    settings_type = FABOASettings
    settings: FABOASettings

    def default_size(self) -> int:
        return 30

    def cost_per_iteration(self) -> int:
        return self.size * (self.settings.partners or self.size)

    def begin_iteration(self) -> Array:
        """One sweep per partner, all with the fragrance set at the start (Algorithm 3)."""
        if self.nit == 0 or self.settings.refresh_stimulus:
            self.sensed = self.swarm[:]
        self.scent, self.sweeps = self.fragrance(self.sensed), 0
        return self.sweep()

    def resume(self, told: Points) -> Array | None:
        super().resume(told)
        self.sweeps += 1
        return self.sweep() if self.sweeps < (self.settings.partners or self.size) else None

    def sweep(self) -> Array:
        everyone = self.settings.partners is None
        j = self.sweeps if everyone else self.rng.integers(self.size, size=self.size)
        is_global = self.rng.random((self.size, 1)) < self.settings.switch_probability
        towards_best = self.move(self.best_row(), self.rows, self.scent)
        return self.moved_by(np.where(is_global, towards_best, self.firefly_steps(j)))

    def firefly_steps(self, j: Array | int) -> Array:
        """beta_0 * exp(-gamma * d**2) * (x_j - x) + alpha_0 * theta**t * epsilon (eq. 10-12)."""
        settings, x = self.settings, self.swarm.x
        gap = x[j] - x
        squared = np.einsum("ij,ij->i", gap, gap)
        beta = settings.attractiveness * np.exp(-settings.absorption * squared)
        alpha = settings.randomness * settings.randomness_decay**self.nit
        return beta[:, None] * gap + alpha * (self.rng.random(x.shape) - 0.5)
