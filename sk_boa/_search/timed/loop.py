"""The loop of a timed search: keep every worker busy until only the refit's time is left."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pandas as pd
from tqdm.auto import tqdm

from ..._types import CV, Params
from .._compat import num_samples
from ..checkpoint.records import Cell, Effort, Fit, Predictions, Scores, row_numbers
from ..run.fits import FitRequest
from ..run.job import Job
from ..run.proposer import nothing_valid
from ..run.session import Session, open_session
from ..run.stopping import LAST_TRIES
from .blending import TimedBlender
from .board import Board
from .costs import Costs
from .outcome import Outcome
from .plan import TimedPlan
from .scheduler import Scheduler
from .tree_counts import TreeCounts

#: A new candidate is killed after this share of the budget, or this many usual fits.
SLOW_SHARE, SLOW_FITS = 1 / 8, 4
#: The share of the budget that is kept for ending the workers and building the results.
WINDING_UP = 0.02
#: Seconds between looks at the clock while the workers are busy.
TICK = 0.1


class TimedLoop:
    """One run of `fit`. Its outcome can be read however `run` ends."""

    def __init__(self, plan: TimedPlan, job: Job, check_scores: Callable[[Scores], None]) -> None:
        self.plan, self.job, self.check_scores = plan, job, check_scores
        self.counts = TreeCounts(plan.space, job)
        self.board = Board([])
        self.stop_reason = "interrupted"
        #: Every fit that failed for good, or succeeded, for the warnings at the end.
        self.errors: list[str | None] = []
        self.n_fits = self.late_kills = 0
        self.reserve = 0.0
        self.blender: TimedBlender | None = None

    def spent(self) -> float:
        return time.time() - self.plan.started

    def outcome(self) -> Outcome:
        return Outcome(self.costs, self.plan.budget - self.spent(), self.n_rows)

    def run(self, cv: CV, split_params: Params) -> None:
        plan = self.plan
        with ExitStack() as stack:
            session = stack.enter_context(open_session(plan, self.job, cv, split_params))
            self._prepare(session)
            self.bar = None
            if plan.shows_bar:
                shape = "{l_bar}{bar}| {n:.0f}/{total:.0f} s{postfix}"
                self.bar = stack.enter_context(tqdm(total=plan.budget, bar_format=shape))
            self.stop_reason = self._search(session)
            self._show()
            if self.blender:
                session.pool.close()  # fits that are too late would slow the choice
                self.blender.finish(session)

    def _prepare(self, session: Session) -> None:
        sizes = np.array([[len(row_numbers(side)) for side in fold] for fold in session.folds])
        # Folds that grow, as in a time series, are used from the largest down.
        order = np.argsort(-np.round(sizes[:, 0] / sizes[:, 0].max(), 1), kind="stable").tolist()
        self.board, self.timeline = Board(order), session.timeline
        self.n_rows, checked = map(int, sizes[order[0]])
        growth = num_samples(self.job.X) / max(self.n_rows, 1)
        self.costs = Costs(self.plan, self.board, self.counts, growth)
        self.scheduler = Scheduler(self.costs, self.n_rows, checked, session.seed)
        if self.job.layout:
            self.blender = TimedBlender(self.plan.ensemble_size, self.job.layout, self.costs)
        for cell, fit in session.stored.fits.values():
            if self.plan.space.allows(cell.candidate) and session.recall(cell):
                self._record(cell, replace(cell.effort, stops_early=False), fit)
        self.scheduler.resume()

    def _search(self, session: Session) -> str:
        scheduler, board, rules = self.scheduler, self.board, self.plan.rules
        while True:
            if self._left() <= 0 and (self._has_leader() or self._gives_up()):
                return "time_budget"
            scheduler.workers = session.pool.size
            while session.free > 0:
                left = self._left() if self._has_leader() else math.inf
                if (cell := scheduler.next(self.spent(), left)) is None:
                    break
                session.announce([cell.candidate])
                session.start(FitRequest(cell), self._limit(cell))
            if session.free > 0 and not session.running:
                if not board.entries:
                    raise nothing_valid()
                return "exhausted" if len(board.entries) >= self._size() else "time_budget"
            for cell, result in session.collect(min(max(self._left(), 0.01), TICK)):
                level = scheduler.running.pop((cell.candidate.key, cell.fold))
                is_new = self._record(cell, level, result.fit, result.predictions)
                if is_new and rules.callback is not None and rules.callback(self._history()):
                    return "callback"
                if rules.target_score is not None and self._reached(rules.target_score):
                    return "target_score"
            self._show()

    def _record(
        self, cell: Cell, level: Effort, fit: Fit, predictions: Predictions | None = None
    ) -> bool:
        """Note a fit, and say whether it gave a candidate its first result."""
        self.check_scores(fit.test)
        is_slow = fit.limit is not None and fit.limit != self.plan.max_fit_time
        self.late_kills += is_slow and self._left() <= 0
        self.board.record(cell, level, fit, is_slow)
        entry = self.board.by_key[cell.candidate.key]
        self.n_fits += 1
        if not is_slow and cell.fold in entry.fits.get(level, {}):
            self.errors.append(fit.error)
        if not fit.failed:
            self.costs.learn(entry)
            if self.scheduler.is_paced and level in (
                self.scheduler.pace.effort,
                self.scheduler.final,
            ):
                self.board.compared.add(level)
            if level == self.scheduler.pace.effort:
                self.scheduler.recent.append(fit.fit_time + fit.score_time)
        if self.plan.refits:
            times = [self.costs.refit(leader)[1] for leader in self.board.standings()[:2]]
            affordable = [seconds for seconds in times if seconds <= 0.6 * self.plan.budget]
            self.reserve = max(affordable) if affordable else min([*times, self.plan.budget / 2])
        if self.blender:
            self.blender.note(cell, level, predictions)
            self.reserve = max(self.reserve, self.blender.reserve(self.scheduler.workers))
        is_new = math.isnan(entry.elapsed) and bool(entry.fits)
        if is_new:
            entry.elapsed = self.spent()
        return is_new

    def _left(self) -> float:
        return (1 - WINDING_UP) * self.plan.budget - self.spent() - self.reserve

    def _has_leader(self) -> bool:
        return bool(self.board.live) and bool(self.board.evidence()[1].any())

    def _gives_up(self) -> bool:
        """Past the deadline with no score, a few more candidates get their chance."""
        failed = sum(entry.fate == "failed" for entry in self.board.entries)
        is_late = self.spent() > 1.1 * self.plan.budget + 1
        return is_late and (failed >= LAST_TRIES or self.late_kills >= LAST_TRIES)

    def _limit(self, cell: Cell) -> float:
        budget, entry = self.plan.budget, self.board.by_key[cell.candidate.key]
        if not self._has_leader():  # it may hang, but it may also be all that we shall have
            return max(budget / 2, 2.0) * 4**self.late_kills
        expected = max(self.costs.fit(entry, cell.effort), float(np.median(self.scheduler.recent)))
        leading = max(
            f.leading_time
            for fits in self.board.standings()[0].fits.values()
            for f in fits.values()
        )
        return max(SLOW_SHARE * budget, SLOW_FITS * (expected + leading), 0.5)

    def _size(self) -> float:
        advisor = self.scheduler.advisor
        return 0 if advisor.method is None or advisor.draws.barren else advisor.space.size

    def _reached(self, target: float) -> bool:
        """Only a score on every fold counts, since one fold may be an easy one."""
        means = [self.board.means(level, self.board.n_splits) for level in self.board.levels()[:1]]
        return any((mean >= target).any() for mean in means)

    def _history(self) -> pd.DataFrame:
        return self.outcome().history()

    def _show(self) -> None:
        if self.bar is not None:
            if leaders := self.board.standings():
                best = self.board.evidence()[2][leaders[0].row]
                self.bar.set_postfix_str(f"best score {best:.4g}", refresh=False)
            self.bar.update(min(self.spent(), self.plan.budget) - self.bar.n)
