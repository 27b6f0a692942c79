"""What a worker does for a pool: take a task, run it, send back what came of it."""

from __future__ import annotations

import pickle
import random
import sys
import traceback
from contextlib import suppress
from dataclasses import dataclass, field
from multiprocessing.connection import Connection

import cloudpickle
import joblib
import numpy as np
import sklearn

from .._types import Params, Value

#: The message that tells a worker that its pool has closed.
FAREWELL = b"farewell"


@dataclass(frozen=True)
class Settings:
    """What a worker takes over from the thread that opens its pool."""

    threads: int | None
    config: Params
    #: The thread counts of BLAS and OpenMP, by library. A fork has them already.
    native_counts: dict[str, int] = field(default_factory=dict)


def serve(line: Connection, shared: Value, settings: Settings) -> None:
    """Answer each task with (value, error), after one such pair that says we are ready."""
    # Or the workers would draw the same numbers, from their parent's seed or an earlier fit's.
    np.random.seed()
    random.seed()
    sklearn.set_config(**settings.config)
    # As in joblib's own workers: processes within processes would multiply.
    with joblib.parallel_config("threading", n_jobs=1):
        line.send((None, None))
        while (message := line.recv_bytes()) != FAREWELL:
            try:
                work, argument = pickle.loads(message)
                reply = cloudpickle.dumps((work(shared, argument), None))
            except BaseException as error:
                reply = failure(error)
            flush_outputs()
            line.send_bytes(reply)


def flush_outputs() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, OSError, ValueError):
            stream.flush()


def failure(error: BaseException) -> bytes:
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
