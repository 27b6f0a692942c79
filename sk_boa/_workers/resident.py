"""The life of a worker in a new interpreter: serve a pool, forget it, and wait for the next."""

from __future__ import annotations

import ctypes
import gc
import importlib
import mmap
import os
import signal
import sys
import time
import weakref
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import NoReturn

from . import child, lifeline, parcel
from .freshness import SourceFiles, Surroundings
from .threads import NativeCounts, limit_thread

#: Seconds that a thread of the last fit is given to finish.
_THREAD_GRACE = 0.2


def live(line: Connection, started: int, idle_seconds: float) -> NoReturn:
    """Serve pools until none comes for a while, or a new worker would serve better.

    It leaves without a word, since the parent replaces a worker that has gone. `started` is a
    `time.time_ns()` from before the first import.
    """
    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        lifeline.tie_to_process()
        _Resident(line, started).run(idle_seconds)
    finally:
        lifeline.end_with_descendants()


class _Resident:
    def __init__(self, line: Connection, started: int) -> None:
        self.line = line
        #: No module that `sources` lacks was imported before this time.
        self.imports_began = started
        self.sources, self.counts = SourceFiles(), NativeCounts()
        self.surroundings = Surroundings.now()
        gc.freeze()  # so that collecting after each pool skips the libraries' objects
        gc.enable()

    def run(self, idle_seconds: float) -> None:
        while self.line.poll(idle_seconds):
            pages = parcel.receive(self.line)
            if self.sources.any_edited():
                return
            if self.sources.stamps:
                self.imports_began = time.time_ns()
            self._serve(pages)
            data = weakref.ref(pages)
            del pages
            _tidy_up()
            if data() is not None or not self._is_as_new():  # a fit may have stored the data
                return

    def _serve(self, pages: mmap.mmap) -> None:
        importlib.invalidate_caches()  # the search may need a module that was just written
        try:
            shared, settings = parcel.read(pages)
        except BaseException as error:
            self.line.send_bytes(child.failure(error))
            raise
        # Noted only now, since importing an estimator's library may itself set a variable.
        self.surroundings = Surroundings.now()
        self.counts.apply(settings.native_counts)
        limit_thread(settings.threads)
        child.serve(self.line, shared, settings)

    def _is_as_new(self) -> bool:
        """Whether the fits have left nothing behind that could affect the next pool."""
        for thread in lifeline.other_threads():
            with suppress(AssertionError, RuntimeError):  # a native thread cannot be joined
                thread.join(_THREAD_GRACE)
        if lifeline.other_threads() or Surroundings.now() != self.surroundings:
            return False
        return self.sources.note_new(self.imports_began)


def _tidy_up() -> None:
    """Give up the last pool's memory, its outputs, and the processes that its fits left."""
    gc.collect()
    if sys.platform == "linux":
        with suppress(AttributeError):  # only glibc has it
            ctypes.CDLL(None).malloc_trim(0)
    if sys.platform != "win32":
        handler = signal.signal(signal.SIGTERM, signal.SIG_IGN)
        os.killpg(os.getpid(), signal.SIGTERM)
        signal.signal(signal.SIGTERM, handler)
        # Whoever reads an output through a pipe waits until every writer has closed it.
        with open(os.devnull, "wb") as nowhere:
            for output in parcel.OUTPUTS:
                os.dup2(nowhere.fileno(), output)
