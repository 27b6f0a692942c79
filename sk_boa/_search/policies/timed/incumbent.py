"""The estimator as given, which a challenger replaces only on equal rows and folds.

What wins on thinned rows is often too regularised for all of them. So the incumbent takes part in
every round of the finals, whatever its first look, for as long as its share of the time lasts.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...._optimizers import Array
from ...engine.scores import ScoreTable, Trial
from ...records import Fidelity, Fit
from ...space.candidate import Candidate
from .settings import TimedSettings

#: Two models differ on a fold by luck about this share of what one model does between folds.
PAIRED_NOISE = 0.5


class Duel(NamedTuple):
    """Two trials' scores on the same rows and folds."""

    first: Array
    second: Array

    @property
    def lead(self) -> float:
        """How far the first is ahead."""
        with np.errstate(invalid="ignore"):
            return float(self.first.mean() - self.second.mean())

    def doubt(self, all_scores: list[float]) -> float:
        """The lead that luck could give the second trial, if it has more scores than these."""
        if len(all_scores) <= len(self.second) or not np.isfinite([*all_scores, *self.first]).all():
            return 0.0
        return PAIRED_NOISE * float(np.std(all_scores, ddof=1)) / math.sqrt(len(self.second))

    def is_clear(self, settings: TimedSettings) -> bool:
        """Whether the first is ahead by more than the folds' noise."""
        if not 0 < self.lead < math.inf:
            return self.lead > 0
        size = max(abs(self.first.mean()), abs(self.second.mean()))
        if len(self.first) == 1:  # one fold does not show its own noise
            return self.lead > settings.clear_on_one_fold * size
        error = np.std(self.first - self.second, ddof=1) / math.sqrt(len(self.first))
        return self.lead > max(settings.clear_errors * error, settings.negligible * size)


def scores_at(trial: Trial, rung: Fidelity, scores: ScoreTable) -> dict[int, float]:
    """A trial's scores on live folds."""
    found = {fold: fit.score("score") for fold, fit in trial.rungs.get(rung, {}).items()}
    return {k: score for k, score in found.items() if k in scores.live and not math.isnan(score)}


def duel(first: Trial, second: Trial, rungs: list[Fidelity], scores: ScoreTable) -> Duel | None:
    """At the first of the rungs where they have a fold in common; None if there is none."""
    for rung in rungs:
        ours, theirs = scores_at(first, rung, scores), scores_at(second, rung, scores)
        if folds := sorted(ours.keys() & theirs.keys()):
            return Duel(np.array([ours[k] for k in folds]), np.array([theirs[k] for k in folds]))
    return None


class Incumbent:
    def __init__(self, candidate: Candidate, scores: ScoreTable, allowance: float) -> None:
        self.candidate, self.scores = candidate, scores
        #: The seconds that may still be spent on it.
        self.allowance = self._whole_allowance = allowance

    @property
    def trial(self) -> Trial | None:
        """Its trial, once it has begun."""
        if self.candidate.is_reference:
            return self.scores.reference
        return self.scores.by_key.get(self.candidate.key)

    def renew(self) -> None:
        """Stored fits were paid for by an earlier run."""
        self.allowance = self._whole_allowance

    def charge(self, fit: Fit) -> None:
        self.allowance -= fit.fit_time + fit.score_time

    def score_beside(self, winner: Trial, rung: Fidelity) -> float:
        """Its mean on the very folds that the winner's mean rests on; NaN if it lacks one."""
        own = (
            {}
            if self.trial is None or self.trial.is_out
            else scores_at(self.trial, rung, self.scores)
        )
        with np.errstate(invalid="ignore"):
            folds = scores_at(winner, rung, self.scores)
            return float(np.mean([own.get(fold, math.nan) for fold in folds]))
