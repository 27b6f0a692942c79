"""The rules that end a search before `n_iter`."""

from __future__ import annotations

import math
import time

import numpy as np

from ..._optimizers import Array
from .ledger import Ledger, Trial
from .plan import Rules
from .tradeoff import Tradeoff

#: However short the time, this many candidates get the chance to be the first that scores.
LAST_TRIES = 3


class Stopping:
    def __init__(self, rules: Rules, tradeoff: Tradeoff | None = None) -> None:
        self.tradeoff = tradeoff
        #: The costs of the trials that no earlier one matched on every metric.
        self.leaders: list[Array] = []
        self.max_time, self.target, self.callback = (
            rules.max_time,
            rules.target_score,
            rules.callback,
        )
        self.patience = None if rules.patience is None else int(rules.patience)
        self.best, self.waited, self.n_live = -math.inf, 0, 0

    def deadline(self, ledger: Ledger) -> float | None:
        return None if self.max_time is None else ledger.started + self.max_time

    def room(self, wanted: int) -> int:
        """How many candidates may start together without overrunning `patience`."""
        return wanted if self.patience is None else min(wanted, self.patience - self.waited)

    def reason(self, ledger: Ledger, trials: list[Trial]) -> str | None:
        """Note some trials, and say whether the scores call for a stop."""
        if len(ledger.live) != self.n_live:  # every earlier mean has changed
            self.n_live, self.best, self.waited = len(ledger.live), -math.inf, 0
            trials, self.leaders = ledger.trials, []
        for trial in trials:
            if self._improves(ledger, trial):
                self.best, self.waited = max(self.best, trial.score), 0
            elif ledger.has_success and self.best > -math.inf:  # failures alone never end it
                self.waited += 1
        if self.target is not None and self.best >= self.target:
            return "target_score"
        if not all(trial.finished for trial in trials):
            return "max_time"
        if self.patience is not None and self.waited >= self.patience:
            return "patience"
        return None

    def _improves(self, ledger: Ledger, trial: Trial) -> bool:
        if self.tradeoff is None or self.patience is None:
            return trial.score > self.best
        costs = self.tradeoff.costs(ledger, trial)
        if not np.isfinite(costs).all() or any((known <= costs).all() for known in self.leaders):
            return False
        self.leaders.append(costs)
        return True

    def out_of_time(self, ledger: Ledger) -> bool:
        deadline = self.deadline(ledger)
        if deadline is None or time.time() <= deadline:
            return False
        if ledger.has_success:
            return True
        grace = 0.1 * (deadline - ledger.started) + 1
        return time.time() > deadline + grace and len(ledger.finished()) >= LAST_TRIES

    def told_to(self, ledger: Ledger) -> bool:
        return self.callback is not None and bool(self.callback(ledger.history()))
