"""``"adaptive"``: our own method for cheap objectives.

After a cheap opening it restarts four kinds of search in turn, and gives most of the
budget to the kind that last made real progress. Nothing in it depends on where the
origin is, nor on an offset or a positive scale of the objective.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .base import EXACT, Flight
from .colony import Colony
from .cross_entropy import Gaussian, cross_entropy, usual_samples
from .flock import Array, Flock
from .scan import scan
from .settings import Settings, number
from .swarm import Swarm
from .task import design

#: Shares of the budget for local descents, wide and near Gaussians, and swarms.
#: Constraints and integers break the smoothness that the first three rely on.
SMOOTH_SHARES = (0.25, 1.0, 0.4, 0.15)
ROUGH_SHARES = (0.2, 0.1, 0.1, 1.0)
#: How many times its share the kind that last made progress gets.
FAVOUR = 6
#: The spread, as a share of the box, at which a Gaussian has nothing left to resolve.
FINEST = 1e-13


@dataclass(frozen=True)
class AdaptiveSettings(Settings):
    leader_share: float = number(0.15, 0, 1)
    full_covariance_limit: int = number(100, 0, 2000, whole=True)


class Adaptive(Colony):
    settings_type = AdaptiveSettings
    settings: AdaptiveSettings
    restarts = True

    def default_size(self) -> int:
        per_variable, least = (5, 20) if self.task.maxfev else (10, 30)
        return min(max(per_variable * self.task.dim, least), 200)

    def default_maxfev(self) -> int:
        return 10_000 * self.task.dim

    @property
    def uses_blas(self) -> bool:
        return self.task.dim > 40

    def has_converged(self) -> bool:
        return self.settled

    @property
    def budget(self) -> float:
        """What the plan is drawn up for. With no `maxfev` it grows as it is spent."""
        return self.task.maxfev or max(2000 * self.task.dim, self.spent)

    @property
    def left(self) -> float:
        return max(self.budget - self.spent, 1) if self.task.maxfev else self.budget

    def fly(self) -> Flight[None]:
        self.settled, self.wide_runs = False, 0
        first = yield from self.begin()
        if self.task.maxfev is None:
            yield from self._single_pass(first)
            self.settled = True
        else:
            yield from self._opening()
        yield from self._restart_forever()

    def _single_pass(self, first: Flock) -> Flight[None]:
        """With no budget: each operator once, the last of them until it converges."""
        swarm = Swarm(self, first, self.settings.leader_share)
        # A swarm needs long to creep along an equality.
        budget = self.budget * (2 if self.task.has_equalities else 0.5)
        yield from swarm.fly(budget, self.tol, shrink=False)
        yield from self._opening()
        if self.task.can_descend:
            yield from self._descents()
        gaussian = self._gaussian(self.best.x[0], 0.1, 2)
        yield from cross_entropy(self, gaussian, math.inf, self.tol)

    def _opening(self) -> Flight[None]:
        """Solve at once what is smooth with one basin, or a sum over its variables."""
        yield from self.descend(self.best, max(0.06 * self.budget, 10 * self.task.dim), EXACT)
        if (yield from scan(self, 0.04 * self.budget, 0.6 * self.left)):
            yield from self.descend(self.best, 0.03 * self.budget, EXACT)

    def _restart_forever(self) -> Flight[None]:
        kinds = self._descents, self._wide, self._near, self._swarm
        shares = ROUGH_SHARES if self._is_rough() else SMOOTH_SHARES
        # What each kind has spent, over its share; the lowest goes next.
        debts = np.array([0, 0.2, 0.3, 0] if self._is_rough() else [0, 0, 0.1, 0.5]) * self.budget
        if not self.task.can_descend:
            debts[0] = math.inf
        favourite = 0
        while True:
            turn, spent, (violation, value) = int(debts.argmin()), self.spent, self.best.key(0)
            yield from kinds[turn]()
            if self.best.key(0) < (violation, value - 1e-8 * self.scale):
                favourite = turn
            favour = FAVOUR if turn == favourite else 1
            debts[turn] += (self.spent - spent) / shares[turn] / favour

    def _is_rough(self) -> bool:
        return self.best.violations is not None or bool(self.task.levels.any())

    def _descents(self) -> Flight[None]:
        """Short local searches from random points. Only a record is refined."""
        dim, end = self.task.dim, self.spent + 0.03 * self.budget
        while self.spent < end:
            record = self.best.key(0)
            start = (yield from self.probe(self.rng.random((4, dim)))).top(1)
            found = yield from self.descend(start, 30 * (dim + 1), 1e-5)
            if found.key(0) < (record[0], record[1] - 1e-12 * self.scale):
                yield from self.descend(self.best, 50 * (dim + 1), EXACT)

    def _wide(self) -> Flight[None]:
        """A large sample sees the trend beneath many local minima. It doubles each time."""
        runs, self.wide_runs = self.wide_runs, self.wide_runs + 1
        mean = self.rng.uniform(0.2, 0.8, self.task.dim)
        gaussian = self._gaussian(mean, 0.2 if runs % 2 else 0.08, 6 * 2 ** min(runs, 8))
        yield from cross_entropy(self, gaussian, self.left, FINEST)

    def _near(self) -> Flight[None]:
        """Look around the best point, at a scale drawn afresh."""
        gaussian = self._gaussian(self.best.x[0], 10 ** self.rng.uniform(-2, -1), 2)
        yield from cross_entropy(self, gaussian, self.left, FINEST)

    def _swarm(self) -> Flight[None]:
        task = self.task
        budget = min((0.7 if task.has_equalities else 0.3) * self.budget, self.left)
        size = self.size
        if self._is_rough() and task.population_size is None:
            size = int(max(size, min(25 * task.dim, 200, budget / 60)))
        flock = yield from self.probe(design("latinhypercube", size, task.dim, self.rng))
        swarm = Swarm(self, flock, self.settings.leader_share)
        yield from swarm.fly(budget, 1e-5 if task.can_descend else 1e-10, shrink=True)
        yield from self.descend(swarm.flock.top(1), 50 * (task.dim + 1), EXACT)

    def _gaussian(self, mean: Array, sigma: float, multiple: int) -> Gaussian:
        """A Gaussian with a multiple of the usual samples, if the budget lets it converge."""
        dim, usual = self.task.dim, usual_samples(self.task.dim)
        samples = max(usual, int(min(multiple * usual, self.left / (60 + 5 * dim), 1e6 / dim)))
        return Gaussian(mean, sigma, samples, dim > self.settings.full_covariance_limit)
