"""Get the fits that a policy asks for, from the checkpoint or from the workers."""

from __future__ import annotations

from collections import deque
from collections.abc import Collection, Hashable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from sklearn.base import is_classifier
from sklearn.model_selection import check_cv

from ..._types import CV, Params, Value
from ..._workers import Outcome, Pool, Task, open_pool
from ..._workers.pool import Work
from .._compat import Hooks, num_samples
from ..checkpoint.store import Checkpoint
from ..plan import Plan
from ..records import Fit, FitSpec, Predictions, Result
from .backlog import Backlog, Ticket
from .clock import Clock
from .fits import run_bundle, run_fit
from .folds import draw_folds
from .grouping import Grouper
from .job import Job
from .pipelines import can_take_apart
from .request import FitRequest, GroupRequest, request_for
from .resuming import StoredFits, identity_of
from .shared import run_group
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
            inherits = not job.true_times  # the times of another search's fits need not be whole
            seed, folds = checkpoint.find(identity, plan.space, seed, folds, mark.random, inherits)
        workspace, most_fits = Workspace(job, folds, seed), plan.most_candidates * len(folds)
        pool = open_pool(plan.n_jobs, workspace, kills=plan.kills, most=most_fits)
        runner = FitRunner(plan, workspace, stack.enter_context(pool), clock)
        if checkpoint is not None:
            runner.resume(checkpoint)
        if hooks is not None:
            runner.report_to(hooks, most_fits)
        yield runner


class FitRunner:
    """Hands fits to the workers, and stores each as it comes back. It owns the clock."""

    def __init__(self, plan: Plan, workspace: Workspace, pool: Pool, clock: Clock) -> None:
        self.plan, self.workspace, self.job = plan, workspace, workspace.job
        self.pool, self.clock, self.timeline = pool, clock, Timeline()
        self.stored: StoredFits | None = None
        self._hooks: Hooks | None = None
        self._pending: dict[Hashable, FitSpec] = {}
        model: Value = self.job.estimator
        steps = model.steps if can_take_apart(model) else []
        self._waiting = Backlog(steps[0][0] if len(steps) > 1 else None)
        # A fit that may be killed, or must be stored as soon as it ends, goes out alone.
        self._may_bundle = not plan.kills and plan.checkpoint is None
        self._recalled: deque[tuple[FitSpec, Result]] = deque()
        #: The candidates that have hung or killed a worker. They are not given the chance again.
        self._lost: set[Hashable] = set()
        #: The candidates that get plain fits from now on.
        self._unshared: set[Hashable] = set()
        self._grouper: Grouper | None = None
        # Times that are compared must each be those of a whole fit.
        if plan.share_fits and not self.job.true_times:
            self._grouper = Grouper(self.job, plan.comes_in_batches, plan.kills)

    def resume(self, checkpoint: Checkpoint) -> None:
        self.stored = StoredFits(checkpoint, self.plan, self.job, self._probe)
        self._lost.clear()

    def report_to(self, hooks: Hooks, most_fits: int) -> None:
        """Show the fits from now on to scikit-learn's callbacks."""
        self._hooks = hooks
        if hooks.root is not None:  # they want to see every fit
            self._grouper, self._may_bundle = None, False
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
        to_make = []
        for spec in specs:
            self._pending[spec.key] = spec
            if fit := self.stored and self.stored.recall(spec):
                self._recalled.append((spec, Result(fit)))
            else:
                to_make.append(spec)
        for task in self._grouper.group(to_make, self.workers) if self._grouper else to_make:
            self._waiting.add(Ticket(request_for(task) if isinstance(task, FitSpec) else task))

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
            if outcome.error is not None:
                raise outcome.error
            request = outcome.ticket.request
            if is_group := isinstance(request, GroupRequest):
                ended = self._end_group(outcome)
            else:
                ended = (self._end_bundle if isinstance(request, list) else self._end_fit)(outcome)
            times = [(s.candidate.key, r.fit.fit_time + r.fit.score_time) for s, r in ended]
            if not is_group:
                self._waiting.note_times(seconds for _, seconds in times)
            self.timeline.end(outcome.ticket, times, self.now())
            if self.stored:
                is_new = is_group or not request.is_repeat
                records = ((s, r.fit if is_new else None, r.predictions) for s, r in ended)
                self.stored.checkpoint.add_fits(records)
            for spec, result in ended:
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
        self._waiting.add(Ticket(request))

    def _hand_over(self, spec: FitSpec, result: Result) -> tuple[FitSpec, Result]:
        del self._pending[spec.key]
        if result.fit.lost:
            self._lost.add(spec.candidate.key)
            self._unshared.add(spec.candidate.key)
        return spec, result

    def _end_fit(self, outcome: Outcome) -> list[tuple[FitSpec, Result]]:
        ticket = outcome.ticket
        if outcome.lost == "death" and not (ticket.has_killed_worker or outcome.retried):
            # The system may have killed this worker for the memory that another took.
            self._may_bundle = False
            self._waiting.put_first([replace(ticket, is_begun=True, has_killed_worker=True)])
            return []
        result = Result(self._lost_fit(outcome)) if outcome.lost else outcome.value
        return [(ticket.request.spec, result)]

    def _end_group(self, outcome: Outcome) -> list[tuple[FitSpec, Result]]:
        """Members that were not served get plain fits, so that one's fault is not another's."""
        specs: list[FitSpec] = outcome.ticket.request.specs
        served: dict[int, Result] = {} if outcome.lost else outcome.value
        rest = [spec for place, spec in enumerate(specs) if place not in served]
        self._waiting.put_first(Ticket(request_for(spec)) for spec in rest)
        if not served:  # it would go no better on the other folds
            self._unshared.update(spec.candidate.key for spec in specs)
        return [(specs[place], served[place]) for place in sorted(served)]

    def _end_bundle(self, outcome: Outcome) -> list[tuple[FitSpec, Result]]:
        """After a death, the fits go one by one, to show which of them is to blame."""
        requests: list[FitRequest] = outcome.ticket.request
        results: list[Result] = [] if outcome.lost else outcome.value
        self._may_bundle &= not outcome.lost
        self._waiting.put_first(map(Ticket, requests[len(results) :]))
        return [(request.spec, result) for request, result in zip(requests, results, strict=False)]

    def _dispatch(self) -> None:
        while self._waiting and (self.pool.free > 0 or self._is_late(self._waiting.tickets[0])):
            worker = self.pool.next_worker if self.workers > 1 else None
            if self._may_bundle and (bundle := self._waiting.take_bundle(worker, self.workers)):
                self._start(Ticket(bundle), run_bundle)
            elif isinstance((ticket := self._waiting.take(worker)).request, GroupRequest):
                self._start_group(ticket, ticket.request)
            else:
                self._start_fit(ticket, ticket.first)

    def _start(self, ticket: Ticket, work: Work, request: Value = None) -> None:
        self.timeline.begin(ticket, self.now())
        limit = self._limit(ticket.first.spec)
        self.pool.submit(Task(ticket, work, request or ticket.request, limit))

    def _is_late(self, ticket: Ticket) -> bool:
        spec = ticket.first.spec
        return not ticket.is_begun and spec.start_by is not None and self.now() > spec.start_by

    def _start_fit(self, ticket: Ticket, request: FitRequest) -> None:
        spec = request.spec
        if self._is_late(ticket) or (spec.candidate.key in self._lost and not ticket.is_begun):
            del self._pending[spec.key]
            return
        if self._hooks and not request.is_repeat:
            request = request._replace(hook=self._hooks.next_fit())
        self._start(ticket, run_fit, request)

    def _start_group(self, ticket: Ticket, request: GroupRequest) -> None:
        keys = {spec.candidate.key for spec in request.specs}
        if self._is_late(ticket) or not keys.isdisjoint(self._unshared):
            self._waiting.put_first(Ticket(request_for(spec)) for spec in request.specs)
            return
        self._start(ticket, run_group)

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
        if self.job.raises_for(spec.candidate) and limit in (None, self.plan.max_fit_time):
            raise type(error)(f"{error} It was that of {spec.candidate}.")
        text = f"{type(error).__name__}: {error}"
        return Fit(None, None, outcome.seconds, 0.0, text, self.job.return_train_score, limit, True)
