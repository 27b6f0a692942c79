"""The one place where a search reads the time."""

from __future__ import annotations

import time


class Clock:
    """Counts the seconds since it was made."""

    def __init__(self) -> None:
        self.started = time.time()

    def now(self) -> float:
        return time.time() - self.started
