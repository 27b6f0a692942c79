"""The score table: which candidate scored what, on which fold, at which fidelity.

It alone says what these words mean, so that every search agrees on them:

- A fold is *live* once some candidate has a score above minus infinity there. Means are taken
  over live folds only.
- A fold is *suspect* while fits have run there and none has such a score. It is *dead* if one of
  those candidates has scored elsewhere: the fold is then to blame, and not the candidates.
- A trial has *failed* if it lost its worker, or has no score on a live fold. Minus infinity on a
  live fold is a score, the worst.
- A trial is *dropped* if the policy gave it up, to save time.
"""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np

from ..._optimizers import Array
from ..records import FULL, Fidelity, Fit, FitSpec
from ..space.candidate import Candidate
from .joint_count import at_joint_count

#: A candidate that fails on thinned rows is tried again on this many times as many.
RETRY_GROWTH = 4


@dataclass(eq=False)
class Trial:
    """A candidate and its fits. Only the table changes it."""

    candidate: Candidate
    #: Its row in the table's arrays.
    row: int
    generation: int = 0
    #: Its fits, by rung and then by fold.
    rungs: dict[Fidelity, dict[int, Fit]] = field(default_factory=dict)
    #: The smallest share of the rows that it has not failed on.
    least_share: float = 0.0
    has_score: bool = False
    failed: bool = False
    dropped: bool = False
    #: Whether one of its fits was killed, or its worker died.
    lost: bool = False
    #: The mean score less any penalty. NaN unless it ran every fold in full, and has not failed.
    score: float = math.nan
    #: For a dropped trial, the score that it would probably have had.
    guess: float = math.nan
    #: Seconds into the search at which its first fit ended, and at which it was finished.
    first_result_at: float = math.nan
    finished_at: float = math.nan

    @property
    def fits(self) -> dict[int, Fit]:
        """Its fits at full fidelity, by fold."""
        return self.rungs.get(FULL, {})

    @property
    def finished(self) -> bool:
        """Whether no further fit could change what is known of it."""
        return not math.isnan(self.finished_at)

    @property
    def is_out(self) -> bool:
        return self.failed or self.dropped

    @property
    def estimate(self) -> float:
        """What the optimiser is told."""
        return self.guess if self.dropped else self.score


class ScoreTable:
    def __init__(self, n_splits: int, metric: str | None) -> None:
        self.n_splits = n_splits
        #: The score that is followed. None if there are several, and the search needs none.
        self.metric = metric
        self.trials: list[Trial] = []
        self.by_key: dict[Hashable, Trial] = {}
        #: The estimator as given, where it is only measured. It has no row, and no say on folds.
        self.reference: Trial | None = None
        self.live: set[int] = set()
        #: For each suspect fold, the trials that got no score there, each with its rung.
        self.suspects: dict[int, list[tuple[Trial, Fidelity]]] = {}
        self.n_fits = self.n_shared_fits = self.n_finished = 0
        #: The highest `Trial.score`, and whether any trial is complete.
        self.best_score, self.has_complete = math.nan, False
        self._matrices: dict[Fidelity, Array] = {}
        self._is_out = np.zeros(1, dtype=bool)

    def follow(self, metric: str | None) -> None:
        """Name the metric. A callable scorer shows its names only with its first scores."""
        self.metric = metric

    def enter(self, candidate: Candidate, generation: int = 0) -> Trial:
        """The candidate's trial, which is begun if it is new."""
        if candidate.is_reference:
            self.reference = self.reference or Trial(candidate, -1)
            return self.reference
        if candidate.key not in self.by_key:
            self.trials.append(Trial(candidate, len(self.trials), generation))
            self.by_key[candidate.key] = self.trials[-1]
            if len(self.trials) > len(self._is_out):
                self._double_rows()
        return self.by_key[candidate.key]

    def record(self, spec: FitSpec, fit: Fit, now: float) -> None:
        trial, is_scored = self.enter(spec.candidate), self._value(fit) > -math.inf
        self.n_fits += 1
        self.n_shared_fits += fit.is_shared
        if spec.fidelity.share < 1 and not is_scored and not fit.lost:
            # Thinning may be to blame, so this fit counts neither against the trial nor the fold.
            trial.least_share = min(1.0, RETRY_GROWTH * spec.fidelity.share)
            return
        if not trial.rungs:
            trial.first_result_at = now
        trial.rungs.setdefault(spec.rung, {})[spec.fold] = fit
        if trial is self.reference:
            trial.failed |= fit.lost or (spec.fold in self.live and not is_scored)
            return
        if fit.lost:
            self._lose(trial, is_slow=spec.limit is not None and fit.limit == spec.limit)
        elif spec.fold in self.live:
            self._take_score(trial, spec.rung, spec.fold)
        else:
            self.suspects.setdefault(spec.fold, []).append((trial, spec.rung))
            if is_scored:
                self._revive(spec.fold)
        if fit.curve:
            self._agree_on_count(trial, spec.rung)
        if not trial.finished and (fit.lost or len(trial.fits) == self.n_splits):
            self._average(trial)
            self.finish(trial, now)

    def drop(self, trial: Trial, guess: float, now: float) -> None:
        trial.dropped, trial.guess, self._is_out[trial.row] = True, guess, True
        self.finish(trial, now)

    def finish(self, trial: Trial, now: float) -> None:
        """Note that a trial will get no more fits."""
        trial.finished_at = now
        self.n_finished += 1

    def finished(self) -> list[Trial]:
        return [trial for trial in self.trials if trial.finished]

    def is_complete(self, trial: Trial) -> bool:
        """Whether it ran every fold in full, and has a score."""
        is_whole = bool(self.live) and len(trial.fits) == self.n_splits and not trial.is_out
        return is_whole and (self.metric is None or not math.isnan(trial.score))

    def witnesses(self, fold: int) -> int:
        """How many trials got no score on a suspect fold, though they have one elsewhere."""
        return sum(trial.has_score for trial, _ in self.suspects.get(fold, ()))

    def dead_folds(self) -> set[int]:
        return set(filter(self.witnesses, self.suspects))

    def fold_scores(self, trial: Trial) -> Array:
        """The scores, less any penalty, of the live folds that it ran in full, in fold order."""
        scores = [trial.fits[k].score(self.metric) for k in sorted(self.live & trial.fits.keys())]
        return np.array(scores) - trial.candidate.penalty

    def matrix(self, rung: Fidelity) -> Array:
        """Trials by folds, with NaN where there is no score. The caller must not change it."""
        if rung not in self._matrices:
            self._matrices[rung] = np.full((len(self._is_out), self.n_splits), np.nan)
        return self._matrices[rung][: len(self.trials)]

    def scored_rungs(self) -> list[Fidelity]:
        return [rung for rung, matrix in self._matrices.items() if not np.isnan(matrix).all()]

    @property
    def is_out(self) -> Array:
        """`Trial.is_out` for every trial."""
        return self._is_out[: len(self.trials)]

    def errors(self) -> list[str | None]:
        """For each fit its traceback, or None. A fit that the policy cut short is no error."""
        return [
            fit.error
            for trial in self.trials
            for fits in trial.rungs.values()
            for fit in fits.values()
            if not (fit.lost and trial.dropped)
        ]

    def _value(self, fit: Fit) -> float:
        if self.metric is None and isinstance(fit.test, dict):  # any metric will do
            return float(np.fmax.reduce([fit.score(name) for name in fit.test], initial=np.nan))
        return fit.score(self.metric)

    def _take_score(self, trial: Trial, rung: Fidelity, fold: int) -> None:
        value = self._value(trial.rungs[rung][fold])
        if math.isnan(value):
            self._fail(trial)
        else:
            self.matrix(rung)[trial.row, fold], trial.has_score = value, True

    def _agree_on_count(self, trial: Trial, rung: Fidelity) -> None:
        """Restate a booster's fits at the one count of trees that is best on all their folds."""
        for fold, fit in at_joint_count(trial.rungs[rung]).items():
            trial.rungs[rung][fold] = fit
            self._take_score(trial, rung, fold)

    def _revive(self, fold: int) -> None:
        """A fold has its first score, so those who got none there have failed after all."""
        self.live.add(fold)
        for trial, rung in self.suspects.pop(fold):
            self._take_score(trial, rung, fold)
        self.best_score, self.has_complete = math.nan, False
        for trial in self.finished() if self.n_finished else ():
            self._average(trial)

    def _lose(self, trial: Trial, is_slow: bool) -> None:
        trial.lost = self._is_out[trial.row] = True
        if not is_slow:
            self._fail(trial)
        elif not trial.failed:
            trial.dropped = True

    def _fail(self, trial: Trial) -> None:
        if not trial.dropped:
            trial.failed = self._is_out[trial.row] = True

    def _average(self, trial: Trial) -> None:
        trial.score = math.nan
        if self.live and len(trial.fits) == self.n_splits and not trial.lost:
            with np.errstate(invalid="ignore"):
                trial.score = float(self.fold_scores(trial).mean())
        self.best_score = float(np.fmax(self.best_score, trial.score))
        self.has_complete |= self.is_complete(trial)

    def _double_rows(self) -> None:
        self._is_out = np.concatenate([self._is_out, np.zeros_like(self._is_out)])
        self._matrices = {
            rung: np.vstack([matrix, np.full_like(matrix, np.nan)])
            for rung, matrix in self._matrices.items()
        }
