"""The shared work that a worker keeps for later candidates, within a bound on memory."""

from __future__ import annotations

import threading
from collections.abc import Hashable

from ..._types import Value


class KeptWork:
    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        #: Each piece of work with its bytes, the least recently used first.
        self.entries: dict[Hashable, tuple[Value, int]] = {}
        self.lock = threading.Lock()

    def __reduce__(self) -> tuple[type[KeptWork], tuple[int]]:
        return KeptWork, (self.capacity,)  # each worker fills its own

    def take(self, key: Hashable) -> Value | None:
        """Remove the work and return it, so that no two threads use it at once."""
        with self.lock:
            return self.entries.pop(key, (None, 0))[0]

    def keep(self, key: Hashable, work: Value, size: int) -> None:
        if size > self.capacity:
            return
        with self.lock:
            self.entries[key] = work, size
            while sum(size for _, size in self.entries.values()) > self.capacity:
                del self.entries[next(iter(self.entries))]
