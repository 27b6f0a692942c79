"""The loop of the search and the selector: ask, evaluate, tell, check the rules."""

from __future__ import annotations

import numbers
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import numpy as np
from sklearn.base import clone, is_classifier
from sklearn.model_selection import check_cv
from tqdm.auto import tqdm

from .._optimizers import Method, check_number
from .._parallel import Pool, root_seed
from . import _compat
from .candidate import Candidate, CandidateSpace
from .checkpoint import Checkpoint
from .evaluator import Evaluator
from .fingerprint import digest
from .fits import Fit, Job
from .folds import draw_folds
from .ledger import Ledger, Trial
from .proposer import Enumerator, Proposer
from .stopping import Stopping

SWARM = 10


class SearchLoop:
    """One run of `fit`. `search` is the `BOASearchCV` that holds the settings.

    Building it checks the settings. Its ledger can be read however `run` ends.
    """

    def __init__(
        self,
        search: Any,
        space: CandidateSpace,
        method_type: type[Method],
        settings: Any,
        first: list[Candidate],
    ) -> None:
        self.search, self.space, self.first = search, space, first
        self.method_type, self.settings = method_type, settings
        self.n_iter = check_number("n_iter", search.n_iter, 1, whole=True)
        if len(first) > self.n_iter:
            raise ValueError(
                f"initial_params has {len(first)} candidates, more than n_iter={self.n_iter}."
            )
        size = search.population_size
        if size is not None:
            size = check_number("population_size", size, 2, 100_000, whole=True)
        # The usual swarms of 30 to 100 would spend a tuning budget before their first move.
        self.batch = getattr(settings, "batch_size", size or SWARM)
        self.population_size = size if hasattr(settings, "batch_size") else self.batch
        if not isinstance(search.racing, bool | np.bool_):
            raise ValueError(f"racing must be True or False, got {search.racing!r}.")
        self.stopping = Stopping(search)
        self.seed = root_seed("random_state", search.random_state)
        self.enumerates = space.size <= self.n_iter
        self.needs_metric = bool(not self.enumerates or search.racing or self.stopping.needs_score)
        self.ledger = Ledger(metric=None)

    def run(
        self,
        X: Any,
        y: Any,
        params: dict[str, Any],
        check_scores: Callable[[Any], None],
        hooks: _compat.Hooks | None = None,
    ) -> None:
        """Search. `check_scores` sees the first scores, to refuse their form early."""
        search, ledger = self.search, self.ledger
        fit_params, score_params, split_params = _compat.route(search, X, params)
        self.job = Job(
            clone(search.estimator),
            X,
            y,
            _compat.scorer_of(search),
            fit_params,
            score_params,
            search.return_train_score,
            search.error_score,
            search.verbose,
        )
        self.check_scores: Callable[[Any], None] | None = check_scores
        cv = check_cv(search.cv, y, classifier=is_classifier(search.estimator))
        with ExitStack() as stack:
            folds, folds_mark = draw_folds(cv, X, y, split_params, search.checkpoint is not None)
            checkpoint, first = None, self.first
            if search.checkpoint is not None:
                checkpoint = stack.enter_context(Checkpoint(search.checkpoint, self.job))
                self.seed, folds, stored = checkpoint.resume(
                    self._fingerprint(folds_mark), self.space, self.seed, folds, folds_mark.random
                )
                given = {candidate.key: candidate for candidate in first}
                if not self.enumerates:
                    first = [given.get(candidate.key, candidate) for candidate in stored] + first

            ledger.n_splits, total = len(folds), int(min(self.n_iter, self.space.size))
            if hooks:
                hooks.begin_search(total * len(folds))
            shown = isinstance(search.verbose, numbers.Integral) and search.verbose == 1
            self.bar = stack.enter_context(tqdm(total=total, unit="candidate")) if shown else None
            pool = stack.enter_context(Pool(search.n_jobs, search.pre_dispatch))
            evaluator = Evaluator(
                ledger,
                pool,
                pool.share([self.job, *folds]),
                racing=search.racing,
                checkpoint=checkpoint,
                hooks=hooks,
                on_fit=self._on_fit,
                on_finish=self._on_finish,
            )
            watched = self.stopping.active or search.racing or (hooks and hooks.root)
            ledger.stop_reason = self._fly(self._source(first, bool(watched)), evaluator)
            if hooks:
                hooks.end_search()

    def _fingerprint(self, folds_mark: Any) -> str:
        """What the scores depend on. The list is part of the checkpoint format."""
        job = self.job
        data = [job.X, job.y, job.fit_params, job.score_params]
        return digest(
            [data, job.estimator, self.space.describe(), folds_mark.value, self.search.scoring]
        )

    def _source(self, first: list[Candidate], watched: bool) -> Enumerator | Proposer:
        if not self.enumerates:
            return Proposer(
                self.space, first, self.method_type, self.settings, self.population_size, self.seed
            )
        # With no rule to check between batches, the whole grid goes to the workers at once.
        return Enumerator(self.space, first, self.batch if watched else self.n_iter)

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
