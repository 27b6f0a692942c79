"""``"adaptive"``: our own method for cheap objectives."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .base import Flight
from .colony import Colony
from .cross_entropy import Gaussian, cross_entropy, usual_samples
from .flock import Flock
from .scan import scan
from .settings import Settings, number
from .swarm import Swarm
from .task import design

K = dict(n0=5, d0=0.08, scan=0.2, ms=0.12, ms2=0.5, lam=5, sig=0.2, grow=2, sw=0.0, swn=5, hop=0.0, fin=0.05, prec=1e-5, msn=4, near=0.0, cap=1.0, tries=3, close=0.1)
DEFAULT_TOL = 1e-6


@dataclass(frozen=True)
class AdaptiveSettings(Settings):
    leader_share: float = number(0.15, 0, 1)
    full_covariance_limit: int = number(100, 0, whole=True)


class Adaptive(Colony):
    settings_type = AdaptiveSettings
    settings: AdaptiveSettings
    restarts = True

    def default_size(self) -> int:
        return min(max(K["n0"] * self.task.dim, 20), 200)

    def default_maxfev(self) -> int:
        return 10_000 * self.task.dim

    @property
    def uses_blas(self) -> bool:
        return self.task.dim > 40

    def left(self):
        return (self.task.maxfev or math.inf) - self.spent

    def fly(self) -> Flight[None]:
        first = yield from self.begin()
        task = self.task
        B = task.maxfev
        yield from self.descend(self.best, K["d0"] * B, 1e-16)
        for _ in range(3):
            share = yield from scan(self, K["scan"] * B)
            if share > 0:
                yield from self.descend(self.best, K["d0"] * B / 2, 1e-16)
            if share < 0.25:
                break
        yield from self.restarts(K["ms"] * B)
        lam = K["lam"] * usual_samples(task.dim)
        while True:
            g = Gaussian(self.rng.uniform(0.2, 0.8, task.dim), K["sig"], int(lam), False)
            yield from cross_entropy(self, g, self.left(), 1e-13)
            lam *= K["grow"]

    def restarts(self, budget):
        end = self.spent + budget
        while self.spent < end:
            start = (yield from self.probe(self.rng.random((K["msn"], self.task.dim)))).top(1)
            found = yield from self.descend(start, min(end - self.spent, 40 * self.task.dim), K["prec"])
            if found.key(0) == self.best.key(0):
                yield from self.descend(self.best, 100 * self.task.dim, 1e-16)
