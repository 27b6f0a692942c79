"""The ensemble of a search whose candidates all ran on the same folds."""

from __future__ import annotations

import math
from bisect import insort

from ..checkpoint.records import Cell
from ..run.layout import Layout
from ..run.ledger import Ledger, Trial
from ..run.session import Session
from .blender import Blender
from .members import Member


class CountedBlender(Blender):
    def __init__(self, size: int, layout: Layout) -> None:
        super().__init__(size, layout)
        self.best: list[Trial] = []

    def note(self, trial: Trial) -> None:
        """A trial has finished. Forget the predictions of whoever can no longer be chosen."""
        if not math.isfinite(trial.score):
            self.kept.pop(trial.candidate.key, None)
            return
        insort(self.best, trial, key=_rank)
        if len(self.best) > self.room:
            self.kept.pop(self.best.pop().candidate.key, None)

    def finish(self, ledger: Ledger, session: Session) -> None:
        best = sorted((t for t in ledger.trials if math.isfinite(t.score)), key=_rank)[: self.room]
        table = [[Cell(trial.candidate, fold) for fold in sorted(ledger.live)] for trial in best]
        self.make_missing((cell for row in table for cell in row), session)
        weights = self.weights(table, session, ledger.metric)
        self.members = [
            Member(t.candidate.params, w) for t, w in zip(best, weights, strict=True) if w
        ]


def _rank(trial: Trial) -> tuple[float, str]:
    return -trial.score if math.isfinite(trial.score) else math.inf, trial.candidate.code
