"""The rules that end a search before `n_iter`."""

from __future__ import annotations

import math
import time

from .ledger import Ledger, Trial
from .plan import Rules

#: However short the time, this many candidates get the chance to be the first that scores.
LAST_TRIES = 3


class Stopping:
    def __init__(self, rules: Rules) -> None:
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
            trials = ledger.trials
        for trial in trials:
            if trial.score > self.best:
                self.best, self.waited = trial.score, 0
            elif ledger.has_success and self.best > -math.inf:  # failures alone never end it
                self.waited += 1
        if self.target is not None and self.best >= self.target:
            return "target_score"
        if not all(trial.finished for trial in trials):
            return "max_time"
        if self.patience is not None and self.waited >= self.patience:
            return "patience"
        return None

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
