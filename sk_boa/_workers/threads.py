"""Keep the threads of all the workers together within the cores."""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import joblib
from threadpoolctl import ThreadpoolController

from .._optimizers import Method, Points

#: What native libraries read when they are loaded. joblib, and so LightGBM, reads the last.
VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "POLARS_MAX_THREADS",
    "LOKY_MAX_CPU_COUNT",
)

_worker = threading.local()


@cache
def blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@cache
def openmp() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="openmp")


class _OneThread:
    """The count is the process's, so the first thread in lowers it and the last restores it."""

    lock, users, counts = threading.Lock(), 0, list[int]()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    libraries = blas().lib_controllers
    with _OneThread.lock:
        if not _OneThread.users:
            _OneThread.counts = [library.num_threads for library in libraries]
            for library in libraries:
                library.set_num_threads(1)
        _OneThread.users += 1
    try:
        yield
    finally:
        with _OneThread.lock:
            _OneThread.users -= 1
            for library, count in zip(libraries, _OneThread.counts, strict=True):
                if not _OneThread.users:
                    library.set_num_threads(count)


def tell(method: Method, batch: Points, cost: int | None = None) -> None:
    """Tell a method its results. On its small matrices one BLAS thread is the fastest."""
    if method.uses_blas:
        with one_blas_thread():
            method.tell(batch, cost)
    else:
        method.tell(batch, cost)


def share_of(workers: int) -> int | None:
    """The threads that each worker may use; None for a lone worker, which may use all."""
    return None if workers == 1 else max(1, joblib.cpu_count() // workers)


def environment(threads: int | None) -> dict[str, str]:
    """The variables that hold a process to a count. A lower one from the user stands."""
    if threads is None:
        return {}
    given = {name: os.environ.get(name, "") for name in VARIABLES}
    return {
        name: value if value.isdigit() and 0 < int(value) < threads else str(threads)
        for name, value in given.items()
    }


def limit_process(threads: int | None) -> None:
    """Hold this worker process to a count, in the libraries loaded and those to come."""
    if threads is not None:
        os.environ.update(environment(threads))
        for library in ThreadpoolController().lib_controllers:
            library.set_num_threads(min(threads, library.num_threads))
    limit_thread(threads)


def native_counts() -> dict[str, int]:
    """The present thread counts of BLAS and OpenMP, which `threadpool_limits` may have lowered."""
    libraries = [*blas().lib_controllers, *openmp().lib_controllers]
    return {library.filepath: library.num_threads for library in libraries}


class NativeCounts:
    """A kept worker's libraries, with the thread counts that its environment gave them."""

    def __init__(self) -> None:
        libraries = ThreadpoolController().lib_controllers
        self.at_start = [(library, library.num_threads) for library in libraries]

    def apply(self, limits: dict[str, int]) -> None:
        """Go back to those counts, or to the parent's `native_counts` where they are lower."""
        for library, count in self.at_start:
            library.set_num_threads(min(count, limits.get(library.filepath, count)))


def limit_thread(threads: int | None) -> None:
    """Note the share of this worker thread, for `thread_share`."""
    _worker.threads = threads


def thread_share() -> int | None:
    """The threads that this worker may use; None outside a worker, or for a lone one."""
    return getattr(_worker, "threads", None)
