"""The idle workers that are kept from one pool for the next.

A worker belongs either to one pool or to the reserve, so searches in two threads never share
one. Each worker times its own idleness: a thread for that here would rule out forking.
"""

from __future__ import annotations

import atexit
import os
import sys
import threading
from typing import NamedTuple

from .freshness import Imports, Surroundings
from .handle import Spawned


class _Idle(NamedTuple):
    process: Spawned
    #: The parent's modules when the worker's last pool opened.
    imports: Imports


class Reserve:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[_Idle] = []

    def take(
        self, surroundings: Surroundings, imports: Imports, threads: int | None
    ) -> Spawned | None:
        """A worker that is as good as a new one, if there is any. Those that are stale end."""
        with self._lock:
            for idle in self._idle[:]:
                is_current = idle.process.surroundings == surroundings and idle.process.is_alive()
                if not is_current or imports.reloaded_since(idle.imports):
                    self._dismiss(idle)
            for idle in reversed(self._idle):
                # Libraries size their thread pools as they load, so another count will not do.
                if idle.process.threads == threads:
                    self._idle.remove(idle)
                    return idle.process
        return None

    def keep(self, process: Spawned, imports: Imports, most: int) -> None:
        """Have a worker forget its pool and wait. Beyond `most`, the longest idle end."""
        try:
            process.leave_pool()
        except OSError:
            process.kill()
            return
        with self._lock:
            self._idle.append(_Idle(process, imports))
            while len(self._idle) > most:
                self._dismiss(self._idle[0])

    def dismiss_all(self) -> None:
        with self._lock:
            while self._idle:
                self._dismiss(self._idle[0])

    def forget_all(self) -> None:
        """In a fork: the workers are the parent's, and one of its threads may hold the lock."""
        self._lock, self._idle = threading.Lock(), []

    def _dismiss(self, idle: _Idle) -> None:
        self._idle.remove(idle)
        if idle.process.is_alive():
            idle.process.kill()
        else:  # it may have ended long ago, and its id may be another's by now
            idle.process.close()


RESERVE = Reserve()
atexit.register(RESERVE.dismiss_all)
if sys.platform != "win32":
    os.register_at_fork(after_in_child=RESERVE.forget_all)
