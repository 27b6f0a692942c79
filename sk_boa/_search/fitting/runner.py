"""Get the fits that a policy asks for, from the checkpoint or from the workers."""

from __future__ import annotations

from collections import deque
from collections.abc import Collection, Hashable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace

from sklearn.base import is_classifier
from sklearn.model_selection import check_cv

from ..._types import CV, Params
from ..._workers import Outcome, Pool, Task, open_pool
from .._compat import Hooks, num_samples
from ..checkpoint.store import Checkpoint
from ..plan import Plan
from ..records import Fit, FitSpec, Predictions, Result
from .clock import Clock
from .fits import run_fit
from .folds import draw_folds
from .job import Job
from .request import FitRequest, request_for
from .resuming import StoredFits, identity_of
from .timeline import Timeline
from .workspace import Workspace


@contextmanager
def open_runner(
    plan: Plan, job: Job, cv: CV, split_params: Params, clock: Clock, hooks: Hooks | None
) -> Iterator[FitRunner]:
    """Draw the folds, and open the checkpoint and the workers."""
    splitter = check_cv(cv, job.y, classifier=is_classifier(job.estimator))
    with ExitStack() as stack:
        folds, mark = draw_folds(splitter, job.X, job.y, split_params, plan.checkpoint is not None)
        seed, checkpoint = plan.seed, None
        if plan.checkpoint is not None:
            checkpoint = stack.enter_context(Checkpoint(plan.checkpoint, num_samples(job.X)))
            identity = identity_of(plan, job, mark)
            seed, folds = checkpoint.find(identity, plan.space, seed, folds, mark.random)
        workspace, most_fits = Workspace(job, folds, seed), plan.most_candidates * len(folds)
        pool = open_pool(plan.n_jobs, workspace, kills=plan.kills, most=most_fits)
        runner = FitRunner(plan, workspace, stack.enter_context(pool), clock)
        if checkpoint is not None:
            runner.resume(checkpoint)
        if hooks is not None:
            runner.report_to(hooks, most_fits)
        yield runner


@dataclass(frozen=True)
class _Ticket:
    request: FitRequest
    is_retry: bool = False


class FitRunner:
    """Hands fits to the workers, and stores each as it comes back. It owns the clock."""

    def __init__(self, plan: Plan, workspace: Workspace, pool: Pool, clock: Clock) -> None:
        self.plan, self.workspace, self.job = plan, workspace, workspace.job
        self.pool, self.clock, self.timeline = pool, clock, Timeline()
        self.stored: StoredFits | None = None
        self._hooks: Hooks | None = None
        self._pending: dict[Hashable, FitSpec] = {}
        self._waiting: deque[_Ticket] = deque()
        self._recalled: deque[tuple[FitSpec, Result]] = deque()
        #: The candidates that have hung or killed a worker. They are not given the chance again.
        self._lost: set[Hashable] = set()

    def resume(self, checkpoint: Checkpoint) -> None:
        self.stored = StoredFits(checkpoint, self.plan, self.job, self._probe)
        self._lost.clear()

    def report_to(self, hooks: Hooks, most_fits: int) -> None:
        """Show the fits from now on to scikit-learn's callbacks."""
        self._hooks = hooks
        hooks.begin_search(most_fits)

    @property
    def workers(self) -> int:
        return self.pool.size

    @property
    def free(self) -> int:
        return self.pool.free - len(self._waiting)

    @property
    def pending(self) -> Collection[FitSpec]:
        return self._pending.values()

    def now(self) -> float:
        return self.clock.now()

    def submit(self, specs: Sequence[FitSpec]) -> None:
        """Queue fits. One that is past its `start_by`, or whose candidate is lost, never runs."""
        if self.stored and specs:
            self.stored.announce(spec.candidate for spec in specs)
        for spec in specs:
            if fit := self.stored and self.stored.recall(spec):
                self._pending[spec.key] = spec
                self._recalled.append((spec, Result(fit)))
            else:
                self._queue(request_for(spec))

    def collect(self, timeout: float | None = None) -> Iterator[tuple[FitSpec, Result]]:
        """The fits that have ended. There may be none, so call it in a loop."""
        if self._recalled:
            while self._recalled:
                yield self._hand_over(*self._recalled.popleft())
            return
        self._dispatch()
        if timeout is None and not self._pending:
            return
        # Errors come last, so that the fits that ended beside them are kept.
        for outcome in sorted(self.pool.wait(timeout), key=lambda o: o.error is not None):
            ticket: _Ticket = outcome.ticket
            request, spec = ticket.request, ticket.request.spec
            self.timeline.end(id(ticket), spec.candidate.key, self.now())
            if outcome.error is not None:
                raise outcome.error
            if outcome.lost == "death" and not (ticket.is_retry or outcome.retried):
                # The system may have killed this worker for the memory that another took.
                self._waiting.appendleft(replace(ticket, is_retry=True))
                continue
            result = Result(self._lost_fit(outcome)) if outcome.lost else outcome.value
            if self.stored:
                fit = None if request.is_repeat else result.fit
                self.stored.checkpoint.add_fit(spec, fit, result.predictions)
            yield self._hand_over(spec, result)

    def stored_predictions(self, spec: FitSpec) -> Predictions | None:
        if self.stored is None or self.job.layout is None:
            return None
        shape = len(self.workspace.blended_rows(spec.fold)), self.job.layout.width
        return self.stored.checkpoint.predictions(spec, shape)

    def repeat(self, specs: Sequence[FitSpec]) -> Iterator[tuple[FitSpec, Result]]:
        """Make fits again for their predictions. The stored scores stand."""
        for spec in specs:
            self._queue(request_for(spec, is_repeat=True))
        while self._pending:
            yield from self.collect()

    def _probe(self, spec: FitSpec) -> tuple[Fit, str]:
        self._lost.clear()
        self._queue(request_for(spec, is_probe=True))
        while True:
            for _, result in self.collect():
                return result.fit, result.mark

    def _queue(self, request: FitRequest) -> None:
        self._pending[request.spec.key] = request.spec
        self._waiting.append(_Ticket(request))

    def _hand_over(self, spec: FitSpec, result: Result) -> tuple[FitSpec, Result]:
        del self._pending[spec.key]
        if result.fit.lost:
            self._lost.add(spec.candidate.key)
        return spec, result

    def _dispatch(self) -> None:
        while self._waiting:
            ticket, now = self._waiting[0], self.now()
            request, spec = ticket.request, ticket.request.spec
            is_late = spec.start_by is not None and now > spec.start_by
            if not ticket.is_retry and (is_late or spec.candidate.key in self._lost):
                del self._pending[spec.key]
            elif self.pool.free > 0:
                if self._hooks and not request.is_repeat:
                    request = request._replace(hook=self._hooks.next_fit())
                self.timeline.begin(id(ticket), now)
                self.pool.submit(Task(ticket, run_fit, request, self._limit(spec)))
            else:
                return
            self._waiting.popleft()

    def _limit(self, spec: FitSpec) -> float | None:
        limits = [limit for limit in (spec.limit, self.plan.max_fit_time) if limit is not None]
        return min(limits, default=None)

    def _lost_fit(self, outcome: Outcome) -> Fit:
        spec: FitSpec = outcome.ticket.request.spec
        limit = self._limit(spec) if outcome.lost == "timeout" else None
        error: Exception = RuntimeError("The fit killed its worker twice; memory may be short.")
        if limit is not None:
            name = "max_fit_time=" if limit == self.plan.max_fit_time else ""
            error = TimeoutError(f"The fit was killed after {name}{limit:.3g} seconds.")
        if self.job.error_score == "raise" and limit in (None, self.plan.max_fit_time):
            raise type(error)(f"{error} It was that of {spec.candidate}.")
        text = f"{type(error).__name__}: {error}"
        return Fit(None, None, outcome.seconds, 0.0, text, self.job.return_train_score, limit, True)
