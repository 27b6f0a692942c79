"""The tasks that wait for a worker, and which of them a free worker should get."""

from __future__ import annotations

from collections import deque
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from itertools import islice

from .request import BUNDLE_SECONDS, FitRequest, GroupRequest

#: How far down the line a worker looks for a task that suits it.
LOOK_AHEAD = 64
#: A bundle has at most this share of a worker's part of the line, so that all end together.
BUNDLE_SHARE = 0.5


@dataclass(frozen=True, eq=False)
class Ticket:
    #: A list is a bundle: quick fits that have nothing in common but their worker.
    request: FitRequest | GroupRequest | list[FitRequest]
    #: Whether its fits had been started once, so that it is never too late for them.
    is_begun: bool = False
    has_killed_worker: bool = False

    @property
    def first(self) -> FitRequest:
        if isinstance(self.request, list):
            return self.request[0]
        return self.request.first if isinstance(self.request, GroupRequest) else self.request


class Backlog:
    def __init__(self, first_step: str | None) -> None:
        """`first_step` names a pipeline's first step, if the workers cache its output."""
        self.tickets: deque[Ticket] = deque()
        self.first_step = first_step
        #: The worker that last served each group, and so may still hold its work.
        self.group_holders: dict[Hashable, Hashable] = {}
        #: The workers that have fitted the first step, for each of its settings and each fold.
        self.step_holders: dict[Hashable, set[Hashable]] = {}
        #: The seconds of the latest plain fits.
        self.recent: deque[float] = deque(maxlen=LOOK_AHEAD)

    def __len__(self) -> int:
        return len(self.tickets)

    def add(self, ticket: Ticket) -> None:
        self.tickets.append(ticket)

    def put_first(self, tickets: Iterable[Ticket]) -> None:
        self.tickets.extendleft(reversed(list(tickets)))

    def take(self, worker: Hashable | None) -> Ticket:
        """The next task for a worker, which is None if we cannot tell one from another."""
        return self._take_at(self._place_for(worker), worker)

    def take_bundle(self, worker: Hashable | None, workers: int) -> list[FitRequest]:
        """Several plain fits, or none. Handing out a quick one costs about as much as it does."""
        bundle: list[FitRequest] = []
        for _ in range(self._bundle_size(workers)):
            place = self._place_for(worker)
            request = self.tickets[place].request
            if not isinstance(request, FitRequest) or request.spec.start_by is not None:
                break
            bundle.append(self._take_at(place, worker).first)
        return bundle

    def note_times(self, seconds: Iterable[float]) -> None:
        self.recent.extend(seconds)

    def _take_at(self, place: int, worker: Hashable | None) -> Ticket:
        ticket = self.tickets[place]
        del self.tickets[place]
        if worker is not None:
            if isinstance(ticket.request, GroupRequest) and ticket.request.is_kept:
                self.group_holders[ticket.request.key] = worker
            if self.first_step is not None:
                self.step_holders.setdefault(self._step_of(ticket), set()).add(worker)
        return ticket

    def _bundle_size(self, workers: int) -> int:
        if workers == 1 or len(self.recent) < workers:
            return 0
        by_time = BUNDLE_SECONDS * len(self.recent) / max(sum(self.recent), 1e-9)
        size = int(min(by_time, BUNDLE_SHARE * len(self) / workers))
        return size if size > 1 else 0

    def _place_for(self, worker: Hashable | None) -> int:
        """A group whose work it holds; or else a task that repeats no other worker's steps."""
        if worker is None:
            return 0
        if self.group_holders:
            for place, ticket in enumerate(islice(self.tickets, LOOK_AHEAD)):
                request = ticket.request
                key = request.key if isinstance(request, GroupRequest) else None
                if self.group_holders.get(key) == worker:
                    return place
        # Under a time limit the order stands, so that few candidates are left half done.
        if self.first_step is not None and self.tickets[0].first.spec.start_by is None:
            for place, ticket in enumerate(islice(self.tickets, LOOK_AHEAD)):
                if worker in self.step_holders.get(self._step_of(ticket), (worker,)):
                    return place
        return 0

    def _step_of(self, ticket: Ticket) -> Hashable:
        request = ticket.first
        marks = (m for n, m in request.marks.items() if n.partition("__")[0] == self.first_step)
        return request.spec.fold, *marks
