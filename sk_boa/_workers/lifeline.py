"""End a worker when its parent ends, even in the middle of a fit."""

from __future__ import annotations

import ctypes
import os
import signal
import sys
import threading
from contextlib import suppress
from typing import NoReturn

from tqdm import TMonitor

_SET_PARENT_DEATH_SIGNAL = 1


class _Watcher(threading.Thread):
    """Ends the worker when a pipe, which only the parent holds open, is closed."""

    def __init__(self, pipe: int) -> None:
        super().__init__(daemon=True)
        self.pipe = pipe

    def run(self) -> None:
        os.read(self.pipe, 1)
        end_with_descendants()


def other_threads() -> list[threading.Thread]:
    """The Python threads beside this one, without those that are known only to wait."""
    return [
        thread
        for thread in threading.enumerate()
        if thread is not threading.current_thread() and not isinstance(thread, TMonitor | _Watcher)
    ]


def tie_to_thread(parent: int) -> None:
    """In a forked worker: have Linux kill it when the thread that forked it ends."""
    ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, int(signal.SIGKILL))
    if os.getppid() != parent:
        os._exit(1)


def tie_to_process() -> None:
    """In a worker that may outlive the thread that started it: end when standard input closes."""
    pipe = os.dup(0)
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    if sys.platform == "linux":
        import fcntl

        # The watcher cannot run while native code holds the GIL, so the kernel is asked too:
        # on any event on the pipe, it sends SIGKILL to this process group.
        with suppress(OSError):
            fcntl.fcntl(pipe, fcntl.F_SETOWN, -os.getpid())
            fcntl.fcntl(pipe, fcntl.F_SETSIG, signal.SIGKILL)
            fcntl.fcntl(pipe, fcntl.F_SETFL, os.O_ASYNC)
    _Watcher(pipe).start()


def end_with_descendants() -> NoReturn:
    """End this worker, and the process group that it leads."""
    try:
        if sys.platform != "win32":
            os.killpg(os.getpid(), signal.SIGKILL)
    finally:
        os._exit(1)
