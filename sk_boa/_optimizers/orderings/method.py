"""The method of `boa_permute`: one butterfly flies at a time, and the earlier ones guide it.

A flight takes a worse ordering with a chance that falls as it goes, as in simulated annealing
(Kirkpatrick, Gelatt and Vecchi 1983). Each kind of move is drawn by what it has lately gained.
"""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from ..core.method import Method
from ..core.points import Array, Points
from . import moves

#: A move is made at random, near or far; or towards the best; or towards another butterfly.
ARMS = [(kind, aim) for kind in moves.KINDS for aim in ("near", "far", "best", "other")]
#: The least chance of an arm, and how many batches its record mostly reaches back.
FLOOR, MEMORY = 0.005, 300
#: The temperature at a flight's start and end, in small worsenings.
HOT, COLD = 3.5, 0.6
#: A flight's evaluations for each pair of places: the most, and the fewest that get the full heat.
LENGTH, AMPLE = 6, 10
#: Moves are drawn this many times over, and those with the best record are tried.
SIFT = 8
#: The most pairs of items on record, and the weight of a pair's latest result. The number is prime.
PAIRS, LATEST = 1_048_573, 0.5
#: The fewest and the most moves in a batch. Of those that are accepted, only the best is made.
BATCH = 4, 32


def _change(value: float, before: float) -> float:
    """One too large to calculate with is as good as infinite."""
    change = 0.0 if value == before else value - before
    return change if abs(change) < 1e300 else math.copysign(math.inf, change)


class Flights(Method):
    restarts = True
    stale: int

    def default_size(self) -> int:
        return 10

    def start(self) -> Array:
        self.gains, self.tries = np.zeros(len(ARMS)), np.ones(len(ARMS))
        self.chances = np.cumsum(np.full(len(ARMS), 1 / len(ARMS)))
        #: What bringing two items together has lately done to the value.
        self.effects = np.zeros(min(3 * self.task.dim**2, PAIRS))
        self.rises: deque[float] = deque(maxlen=400)
        self.flights, self.counted, self.temperature, self.rate = 0, 0, 0.0, 0.5
        orders = self.rng.random((4, self.task.dim)).argsort(axis=1)
        if self.task.x0 is not None:
            orders[0] = self.task.x0
        return orders

    def step(self, told: Points) -> Array:
        cost, self.counted = self.spent - self.counted, self.spent
        if not self.flights:
            self.swarm = told.top(self.size)
            self._take_off()
        else:
            self.nit += 1
            self._consider(told)
            # Many repeats show that every move from here has been tried.
            self.stale = max(self.stale + len(told) - 8 * cost, 0)
            self.flown += cost + 0.2 * (len(told) - cost)
            if self.stale > 300 or self.flown >= self.length:
                self._land()
                self._take_off()
            elif self.nit % 8 == 0:
                self._adapt()
        return self._propose()

    def _take_off(self) -> None:
        task, pairs = self.task, self.task.dim**2
        if task.maxfev is None:  # the clock may stop it at any time
            self.length = min(10 * task.dim * 3 ** min(self.flights, 20), LENGTH * pairs)
        else:
            left = max(task.maxfev - self.spent, 1)
            self.length = math.ceil(left / max(round(left / (LENGTH * pairs)), 1))
        self.order, self.value = self.swarm.x[0].astype(np.intp), float(self.swarm.values[0])
        self.heat = min(self.length / (AMPLE * pairs), 1) ** 0.5
        if task.x0 is not None and not self.flights:  # a good start should not be melted at once
            self.length, self.heat = min(self.length, max(self.length // 4, 1)), 0.0
        self.found: Points | None = None
        self.flights, self.flown, self.stale, self.temperature = self.flights + 1, 0.0, 0, 0.0

    def _land(self) -> None:
        """Keep the flight's best as a butterfly, and its last place as a guide."""
        if self.stale > 300 or (self.flights > 1 and self.found is None):
            self.settled = self.swarm.top(1)
        self._keep(Points(self.order[None], np.array([self.value])))

    def _keep(self, new: Points) -> None:
        if not (self.swarm.x == new.x).all(axis=1).any():
            self.swarm = self.swarm.join(new).top(self.size)

    def _consider(self, told: Points) -> None:
        values = told.values.tolist()
        changes = [_change(value, self.value) for value in values]
        self.rises.extend(change for change in changes if 0 < change < math.inf)
        seen = np.where(
            np.isfinite(changes), changes, max(self.rises, default=0) if math.inf in values else 0
        )
        self.effects[self.pairs] += LATEST * (seen - self.effects[self.pairs])
        limits = (self.temperature * self.rng.standard_exponential(len(values))).tolist()
        taken = [row for row, change in enumerate(changes) if change <= limits[row]]
        self.rate += 0.05 * (len(taken) / len(values) - self.rate)
        self.tries[self.arm] += len(values)
        if not taken:
            return
        row = min(taken, key=values.__getitem__)
        # Going back to a guide is an easy gain, so such a move earns only by a new record.
        is_guided = ARMS[self.arm][1] in ("best", "other")
        change = _change(values[row], float(self.swarm.values[0])) if is_guided else changes[row]
        if -math.inf < change < 0:
            self.gains[self.arm] -= change
        self.order, self.value = told.x[row].astype(np.intp), values[row]
        if self.value < self.swarm.values[0]:
            best = told[row : row + 1]
            if self.found is None:
                self._keep(best)
            else:  # one flight leaves one record
                self.swarm.put([0], best)
            self.found = best

    def _adapt(self) -> None:
        if self.rises:
            small = sorted(self.rises)[len(self.rises) // 8]
            self.temperature = self.heat * small * HOT * (COLD / HOT) ** (self.flown / self.length)
        self.gains *= 1 - 8 / MEMORY
        self.tries *= 1 - 8 / MEMORY
        # An arm that is seldom tried is taken to be as good as the mean.
        mean = self.gains.sum() / self.tries.sum()
        if 0 < mean < math.inf:
            worth = ((self.gains / mean + 3) / (self.tries + 3)) ** 2
            self.chances = np.cumsum(FLOOR + (1 - FLOOR * len(ARMS)) * worth / worth.sum())

    def _propose(self) -> Array:
        count = int(min(max(0.3 / (self.rate + 1e-9), BATCH[0]), BATCH[1]))
        draws = self.rng.random((3, SIFT * count + 1))
        (choice, other, _), draws = draws[:, -1], draws[:, :-1]
        self.arm = min(int(self.chances.searchsorted(choice)), len(ARMS) - 1)
        (kind, aim), places = ARMS[self.arm], None
        if aim in ("best", "other"):
            guide = self.swarm.x[0 if aim == "best" else int(other * len(self.swarm))]
            places = moves.towards(self.order, kind, guide.astype(np.intp), draws)
            if places is None:
                self.tries[self.arm] += count
                self.arm = ARMS.index((kind, "far"))
        start, end = places or moves.at_random(len(self.order), aim == "near", draws)
        pairs = moves.meetings(self.order, kind, start, end) % PAIRS
        # The luck of the draw gives a pair with a bad record another chance now and then.
        rows = (self.effects[pairs].max(axis=0).clip(0) * np.sqrt(draws[2])).argsort(kind="stable")[
            :count
        ]
        self.pairs = pairs[:, rows]
        return moves.moved(self.order, kind, start[rows], end[rows])
