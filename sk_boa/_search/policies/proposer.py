"""Turn an optimiser's points into candidates that have not been tried."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable, Container, Hashable, Iterable, Iterator
from itertools import chain, islice

import numpy as np

from ..._optimizers import Array, Method, Points, Task
from ..._optimizers.core.settings import Settings
from ..._workers import tell
from ..engine.scores import Trial
from ..space.candidate import Candidate, CandidateSpace

#: The published schedules need a number of iterations. It is fixed, rather than taken
#: from `n_iter`, so that a longer search extends a shorter one.
HORIZON = 20
#: Sweeps with nothing new, after which repeated points give way to random new ones.
STALE_LIMIT = 5
#: Candidates closer than this share of every range are as good as the same.
RESOLUTION = 0.002
#: Random draws, and seconds, after which a constraint is taken to reject all that is left.
DRAWS, SEARCH_TIME = 100_000, 3.0
#: The draws that are enough where there is something else to try.
FEW_DRAWS = 1000


def nothing_valid() -> ValueError:
    return ValueError(
        "constraint rejected every candidate that was drawn from the space. Loosen it, narrow "
        "the space, or give a valid candidate in initial_params."
    )


def distinct(candidates: Iterable[Candidate]) -> Iterator[Candidate]:
    seen: set[Hashable] = set()
    for candidate in candidates:
        if candidate.key not in seen:
            seen.add(candidate.key)
            yield candidate


def task_of(space: CandidateSpace, population_size: int | None = None) -> Task:
    """A space as an optimiser sees it: the cube [-1, 1]^d."""

    def allowed(unit: Array) -> Array:
        return np.array(list(map(space.allows, space.decode(np.nan_to_num(unit, nan=0.5)))))

    ones = np.ones(len(space.levels))
    return Task(
        -ones,
        ones,
        space.levels,
        space.unordered,
        space.snap,
        population_size,
        maxiter=HORIZON,
        resolution=RESOLUTION,
        allowed=allowed if space.constrained else None,
    )


class Draws:
    """Random candidates, for when an optimiser has nothing new to propose."""

    def __init__(self, space: CandidateSpace, rng: np.random.Generator) -> None:
        self.space, self.rng = space, rng
        self.unvisited = space.enumerate() if space.size < 1e6 else iter(())
        #: Whether draws have stopped finding anything new and valid.
        self.barren = False

    def glance(self) -> Candidate | None:
        """A valid candidate, if a few draws find one."""
        drawn = self.space.decode(self.rng.random((FEW_DRAWS, len(self.space.levels))))
        return next(filter(self.space.allows, drawn), None)

    def untried(self, tried: Container[Hashable]) -> Candidate | None:
        if self.barren:
            return None
        rounds = DRAWS // 16 if self.space.constrained and self.space.size > DRAWS / 10 else 16
        draws = (
            self.space.decode(self.rng.random((16, len(self.space.levels)))) for _ in range(rounds)
        )
        give_up = time.monotonic() + (SEARCH_TIME if self.space.constrained else math.inf)
        for candidate in chain(chain.from_iterable(draws), self.unvisited):
            if candidate.key not in tried and self.space.allows(candidate):
                return candidate
            if time.monotonic() > give_up:
                break
        self.barren = self.space.constrained
        return None


class Enumerator:
    """Walks a space that the budget covers."""

    def __init__(
        self, space: CandidateSpace, first: list[Candidate], last: list[Candidate], batch: int
    ) -> None:
        valid = filter(space.allows, distinct(chain(first, space.enumerate(), last)))
        if (start := next(valid, None)) is None:
            raise nothing_valid()
        self.rest, self.batch = chain([start], valid), batch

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
        settings: Settings,
        population_size: int | None,
        seed: int,
        cost_of: Callable[[Trial], float | Array] = lambda trial: -trial.estimate,
    ) -> None:
        self.space, self.queue, self.cost_of = space, deque(distinct(first)), cost_of
        self.task = task_of(space, population_size)
        method_type.check_size(self.task.dim, "the space")
        method_rng, rng = np.random.default_rng(seed).spawn(2)
        self.method = method_type(self.task, settings, method_rng)
        #: The cost of every candidate handed out; NaN until it is known.
        self.costs: dict[Hashable, float | Array] = {}
        self.asked: list[Candidate] = []
        self.draws = Draws(space, rng)

    def ask(self, limit: int) -> list[Candidate]:
        """Up to `limit` new candidates; none only if the space is used up."""
        for stale in range(STALE_LIMIT + 1):
            if self.asked:
                costs = np.array(
                    np.broadcast_arrays(*(self.costs.get(c.key, math.nan) for c in self.asked))
                )
                tell(self.method, Points.of(self.points, costs))
            new = self._take(limit, replace_repeats=stale == STALE_LIMIT)
            if new:
                return new
        if not self.costs:
            raise nothing_valid()
        return []

    def tell(self, trials: list[Trial]) -> None:
        self.costs.update((trial.candidate.key, self.cost_of(trial)) for trial in trials)

    def _take(self, limit: int, replace_repeats: bool) -> list[Candidate]:
        self.points = np.array(self.method.ask())
        self.asked = self.space.decode(self.task.to_unit(self.points))
        new: list[Candidate] = []
        for row, proposed in enumerate(self.asked):
            chosen: Candidate | None = proposed
            if proposed.key in self.costs:
                chosen = self.draws.untried(self.costs) if replace_repeats else None
            elif not self.space.allows(proposed):
                chosen = self.queue[0] if self.queue else self.draws.untried(self.costs)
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
