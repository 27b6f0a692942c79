"""Predict what a fit will take, from what fits have taken."""

from __future__ import annotations

import math

import numpy as np

from ..checkpoint.records import Effort, Fit
from ..space.candidate import Candidate
from .board import Board, Entry
from .plan import TimedPlan
from .tree_counts import TreeCounts

#: The share of the budget that the refit may spend on more trees than the model needs.
LUXURY = 0.15
#: Boosting wants more trees on more rows, by about this power.
TREES_BY_ROWS = 0.4


class Costs:
    def __init__(self, plan: TimedPlan, board: Board, counts: TreeCounts, growth: float) -> None:
        """`growth` is all the rows over the training rows of a fold."""
        self.plan, self.board, self.counts, self.growth = plan, board, counts, growth
        #: By branch: the power of the rows by which a fit's time grows, and where it was seen.
        self.powers: dict[int, tuple[float, float]] = {}

    def learn(self, entry: Entry) -> None:
        """Measure how time grows with the rows, if a candidate has run on two sizes."""
        sizes = {
            level.share: np.median([self._per_tree(entry, level, fit) for fit in scored])
            for level, fits in entry.fits.items()
            if (scored := [fit for fit in fits.values() if not fit.failed])
        }
        if len(sizes) > 1 and entry.least_share == 0:
            (small, before), (large, after) = sorted(sizes.items())[-2:]
            branch = self.plan.space.parts(entry.candidate)[0]
            if large >= self.powers.get(branch, (1, 0))[1]:
                power = math.log(max(after, 1e-9) / max(before, 1e-9)) / math.log(large / small)
                self.powers[branch] = min(max(power, 0), 2.5), large

    def fit(self, entry: Entry, effort: Effort) -> float:
        """The seconds of one fit and its scoring, once any leading steps are cached."""
        level, fits = self.board.best_fits(entry)
        if effort in entry.fits and (
            same := [f for f in entry.fits[effort].values() if not f.failed]
        ):
            return float(np.median([self._own_time(entry, f) + f.score_time for f in same]))
        if not fits:
            return 0.0
        rows = effort.share / level.share
        trees = self._grown(entry, effort) / self._grown(entry, level)
        if self.counts.of(entry.candidate).boosts:
            trees = rows**TREES_BY_ROWS
        fitting = np.median([self._own_time(entry, fit) for fit in fits.values()])
        scoring = np.median([fit.score_time for fit in fits.values()])
        power = self._power(entry)
        return float(trees * (fitting * rows**power + scoring * rows ** max(power - 1, 0)))

    def refit(self, entry: Entry, room: float = math.inf) -> tuple[Candidate, float]:
        """The candidate to refit, with trees for at most `room` seconds; and its time."""
        level, fits = self.board.best_fits(entry)
        candidate, trees = entry.candidate, self.counts.of(entry.candidate)
        if not fits:
            return candidate, 0.0
        rows = self.growth / max(level.share, entry.least_share)
        # Small fits hide their growth behind fixed costs, and a far guess needs a margin.
        margin = 1.1 * rows**0.08
        leading = margin * rows * float(np.median([fit.leading_time for fit in fits.values()]))
        each = float(np.median([self._per_tree(entry, level, fit) for fit in fits.values()]))
        each = max(each, 1e-9) * margin * rows ** max(self._power(entry), 1)
        # A model that was still gaining when it met the bound wants more.
        found = [
            fit.trees * (1.5 if level.trees and self._bound(entry, level) < fit.trees + 10 else 1)
            for fit in fits.values()
            if fit.trees
        ]
        if not trees.is_forest and not found:
            return candidate, leading + each
        most = self.counts.most(candidate)
        needed = float(np.mean(found)) * rows**TREES_BY_ROWS if found else self._grown(entry, level)
        if trees.count and trees.count not in self.plan.exact.get(candidate.key, ()):
            luxury = LUXURY * self.plan.budget / self.plan.ensemble_size**0.6
            affordable = max((luxury - leading) / each, min(needed, most))
            affordable = min(affordable, (min(room, self.plan.budget / 2) - leading) / each)
            keep = self.plan.exact.get(candidate.key, ())
            candidate = self.counts.final(candidate, needed if found else most, affordable, keep)
        return candidate, leading + each * self.counts.most(candidate)

    def _power(self, entry: Entry) -> float:
        return self.powers.get(self.plan.space.parts(entry.candidate)[0], (1.0, 0))[0]

    def _own_time(self, entry: Entry, fit: Fit) -> float:
        return fit.model_time + fit.leading_time * self._varies_steps(entry)

    def _varies_steps(self, entry: Entry) -> bool:
        steps = getattr(self.plan.space.estimator, "steps", [("", None)])
        return any(name.partition("__")[0] != steps[-1][0] for name in entry.candidate.params)

    def _grown(self, entry: Entry, effort: Effort) -> int:
        """The trees of a forest at some effort; 1 for any other model."""
        if not self.counts.of(entry.candidate).is_forest:
            return 1
        most = self.counts.most(entry.candidate)
        return min(effort.trees or most, most)

    def _bound(self, entry: Entry, level: Effort) -> int:
        """The most trees that boosting could grow at some effort."""
        most = self.counts.most(entry.candidate)
        return min(most, max(level.trees, most // 3)) if level.trees else most

    def _per_tree(self, entry: Entry, level: Effort, fit: Fit) -> float:
        """A fit's time for each tree that it grew, or its whole time if trees are not counted."""
        if fit.trees:  # some more were grown, to be sure that they brought nothing
            return fit.model_time / min(fit.trees + 10, self._bound(entry, level))
        return fit.model_time / self._grown(entry, level)
