"""Predict what a fit will take, from what fits have taken."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from ...engine.joint_count import joint_count
from ...engine.scores import Trial
from ...fitting.ladder import bound_on
from ...records import Fidelity, Fit
from ...space.candidate import Candidate
from .plan import TimedPlan
from .standings import Standings
from .tree_counts import TreeCounts

#: The share of the budget that the refit may spend on more trees than the model needs.
EXTRA_TREES_SHARE = 0.15
#: Each of a blend's members gets less of that, by this power of their number.
MEMBERS_POWER = 0.6
#: Boosting wants more trees on more rows, by about this power.
TREES_BY_ROWS = 0.4
#: The highest power of the rows by which a fit's time is believed to grow.
STEEPEST = 2.5
#: At least this share of a booster's time is believed to grow with the rows.
LEAST_SLOPE = 0.5
#: A refit on this many times the rows may have fewer trees than were scored, to keep the deadline.
MANY_MORE_ROWS = 4
#: A refit's forecast is raised by this factor, and by this power of how far it reaches.
MARGIN, MARGIN_POWER = 1.1, 0.08
#: The trees that a fit without a curve is taken to have grown past its best count.
OVERSHOOT = 10
#: Boosting that was still gaining when it met its bound wants this many times the trees.
STILL_GAINING = 1.5


class Refit(NamedTuple):
    #: The candidate with its trees settled.
    candidate: Candidate
    seconds: float


class Costs:
    def __init__(
        self, plan: TimedPlan, standings: Standings, counts: TreeCounts, growth: float
    ) -> None:
        """`growth` is all the rows over the training rows of a fold."""
        self.plan, self.standings, self.counts, self.growth = plan, standings, counts, growth
        #: By branch: the power of the rows by which a fit's time grows, and where it was seen.
        self.powers: dict[int, tuple[float, float]] = {}
        self.leftover = 0.0
        self._refits: dict[Trial, tuple[Hashable, Refit]] = {}

    def could_refit(self, trial: Trial) -> bool:
        longest = self.plan.settings.longest_refit * self.plan.budget
        return not self.plan.refits or self.refit(trial).seconds <= longest

    def learn(self, trial: Trial) -> None:
        """Measure how time grows with the rows, if a candidate has run on two sizes."""
        sizes = {
            rung.share: np.median([self._per_tree(trial, rung, fit) for fit in scored])
            for rung, fits in trial.rungs.items()
            if (scored := [fit for fit in fits.values() if not fit.failed])
        }
        if len(sizes) > 1 and trial.least_share == 0:
            (small, before), (large, after) = sorted(sizes.items())[-2:]
            branch = self.plan.space.parts(trial.candidate)[0]
            if large >= self.powers.get(branch, (1, 0))[1]:
                power = math.log(max(after, 1e-9) / max(before, 1e-9)) / math.log(large / small)
                self.powers[branch] = min(max(power, 0), STEEPEST), large

    def fit(self, trial: Trial, fidelity: Fidelity) -> float:
        """The seconds of one fit and its scoring, once any leading steps are cached."""
        rung, fits = self.standings.best_fits(trial)
        if fidelity in trial.rungs and (
            same := [f for f in trial.rungs[fidelity].values() if not f.failed]
        ):
            return float(np.median([self._own_time(trial, f) + f.score_time for f in same]))
        if not fits:
            return 0.0
        rows = fidelity.share / rung.share
        trees = self._grown(trial, fidelity) / self._grown(trial, rung)
        if self.counts.of(trial.candidate).boosts:
            trees = rows**TREES_BY_ROWS
        fitting = np.median([self._own_time(trial, fit) for fit in fits.values()])
        scoring = np.median([fit.score_time for fit in fits.values()])
        power = self._power(trial)
        return float(trees * (fitting * rows**power + scoring * rows ** max(power - 1, 0)))

    def refit(self, trial: Trial, room: float = math.inf) -> Refit:
        """The candidate to refit, with trees for at most `room` seconds; and its time."""
        rung, fits = self.standings.best_fits(trial)
        # The policy asks this of many trials after every fit, while a worker waits.
        evidence = rung, len(fits), tuple(self.powers.values()), room, self.leftover
        if self._refits.get(trial, (None,))[0] != evidence:
            self._refits[trial] = evidence, self._refit(trial, rung, fits, room)
        return self._refits[trial][1]

    def spend_on_trees(self, seconds: float) -> None:
        """The search has ended for lack of time to start a fit, and so many seconds are left."""
        self.leftover = seconds

    def _refit(self, trial: Trial, rung: Fidelity, fits: dict[int, Fit], room: float) -> Refit:
        candidate, trees = trial.candidate, self.counts.of(trial.candidate)
        if not fits:
            return Refit(candidate, 0.0)
        rows = self.growth / max(rung.share, trial.least_share)
        # Small fits hide their growth behind fixed costs, and a far guess needs a margin.
        margin = MARGIN * rows**MARGIN_POWER
        leading = margin * rows * float(np.median([fit.leading_time for fit in fits.values()]))
        each = float(np.median([self._per_tree(trial, rung, fit) for fit in fits.values()]))
        each = max(each, 1e-9) * margin * self._growth_from(trial, self.growth / rows)
        found = [
            self._wanted(trial, rung, fit) for fit in fits.values() if self._counted(trial, fit)
        ]
        if not trees.is_forest and not found:
            return Refit(candidate, leading + each)
        most = self.counts.most(candidate)
        needed = float(np.mean(found)) * rows**TREES_BY_ROWS if found else self._grown(trial, rung)
        if trees.count and trees.count not in self.counts.named(candidate):
            spare = EXTRA_TREES_SHARE * self.plan.budget / self.plan.ensemble_size**MEMBERS_POWER
            spare = max(spare, self.leftover)
            affordable = max((spare - leading) / each, min(needed, most))
            affordable = min(affordable, (min(room, self.plan.budget / 2) - leading) / each)
            # However short the time, a booster that is cut below what was scored is another model.
            scored = min(self._counted(trial, fit) for fit in fits.values())
            if scored and affordable < scored:
                # Many more rows make up for some trees, though, as long as the rest go far enough.
                enough = self.counts.usual(candidate) if rows >= MANY_MORE_ROWS else scored
                affordable = max(affordable, self.counts.fewest(candidate, min(scored, enough)))
            candidate = self.counts.final(candidate, needed if found else most, affordable)
        return Refit(candidate, leading + each * self.counts.most(candidate))

    def _counted(self, trial: Trial, fit: Fit) -> int:
        """The count that the scores chose, or 0. A stored fit may have one that is now searched."""
        return (fit.trees or 0) if self.counts.of(trial.candidate).boosts else 0

    def _wanted(self, trial: Trial, rung: Fidelity, fit: Fit) -> float:
        """The trees that the scores would have chosen if nothing had cut the curves short."""
        count, bound = self._counted(trial, fit), self._bound(trial, rung)
        if fit.curve:
            # The joint count is the last that some fold reached: the others may want more.
            ends = [other.curve[-1].trees for other in trial.rungs[rung].values() if other.curve]
            if count == min(ends):
                count = max(count, joint_count([fit.curve]) or 0)
            met_bound = count == fit.curve[-1].trees
        else:
            met_bound = bound < count + OVERSHOOT
        return STILL_GAINING * count if rung.trees and met_bound else count

    def _growth_from(self, trial: Trial, share: float) -> float:
        """How a fit's time grows up to the refit: as far as measured, and then along a line."""
        branch = self.plan.space.parts(trial.candidate)[0]
        power, seen = self.powers.get(branch, (1.0, 0))
        seen = max(seen, share)
        beyond = self.growth / seen
        if power < 1 and self.counts.branches[branch].boosts:
            # Each tree has a fixed cost, and only the rest grows with the rows.
            return float((seen / share) ** power * (1 + max(power, LEAST_SLOPE) * (beyond - 1)))
        return float((seen / share) ** power * beyond ** max(power, 1))

    def _power(self, trial: Trial) -> float:
        return self.powers.get(self.plan.space.parts(trial.candidate)[0], (1.0, 0))[0]

    def _own_time(self, trial: Trial, fit: Fit) -> float:
        return fit.model_time + fit.leading_time * self._varies_steps(trial)

    def _varies_steps(self, trial: Trial) -> bool:
        steps = getattr(self.plan.space.estimator, "steps", [("", None)])
        return any(name.partition("__")[0] != steps[-1][0] for name in trial.candidate.params)

    def _grown(self, trial: Trial, fidelity: Fidelity) -> int:
        """The trees of a forest at some fidelity; 1 for any other model."""
        if not self.counts.of(trial.candidate).is_forest:
            return 1
        most = self.counts.most(trial.candidate)
        return min(fidelity.trees or most, most)

    def _bound(self, trial: Trial, rung: Fidelity) -> int:
        """The most trees that boosting could grow at some fidelity."""
        return bound_on(self.counts.most(trial.candidate), rung)

    def _per_tree(self, trial: Trial, rung: Fidelity, fit: Fit) -> float:
        """A fit's time for each tree that it grew, or its whole time if trees are not counted."""
        if count := self._counted(trial, fit):
            guess = min(count + OVERSHOOT, self._bound(trial, rung))
            return fit.model_time / (fit.curve[-1].trees if fit.curve else guess)
        return fit.model_time / self._grown(trial, rung)
