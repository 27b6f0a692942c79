"""Get the fits of a batch of candidates, from the checkpoint or from the workers."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from ..._optimizers import Array
from .._compat import Hooks
from ..checkpoint.records import Cell, Fit, Predictions
from .fits import FitRequest
from .ledger import Ledger, Trial
from .racing import WARM_UP, Race
from .session import Session


class Keeper(Protocol):
    """Someone who wants the fits' predictions."""

    def add(self, cell: Cell, predictions: Predictions | None) -> None: ...

    def note(self, trial: Trial) -> None: ...

    def finish(self, ledger: Ledger, session: Session) -> None: ...


class Evaluator:
    def __init__(
        self,
        ledger: Ledger,
        session: Session,
        *,
        racing: bool,
        hooks: Hooks | None,
        on_fit: Callable[[Fit], None],
        on_finish: Callable[[Trial], None],
        keeper: Keeper | None,
    ) -> None:
        self.ledger, self.session, self.hooks = ledger, session, hooks
        self.folds = range(len(session.folds))
        self.racing = racing and len(self.folds) > 1
        self.on_fit, self.on_finish, self.keeper = on_fit, on_finish, keeper
        self.stop_requested = False
        #: The live folds' scores of the trials that ran them all, in the order of the ledger.
        self.complete: list[Array] = []
        self.race: Race | None = None

    def start_generation(self) -> None:
        self.race = None

    def evaluate(self, trials: list[Trial], deadline: float | None) -> None:
        """Finish the trials, as far as the deadline allows."""
        while self.racing and trials and len(self.complete) < WARM_UP:
            count = WARM_UP - len(self.complete)
            self._run(trials[:count], self.folds, deadline)
            self._note_complete(trials[:count])
            trials = trials[count:]
        if self.racing and trials and len(self.ledger.live) > 1:
            # One standard serves the whole generation, so that a verdict depends neither
            # on the workers nor on where `n_iter` cut the generation short.
            self.race = self.race or Race(self.complete)
            self._race(trials, self.race, deadline)
            self._note_complete(trials)
        else:
            self._run(trials, self.folds, deadline)

    def _race(self, trials: list[Trial], race: Race, deadline: float | None) -> None:
        for fold in self.folds:
            self._run(trials, [fold], deadline)
            trials = [trial for trial in trials if fold in trial.fits and not trial.finished]
            # If a dead fold has come to life, the standard is void until the next generation.
            if fold not in self.ledger.live or len(self.ledger.live) != len(race.leader):
                continue
            for trial in trials:
                scores = self.ledger.fold_scores(trial)
                guess = math.nan if np.isnan(scores).any() else race.verdict(scores)
                if guess is not None:
                    trial.dropped, trial.guess = not math.isnan(guess), guess
                    self.ledger.finish(trial)
                    self.on_finish(trial)
            trials = [trial for trial in trials if not trial.finished]

    def _note_complete(self, trials: list[Trial]) -> None:
        self.complete = [row for row in self.complete if len(row) == len(self.ledger.live)]
        self.complete += [self.ledger.fold_scores(t) for t in trials if math.isfinite(t.score)]

    def _run(self, trials: list[Trial], folds: Sequence[int], deadline: float | None) -> None:
        session, by_key = self.session, {trial.candidate.key: trial for trial in trials}
        waiting: deque[Cell] = deque()
        for trial, fold in ((t, fold) for t in trials for fold in folds if fold not in t.fits):
            cell = Cell(trial.candidate, fold)
            if stored := session.recall(cell):
                self._record(trial, fold, stored)
            else:
                waiting.append(cell)

        while True:
            if deadline is not None and time.time() > deadline:
                waiting.clear()
            # A candidate that has hung once is not given the chance again.
            while waiting and (by_key[waiting[0].candidate.key].finished or session.free > 0):
                cell = waiting.popleft()
                if not by_key[cell.candidate.key].finished:
                    session.start(FitRequest(cell, self.hooks.next_fit() if self.hooks else None))
            if not waiting and not session.running:
                return
            for cell, result in session.collect():
                self.stop_requested |= result.stop
                if self.keeper and not by_key[cell.candidate.key].finished:
                    self.keeper.add(cell, result.predictions)
                self._record(by_key[cell.candidate.key], cell.fold, result.fit)

    def _record(self, trial: Trial, fold: int, fit: Fit) -> None:
        self.on_fit(fit)
        was_finished = trial.finished
        self.ledger.record(trial, fold, fit)
        if trial.finished and not was_finished:
            self.on_finish(trial)
