"""One pool of workers: local processes, Dask or another joblib backend behind one interface."""

from .choose import check_jobs, open_pool, worker_count
from .pool import Outcome, Pool, Task, value_of
from .threads import tell, thread_share

__all__ = [
    "Outcome",
    "Pool",
    "Task",
    "check_jobs",
    "open_pool",
    "tell",
    "thread_share",
    "value_of",
    "worker_count",
]
