"""The rules that end a search before `n_iter`."""

from __future__ import annotations

import math

import numpy as np

from ..._optimizers import Array
from ..engine.scores import ScoreTable, Trial
from ..plan import Rules
from .tradeoff import Tradeoff

#: However short the time, this many candidates get the chance to be the first that scores.
LAST_TRIES = 3
#: With no score yet, a search may overrun its time by this share, and this many seconds more.
GRACE_SHARE, GRACE_SECONDS = 0.1, 1.0


def is_past_grace(now: float, allowed: float) -> bool:
    return now > (1 + GRACE_SHARE) * allowed + GRACE_SECONDS


class Stopping:
    def __init__(self, rules: Rules, scores: ScoreTable, tradeoff: Tradeoff | None) -> None:
        self.scores, self.tradeoff = scores, tradeoff
        self.max_time, self.target = rules.max_time, rules.target_score
        self.patience = None if rules.patience is None else int(rules.patience)
        #: The costs of the trials that no earlier one matched on every metric.
        self.leaders: list[Array] = []
        self.best, self.waited, self.n_live = -math.inf, 0, 0

    def room(self, wanted: int) -> int:
        """How many candidates may start together without overrunning `patience`."""
        return wanted if self.patience is None else min(wanted, self.patience - self.waited)

    def reason(self, trials: list[Trial]) -> str | None:
        """Note some trials, and say whether the scores call for a stop."""
        if len(self.scores.live) != self.n_live:  # every earlier mean has changed
            self.n_live, self.best, self.waited = len(self.scores.live), -math.inf, 0
            trials, self.leaders = self.scores.trials, []
        for trial in trials:
            if self._improves(trial):
                self.best, self.waited = max(self.best, trial.score), 0
            elif self.scores.has_complete and self.best > -math.inf:  # failures alone never end it
                self.waited += 1
        if self.target is not None and self.best >= self.target:
            return "target_score"
        if not all(trial.finished for trial in trials):
            return "max_time"
        if self.patience is not None and self.waited >= self.patience:
            return "patience"
        return None

    def _improves(self, trial: Trial) -> bool:
        if self.tradeoff is None or self.patience is None:
            return trial.score > self.best
        costs = self.tradeoff.costs(self.scores, trial)
        if not np.isfinite(costs).all() or any((known <= costs).all() for known in self.leaders):
            return False
        self.leaders.append(costs)
        return True

    def is_out_of_time(self, now: float) -> bool:
        if self.max_time is None or now <= self.max_time:
            return False
        if self.scores.has_complete:
            return True
        return is_past_grace(now, self.max_time) and self.scores.n_finished >= LAST_TRIES
