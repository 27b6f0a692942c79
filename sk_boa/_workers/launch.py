"""Start a worker process: by forking where that is provably safe, and else afresh.

A fork takes milliseconds and shares the data. But it copies one thread only, so it would
hang in a library whose other threads it lacks, such as OpenMP or Polars after their first use.
A new interpreter takes a second or two to import scikit-learn.
"""

from __future__ import annotations

import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import warnings
from contextlib import suppress
from multiprocessing import Pipe
from pathlib import Path
from typing import IO

import cloudpickle
import numpy as np
import pandas as pd
import sklearn
from tqdm import TMonitor

from .._types import Value
from . import child
from .threads import environment

#: The ids of native threads that a forked worker will not miss, such as a test runner's.
HARMLESS_THREADS: set[str] = set()

_PROGRAM = """
import sys
from multiprocessing import connection
line, file = map(int, sys.argv[1:3])
sys.path[:] = sys.argv[3:]
from sk_boa._workers.child import start_afresh
if sys.platform == "win32":
    import msvcrt
    start_afresh(connection.PipeConnection(line), msvcrt.open_osfhandle(file, 0))
start_afresh(connection.Connection(line), file)
"""


class Process:
    """A worker process, and the line to it."""

    def __init__(self, launcher: Launcher) -> None:
        self.popen: subprocess.Popen[str] | None = None
        self.line, far_end = Pipe()
        with far_end:
            self.pid = launcher.fork(far_end)
        if not self.pid:
            self.line.close()  # a fork that was thought better of may have spoken on it
            self.line, far_end = Pipe()
            with far_end:
                self.popen = launcher.spawn(far_end.fileno())
            self.pid = self.popen.pid

    def is_alive(self) -> bool:
        """Asked directly, since a process that it started may hold its line open."""
        if self.popen is not None:
            return self.popen.poll() is None
        try:
            return os.waitid(os.P_PID, self.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT) is None
        except ChildProcessError:
            return False

    def kill(self) -> None:
        if sys.platform != "win32":
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.pid, signal.SIGKILL)
        if self.popen is not None:
            self.popen.kill()
            self.popen.wait()
        else:
            _end(self.pid)
        self.line.close()


class Launcher:
    def __init__(self, shared: Value, threads: int | None) -> None:
        self.shared = shared
        self.settings = child.Settings(os.getpid(), threads, sklearn.get_config())
        self.parcel: IO[bytes] | None = None
        self.introduced = False

    def fork(self, line: Value) -> int:
        """The new worker's process id, or 0 if forking is not safe now."""
        if sys.platform != "linux" or not all(map(_is_harmless, threading.enumerate())):
            return 0
        self._introduce_classes()
        for stream in (sys.stdout, sys.stderr):  # or the worker would print their backlog again
            with suppress(AttributeError, OSError, ValueError):
                stream.flush()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # about threads, counted below
            pid = os.fork()
        if not pid:
            try:
                child.detach(self.settings.parent)
                np.random.seed()  # or all the workers would draw the same numbers
                child.serve(line, self.shared, self.settings)
            finally:
                os._exit(1)
        # Threads are counted only now, because OpenBLAS ends its own as a fork begins.
        if _has_native_threads():
            _end(pid)
            return 0
        return pid

    def spawn(self, line: int) -> subprocess.Popen[str]:
        self.parcel = self.parcel or write_parcel(self.shared, self.settings)
        handles = [line, self.parcel.fileno()]
        options: dict[str, Value] = {"pass_fds": handles}
        if sys.platform == "win32":
            import msvcrt

            handles[1] = msvcrt.get_osfhandle(handles[1])
            for handle in handles:
                os.set_handle_inheritable(handle, True)
            inherit = subprocess.STARTUPINFO(lpAttributeList={"handle_list": handles})
            options = {"startupinfo": inherit}
        return subprocess.Popen(
            [sys.executable, "-c", _PROGRAM, *map(str, [*handles, *sys.path])],
            stdin=subprocess.DEVNULL,
            env=os.environ | environment(self.settings.threads),
            **options,
        )

    def close(self) -> None:
        if self.parcel is not None:
            self.parcel.close()

    def _introduce_classes(self) -> None:
        """Let cloudpickle meet the script's own classes before the fork.

        It then knows them when they come back, so the user's `except` catches their exception.
        """
        if not self.introduced:
            self.introduced = True
            with open(os.devnull, "wb") as nowhere, suppress(Exception):
                _SkipsData(nowhere).dump(self.shared)


class _SkipsData(cloudpickle.Pickler):
    def persistent_id(self, value: object) -> int | None:
        is_long = isinstance(value, list) and len(value) > 1000
        return 0 if is_long or isinstance(value, np.ndarray | pd.DataFrame | pd.Series) else None


def write_parcel(shared: Value, settings: child.Settings) -> IO[bytes]:
    """A nameless file: the index's offset, the pickle, its arrays, and the index."""
    buffers: list[pickle.PickleBuffer] = []
    try:
        body = cloudpickle.dumps(shared, protocol=5, buffer_callback=buffers.append)
    except (TypeError, pickle.PicklingError) as error:
        raise pickle.PicklingError(
            f"The estimator, the scorer and the data must be picklable to reach a worker: {error}"
        ) from error
    filters = b""
    with suppress(Exception):
        filters = cloudpickle.dumps(warnings.filters)
    file, spans = tempfile.TemporaryFile(), []  # noqa: SIM115 (the launcher closes it)
    for block in [body, *(buffer.raw() for buffer in buffers)]:
        start = file.seek((file.tell() // 64 + 1) * 64)  # arrays must be aligned
        spans.append((start, start + file.write(block)))
    index = file.tell()
    pickle.dump([settings, filters, *spans], file)
    file.seek(0)
    file.write(index.to_bytes(8, "little"))
    file.flush()
    return file


def _is_harmless(thread: threading.Thread) -> bool:
    return thread is threading.current_thread() or isinstance(thread, TMonitor)


def _has_native_threads() -> bool:
    known = {str(thread.native_id) for thread in threading.enumerate()} | HARMLESS_THREADS
    try:
        others = [task for task in Path("/proc/self/task").iterdir() if task.name not in known]
    except OSError:
        return True
    for task in others:
        with suppress(OSError):  # it has just ended
            # This allocator, which Arrow brings, prepares itself for a fork.
            if not (task / "comm").read_text().startswith("jemalloc"):
                return True
    return False


def _end(pid: int) -> None:
    with suppress(ProcessLookupError, ChildProcessError):
        os.kill(pid, signal.SIGKILL)
        os.waitpid(pid, 0)
