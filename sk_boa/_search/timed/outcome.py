"""What a timed search has found: its winner, its history and its `cv_results_`."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
import pandas as pd

from ..._types import Params
from .. import _compat
from ..checkpoint.records import Effort, Fit
from ..run.ledger import Trial
from ..run.results import format_trials
from .board import Entry
from .costs import Costs


class Outcome:
    def __init__(self, costs: Costs, left: float, n_rows: int) -> None:
        """`left` is the seconds that remain for the refit, and `n_rows` a fold's training rows."""
        self.costs, self.board, self.n_rows = costs, costs.board, n_rows
        plan = costs.plan
        self.room = left + 0.03 * plan.budget if plan.refits else math.inf
        self.entries = [entry for entry in self.board.entries if entry.fits]
        self.standings = self.board.standings()
        if self.standings and plan.refits and not self._in_time(self.standings[0]):
            # A winner that cannot be refitted in time gives way to one that can.
            winner = next(filter(self._in_time, self.standings), self.standings[0])
            self.standings = [winner, *(entry for entry in self.standings if entry is not winner)]
        self.place, self.folds, self.mean = (
            column[[entry.row for entry in self.entries]] for column in self.board.evidence()
        )
        ranks = {entry: rank for rank, entry in enumerate(self.standings, start=1)}
        self.ranks = np.array([ranks.get(e, len(ranks) + 1) for e in self.entries], dtype=np.int32)

    @cached_property
    def params(self) -> list[Params]:
        """Each candidate as it would be refitted, with its trees settled."""
        counts = self.costs.counts
        return [
            (
                self.costs.refit(e, self.room)[0] if counts.of(e.candidate).count else e.candidate
            ).params
            for e in self.entries
        ]

    def history(self) -> pd.DataFrame:
        best = self.ranks.argmin()
        is_level = (self.place == self.place[best]) & (self.folds == self.folds[best])
        failed = [
            e.fate == "failed" or (not e.fate and not n)
            for e, n in zip(self.entries, self.folds, strict=True)
        ]
        status = np.where(
            failed, "failed", np.where(is_level & (self.folds > 0), "complete", "dropped")
        )
        leaders = np.maximum.accumulate(
            np.where(self.ranks == np.minimum.accumulate(self.ranks), np.arange(len(self.ranks)), 0)
        )
        return pd.DataFrame(
            {
                "generation": np.arange(len(self.entries)),
                "score": self.mean,
                "best_score": self.mean[leaders],
                "n_fits": np.cumsum([sum(map(len, e.fits.values())) for e in self.entries]),
                "elapsed": np.maximum.accumulate([entry.elapsed for entry in self.entries]),
                "params": pd.Series(self.params, dtype=object),
                "status": pd.Series(status.tolist(), dtype=object),
            }
        )

    def cv_results(self, search: _compat.BaseSearchCV) -> Params:
        shown = [self._shown(entry) for entry in self.entries]
        trials = [
            Trial(e.candidate, 0, fits) for e, (_, fits) in zip(self.entries, shown, strict=True)
        ]
        results = format_trials(search, trials, self.params, self.board.n_splits, None)
        scored = self.folds > 0
        spread = [np.std([fit.score("score") for fit in fits.values()]) for _, fits in shown]
        has_failed = np.array([entry.fate != "slow" for entry in self.entries])
        missing = np.where(
            has_failed, np.nan if search.error_score == "raise" else search.error_score, np.nan
        )
        results["mean_test_score"] = np.where(scored, self.mean, missing)
        results["std_test_score"] = np.where(scored, spread, np.nan)
        results["rank_test_score"] = self.ranks
        shares = [
            max(level.share, e.least_share)
            for e, (level, _) in zip(self.entries, shown, strict=True)
        ]
        results["n_rows"] = np.rint(np.array(shares) * self.n_rows).astype(int)
        results["n_folds"] = np.array(
            [sum(not fit.failed for fit in fits.values()) for _, fits in shown]
        )
        return results

    def _in_time(self, entry: Entry) -> bool:
        return self.costs.refit(entry, self.room)[1] <= self.room

    def _shown(self, entry: Entry) -> tuple[Effort, dict[int, Fit]]:
        """The fits that stand for a candidate: those of its greatest effort, or else its last."""
        level, fits = self.board.best_fits(entry, ranked=True)
        return (level, fits) if fits and not entry.fate else list(entry.fits.items())[-1]
