"""One run of `boa_minimize`: ask, evaluate, tell, check the stopping rules."""

from __future__ import annotations

import inspect
import math
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult
from tqdm.auto import tqdm

from .._optimizers import Descent, Flock, Method, Task
from .._optimizers.base import EXACT
from .._workers import open_pool, tell
from .box import Box
from .constraints import Constraints, ConstraintSettings
from .evaluate import Evaluator
from .objective import Call, Objective
from .plan import Limits
from .polish import LocalSearch
from .record import Reason, Record
from .user_polish import polish_with


@dataclass(frozen=True)
class Setup:
    """Checked arguments: all that a run needs but its seed."""

    #: Makes the objective from a run's own generator, which noisy problems draw on.
    make_call: Callable[[np.random.Generator], Call]
    box: Box
    constraints: Constraints
    constraint_settings: ConstraintSettings
    name: str
    method_type: type[Method]
    settings: Any
    task: Task
    max_time: float | None
    target: float | None
    vectorized: bool
    workers: Any
    polish: bool | Callable[..., Any]
    callback: Callable[..., Any] | None


def generators(seed: np.random.SeedSequence) -> list[np.random.Generator]:
    """A run's two streams: one for the method, one for a problem's noise."""
    return np.random.default_rng(seed).spawn(2)


def run_once(setup: Setup, seed: np.random.SeedSequence, disp: bool = False) -> OptimizeResult:
    with ExitStack() as stack:
        workers = None if setup.workers == 1 else setup.workers
        method_rng, noise_rng = generators(seed)
        call = setup.make_call(noise_rng)
        if isinstance(workers, int):
            workers = stack.enter_context(open_pool(workers, call))
        objective = Objective(call, setup.vectorized, workers)
        record = Record(setup.box, setup.name, setup.constraints)
        evaluate = Evaluator(objective, setup.constraints, setup.constraint_settings, record)
        if not setup.task.dim:  # every variable is fixed
            evaluate.measure(np.empty((1, 0)))
            return record.result(Reason.CONVERGED, 0, None)
        run = _Run(setup, setup.method_type(setup.task, setup.settings, method_rng), evaluate)
        if disp:
            total = None if run.limits.maxfev == math.inf else run.limits.maxfev
            run.bar = stack.enter_context(tqdm(total=total, unit="eval"))
        return run.minimise()


class _Run:
    def __init__(self, setup: Setup, method: Method, evaluate: Evaluator) -> None:
        self.setup, self.method, self.evaluate = setup, method, evaluate
        self.record = evaluate.record
        self.limits = Limits.of(method, setup.max_time is not None, setup.target is not None)
        self.deadline = None if setup.max_time is None else time.monotonic() + setup.max_time
        self.first: Flock | None = None
        self.bar: Any = None
        self.jac: Any = None
        self.polished = not setup.polish
        self.new_style = setup.callback is not None and wants_result(setup.callback)

    def minimise(self) -> OptimizeResult:
        reason = self._search()
        if not self.polished and reason not in (Reason.TARGET, Reason.MAX_TIME):
            self._polish()
            reason = Reason.TARGET if self._limit_met() is Reason.TARGET else reason
        self._show()
        result = self._result(reason)
        if self.jac is not None:
            result.jac = self.jac
        return result

    def _search(self) -> Reason:
        method, record, limits, evaluate = self.method, self.record, self.limits, self.evaluate
        maxfev, nit = limits.maxfev, 0
        # The last polish must fit inside the budget, so it starts a little before the end.
        reserve = min(0.1 * maxfev, 300 * (method.task.dim + 1))
        polish_at = math.inf if self.polished else maxfev - reserve
        watched = self.deadline is not None or self.setup.target is not None
        while record.spent < maxfev:
            request, room = method.ask(), maxfev - record.spent
            if isinstance(request, Descent):
                before = record.spent
                tell(method, self._descend(request), record.spent - before)
            else:
                flock = evaluate(request if len(request) <= room else request[: int(room)])
                if self.first is None:
                    self.first = flock[:]
                if len(request) <= room:
                    tell(method, flock)
            if self.bar is not None:
                self._show()
            if method.nit > nit:
                nit = method.nit
                if self.setup.callback is not None and self._call_back():
                    return Reason.CALLBACK
                if limits.stop_on_convergence and method.has_converged():
                    return Reason.CONVERGED
            if record.spent >= polish_at:
                polish_at = math.inf
                self._polish()
            if watched and (reason := self._limit_met()):
                return reason
            if nit >= limits.maxiter:
                return Reason.MAXITER
        return Reason.SPENT if limits.spend else Reason.MAXFEV

    def _limit_met(self) -> Reason | None:
        violation, value = self.record.key
        if self.setup.target is not None and violation == 0 and value <= self.setup.target:
            return Reason.TARGET
        if self.deadline is not None and time.monotonic() > self.deadline:
            return Reason.MAX_TIME
        return None

    def _descend(self, request: Descent) -> Flock:
        budget = int(min(request.maxfev, self.limits.maxfev - self.record.spent))
        request = Descent(request.start, budget, request.precision, request.scale)
        return LocalSearch(self.evaluate, request, lambda: self._limit_met() is not None).run()

    def _polish(self) -> None:
        self.polished, record = True, self.record
        if not (record.box.levels == 0).any():
            return
        if callable(self.setup.polish):
            room = self.limits.maxfev - record.spent
            self.jac = polish_with(self.setup.polish, self.evaluate, room)
        else:
            start = self.evaluate.penalised(record.best(), record.excess[None])
            budget = 1000 * (self.method.task.dim + 1)
            self._descend(Descent(start, budget, EXACT, self.method.scale))

    def _result(self, reason: Reason) -> OptimizeResult:
        swarm = self.method.swarm if self.method.spent else self.first
        return self.record.result(reason, self.method.nit, swarm)

    def _call_back(self) -> bool:
        callback, result = self.setup.callback, self._result(Reason.RUNNING)
        assert callback is not None
        result.convergence = self.method.convergence()
        try:
            if self.new_style:
                return bool(callback(intermediate_result=result))
            return bool(callback(result.x, result.convergence))
        except StopIteration:
            return True

    def _show(self) -> None:
        if self.bar is not None:
            self.bar.set_postfix_str(f"best {self.record.key[1]:.6g}", refresh=False)
            self.bar.update(self.record.spent - self.bar.n)


def wants_result(callback: Callable[..., Any]) -> bool:
    """SciPy's rule: the only parameter is named `intermediate_result`."""
    try:
        return set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # some built-ins have no signature
        return False
