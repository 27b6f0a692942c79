"""The policy of a search of `n_iter` candidates, in generations.

It is written as generators. Each `yield` hands out a batch of fits, and the code after it goes
on once all of them have ended. So no decision depends on which worker was quickest.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Generator, Iterable, Iterator, Sequence
from functools import partial
from typing import TypeAlias, TypeVar

import numpy as np

from ..._optimizers import Array
from ..._optimizers.pareto.guided import GuidedFront
from ..engine.hopeless import is_hopeless
from ..engine.loop import Policy, Situation, Stop
from ..engine.results import history
from ..engine.scores import ScoreTable, Trial
from ..records import FitSpec, Result
from ..space.candidate import Candidate
from .counted_plan import GRID_BATCH, CountedPlan
from .proposer import Enumerator, Proposer, distinct
from .racing import WARM_UP, Race
from .stopping import Stopping

T = TypeVar("T")
Batches: TypeAlias = Generator[list[FitSpec], None, T]


class CountedPolicy(Policy):
    def __init__(
        self, plan: CountedPlan, scores: ScoreTable, seed: int, stored: Sequence[Candidate]
    ) -> None:
        """`stored` holds the checkpoint's candidates, in the order in which they were proposed."""
        self.plan, self.scores, self.folds = plan, scores, range(scores.n_splits)
        self.stopping = Stopping(plan.rules, scores, plan.tradeoff)
        self.source = _source(plan, scores, seed, stored)
        known = distinct([*plan.first, *stored])
        self.n_outside = sum(c.is_outside and plan.space.allows(c) for c in known)
        self.is_racing = plan.racing and scores.n_splits > 1
        #: For racing: the live folds' scores of the trials that ran them all, in trial order.
        self.complete: list[Array] = []
        self.race: Race | None = None
        self.now, self.stop_requested = 0.0, False
        self.batches = self._generations()

    def ask(self, situation: Situation) -> list[FitSpec] | Stop:
        if situation.pending:
            return []
        self.now = situation.now
        try:
            return next(self.batches)
        except StopIteration as end:
            return Stop(end.value)

    def tell(self, spec: FitSpec, result: Result, now: float) -> None:
        self.stop_requested |= result.stop

    def progress(self, now: float) -> tuple[float, float]:
        return self.scores.n_finished, self.scores.best_score

    def contenders(self, count: int) -> list[Trial]:
        return self._best(count) + [t for t in self.scores.trials if not t.finished]

    def comparable_fits(self, count: int) -> Iterator[dict[Trial, list[FitSpec]]]:
        folds = sorted(self.scores.live)
        yield {t: [FitSpec(t.candidate, fold) for fold in folds] for t in self._best(count)}

    def _best(self, count: int) -> list[Trial]:
        scored = (trial for trial in self.scores.trials if math.isfinite(trial.score))
        return sorted(scored, key=lambda trial: (-trial.score, trial.candidate.code))[:count]

    def _generations(self) -> Batches[str]:
        """Run generations, and return why they ended."""
        plan, scores, generation, n_outside = self.plan, self.scores, 0, 0
        while candidates := self.source.ask(plan.n_iter - len(scores.trials)):
            reason = yield from self._generation(candidates, generation)
            callback = plan.rules.callback
            is_told_to = (callback is not None and callback(history(scores))) or self.stop_requested
            if reason or is_told_to:
                return reason or "callback"
            n_outside += sum(candidate.is_outside for candidate in candidates)
            if len(scores.trials) - n_outside == plan.space.size and n_outside >= self.n_outside:
                break
            if len(scores.trials) == plan.n_iter:
                return "n_iter"
            if self.stopping.is_out_of_time(self.now):
                return "max_time"
            # A grid is run whole, as in `GridSearchCV`: its one valid point may be the last.
            if not plan.enumerates and is_hopeless(scores, plan.space):
                return "hopeless"
            self.source.tell([scores.by_key[candidate.key] for candidate in candidates])
            generation += 1
        return "exhausted"

    def _generation(self, candidates: list[Candidate], generation: int) -> Batches[str | None]:
        self.race = None
        while candidates:
            count = self.stopping.room(len(candidates))
            trials = [self.scores.enter(candidate, generation) for candidate in candidates[:count]]
            candidates = candidates[count:]
            yield from self._evaluate(trials, self.plan.rules.max_time)
            # However short the time, there should be one candidate to return.
            for trial in trials:
                if not trial.finished and not self.stopping.is_out_of_time(self.now):
                    yield from self._evaluate([trial], None)
            if reason := self.stopping.reason(trials):
                return reason
        return None

    def _evaluate(self, trials: list[Trial], start_by: float | None) -> Batches[None]:
        """Finish the trials, as far as the time allows."""
        while self.is_racing and trials and len(self.complete) < WARM_UP:
            count = WARM_UP - len(self.complete)
            yield _missing(trials[:count], self.folds, start_by)
            self._note_complete(trials[:count])
            trials = trials[count:]
        if self.is_racing and trials and len(self.scores.live) > 1:
            # One standard serves the whole generation, so that a verdict depends neither
            # on the workers nor on where `n_iter` cut the generation short.
            self.race = self.race or Race(self.complete)
            yield from self._race(trials, self.race, start_by)
            self._note_complete(trials)
        else:
            yield _missing(trials, self.folds, start_by)

    def _race(self, trials: list[Trial], race: Race, start_by: float | None) -> Batches[None]:
        scores = self.scores
        for fold in self.folds:
            yield _missing(trials, [fold], start_by)
            trials = [trial for trial in trials if fold in trial.fits and not trial.finished]
            # If a dead fold has come to life, the standard is void until the next generation.
            if fold not in scores.live or len(scores.live) != len(race.leader):
                continue
            for trial in trials:
                so_far = scores.fold_scores(trial)
                guess = math.nan if np.isnan(so_far).any() else race.verdict(so_far)
                if guess is not None and math.isnan(guess):
                    scores.finish(trial, self.now)
                elif guess is not None:
                    scores.drop(trial, guess, self.now)
            trials = [trial for trial in trials if not trial.finished]

    def _note_complete(self, trials: list[Trial]) -> None:
        self.complete = [row for row in self.complete if len(row) == len(self.scores.live)]
        self.complete += [self.scores.fold_scores(t) for t in trials if math.isfinite(t.score)]


def _missing(trials: list[Trial], folds: Iterable[int], start_by: float | None) -> list[FitSpec]:
    return [
        FitSpec(trial.candidate, fold, start_by=start_by)
        for trial in trials
        for fold in folds
        if fold not in trial.fits and not trial.finished
    ]


def _source(
    plan: CountedPlan, scores: ScoreTable, seed: int, stored: Sequence[Candidate]
) -> Enumerator | Proposer:
    if plan.enumerates:
        # With no rule to check between batches, the whole grid goes to the workers at once.
        size = plan.batch if plan.is_watched else GRID_BATCH
        return Enumerator(plan.space, list(plan.first), [c for c in stored if c.is_outside], size)
    first = _first(plan, stored)
    if plan.tradeoff:
        costs = partial(plan.tradeoff.costs, scores)
        return Proposer(plan.space, first, GuidedFront, plan.settings, plan.swarm, seed, costs)
    return Proposer(plan.space, first, plan.method_type, plan.settings, plan.swarm, seed)


def _first(plan: CountedPlan, stored: Sequence[Candidate]) -> list[Candidate]:
    """The stored candidates, then those of the user's that are new, and then the learned ones."""
    given = {candidate.key: candidate for candidate in plan.first}
    kept = [given.get(c.key, c) for c in stored if plan.space.allows(c)]
    first = list(distinct([*kept, *given.values()]))
    # The estimator as given goes before those of another space, unless that would push one out.
    has_as_given = any(candidate.is_as_given for candidate in plan.first)
    if has_as_given and len(first) <= plan.n_iter and not any(c.key in given for c in kept):
        first.sort(key=lambda candidate: candidate.key not in given)
    if late := [c.params for c in first[plan.n_iter :] if c.key in given and not c.is_as_given]:
        warnings.warn(
            f"initial_params has {late}, which will not be tried: the checkpoint's candidates "
            f"fill n_iter={plan.n_iter}. Raise it to {len(first)}.",
            UserWarning,
            stacklevel=2,
        )
    return list(distinct([*first, *plan.starts]))
