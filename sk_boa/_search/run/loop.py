"""The loop of the search and the selector: ask, evaluate, tell, check the rules."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from sklearn.base import is_classifier
from sklearn.model_selection import check_cv
from tqdm.auto import tqdm

from ..._types import CV, Params
from ..._workers import Pool
from .. import _compat
from ..checkpoint.records import Fit, Scores
from ..checkpoint.store import Checkpoint
from ..fingerprint import digest
from ..space.candidate import Candidate
from .evaluator import Evaluator
from .fits import Job
from .folds import draw_folds
from .ledger import Ledger, Trial
from .plan import CountedPlan
from .proposer import Enumerator, Proposer
from .stopping import Stopping


class SearchLoop:
    """One run of `fit`. Its ledger can be read however `run` ends."""

    def __init__(self, plan: CountedPlan) -> None:
        self.plan, self.space, self.stopping = plan, plan.space, Stopping(plan.rules)
        self.n_iter, self.seed = plan.n_iter, plan.seed
        self.ledger = Ledger(metric=None)

    def run(
        self,
        job: Job,
        cv: CV,
        split_params: Params,
        check_scores: Callable[[Scores], None],
        hooks: _compat.Hooks | None = None,
    ) -> None:
        """Search. `check_scores` sees the first scores, to refuse their form early."""
        plan, ledger, self.job = self.plan, self.ledger, job
        X, y = job.X, job.y
        self.check_scores: Callable[[Scores], None] | None = check_scores
        cv = check_cv(cv, y, classifier=is_classifier(job.estimator))
        with ExitStack() as stack:
            folds, folds_mark = draw_folds(cv, X, y, split_params, plan.checkpoint is not None)
            checkpoint, first = None, list(plan.first)
            if plan.checkpoint is not None:
                checkpoint = stack.enter_context(
                    Checkpoint(
                        plan.checkpoint,
                        _compat.num_samples(X),
                        job.return_train_score,
                        job.error_score == "raise",
                    )
                )
                self.seed, folds, stored = checkpoint.resume(
                    self._fingerprint(folds_mark), self.space, self.seed, folds, folds_mark.random
                )
                given = {candidate.key: candidate for candidate in first}
                if not self.plan.enumerates:
                    first = [given.get(candidate.key, candidate) for candidate in stored] + first

            ledger.n_splits, total = len(folds), int(min(self.n_iter, self.space.size))
            if hooks:
                hooks.begin_search(total * len(folds))
            self.bar = (
                stack.enter_context(tqdm(total=total, unit="candidate")) if plan.shows_bar else None
            )
            pool = stack.enter_context(Pool(plan.n_jobs))
            evaluator = Evaluator(
                ledger,
                pool,
                pool.share([self.job, *folds]),
                racing=plan.racing,
                checkpoint=checkpoint,
                hooks=hooks,
                on_fit=self._on_fit,
                on_finish=self._on_finish,
            )
            watched = plan.rules.active or plan.racing or (hooks and hooks.root)
            ledger.stop_reason = self._fly(self._source(first, bool(watched)), evaluator)
            if hooks:
                hooks.end_search()

    def _fingerprint(self, folds_mark: Any) -> str:
        """What the scores depend on. The list is part of the checkpoint format."""
        job = self.job
        data = [job.X, job.y, job.fit_params, job.score_params]
        return digest([data, job.estimator, self.space.describe(), folds_mark.value, job.scoring])

    def _source(self, first: list[Candidate], watched: bool) -> Enumerator | Proposer:
        if not self.plan.enumerates:
            return Proposer(
                self.space,
                first,
                self.plan.method_type,
                self.plan.settings,
                self.plan.swarm,
                self.seed,
            )
        # With no rule to check between batches, the whole grid goes to the workers at once.
        return Enumerator(self.space, first, self.plan.batch if watched else self.n_iter)

    def _fly(self, source: Enumerator | Proposer, evaluator: Evaluator) -> str:
        """Run generations, and return why they ended."""
        ledger, generation = self.ledger, 0
        while candidates := source.ask(self.n_iter - len(ledger.trials)):
            if evaluator.checkpoint:
                evaluator.checkpoint.add_candidates(candidates)
            trials = [Trial(candidate, generation) for candidate in candidates]
            reason = self._generation(trials, evaluator)
            told_to = self.stopping.told_to(ledger) or evaluator.stop_requested
            if reason or told_to:
                return reason or "callback"
            if len(ledger.trials) == self.space.size:
                break
            if len(ledger.trials) == self.n_iter:
                return "n_iter"
            if self.stopping.out_of_time(ledger):
                return "max_time"
            source.tell(trials)
            generation += 1
        return "exhausted"

    def _generation(self, trials: list[Trial], evaluator: Evaluator) -> str | None:
        evaluator.start_generation()
        while trials:
            count = self.stopping.room(len(trials))
            batch, trials = trials[:count], trials[count:]
            self.ledger.trials += batch
            evaluator.evaluate(batch, self.stopping.deadline(self.ledger))
            # However short the time, there must be one candidate to return.
            for trial in batch:
                if not trial.finished and not self.ledger.has_success:
                    evaluator.evaluate([trial], None)
            if reason := self.stopping.reason(self.ledger, batch):
                return reason
        return None

    def _on_fit(self, fit: Fit) -> None:
        if self.check_scores and fit.test is not None:
            self.check_scores(fit.test)
            self.check_scores = None

    def _on_finish(self) -> None:
        if self.bar is not None:
            self.bar.set_postfix_str(f"best score {self.ledger.best_score:.4g}", refresh=False)
            self.bar.update()
