"""Hold an estimator, and those inside it, to its worker's share of the cores."""

from __future__ import annotations

import numbers
from collections.abc import Iterator
from contextlib import suppress

from sklearn.base import BaseEstimator

from ..._types import Params, Value
from ..._workers import thread_share
from ..families import FAMILIES, family_of

#: Estimators of no known family may use any of these too.
_THREAD_PARAMS = frozenset(name for family in FAMILIES for name in family.thread_params)


def limit_threads(model: Value) -> Params:
    """Lower its thread counts, and return those that were changed as they were before."""
    share, before = thread_share(), {}
    if share is not None:
        for name, count in list(_too_high(model, share)):
            with suppress(Exception):  # it is only slower for keeping its own count
                model.set_params(**{name: share})
                before[name] = count
    return before


def _too_high(model: Value, share: int) -> Iterator[tuple[str, int | None]]:
    params = model.get_params()
    parts = {f"{name}__": part for name, part in params.items() if hasattr(part, "get_params")}
    parts[""] = model
    # A part that cloning does not copy, as a frozen one, is still the user's own object.
    untouched = tuple(prefix for prefix, part in parts.items() if _clones_itself(part))
    for name, count in params.items():
        is_count = name.rpartition("__")[2] in _THREAD_PARAMS and isinstance(
            count, numbers.Integral
        )
        if is_count and not 0 < count <= share and not name.startswith(untouched):
            yield name, count
    for prefix, part in parts.items():
        family = family_of(part)
        is_unset = all(params.get(prefix + name) is None for name in family.thread_params)
        if family.takes_every_core and is_unset and not prefix.startswith(untouched):
            yield prefix + family.thread_params[0], None


def _clones_itself(part: Value) -> bool:
    usual = BaseEstimator.__sklearn_clone__
    return getattr(type(part), "__sklearn_clone__", usual) is not usual
