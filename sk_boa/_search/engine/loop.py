"""The one loop: ask the policy for fits, hand them to the runner, and record what comes back."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol

from ..records import FitSpec, Result
from .scores import ScoreTable, Trial


class Stop(NamedTuple):
    #: What `stop_reason_` will say.
    reason: str


class Situation(NamedTuple):
    """All that a policy knows of the world, beside the scores."""

    #: Seconds since the search began.
    now: float
    workers: int
    #: How many more fits would start at once.
    free: int
    #: The fits that were asked for and have not ended.
    pending: Collection[FitSpec]
    #: The seconds that the policy took over its last answer.
    thinking: float


class Policy(ABC):
    """Decides what to fit. It has no clock, estimator, data or file of its own."""

    @abstractmethod
    def ask(self, situation: Situation) -> list[FitSpec] | Stop:
        """The next fits. An empty list means "wait", which is how generations arise."""

    @abstractmethod
    def tell(self, spec: FitSpec, result: Result, now: float) -> Stop | None:
        """Hear of a fit, which the table has already recorded."""

    def longest_wait(self, now: float) -> float | None:
        """Seconds after which it wants to be asked again, even if no fit has ended."""
        return None

    @abstractmethod
    def progress(self, now: float) -> tuple[float, float]:
        """How much of the budget is spent, and the best score so far."""

    @abstractmethod
    def contenders(self, count: int) -> list[Trial]:
        """The best trials in order, followed by any that may yet be among them."""

    @abstractmethod
    def comparable_fits(self, count: int) -> Iterator[dict[Trial, list[FitSpec]]]:
        """Sets of fits of the best trials on equal rows and folds, with the most evidence first."""


class Runner(Protocol):
    """Makes fits and owns the clock: real workers, or recorded fits on a simulated one."""

    @property
    def workers(self) -> int: ...

    @property
    def free(self) -> int: ...

    @property
    def pending(self) -> Collection[FitSpec]: ...

    def now(self) -> float: ...

    def submit(self, specs: Sequence[FitSpec]) -> None: ...

    def collect(self, timeout: float | None) -> Iterable[tuple[FitSpec, Result]]: ...


class Watcher(Protocol):
    """Follows a search without steering it."""

    def see(self, spec: FitSpec, result: Result) -> None:
        """A fit has ended, and is about to be recorded."""

    def tick(self, now: float) -> None:
        """The loop has gone round."""


def search(policy: Policy, runner: Runner, scores: ScoreTable, watcher: Watcher) -> str:
    """Run a search to its end, and say why it ended."""
    thinking = 0.0
    while True:
        now = runner.now()
        answer = policy.ask(Situation(now, runner.workers, runner.free, runner.pending, thinking))
        if isinstance(answer, Stop):
            return answer.reason
        thinking = runner.now() - now
        runner.submit(answer)
        for spec, result in runner.collect(policy.longest_wait(now + thinking)):
            watcher.see(spec, result)
            now = runner.now()
            scores.record(spec, result.fit, now)
            if stop := policy.tell(spec, result, now):
                return stop.reason
        watcher.tick(now)
