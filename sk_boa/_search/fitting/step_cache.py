"""The output of a pipeline's leading steps, kept within a bound on memory."""

from __future__ import annotations

import copy
import pickle
import threading
from collections import OrderedDict
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, replace

import cloudpickle
import numpy as np
import pandas as pd
from scipy import sparse

from ..._types import Data, Value

#: Bytes that each worker may keep, unless the data itself is larger.
CAPACITY = 256 * 2**20
#: An entry that this many look-ups have passed by makes room for a new one.
STALE = 32


@dataclass(frozen=True)
class Prepared:
    """The first few steps of a pipeline, fitted on one side of a fold."""

    steps: list[Value]
    train: Data
    #: The validation rows after the steps, or None if the steps cannot take them.
    test: Data | None
    #: What fitting the steps took.
    seconds: float = 0.0
    #: How many of the first steps can serve another candidate, so that nobody could tell.
    n_safe: int = 0

    @property
    def is_safe(self) -> bool:
        return self.n_safe == len(self.steps)

    def with_own_data(self) -> Prepared:
        """Later steps may work in place, so the cache's data never leave it."""
        return replace(self, train=copy_of(self.train), test=copy_of(self.test))


@dataclass
class _Entry:
    prepared: Prepared
    size: int
    #: Whether the search varies these steps, so that other candidates may not need them.
    varies: bool
    #: The look-up that last found it.
    used: int


class StepCache:
    def __init__(self, capacity: int) -> None:
        self.capacity, self.lookups = capacity, 0
        self.entries: OrderedDict[Hashable, _Entry] = OrderedDict()
        self.lock = threading.Lock()

    def __reduce__(self) -> tuple[type[StepCache], tuple[int]]:
        return StepCache, (self.capacity,)  # each worker fills its own

    def get(self, key: Hashable) -> Prepared | None:
        with self.lock:
            self.lookups += 1
            if (entry := self.entries.get(key)) is None:
                return None
            entry.used = self.lookups
            self.entries.move_to_end(key)
        return entry.prepared.with_own_data()

    def put(self, key: Hashable, prepared: Prepared, varies: bool) -> None:
        """Keep a copy, if there is room.

        Folds come round in turn. If the oldest always gave way, and not all of them fitted,
        each would go just before its next use. So entries in use stay.
        """
        size = size_of(prepared.train) + size_of(prepared.test) + size_of(prepared.steps)
        with self.lock, suppress(Exception):  # the output may be a stream, which has no copy
            room = self.capacity - sum(entry.size for entry in self.entries.values())
            stale = self.lookups - STALE
            spare = [k for k, entry in self.entries.items() if entry.varies or entry.used < stale]
            if size <= room + sum(self.entries[k].size for k in spare):
                while size > room:
                    room += self.entries.pop(spare.pop(0)).size
                self.entries[key] = _Entry(prepared.with_own_data(), size, varies, self.lookups)


def copy_of(data: Data) -> Data:
    if isinstance(data, np.ndarray) and not data.dtype.hasobject:
        return data.copy(order="K")
    return copy.deepcopy(data)


def copy_of_steps(steps: list[Value]) -> list[Value]:
    try:  # many times quicker than `deepcopy` on a vocabulary
        return pickle.loads(pickle.dumps(steps, pickle.HIGHEST_PROTOCOL))
    except Exception:  # they hold a lambda, or a class that cannot be imported
        return copy.deepcopy(steps)


def size_of(data: Data) -> int:
    if isinstance(data, np.ndarray) and not data.dtype.hasobject:
        return data.nbytes
    if sparse.issparse(data):
        return data.nnz * (data.dtype.itemsize + 8) + 8 * max(data.shape)
    if isinstance(data, pd.DataFrame):
        return int(data.memory_usage(deep=True).sum())
    if hasattr(data, "estimated_size"):  # Polars
        return int(data.estimated_size())
    buffers: list[pickle.PickleBuffer] = []
    with suppress(Exception):
        # Python's objects, such as a vocabulary, take several times their pickled size.
        objects = 6 * len(cloudpickle.dumps(data, protocol=5, buffer_callback=buffers.append))
        return objects + sum(buffer.raw().nbytes for buffer in buffers)
    return CAPACITY // 16
