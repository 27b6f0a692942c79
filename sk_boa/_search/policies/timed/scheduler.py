"""Decide which fit a free worker gets next.

The search has three stages. *Pacing* times the first candidate on growing samples. *Exploring*
gives each new candidate a cheap first look, and the better ones more folds. The *finals*
spend what is left on the best few, with more rows if there is time for them.
"""

from __future__ import annotations

import math
import statistics
from collections import Counter, deque
from collections.abc import Hashable, Iterator
from itertools import islice, pairwise, product

import numpy as np

from ...engine.loop import Situation
from ...engine.scores import Trial
from ...records import FULL, Fidelity, Fit, FitSpec
from ...space.space import Space
from .advisor import Advisor
from .arms import Arm, Arms
from .costs import Costs
from .pacing import Pace, first_pace, next_step, row_shares
from .settings import blend_folds, exploring_share, finalist_count, fold_counts, promoted_share
from .standings import best_first

#: The best trials by whose cost the finals are planned.
PRICED = 3
#: Short of all its trees, a forest's finals have this many times those of its first looks.
MORE_TREES = 3


def could_refit(trial: Trial, costs: Costs) -> bool:
    """Whether its refit would leave at least half of the budget for the search."""
    return not costs.plan.refits or costs.refit(trial).seconds <= costs.plan.budget / 2


class Scheduler:
    def __init__(
        self, costs: Costs, arms: Arms, n_rows: int, n_validation_rows: int, seed: int
    ) -> None:
        """`n_rows` and `n_validation_rows` are the sizes of a fold's two sides."""
        self.costs, self.plan, self.counts = costs, costs.plan, costs.counts
        self.arms, self.standings, self.scores = arms, costs.standings, costs.standings.scores
        self.settings, self.n_rows, self.seed = self.plan.settings, n_rows, seed
        self.fold_counts = fold_counts(n_validation_rows, self.scores.n_splits, self.settings)
        self.blend_folds = blend_folds(n_validation_rows, self.scores.n_splits, self.settings)
        self.is_precise = n_validation_rows >= self.settings.plenty_validation_rows
        self.workers, self.incumbent = 1, self.standings.incumbent
        #: The fits under way, by candidate and fold.
        self.running: set[tuple[Hashable, int]] = set()
        self.is_paced = False
        #: The rung of the finals, once they have begun, and how many take part.
        self.final: Fidelity | None = None
        self.n_finalists = 0
        #: The arms whose first looks would take too long at the settled pace.
        self.too_slow: set[Arm] = set()
        #: Trials that lack their first look.
        self.unseen: deque[Trial] = deque()
        #: The seconds of the latest first looks.
        self.recent: deque[float] = deque([0.0], maxlen=self.settings.recent_fits)
        has_forest = any(trees.is_forest for trees in self.counts.branches)
        self.pace = first_pace(n_rows, has_forest, self.settings)
        self.advisors = self._new_advisors()

    @property
    def typical_time(self) -> float:
        """The seconds of a first look."""
        return statistics.median(self.recent)

    @property
    def space(self) -> Space:
        """What is searched: the counts and rates of trees are worked out instead."""
        return self.plan.space.pinned(self.counts.pins(self.pace.rate))

    def observe(self, situation: Situation) -> None:
        self.workers = situation.workers
        self.running = {(spec.candidate.key, spec.fold) for spec in situation.pending}
        for advisor in self.advisors.values():
            advisor.charge(situation.thinking)

    def is_exhausted(self) -> bool:
        return all(advisor.is_exhausted() for advisor in self.advisors.values())

    def note(self, spec: FitSpec, fit: Fit) -> None:
        trial = self.scores.enter(spec.candidate)
        if trial is self.incumbent.trial and (self.is_paced or not self._can_set_pace(trial)):
            self.incumbent.charge(fit)
        if spec.candidate.is_reference:
            return
        self.arms.charge(spec.candidate, fit)
        if fit.failed:
            return
        self.costs.learn(trial)
        if self.is_paced and spec.rung in (self.pace.rung, self.final):
            self.standings.compare_at(spec.rung)
        if spec.rung == self.pace.rung:
            self.recent.append(fit.fit_time + fit.score_time)

    def resume(self) -> None:
        """Go on at the rung and rate of the stored fits, so that old and new compare."""
        trials = self.scores.trials
        self.incumbent.renew()
        looks = Counter(rung for trial in trials for rung in trial.rungs)
        if looks and max(looks.values()) > 2:  # pacing alone leaves no more on one rung
            rates = Counter(
                trial.candidate.params[name]
                for trial in trials
                if (name := self.counts.of(trial.candidate).rate)
            )
            rung = looks.most_common(1)[0][0]
            self._settle(Pace(rung, rates.most_common(1)[0][0]) if rates else Pace(rung))

    def next(self, spent: float, left: float) -> FitSpec | None:
        """The next fit, given the seconds used and left. None if nothing is worth starting."""
        if not self.is_paced and (spec := self._pacing()):
            return spec
        share = exploring_share(self.pace.rung.share < 1, self.is_precise, self.settings)
        if self.arms.blend:
            share = self.settings.exploring_for_blend
        if self.is_paced and self.final is None and spent > share * (spent + left):
            self._open_finals(left)
        if self.final is None:
            if spec := self._exploring(left):
                return spec
            if not self.is_paced or self.running or not self.scores.live:
                return None
            self._open_finals(left)
        return self._finals(left)

    # Pacing

    def _pacing(self) -> FitSpec | None:
        # Of several models, neither the quickest nor the slowest should decide for all.
        firsts = sorted(self._first_scored().values(), key=self._first_look_time)
        if not firsts or not self.arms.are_tried():
            return None
        timed = firsts[len(firsts) // 2]
        if self._is_running(timed):
            return None
        step = next_step(timed, self.costs, self.n_rows, self.workers)
        if isinstance(step, Fidelity) and (spec := self._next_fold(timed, step, 1, math.inf)):
            return spec
        self._settle(step if isinstance(step, Pace) else Pace(self.standings.best_fits(timed)[0]))
        return None

    def _first_scored(self) -> dict[Arm, Trial]:
        """For each arm that has one, the trial by which its fits are timed."""
        found: dict[Arm, Trial] = {}
        for trial in self.scores.trials:
            if trial.has_score and not trial.is_out and self._can_set_pace(trial):
                found.setdefault(self.arms.of(trial.candidate), trial)
                if len(found) == len(self.arms):
                    break
        return found

    def _first_look_time(self, trial: Trial) -> float:
        return self.costs.fit(trial, self.pace.rung)

    def _can_set_pace(self, trial: Trial) -> bool:
        """The estimator as given grows all its own trees, and so is timed unlike the others."""
        trees = self.counts.branches[self.plan.space.parts(trial.candidate)[0]]
        return not trial.candidate.is_as_given or not (trees.is_forest or trees.count)

    def _settle(self, pace: Pace) -> None:
        self.pace, self.is_paced = pace, True
        self.advisors = self._new_advisors()
        times = {arm: self._first_look_time(t) for arm, t in self._first_scored().items()}
        longest = max(self.settings.slow_share * self.plan.budget, min(times.values(), default=0))
        self.too_slow = {arm for arm in times if times[arm] > longest}
        self.unseen = deque(
            trial
            for trial in self.scores.trials
            if self.counts.is_pinned(trial.candidate, pace.rate)
            and self.arms.of(trial.candidate) not in self.too_slow
        )

    def _new_advisors(self) -> dict[Arm, Advisor]:
        space, rate = self.plan.space, self.pace.rate
        first = [self.counts.pin(c, rate) for c in [*self.plan.first, space.find({})]]
        if space.is_ready_made and not self.incumbent.candidate.is_reference:
            first.insert(-1, self.incumbent.candidate)
        first += [self.counts.pin(candidate, rate) for candidate in self.plan.starts]
        pinned = self.space
        parts = {arm: pinned.only(arm.branches) for arm in self.arms.all}
        return {
            arm: Advisor(part, self.standings, self.seed, filter(part.holds, first))
            for arm, part in parts.items()
        }

    # Exploring

    def _exploring(self, left: float) -> FitSpec | None:
        # While nothing has scored, the candidate or the fold may be to blame. Vary both at once.
        if self.scores.suspects and not self.scores.live:
            for trial in self.unseen:
                if not trial.rungs and (spec := self._next_fold(trial, self.pace.rung, 1, left)):
                    return spec
            if spec := self._newcomer(left):
                return spec
        if self.is_paced and (
            spec := self._incumbents_fit(self.pace.rung, self.fold_counts[0], left)
        ):
            return spec
        for trial, n_folds in self._promotions():
            if spec := self._next_fold(trial, self.pace.rung, n_folds, left):
                return spec
        return self._newcomer(left)

    def _newcomer(self, left: float) -> FitSpec | None:
        if self.typical_time > left:
            return None
        for arm in self.arms.in_turn():
            if arm in self.too_slow:
                continue
            if candidate := self.advisors[arm].ask(
                self.pace.rung, self.typical_time / self.workers
            ):
                self.unseen.append(trial := self.scores.enter(candidate))
                self.arms.enter(trial)
                return self._next_fold(trial, self.pace.rung, self.fold_counts[0], left)
            self.arms.excuse(arm)
        return None

    def _promotions(self) -> Iterator[tuple[Trial, int]]:
        """Who deserves more folds, and how many."""
        rung, first_look, settings = self.pace.rung, self.fold_counts[0], self.settings
        is_seen = ~np.isnan(self.standings.means(rung, first_look))
        self.unseen = deque(t for t in self.unseen if not t.is_out and not is_seen[t.row])
        yield from ((trial, first_look) for trial in list(self.unseen))
        if not self.is_paced:
            return
        affordable = self.plan.budget * self.workers / max(self.typical_time, 1e-3)
        share = promoted_share(affordable, self.is_precise, settings)
        target = self.plan.rules.target_score
        for n_folds, more in pairwise(self.fold_counts):
            means = self.standings.means(rung, n_folds)
            ranked = best_first(means)
            is_too_soon = n_folds == first_look and len(ranked) < settings.fewest_compared
            count = 0 if is_too_soon else int(share * len(ranked))
            if target is not None and len(ranked) and means[ranked[0]] >= target:
                count = max(count, 1)
            lacks = np.isnan(self.standings.means(rung, more))
            yield from ((self.scores.trials[row], more) for row in ranked[:count] if lacks[row])
            share = max(share, settings.promoted_again)

    # The finals

    def _open_finals(self, left: float) -> None:
        rung, best, settings = self.pace.rung, self._contenders(PRICED), self.settings
        if not best:
            return
        # More rows first, and then more trees.
        shares = reversed(row_shares(self.n_rows, settings))
        ladder = [rung._replace(share=share) for share in shares if share > rung.share]
        ladder += [Fidelity(1.0, MORE_TREES * rung.trees), FULL] if rung.trees else []
        self.final = rung
        for higher in ladder:
            is_more_rows = higher.trees == rung.trees
            needed = settings.fits_for_more_rows if is_more_rows else settings.fits_for_more_trees
            if self._affordable_fits(best, higher, left) < needed:
                break
            self.final = higher
        self.n_finalists = finalist_count(self._affordable_fits(best, self.final, left), settings)

    def _affordable_fits(self, trials: list[Trial], rung: Fidelity, seconds: float) -> float:
        cost = np.mean([self.costs.fit(trial, rung) for trial in trials])
        return seconds * self.workers / max(float(cost), 1e-6)

    def _contenders(self, count: int) -> list[Trial]:
        """The best by their first looks, leaving out any that could never be refitted in time."""
        rows = best_first(self.standings.estimates(self.pace.rung))
        ranked = [self.scores.trials[row] for row in rows]
        in_time = (trial for trial in ranked if could_refit(trial, self.costs))
        return list(islice(in_time, count)) or ranked[:1]

    def _finals(self, left: float) -> FitSpec | None:
        rung = self.final or self.pace.rung
        while True:
            fit_of = self._members_fit if self.arms.blend else self._finalists_fit
            if spec := fit_of(rung, left):
                return spec
            # All is done and time is left: look further, or else let more take part.
            left_per_round = left / (1 + len(self.fold_counts))
            if rung == self.pace.rung and (spec := self._newcomer(left_per_round)):
                return spec
            if self.n_finalists > len(self.scores.trials):
                return self._second_opinion(rung, left)
            self.n_finalists += 1 + self.n_finalists // 4

    def _second_opinion(self, rung: Fidelity, left: float) -> FitSpec | None:
        """With time to spare, let failed trials try a suspect fold before it is called dead."""
        for fold, trial in product(self.scores.suspects, self.scores.trials):
            key = trial.candidate.key
            is_new = fold not in trial.rungs.get(rung, {}) and (key, fold) not in self.running
            if trial.failed and not trial.lost and is_new and self.costs.fit(trial, rung) <= left:
                self.running.add((key, fold))
                return FitSpec(trial.candidate, fold, self._fidelity(trial, rung), rung)
        return None

    def _finalists_fit(self, rung: Fidelity, left: float) -> FitSpec | None:
        """Successive halving over the folds: the first fit that one of its rounds still lacks."""
        field = self._contenders(self.n_finalists)
        for n_folds in self.fold_counts:
            if field and (spec := self._incumbents_fit(rung, n_folds, left)):
                return spec
            for trial in field:
                if spec := self._next_fold(trial, rung, n_folds, left):
                    return spec
            means = self.standings.means(rung, n_folds)
            field = [field[place] for place in best_first(means[[t.row for t in field]])]
            if self.n_finalists <= len(self.scores.trials):
                field = field[: max(2, math.ceil(self.settings.finalists_kept * len(field)))]
        return None

    def _members_fit(self, rung: Fidelity, left: float) -> FitSpec | None:
        """A blend is chosen on folds that all its members have, so each is taken through in turn."""
        assert self.arms.blend is not None
        ranked, weights = self._contenders(len(self.scores.trials)), self.arms.blend()
        helpers = sorted(weights.keys() & ranked, key=lambda trial: (-weights[trial], trial.row))
        field = list(dict.fromkeys([*ranked[:1], *helpers, *self.arms.varied(ranked)]))
        for n_folds in (self.blend_folds, self.scores.n_splits):
            if field and (spec := self._incumbents_fit(rung, n_folds, left)):
                return spec
            for trial in field[: self.n_finalists]:
                lacking = max(n_folds - len(trial.rungs.get(rung, ())), 1)
                each = left if trial is field[0] else left * self.workers / lacking
                if spec := self._next_fold(trial, rung, n_folds, min(each, left)):
                    return spec
        return None

    # One fit

    def _incumbents_fit(self, rung: Fidelity, wanted: int, left: float) -> FitSpec | None:
        if self.incumbent.allowance <= 0 or (
            self.incumbent.trial is None and self.typical_time > left
        ):
            return None
        trial = self.scores.enter(self.incumbent.candidate)
        return self._next_fold(trial, rung, wanted, min(left, self._allowance(rung)))

    def _allowance(self, rung: Fidelity) -> float:
        """What is left of the incumbent's seconds, once its fits under way have ended."""
        trial, key = self.incumbent.trial, self.incumbent.candidate.key
        n_running = sum(other == key for other, _ in self.running)
        return self.incumbent.allowance - (n_running * self.costs.fit(trial, rung) if trial else 0)

    def _next_fold(self, trial: Trial, rung: Fidelity, wanted: int, left: float) -> FitSpec | None:
        """The next fit that takes a trial towards `wanted` folds, if it would end in time."""
        key, fits = trial.candidate.key, trial.rungs.get(rung, {})
        # Until one of its fits has ended, it may be one that hangs, and gets only one worker.
        if trial.is_out or (not trial.rungs and self._is_running(trial)):
            return None
        if trial.candidate.is_as_given and self.is_paced:
            left = min(left, self._allowance(rung))
        # A finalist may be the one that can score on a fold that was given up.
        is_last_round = self.final is not None and wanted == self.scores.n_splits
        for fold in self.standings.fold_order if is_last_round else self.standings.folds_to_try():
            if wanted <= 0:
                return None
            if fold not in fits and (key, fold) not in self.running:
                if self.costs.fit(trial, rung) > left:
                    return None
                self.running.add((key, fold))
                return FitSpec(trial.candidate, fold, self._fidelity(trial, rung), rung)
            # A fold on which nobody has scored may be unusable, so another takes its place.
            if fold not in fits or fold not in self.scores.suspects:
                wanted -= 1
        return None

    def _fidelity(self, trial: Trial, rung: Fidelity) -> Fidelity:
        stops_early = self.counts.stops_early(trial.candidate)
        trees = 0 if trial.candidate.is_as_given else rung.trees
        return Fidelity(max(rung.share, trial.least_share), trees, stops_early)

    def _is_running(self, trial: Trial) -> bool:
        return any(key == trial.candidate.key for key, _ in self.running)
