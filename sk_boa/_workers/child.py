"""The life of a worker process: take a task, run it, send back what came of it."""

from __future__ import annotations

import ctypes
import mmap
import os
import pickle
import signal
import sys
import threading
import time
import traceback
import warnings
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import NoReturn

import cloudpickle
import joblib
import sklearn

from .._types import Params, Value
from .threads import limit_process

_SET_PARENT_DEATH_SIGNAL = 1


@dataclass(frozen=True)
class Settings:
    """What a worker takes over from the process that starts it."""

    parent: int
    threads: int | None
    config: Params


def serve(line: Connection, shared: Value, settings: Settings) -> NoReturn:
    """Answer each task with (value, error), after one such pair that says we are ready."""
    try:
        limit_process(settings.threads)
        sklearn.set_config(**settings.config)
        # As in joblib's own workers: processes within processes would multiply.
        with joblib.parallel_config("threading", n_jobs=1):
            line.send((None, None))
            while True:
                message = line.recv_bytes()
                try:
                    work, argument = pickle.loads(message)
                    reply = cloudpickle.dumps((work(shared, argument), None))
                except BaseException as error:
                    reply = _failure(error)
                for stream in (sys.stdout, sys.stderr):
                    with suppress(AttributeError, OSError, ValueError):
                        stream.flush()
                line.send_bytes(reply)
    finally:
        os._exit(0)  # a forked worker must never return into its parent's code


def start_afresh(line: Connection, descriptor: int) -> NoReturn:
    """In a new interpreter: load the shared object from the file that `write_parcel` made."""
    try:
        # Pages are shared among the workers until one writes to them.
        file = memoryview(mmap.mmap(descriptor, 0, access=mmap.ACCESS_COPY))
        settings, filters, *spans = pickle.loads(file[int.from_bytes(file[:8], "little") :])
        detach(settings.parent)
        body, *buffers = (file[start:stop] for start, stop in spans)
        shared = pickle.loads(body, buffers=buffers)
        with suppress(Exception):  # a filter may name a class that only the parent has
            taken = pickle.loads(filters)
            warnings.resetwarnings()
            warnings.filters.extend(taken)  # type: ignore[attr-defined]
    except BaseException as error:
        line.send_bytes(_failure(error))
        os._exit(1)
    serve(line, shared, settings)


def detach(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end when it does, even in the middle of a fit."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform != "win32":
        os.setsid()  # so that whatever a fit starts can be killed with it
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, int(signal.SIGKILL))
        if os.getppid() != parent:
            os._exit(1)
    elif sys.platform != "win32":
        threading.Thread(target=_watch, args=(parent,), daemon=True).start()


def _watch(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def _failure(error: BaseException) -> bytes:
    """The reply for an exception. Its traceback, which cannot travel, takes the value's place."""
    text = "".join(traceback.format_exception(error))
    return cloudpickle.dumps((text, portable(error)))


def portable(error: BaseException) -> BaseException:
    """The error, or a stand-in if it could not be rebuilt in another process."""
    try:
        pickle.loads(cloudpickle.dumps(error))
    except Exception:
        return RuntimeError(repr(error))
    return error
