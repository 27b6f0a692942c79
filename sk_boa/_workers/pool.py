"""Workers and seeds: what keeps a result the same however the work is spread."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, Self

import joblib
from sklearn.utils.parallel import Parallel, delayed

from .._optimizers import check_number


def check_jobs(name: str, n_jobs: Any) -> int | None:
    if n_jobs is not None and check_number(name, n_jobs, whole=True) == 0:
        raise ValueError(f"{name} must be a number of workers, or -1 for all cores, got 0.")
    return None if n_jobs is None else int(n_jobs)


class Remote:
    """Stands for an object that a worker already holds."""

    def get(self) -> Any:
        raise NotImplementedError


def fetch(handle: Any) -> Any:
    """In a worker, the object behind a handle from `Pool.share`."""
    return handle.get() if isinstance(handle, Remote) else handle


class Pool:
    """One set of joblib workers, on whichever backend is active."""

    def __init__(self, n_jobs: int | None, pre_dispatch: int | str = "2*n_jobs") -> None:
        check_jobs("n_jobs", n_jobs)
        self.backend = joblib.parallel.get_active_backend()[0]
        streams = self.backend.supports_return_generator
        self.parallel = Parallel(
            n_jobs,
            pre_dispatch=pre_dispatch,
            return_as="generator_unordered" if streams else "list",
        )
        self.stack = ExitStack()

    def __enter__(self) -> Self:
        self.stack.enter_context(self.parallel)
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        with self.stack:
            if kind is KeyboardInterrupt:  # joblib would keep idle workers for reuse
                self.parallel._backend.abort_everything(ensure_ready=False)

    def share(self, objects: list[Any]) -> Sequence[Any]:
        """Handles to pass in place of large objects. On Dask these travel only once."""
        if type(self.backend).__name__ != "DaskDistributedBackend":
            return objects
        from .dask import shared_on

        return self.stack.enter_context(shared_on(self.backend.client, objects))

    @contextmanager
    def as_finished(
        self, function: Callable[..., Any], calls: Sequence[tuple[Any, ...]]
    ) -> Iterator[Iterable[Any]]:
        """Results as they come, in any order. Leaving early cancels the rest."""
        results: Any = self.parallel([delayed(function)(*call) for call in calls]) if calls else []
        try:
            yield results
        finally:
            if getattr(results, "gi_frame", None) is not None:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")  # joblib's remark on the cancelled tasks
                    results.close()
