"""The record of a search: which candidate scored what on which fold."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..._optimizers import Array
from ..checkpoint.records import Fit
from ..space.candidate import Candidate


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
    #: The mean score less any penalty. NaN unless it ran every fold without failing.
    score: float = math.nan
    #: What the optimiser is told: the score, or for a dropped trial an estimate of it.
    estimate: float = math.nan
    elapsed: float = math.nan


class Ledger:
    def __init__(self, metric: str | None) -> None:
        self.metric = metric
        self.started = time.time()
        self.n_splits = 0
        self.trials: list[Trial] = []
        self.best_score = math.nan
        self.has_success = False
        self.stop_reason = "interrupted"

    def fold_scores(self, trial: Trial) -> Array:
        """The scores of the folds run, in fold order."""
        scores = [trial.fits[fold].score(self.metric) for fold in sorted(trial.fits)]
        return np.array(scores) - trial.candidate.penalty

    def record(self, trial: Trial, fold: int, fit: Fit) -> None:
        trial.fits[fold] = fit
        if len(trial.fits) == self.n_splits:
            with np.errstate(invalid="ignore"):
                trial.score = float(self.fold_scores(trial).mean())
            self.best_score = float(np.fmax(self.best_score, trial.score))
            unsteered = self.metric is None and all(f.error is None for f in trial.fits.values())
            self.has_success |= unsteered or not math.isnan(trial.score)
            self.finish(trial, trial.score)

    def finish(self, trial: Trial, estimate: float) -> None:
        trial.finished, trial.estimate = True, estimate
        trial.elapsed = time.time() - self.started

    def finished(self) -> list[Trial]:
        return [trial for trial in self.trials if trial.finished]

    def n_fits(self) -> int:
        return sum(len(trial.fits) for trial in self.trials)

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
            }
        )
