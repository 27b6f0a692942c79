"""Get the fits of a batch of candidates, from the checkpoint or from the workers."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..._optimizers import Array
from ..._workers import Pool
from .._compat import Hooks
from ..checkpoint.records import Fit
from ..checkpoint.store import Checkpoint
from .fits import Order, run_fit
from .ledger import Ledger, Trial
from .racing import WARM_UP, Race


class Evaluator:
    def __init__(
        self,
        ledger: Ledger,
        pool: Pool,
        shared: Sequence[Any],
        *,
        racing: bool,
        checkpoint: Checkpoint | None,
        hooks: Hooks | None,
        on_fit: Callable[[Fit], None],
        on_finish: Callable[[], None],
    ) -> None:
        """`shared` holds the pool's handles to the job and then to each fold."""
        self.ledger, self.pool = ledger, pool
        self.job, *self.folds = shared
        self.racing = racing and len(self.folds) > 1
        self.checkpoint, self.hooks = checkpoint, hooks
        self.on_fit, self.on_finish = on_fit, on_finish
        self.stop_requested = False
        #: Fold scores of the trials that ran every fold, in the order of the ledger.
        self.complete: list[Array] = []
        self.race: Race | None = None

    def start_generation(self) -> None:
        self.race = None

    def evaluate(self, trials: list[Trial], deadline: float | None) -> None:
        """Finish the trials, as far as the deadline allows."""
        every_fold = range(len(self.folds))
        if not self.racing:
            self._run(trials, every_fold, deadline)
            return
        while trials and len(self.complete) < WARM_UP:
            count = WARM_UP - len(self.complete)
            self._run(trials[:count], every_fold, deadline)
            self._note_complete(trials[:count])
            trials = trials[count:]
        if trials:
            # One standard serves the whole generation, so that a verdict depends neither
            # on the workers nor on where `n_iter` cut the generation short.
            self.race = self.race or Race(self.complete)
            self._race(trials, self.race, deadline)
            self._note_complete(trials)

    def _race(self, trials: list[Trial], race: Race, deadline: float | None) -> None:
        for fold in range(len(self.folds)):
            self._run(trials, [fold], deadline)
            trials = [trial for trial in trials if fold in trial.fits and not trial.finished]
            for trial in trials:
                scores = self.ledger.fold_scores(trial)
                estimate = math.nan if np.isnan(scores).any() else race.verdict(scores)
                if estimate is not None:
                    trial.dropped = not math.isnan(estimate)
                    self.ledger.finish(trial, estimate)
                    self.on_finish()
            trials = [trial for trial in trials if not trial.finished]

    def _note_complete(self, trials: list[Trial]) -> None:
        self.complete += [self.ledger.fold_scores(t) for t in trials if math.isfinite(t.score)]

    def _run(self, trials: list[Trial], folds: Sequence[int], deadline: float | None) -> None:
        cells: list[tuple[Trial, int]] = []
        calls = []
        for trial, fold in ((t, fold) for t in trials for fold in folds if fold not in t.fits):
            stored = self.checkpoint and self.checkpoint.recall(trial.candidate, fold)
            if stored:
                self._record(trial, fold, stored)
                continue
            hook = self.hooks.next_fit() if self.hooks else None
            order = Order(len(cells), trial.candidate, (fold, len(self.folds)), deadline, hook)
            cells.append((trial, fold))
            calls.append((self.job, self.folds[fold], order))

        with self.pool.as_finished(run_fit, calls) as results:
            for number, fit, stop in results:
                if fit is not None:
                    trial, fold = cells[number]
                    if self.checkpoint:
                        self.checkpoint.add_fit(trial.candidate, fold, fit)
                    self.stop_requested |= stop
                    self._record(trial, fold, fit)

    def _record(self, trial: Trial, fold: int, fit: Fit) -> None:
        self.on_fit(fit)
        self.ledger.record(trial, fold, fit)
        if trial.finished:
            self.on_finish()
