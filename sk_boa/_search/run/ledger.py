"""The record of a search: which candidate scored what on which fold.

A fold on which no candidate has scored is *dead*: it says nothing of any of them, so means
leave it out. If one does score there later, those that could not are failures after all.
"""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..._optimizers import Array
from ..._types import Params
from ..checkpoint.records import Fit
from ..space.candidate import Candidate
from .timeline import Timeline


@dataclass(eq=False)
class Trial:
    """A candidate and its fits, by fold."""

    candidate: Candidate
    generation: int
    fits: dict[int, Fit] = field(default_factory=dict)
    #: Whether it will get no more fits.
    finished: bool = False
    #: Whether racing stopped it for being behind.
    dropped: bool = False
    #: The mean score less any penalty. NaN unless it scored on every live fold.
    score: float = math.nan
    #: For a dropped trial, the score that it would probably have had.
    guess: float = math.nan
    elapsed: float = math.nan

    @property
    def estimate(self) -> float:
        """What the optimiser is told."""
        return self.guess if self.dropped else self.score

    @property
    def lost(self) -> bool:
        return any(fit.lost for fit in self.fits.values())


class Ledger:
    def __init__(self, metric: str | None) -> None:
        self.metric = metric
        self.started = time.time()
        self.n_splits = 0
        self.trials: list[Trial] = []
        self.live: set[int] = set()
        self.best_score = math.nan
        self.has_success = False
        self.stop_reason = "interrupted"
        self.timeline = Timeline()

    def fold_scores(self, trial: Trial) -> Array:
        """The scores of the live folds that it ran, in fold order."""
        scores = [trial.fits[k].score(self.metric) for k in sorted(self.live & trial.fits.keys())]
        return np.array(scores) - trial.candidate.penalty

    def record(self, trial: Trial, fold: int, fit: Fit) -> None:
        trial.fits[fold] = fit
        if fold not in self.live and self._scored(fit):
            self.live.add(fold)
            self.best_score, self.has_success = math.nan, False
            for earlier in self.finished():
                self._score(earlier)
        if not trial.finished and (fit.lost or len(trial.fits) == self.n_splits):
            self._score(trial)
            self.finish(trial)

    def finish(self, trial: Trial) -> None:
        trial.finished, trial.elapsed = True, time.time() - self.started

    def finished(self) -> list[Trial]:
        return [trial for trial in self.trials if trial.finished]

    def n_fits(self) -> int:
        return sum(len(trial.fits) for trial in self.trials)

    def status(self, trial: Trial) -> str:
        return "dropped" if trial.dropped else "complete" if self._succeeded(trial) else "failed"

    def history(self) -> pd.DataFrame:
        trials = self.finished()
        scores = np.array([trial.score for trial in trials], dtype=float)
        return pd.DataFrame(
            {
                "generation": np.array([trial.generation for trial in trials], dtype=int),
                "score": scores,
                "best_score": np.fmax.accumulate(scores),
                "n_fits": np.cumsum([len(trial.fits) for trial in trials], dtype=int),
                "elapsed": np.maximum.accumulate([trial.elapsed for trial in trials], dtype=float),
                "params": pd.Series([_shown(trial.candidate) for trial in trials], dtype=object),
                "status": pd.Series(list(map(self.status, trials)), dtype=object),
            }
        )

    def _scored(self, fit: Fit) -> bool:
        if self.metric is None and isinstance(fit.test, dict):
            return any(fit.score(name) > -math.inf for name in fit.test)
        return fit.score(self.metric) > -math.inf

    def _succeeded(self, trial: Trial) -> bool:
        if self.metric is not None:
            return not math.isnan(trial.score)
        return self._is_whole(trial) and all(self._scored(trial.fits[k]) for k in self.live)

    def _is_whole(self, trial: Trial) -> bool:
        return bool(self.live) and len(trial.fits) == self.n_splits and not trial.lost

    def _score(self, trial: Trial) -> None:
        with np.errstate(invalid="ignore"):
            trial.score = (
                float(self.fold_scores(trial).mean()) if self._is_whole(trial) else math.nan
            )
        self.best_score = float(np.fmax(self.best_score, trial.score))
        self.has_success |= self._succeeded(trial)


def _shown(candidate: Candidate) -> Params:
    return dict(candidate.params) if candidate.columns is None else {"features": candidate.columns}
