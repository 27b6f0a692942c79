"""Turn an optimiser's points into candidates that have not been tried."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Hashable, Iterable, Iterator
from itertools import chain, islice
from typing import Any

import numpy as np

from ..._optimizers import Flock, Method, Task
from ..._workers import tell
from ..space.candidate import Candidate, CandidateSpace
from .ledger import Trial

#: The published schedules need a number of iterations. It is fixed, rather than taken
#: from `n_iter`, so that a longer search extends a shorter one.
HORIZON = 20
#: Sweeps with nothing new, after which repeated points give way to random new ones.
STALE_LIMIT = 5


def distinct(candidates: Iterable[Candidate]) -> Iterator[Candidate]:
    seen: set[Hashable] = set()
    for candidate in candidates:
        if candidate.key not in seen:
            seen.add(candidate.key)
            yield candidate


class Enumerator:
    """Walks a space that the budget covers."""

    def __init__(self, space: CandidateSpace, first: list[Candidate], batch: int) -> None:
        self.rest, self.batch = distinct(chain(first, space.enumerate())), batch

    def ask(self, limit: int) -> list[Candidate]:
        return list(islice(self.rest, min(limit, self.batch)))

    def tell(self, trials: list[Trial]) -> None:
        """The order is fixed, so there is nothing to learn."""


class Proposer:
    """Steers by an optimiser, which works in the cube [-1, 1]^d.

    The candidates in `first` take the places of its first new proposals. When they come
    from a checkpoint they are those very proposals, so the search replays exactly; and
    if the optimiser has changed since, it simply learns from them.
    """

    def __init__(
        self,
        space: CandidateSpace,
        first: list[Candidate],
        method_type: type[Method],
        settings: Any,
        population_size: int | None,
        seed: int,
    ) -> None:
        self.space, self.queue = space, deque(distinct(first))
        ones = np.ones(len(space.levels))
        self.task = Task(
            -ones, ones, space.levels, space.loose, space.snap, population_size, maxiter=HORIZON
        )
        method_rng, self.rng = np.random.default_rng(seed).spawn(2)
        self.method = method_type(self.task, settings, method_rng)
        #: The cost of every candidate handed out; NaN until it is known.
        self.costs: dict[Hashable, float] = {}
        self.asked: list[Candidate] = []
        self.unvisited = space.enumerate() if space.size < 1e6 else iter(())

    def ask(self, limit: int) -> list[Candidate]:
        """Up to `limit` new candidates; none only if the space is used up."""
        for stale in range(STALE_LIMIT + 1):
            if self.asked:
                costs = np.array([self.costs[candidate.key] for candidate in self.asked])
                tell(self.method, Flock.of(self.points, costs))
            new = self._take(limit, replace_repeats=stale == STALE_LIMIT)
            if new:
                return new
        return []

    def tell(self, trials: list[Trial]) -> None:
        self.costs.update((trial.candidate.key, -trial.estimate) for trial in trials)

    def _take(self, limit: int, replace_repeats: bool) -> list[Candidate]:
        self.points = np.array(self.method.ask())
        self.asked = self.space.decode(self.task.to_unit(self.points))
        new: list[Candidate] = []
        for row, proposed in enumerate(self.asked):
            chosen: Candidate | None = proposed
            if proposed.key in self.costs:
                chosen = self._untried() if replace_repeats else None
            if chosen is None:
                continue
            if self.queue:
                chosen = self.queue.popleft()
            if chosen.key != proposed.key:
                self.points[row] = self.task.from_unit(self.space.position(chosen))
            self.asked[row], self.costs[chosen.key] = chosen, math.nan
            new.append(chosen)
            if len(new) == limit:
                break
        return new

    def _untried(self) -> Candidate | None:
        draws = (self.space.decode(self.rng.random((16, self.task.dim))) for _ in range(16))
        options = chain(chain.from_iterable(draws), self.unvisited)
        return next((c for c in options if c.key not in self.costs), None)
