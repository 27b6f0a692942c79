"""What a search holds while it runs: its folds, its workers and its checkpoint."""

from __future__ import annotations

from collections import deque
from collections.abc import Hashable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace

import sklearn
from sklearn.base import is_classifier
from sklearn.model_selection import check_cv

from ..._types import CV, Params
from ..._workers import Outcome, Pool, Task, open_pool
from .._compat import num_samples
from ..checkpoint import fingerprint_1
from ..checkpoint.experiment import Experiment, StoredSearch
from ..checkpoint.identity import Identity
from ..checkpoint.records import Cell, Fit
from ..checkpoint.store import Checkpoint
from ..digest import digest
from ..space.candidate import Candidate
from .fits import Bench, FitRequest, Result, run_fit
from .folds import FoldsMark, draw_folds
from .job import Job
from .plan import Plan
from .timeline import Timeline

#: The settings of scikit-learn that can change a score.
_CONFIG = ("transform_output", "enable_metadata_routing", "array_api_dispatch")


@contextmanager
def open_session(
    plan: Plan, job: Job, cv: CV, split_params: Params, *, most: int = 0
) -> Iterator[Session]:
    """`most` is the most candidates that are ever evaluated together, if that is known."""
    splitter = check_cv(cv, job.y, classifier=is_classifier(job.estimator))
    with ExitStack() as stack:
        folds, mark = draw_folds(splitter, job.X, job.y, split_params, plan.checkpoint is not None)
        seed, checkpoint = plan.seed, None
        if plan.checkpoint is not None:
            checkpoint = stack.enter_context(Checkpoint(plan.checkpoint, num_samples(job.X)))
            identity = _identity(plan, job, mark)
            seed, folds = checkpoint.find(identity, plan.space, seed, folds, mark.random)
        bench = Bench(job, folds, seed)
        pool = open_pool(plan.n_jobs, bench, kills=plan.kills, most=most * len(folds))
        session = Session(plan, bench, stack.enter_context(pool))
        if checkpoint is not None:
            session.resume(checkpoint)
        yield session


@dataclass(frozen=True)
class _Ticket:
    order: FitRequest
    limit: float | None
    is_retry: bool = False


class Session:
    """Hands fits to the workers, and stores each as it comes back."""

    def __init__(self, plan: Plan, bench: Bench, pool: Pool) -> None:
        self.plan, self.job, self.folds = plan, bench.job, bench.folds
        self.pool, self.bench, self.seed = pool, bench, bench.seed
        self.checkpoint: Checkpoint | None = None
        self.stored = StoredSearch("")
        #: Fits that the experiment made for a search that then started afresh.
        self.spare: dict[Hashable, Fit] = {}
        self.waiting: deque[_Ticket] = deque()
        self.timeline = Timeline()

    def resume(self, checkpoint: Checkpoint) -> None:
        seeds = [
            v for k, v in self.job.estimator.get_params().items() if k.endswith("random_state")
        ]
        experiment = Experiment(self._probe, unseeded=any(seed is None for seed in seeds))
        self.stored, self.checkpoint = checkpoint.settle(experiment), checkpoint
        if not self.stored.fits:
            self.spare = {key: made[0][0] for key, made in experiment.made.items()}

    @property
    def free(self) -> int:
        return self.pool.free - len(self.waiting)

    @property
    def running(self) -> int:
        return self.pool.running + len(self.waiting)

    def announce(self, candidates: list[Candidate]) -> None:
        """Note candidates before their fits, in the order proposed."""
        if self.checkpoint:
            self.checkpoint.add_candidates(candidates)

    def recall(self, cell: Cell) -> Fit | None:
        """The stored fit, unless it should be made again."""
        if self.checkpoint and cell.key in self.spare:
            self.checkpoint.add_fit(cell, self.spare[cell.key])
            return self.spare.pop(cell.key)
        if cell.key not in self.stored.fits:
            return None
        fit, limit = self.stored.fits[cell.key][1], self.plan.max_fit_time
        if fit.limit is not None and self.job.error_score != "raise":
            return fit if limit is not None and limit <= fit.limit else None
        # A failure may have had a passing cause, such as a full memory.
        return None if fit.failed or (self.job.return_train_score and not fit.has_train) else fit

    def start(self, order: FitRequest, limit: float | None = None) -> None:
        """Run a fit as soon as a worker is free, and kill it after `limit` seconds."""
        limits = [seconds for seconds in (limit, self.plan.max_fit_time) if seconds is not None]
        self.waiting.append(_Ticket(order, min(limits, default=None)))
        self._dispatch()

    def collect(self, timeout: float | None = None) -> Iterator[tuple[Cell, Result]]:
        """The fits that have ended. There may be none, so call it in a loop."""
        self._dispatch()
        # Errors come last, so that the fits that ended beside them are kept.
        for outcome in sorted(self.pool.wait(timeout), key=lambda o: o.error is not None):
            ticket: _Ticket = outcome.ticket
            self.timeline.end(id(ticket), ticket.order.cell.candidate.key)
            if outcome.error is not None:
                raise outcome.error
            if outcome.lost == "death" and not (ticket.is_retry or outcome.retried):
                # The system may have killed this worker for the memory that another took.
                self.waiting.append(replace(ticket, is_retry=True))
                continue
            result = Result(self._lost(outcome)) if outcome.lost else outcome.value
            if self.checkpoint:
                fit = None if ticket.order.is_repeat else result.fit
                self.checkpoint.add_fit(ticket.order.cell, fit, result.predictions)
            yield ticket.order.cell, result

    def _dispatch(self) -> None:
        while self.waiting and self.pool.free > 0:
            ticket = self.waiting.popleft()
            self.timeline.begin(id(ticket))
            self.pool.submit(Task(ticket, run_fit, ticket.order, ticket.limit))

    def _lost(self, outcome: Outcome) -> Fit:
        ticket: _Ticket = outcome.ticket
        limit = ticket.limit if outcome.lost == "timeout" else None
        error: Exception = RuntimeError("The fit killed its worker twice; memory may be short.")
        if limit is not None:
            name = "max_fit_time=" if limit == self.plan.max_fit_time else ""
            error = TimeoutError(f"The fit was killed after {name}{limit:.3g} seconds.")
        if self.job.error_score == "raise" and limit in (None, self.plan.max_fit_time):
            raise type(error)(f"{error} It was that of {ticket.order.cell.candidate}.")
        text = f"{type(error).__name__}: {error}"
        return Fit(None, None, outcome.seconds, 0.0, text, self.job.return_train_score, limit, True)

    def _probe(self, cell: Cell) -> tuple[Fit, str]:
        self.start(FitRequest(cell, is_probe=True))
        while True:
            for _, result in self.collect():
                return result.fit, result.mark


def _identity(plan: Plan, job: Job, folds: FoldsMark) -> Identity:
    def former() -> str | None:
        if plan.kind or job.true_times:
            return None
        data = [job.X, job.y, job.fit_params, job.score_params]
        try:
            return fingerprint_1.digest(
                [data, job.estimator, plan.space.describe(), folds.former, job.scoring]
            )
        except Exception:  # then format 1 could not store this search either
            return None

    config = sklearn.get_config()
    parts = {
        "data": digest([job.X, job.y]),
        "metadata": digest([job.fit_params, job.score_params], in_use=True),
        "estimator": digest(job.estimator),
        "space": digest([plan.kind + "true times" * job.true_times, plan.space.describe()]),
        "folds": folds.value,
        "scoring": digest(job.scoring),
        "config": digest([config[name] for name in _CONFIG]),
    }
    return Identity(parts, former)
