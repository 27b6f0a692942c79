"""``"boa"``: the Butterfly Optimization Algorithm of Arora & Singh 2019, as published.

The other published methods subclass it and override only what their paper changes.
Its moves scale a position rather than a difference, so they pull towards the origin.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..core.method import Method
from ..core.points import Array, Points
from ..core.settings import Settings, choice, number


@dataclass(frozen=True)
class BOASettings(Settings):
    sensory_modality: float = number(0.01, 1e-300)  # c
    modality_schedule: str = choice("fixed", "growing")
    modality_growth: float = number(0.025, 0)
    power_exponent: float = number(0.1, 0, 1)  # a
    final_power_exponent: float | None = number(0.3, 0, 1, optional=True)
    switch_probability: float = number(0.8, 0, 1)  # p
    acceptance: str = choice("greedy", "always")


@dataclass(frozen=True)
class FixedExponentSettings(BOASettings):
    """The settings of the papers that keep `a` constant."""

    final_power_exponent: float | None = number(None, 0, 1)


class BOA(Method):
    settings_type: ClassVar[type[Settings]] = BOASettings
    settings: BOASettings
    published = True
    default_maxiter = 1000

    def default_size(self) -> int:
        return 50

    def cost_per_iteration(self) -> int:
        """Evaluations in one iteration, which turns `maxfev` into the papers' T."""
        return self.size

    def start(self) -> Array:
        self.rows, self.horizon = np.arange(self.size), self._horizon()
        self.modality = self.settings.sensory_modality
        #: The best point so far. It is kept only if the swarm may have moved away from it.
        self.remembered: Points | None = None
        self.is_flying = False
        return self.task.first_points(self.size, self.rng)

    def step(self, told: Points) -> Array:
        settings, horizon = self.settings, self.horizon
        if settings.acceptance == "always":
            self.remembered = (self.remembered or told[:0]).join(told.top(1)).top(1)
        if not self.is_flying:
            self.swarm, self.is_flying = told[:], True
        elif (more := self.resume(told)) is not None:
            return more
        else:
            self.nit += 1
            if self.nit <= horizon and settings.modality_schedule == "growing":
                self.modality += settings.modality_growth / (self.modality * horizon)
        first, last = settings.power_exponent, settings.final_power_exponent
        rise = 0.0 if last is None else (last - first) / max(horizon - 1, 1)
        self.exponent = first + rise * min(self.nit, horizon - 1)
        return self.begin_iteration()

    def begin_iteration(self) -> Array:
        return self.moved_by(self.steps(self.fragrance(self.swarm)))

    def resume(self, told: Points) -> Array | None:
        """Take results within an iteration. Ask for more, or return None to end it."""
        if self.settings.acceptance == "always":
            self.swarm = told[:]
        else:
            self.swarm.adopt(told, ~self.swarm.beats(told))
        return None

    def moved_by(self, steps: Array) -> Array:
        steps += self.swarm.x
        return self.clip(steps)

    def best_row(self) -> int:
        """The row of g, where the row after the last stands for the remembered point."""
        return self.swarm.best() if self.remembered is None else self.size

    def fragrance(self, sensed: Points) -> Array:
        """f = c * I**a, where the stimulus I is the size of the objective."""
        stimulus = np.abs(sensed.values)
        if stimulus[stimulus.argmax()] == math.inf:
            finite = np.isfinite(stimulus)
            stimulus[~finite] = stimulus[finite].max() if finite.any() else 1.0
        stimulus **= self.exponent
        stimulus *= self.modality
        return stimulus

    def rho(self) -> Array:
        """The papers' r**2, read as the product of two uniform draws."""
        draws = self.rng.random((2, self.size))
        return draws[0] * draws[1]

    def steps(self, fragrance: Array) -> Array:
        """(rho * g - x) * f with probability p, and otherwise (rho * x_j - x_k) * f."""
        draws = self.rng.random((3, self.size))
        is_global = draws[0] < self.settings.switch_probability
        j, k = (draws[1:] * self.size).astype(np.intp)
        np.putmask(j, is_global, self.best_row())
        np.putmask(k, is_global, self.rows)
        return self.move(j, k, fragrance)

    def move(self, j: Array | int, k: Array, fragrance: Array) -> Array:
        """(rho * x_j - x_k) * f. With j the best and k oneself, it is the global move."""
        x = self.swarm.x if self.remembered is None else self.swarm.join(self.remembered).x
        steps = x.take(j, axis=0) * self.rho()[:, None]
        steps -= x.take(k, axis=0)
        steps *= fragrance[:, None]
        return steps

    def clip(self, points: Array) -> Array:
        np.maximum(points, self.task.lower, out=points)
        return np.minimum(points, self.task.upper, out=points)

    def _horizon(self) -> int:
        """T, the number of iterations over which the schedules run."""
        limits = [] if self.task.maxiter is None else [self.task.maxiter]
        if self.task.maxfev is not None:
            limits.append(math.ceil((self.task.maxfev - self.size) / self.cost_per_iteration()))
        return max(min(limits, default=self.default_maxiter or 1), 1)
