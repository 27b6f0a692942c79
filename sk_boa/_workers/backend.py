"""Threads, and joblib backends from other packages, as a pool.

Each task is handed over and waited for alone. So a backend that can only return a whole
list at the end still gives up each result as it comes.
"""

from __future__ import annotations

import queue
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace

import joblib
import sklearn
from joblib.parallel import BatchedCalls, ParallelBackendBase, ThreadingBackend

from .._types import Params, Value
from .pool import Outcome, Pool, Task, Work
from .threads import blas, limit_thread, openmp, share_of


def run_as_worker(
    work: Work, shared: Value, argument: Value, config: Params, threads: int | None
) -> Value:
    """Run work in a thread that is not the caller's, under the caller's settings."""
    limit_thread(threads)
    try:
        with sklearn.config_context(**config), ExitStack() as stack:
            if threads is not None:  # OpenMP's count belongs to each thread
                stack.enter_context(openmp().limit(limits=threads))
            return work(shared, argument)
    finally:
        limit_thread(None)


def _attempt(*arguments: Value) -> Outcome:
    """An exception goes back as a value, since each backend has its own way of wrapping one."""
    try:
        return Outcome(None, run_as_worker(*arguments))
    except Exception as error:
        return Outcome(None, error=error)


class BackendPool(Pool):
    def __init__(self, size: int, shared: Value, backend: ParallelBackendBase) -> None:
        self.size, self.shared, self.backend = size, shared, backend
        self.config, self.count = sklearn.get_config(), 0
        self.done: queue.SimpleQueue[Outcome] = queue.SimpleQueue()
        self.stack = ExitStack()
        self.own_threads = type(backend) is ThreadingBackend
        # Of another package's workers we know neither the machines nor their cores.
        self.threads = share_of(size) if getattr(backend, "uses_threads", False) else None
        if self.threads is not None:
            most = min([self.threads, *(library.num_threads for library in blas().lib_controllers)])
            self.stack.enter_context(blas().limit(limits=most))
        if not self.own_threads:
            self.stack.enter_context(joblib.Parallel(size))  # starts the backend's workers

    @property
    def running(self) -> int:
        return self.count

    def submit(self, task: Task) -> None:
        arguments = task.work, self.shared, task.argument, self.config, self.threads
        call = BatchedCalls([(_attempt, arguments, {})], self.backend.get_nested_backend())
        self.count += 1
        if self.own_threads:
            self._await(task.ticket, call)
            return
        # joblib 1.4 knows only the older of the two names.
        start = getattr(self.backend, "submit", None) or self.backend.apply_async
        if self.backend.supports_retrieve_callback:
            unwrap = self.backend.retrieve_result_callback
            start(call, callback=lambda raw: self._note(task.ticket, lambda: unwrap(raw)))
        else:
            job = start(call, callback=lambda *_: None)
            retrieve = getattr(self.backend, "retrieve_result", lambda job: job.get())
            self._await(task.ticket, lambda: retrieve(job))

    def wait(self, timeout: float | None = None) -> list[Outcome]:
        outcomes = []
        with suppress(queue.Empty):
            outcomes.append(self.done.get(timeout=timeout))
            while True:
                outcomes.append(self.done.get_nowait())
        self.count -= len(outcomes)
        return outcomes

    def close(self) -> None:
        with self.stack:
            if self.count and not self.own_threads:
                self.backend.abort_everything(ensure_ready=False)

    def _await(self, ticket: Value, result: Callable[[], list[Outcome]]) -> None:
        threading.Thread(target=self._note, args=(ticket, result), daemon=True).start()

    def _note(self, ticket: Value, result: Callable[[], list[Outcome]]) -> None:
        try:
            self.done.put(replace(result()[0], ticket=ticket))
        except BaseException as error:  # else the caller would wait for ever
            self.done.put(Outcome(ticket, error=error))
