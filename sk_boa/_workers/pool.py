"""What every kind of pool offers: hand out a task, and wait for the next outcome."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Literal, Self, TypeAlias

from .._types import Value

#: A task's function is given the pool's shared object, and then its own argument.
Work: TypeAlias = Callable[[Value, Value], Value]
Loss: TypeAlias = Literal["timeout", "death"]


@dataclass(frozen=True)
class Task:
    #: The caller's mark, which comes back with the outcome and never leaves this process.
    ticket: Value
    work: Work
    argument: Value
    #: Seconds after which it is killed. Only a pool opened with `kills=True` honours it.
    limit: float | None = None


@dataclass(frozen=True)
class Outcome:
    ticket: Value
    value: Value = None
    #: What the work raised.
    error: BaseException | None = None
    #: Why there is neither a value nor an error.
    lost: Loss | None = None
    #: For a lost task, how long it ran.
    seconds: float = 0.0
    #: Whether the pool has itself tried the task again after a death.
    retried: bool = False


class Pool(ABC):
    """Workers that each hold one shared object, such as the data. Leaving it closes it."""

    #: How many tasks can run at once.
    size: int

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    @abstractmethod
    def running(self) -> int:
        """The tasks whose outcomes have not been collected."""

    @property
    def free(self) -> int:
        """How many tasks would start at once."""
        return self.size - self.running

    @property
    def next_worker(self) -> int | None:
        """Which worker would take the next task, if that is known."""
        return None

    @abstractmethod
    def submit(self, task: Task) -> None:
        """Start a task. A worker must be free."""

    @abstractmethod
    def wait(self, timeout: float | None = None) -> list[Outcome]:
        """The outcomes that are ready. It may return early with none, so call it in a loop."""

    @abstractmethod
    def close(self) -> None:
        """End whatever the workers are running, and make them drop the shared object."""

    def each(self, work: Work, arguments: Iterable[Value]) -> Iterator[Outcome]:
        """Run work on every argument. The tickets count from 0, and come in any order."""
        waiting = deque(enumerate(arguments))
        while waiting or self.running:
            while waiting and self.free > 0:
                number, argument = waiting.popleft()
                self.submit(Task(number, work, argument))
            yield from self.wait()


def value_of(outcome: Outcome) -> Value:
    """The work's result, for a caller that cannot go on without it."""
    if outcome.error is not None:
        raise outcome.error
    if outcome.lost:
        raise RuntimeError("A worker process died. It may have crashed or run out of memory.")
    return outcome.value


class InlinePool(Pool):
    """No workers: a task runs in the caller's thread, when it is waited for."""

    size = 1

    def __init__(self, shared: Value) -> None:
        self.shared = shared
        self.task: Task | None = None

    @property
    def running(self) -> int:
        return int(self.task is not None)

    def submit(self, task: Task) -> None:
        self.task = task

    def wait(self, timeout: float | None = None) -> list[Outcome]:
        task, self.task = self.task, None
        if task is None:
            return []
        try:
            return [Outcome(task.ticket, task.work(self.shared, task.argument))]
        except Exception as error:
            return [Outcome(task.ticket, error=error)]

    def close(self) -> None:
        self.task = None
