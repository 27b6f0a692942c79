"""Keep thread counts in step with the cores."""

from __future__ import annotations

from functools import cache

from threadpoolctl import ThreadpoolController

from .._optimizers import Flock, Method


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def tell(method: Method, flock: Flock, cost: int | None = None) -> None:
    """Tell a method its results. On its small matrices one BLAS thread is the fastest."""
    if method.uses_blas:
        with _thread_pools().limit(limits=1):
            method.tell(flock, cost)
    else:
        method.tell(flock, cost)
