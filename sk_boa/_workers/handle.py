"""The parent's hold on one worker process: the line to it, and the means to kill it."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import time
import weakref
from abc import ABC, abstractmethod
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import IO

from .._types import Value
from . import child, parcel
from .freshness import Surroundings
from .threads import environment

#: Seconds for which a worker waits for another search. It is joblib's figure.
IDLE_SECONDS = 300.0

_PROGRAM = """
import gc, sys
gc.disable()  # imports make many objects and little garbage; `live` turns it on again
from multiprocessing import connection
line, started, idle_seconds = int(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3])
sys.path[:] = sys.argv[4:]
from sk_boa._workers.resident import live
kind = connection.PipeConnection if sys.platform == "win32" else connection.Connection
live(kind(line), started, idle_seconds)
"""


class Process(ABC):
    def __init__(self, pid: int, line: Connection, greetings_due: int) -> None:
        self.pid, self.line, self.parent = pid, line, os.getpid()
        #: A worker says once for each pool that it is ready. This counts those not yet read.
        self.greetings_due = greetings_due
        #: Whether it has belonged to another pool.
        self.is_reused = False

    @abstractmethod
    def is_alive(self) -> bool:
        """Asked directly, since a process that it started may hold its line open."""

    def kill(self) -> None:
        """End it, and whatever it started. In a fork of its parent, this does nothing."""
        if self.parent != os.getpid():
            return
        if sys.platform != "win32":
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.pid, signal.SIGKILL)
        self.close()

    @abstractmethod
    def close(self) -> None:
        """End the worker itself, wait for it, and close the line."""


class Forked(Process):
    """A copy of this process, which serves one pool."""

    def __init__(self, pid: int, line: Connection) -> None:
        super().__init__(pid, line, greetings_due=1)

    def is_alive(self) -> bool:
        try:
            return os.waitid(os.P_PID, self.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT) is None
        except ChildProcessError:
            return False

    def close(self) -> None:
        with suppress(ProcessLookupError, ChildProcessError):
            os.kill(self.pid, signal.SIGKILL)
            os.waitpid(self.pid, 0)
        self.line.close()


class Spawned(Process):
    """A new interpreter, which serves one pool after another."""

    def __init__(self, surroundings: Surroundings, threads: int | None) -> None:
        self.surroundings, self.threads = surroundings, threads
        line, far_end = Pipe()
        with far_end:
            arguments = far_end.fileno(), time.time_ns(), IDLE_SECONDS, *surroundings.path
            self.popen = subprocess.Popen(
                [surroundings.executable, "-c", _PROGRAM, *map(str, arguments)],
                stdin=subprocess.PIPE,  # never written to; the worker ends when it closes
                bufsize=0,
                env=surroundings.environment | environment(threads),
                **_inheriting(far_end.fileno()),
            )
        super().__init__(self.popen.pid, line, greetings_due=0)
        _spawned.add(self)

    def join_pool(self, file: IO[bytes]) -> None:
        self.greetings_due += 1
        with suppress(ConnectionError):  # it has died, which the pool will notice
            parcel.send(self.line, file)

    def leave_pool(self) -> None:
        self.is_reused = True
        self.line.send_bytes(child.FAREWELL)

    def is_alive(self) -> bool:
        return self.popen.poll() is None

    def close(self) -> None:
        self.popen.kill()
        self.popen.wait()
        self.let_go()

    def let_go(self) -> None:
        self.line.close()
        if self.popen.stdin is not None:
            self.popen.stdin.close()


def _inheriting(line: int) -> dict[str, Value]:
    """Popen's options for a child that inherits the line, and that Ctrl-C does not reach."""
    if sys.platform == "win32":
        os.set_handle_inheritable(line, True)
        inherit = subprocess.STARTUPINFO(lpAttributeList={"handle_list": [line]})
        return {"startupinfo": inherit, "creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"pass_fds": [line], "start_new_session": True}


_spawned: weakref.WeakSet[Spawned] = weakref.WeakSet()


def _disown_all() -> None:
    """In a fork: close the copies of the pipes, which would keep the parent's workers alive."""
    for process in list(_spawned):
        process.popen.returncode = 0  # or Popen would warn of a child that is not ours
        process.let_go()
    _spawned.clear()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_disown_all)
