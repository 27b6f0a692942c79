"""The cross-entropy operator of ``"adaptive"``: sample a Gaussian, refit it to the elites.

The covariance and the step size adapt as in Hansen's CMA-ES, with negative weights for
the worst samples. Symbols and equation numbers are those of his tutorial (2016).
"""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from .base import Flight
from .colony import Colony
from .flock import Array, Key


def usual_samples(dim: int) -> int:
    return 4 + int(3 * math.log(dim))  # (48)


class Gaussian:
    def __init__(self, mean: Array, sigma: float, samples: int, diagonal: bool) -> None:
        n = self.n = len(mean)
        self.mean, self.sigma, self.samples, self.diagonal = mean.copy(), sigma, samples, diagonal
        w = math.log((samples + 1) / 2) - np.log(np.arange(1, samples + 1))  # (49)
        mu = self.mu = samples // 2
        good, bad = w[:mu], w[mu:]
        mu_eff = self.mu_eff = good.sum() ** 2 / (good @ good)
        self.c_sigma = (mu_eff + 2) / (n + mu_eff + 5)  # (55)
        self.d_sigma = 1 + 2 * max(0, math.sqrt((mu_eff - 1) / (n + 1)) - 1) + self.c_sigma
        self.c_c = (4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n)  # (56)
        # A diagonal has fewer numbers to learn, so it may learn faster (Ros and Hansen 2008).
        pace = (n + 2) / 3 if diagonal else 1
        self.c_1 = pace * 2 / ((n + 1.3) ** 2 + mu_eff)  # (57)
        c_mu = pace * 2 * (0.25 + mu_eff + 1 / mu_eff - 2) / ((n + 2) ** 2 + mu_eff)
        self.c_mu = min(1 - self.c_1, c_mu)  # (58)
        negative = min(  # (50) to (52)
            1 + self.c_1 / self.c_mu,
            1 + 2 * bad.sum() ** 2 / (bad @ bad) / (mu_eff + 2),
            (1 - self.c_1 - self.c_mu) / (n * self.c_mu),
        )
        self.w = np.concatenate([good / good.sum(), negative * bad / -bad.sum()])  # (53)
        self.w_sum = float(self.w.sum())
        self.chi = math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n**2))
        self.p_sigma, self.p_c = np.zeros(n), np.zeros(n)
        self.C = np.ones(n) if diagonal else np.eye(n)
        self.root = self.C.copy()  # the symmetric square root of C
        self.longest = self.shortest = 1.0
        self.generation = 0
        self.refresh = max(1, int(1 / (self.c_1 + self.c_mu) / n / 2))

    def sample(self, rng: np.random.Generator) -> Array:
        self.z = rng.standard_normal((self.samples, self.n))
        self.y = self.z * self.root if self.diagonal else self.z @ self.root
        return self.y * self.sigma + self.mean

    def refit(self, order: Array) -> None:
        n, mu, c_sigma, c_c = self.n, self.mu, self.c_sigma, self.c_c
        z, y = self.z.take(order, axis=0), self.y.take(order, axis=0)
        self.generation += 1
        y_w = self.w[:mu] @ y[:mu]
        self.mean += self.sigma * y_w  # (42)
        self.p_sigma *= 1 - c_sigma  # (43)
        self.p_sigma += math.sqrt(c_sigma * (2 - c_sigma) * self.mu_eff) * (self.w[:mu] @ z[:mu])
        length = math.sqrt(self.p_sigma @ self.p_sigma) / self.chi
        self.sigma *= math.exp(min(1, c_sigma / self.d_sigma * (length - 1)))  # (44)
        warm = math.sqrt(1 - (1 - c_sigma) ** (2 * self.generation))
        steady = length / warm < 1.4 + 2 / (n + 1)
        self.p_c *= 1 - c_c  # (45)
        if steady:
            self.p_c += math.sqrt(c_c * (2 - c_c) * self.mu_eff) * y_w

        w = self.c_mu * self.w
        w[mu:] *= n / np.einsum("ij,ij->i", z[mu:], z[mu:])  # (46)
        lost = 0 if steady else c_c * (2 - c_c)
        self.C *= 1 + self.c_1 * (lost - 1) - self.c_mu * self.w_sum  # (47)
        if self.diagonal:
            self.C += self.c_1 * self.p_c**2 + w @ y**2
        else:
            self.C += (y.T * w) @ y + (self.c_1 * self.p_c)[:, None] * self.p_c
        if self.generation % self.refresh == 0:
            self._factor()

    def _factor(self) -> None:
        variances, axes = (self.C, None) if self.diagonal else np.linalg.eigh(self.C)
        lengths = np.sqrt(np.maximum(variances, 1e-18 * variances.max()))
        self.root = lengths if axes is None else (axes * lengths) @ axes.T
        self.longest, self.shortest = float(lengths.max()), float(lengths.min())
        # Wider than the box, the folded samples are uniform and teach nothing.
        self.sigma = min(self.sigma, 1 / self.longest)


def fold(points: Array) -> Array:
    """Reflect points at the walls of the unit cube."""
    nearest_even = np.rint(points / 2)
    nearest_even *= 2
    return np.abs(points - nearest_even)


def cross_entropy(colony: Colony, gaussian: Gaussian, budget: float, tol: float) -> Flight[None]:
    """Run until converged, stuck, outclassed or out of budget."""
    end = colony.spent + budget
    window = 10 + 20 * gaussian.n // gaussian.samples
    tops: deque[Key] = deque(maxlen=window)
    medians: deque[Key] = deque(maxlen=4 * window)
    while colony.spent < end and gaussian.sigma * gaussian.longest > tol:
        flock = yield from colony.probe(fold(gaussian.sample(colony.rng)))
        order = flock.order()
        gaussian.refit(order)
        tops.append(flock.key(order[0]))
        medians.append(flock.key(order[len(order) // 2]))
        if gaussian.generation % 5 or gaussian.generation < 10:
            continue
        degenerate = gaussian.longest > 1e8 * gaussian.shortest
        if degenerate or _is_settled(colony, list(tops)[-10:], medians[-1]) or _is_stuck(medians):
            return


def _is_settled(colony: Colony, tops: list[Key], median: Key) -> bool:
    """Whether the values are level, or too close together ever to reach the record."""
    low, high, record = min(tops), max(*tops, median), colony.best.key(0)
    if low == max(tops):
        return True
    allowed = max(colony.task.atol, (low[1] - record[1]) / 10)
    return low[0] == high[0] == record[0] and high[1] - low[1] <= allowed < math.inf


def _is_stuck(medians: deque[Key]) -> bool:
    """Whether the last quarter of a full window is no better than its first."""
    if len(medians) != medians.maxlen:
        return False
    keys, quarter = list(medians), len(medians) // 4
    return sorted(keys[-quarter:])[quarter // 2] >= sorted(keys[:quarter])[quarter // 2]
