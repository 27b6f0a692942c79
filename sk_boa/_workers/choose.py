"""Choose the kind of pool from `n_jobs` and joblib's active backend."""

from __future__ import annotations

import joblib

from .._optimizers import check_number
from .._types import Value
from .backend import BackendPool
from .pool import InlinePool, Pool
from .processes import ProcessPool

#: More workers than this is a slip of the keyboard, which would exhaust the machine.
MAX_JOBS = 4096
_PROCESS_BACKENDS = ("LokyBackend", "MultiprocessingBackend")


def check_jobs(name: str, n_jobs: Value) -> int | None:
    if n_jobs is None:
        return None
    if check_number(name, n_jobs, -MAX_JOBS, MAX_JOBS, whole=True) == 0:
        raise ValueError(f"{name} must be a number of workers, or -1 for all cores, got 0.")
    return int(n_jobs)


def worker_count(n_jobs: int | None) -> int:
    """How many workers `n_jobs` stands for, under joblib's present configuration."""
    backend, configured = joblib.parallel.get_active_backend()
    n_jobs = configured if n_jobs is None else n_jobs
    if n_jobs is None:
        n_jobs = getattr(backend, "default_n_jobs", 1)
    return max(1, backend.effective_n_jobs(int(n_jobs)))


def open_pool(n_jobs: int | None, shared: Value, *, kills: bool = False, most: int = 0) -> Pool:
    """A pool whose workers hold `shared`.

    With `kills`, every task runs in a process that can be killed, whatever the backend.
    `most` is the most tasks that will ever run at once, if that is known.
    """
    backend = joblib.parallel.get_active_backend()[0]
    kind = type(backend).__name__
    if kind == "DaskDistributedBackend" and n_jobs != 1:
        from .dask import DaskPool

        return DaskPool(backend.client, shared, kills)
    size = min(worker_count(n_jobs), most or MAX_JOBS)
    if kills or (size > 1 and kind in _PROCESS_BACKENDS):
        threads = getattr(backend, "inner_max_num_threads", None)
        return ProcessPool(size, shared, threads)
    return BackendPool(size, shared, backend) if size > 1 else InlinePool(shared)
