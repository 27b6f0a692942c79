"""Worker processes on this machine, each of which can be killed and replaced."""

from __future__ import annotations

import math
import pickle
import time
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from multiprocessing import connection

import cloudpickle

from .._types import Value
from .handle import Process
from .launch import Launcher
from .pool import Loss, Outcome, Pool, Task
from .threads import share_of

#: Seconds between looks at whether a silent worker still lives.
HEARTBEAT = 0.5
#: Workers in a row that may die before their first task, until we stop starting more.
FALSE_STARTS = 5


@dataclass
class _Worker:
    process: Process
    ready: bool = False
    task: Task | None = None
    started: float = 0.0

    @property
    def due(self) -> float:
        if self.task is None or self.task.limit is None:
            return math.inf
        return self.started + self.task.limit


class ProcessPool(Pool):
    """With `keeps`, workers that were slow to start and have no task outlive the pool."""

    def __init__(
        self, size: int, shared: Value, threads: int | None = None, *, keeps: bool = True
    ) -> None:
        self.size, self.launcher = size, Launcher(shared, threads or share_of(size))
        self.workers: list[_Worker] = []
        self.false_starts, self.keeps = 0, keeps
        #: Whether any worker has loaded the shared object, which shows that loading it ends.
        self.has_loaded = False
        try:
            self._fill()
        except BaseException:
            self.close()
            raise

    @property
    def running(self) -> int:
        return sum(worker.task is not None for worker in self.workers)

    @property
    def free(self) -> int:
        return sum(worker.ready and worker.task is None for worker in self.workers)

    @property
    def next_worker(self) -> int | None:
        return self._first_free().process.pid if self.free else None

    def _first_free(self) -> _Worker:
        return next(worker for worker in self.workers if worker.ready and worker.task is None)

    def submit(self, task: Task) -> None:
        worker = self._first_free()
        message = cloudpickle.dumps((task.work, task.argument))
        worker.task, worker.started = task, time.monotonic()
        with suppress(OSError):  # it has died, which `wait` will report
            worker.process.line.send_bytes(message)

    def wait(self, timeout: float | None = None) -> list[Outcome]:
        try:
            return self._collect(timeout)
        except BaseException:
            self.keeps = False  # Ctrl-C may have left half a message on a line
            raise

    def close(self) -> None:
        with ExitStack() as stack:  # which goes on to the other workers after a second Ctrl-C
            stack.callback(self.launcher.close)
            while self.workers:
                stack.callback(self._let_go, self.workers.pop())

    def _let_go(self, worker: _Worker) -> None:
        if self.keeps and self.has_loaded and worker.task is None:
            self.launcher.release(worker.process, self.size)
        else:
            worker.process.kill()

    def _collect(self, timeout: float | None) -> list[Outcome]:
        self._fill()
        pause = min(min(worker.due for worker in self.workers) - time.monotonic(), HEARTBEAT)
        pause = max(0.0, pause if timeout is None else min(pause, timeout))
        spoke = connection.wait([worker.process.line for worker in self.workers], pause)
        outcomes = []
        for worker in list(self.workers):
            if worker.process.line in spoke:
                outcomes += self._hear(worker)
            elif worker.process.line.poll():  # a late answer still beats the limit
                continue
            elif time.monotonic() >= worker.due:
                outcomes += self._retire(worker, "timeout")
            elif not worker.process.is_alive():
                outcomes += self._retire(worker, "death")
        return outcomes

    def _fill(self) -> None:
        if self.false_starts >= FALSE_STARTS * self.size:
            raise RuntimeError("The worker processes die as they start; memory may be short.")
        while len(self.workers) < self.size:
            self.workers.append(_Worker(self.launcher.start()))

    def _hear(self, worker: _Worker) -> list[Outcome]:
        try:
            message = worker.process.line.recv_bytes()
        except (EOFError, OSError):
            return self._retire(worker, "death")
        if not worker.ready:
            worker.process.greetings_due -= 1
            if worker.process.greetings_due:  # meant for a pool that closed before it came
                return []
        value, error = pickle.loads(message)
        if error is not None:
            value, error.__cause__ = None, RuntimeError(f"In a worker process:\n{value}")
        task, worker.task = worker.task, None
        if task is not None:
            return [Outcome(task.ticket, value, error)]
        if error is not None:  # it could not load the shared object, and nor could another
            raise error
        worker.ready, self.has_loaded, self.false_starts = True, True, 0
        return []

    def _retire(self, worker: _Worker, why: Loss) -> list[Outcome]:
        """Kill a worker. The next `wait` replaces it, if there is one."""
        worker.process.kill()
        self.workers.remove(worker)
        # A kept worker leaves when it finds its code stale, which is no sign of trouble.
        if not worker.ready and not worker.process.is_reused:
            self.false_starts += 1
        if worker.task is None:
            return []
        return [Outcome(worker.task.ticket, lost=why, seconds=time.monotonic() - worker.started)]
