"""The output of a pipeline's leading steps, kept within a bound on memory."""

from __future__ import annotations

import copy
import pickle
import threading
from collections import OrderedDict
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass

import cloudpickle
import numpy as np
import pandas as pd
from scipy import sparse

from ..._types import Data, Value

#: Bytes that each worker may keep, unless the data itself is larger.
CAPACITY = 256 * 2**20
#: An entry that this many look-ups have passed by makes room for a new one.
STALE = 32


@dataclass
class Prepared:
    """Some leading steps, fitted on one side of a fold. Nobody may change its data."""

    steps: list[tuple[str, Value]]
    train: Data
    #: The validation rows after the steps, or None if the steps cannot take them.
    test: Data | None
    #: What fitting the steps took.
    seconds: float
    #: Whether the search varies these steps, so that other candidates may not need them.
    varies: bool
    size: int = 0
    used: int = 0


class StepCache:
    def __init__(self, capacity: int) -> None:
        self.capacity, self.lookups = capacity, 0
        self.entries: OrderedDict[Hashable, Prepared] = OrderedDict()
        self.lock = threading.Lock()

    def __reduce__(self) -> tuple[type[StepCache], tuple[int]]:
        return StepCache, (self.capacity,)  # each worker fills its own

    def get(self, key: Hashable) -> Prepared | None:
        with self.lock:
            self.lookups += 1
            if entry := self.entries.get(key):
                entry.used = self.lookups
                self.entries.move_to_end(key)
            return entry

    def put(self, key: Hashable, entry: Prepared) -> bool:
        """Keep an entry if there is room, and say whether there was.

        Folds come round in turn. If the oldest always gave way, and not all of them fitted,
        each would go just before its next use. So entries in use stay.
        """
        entry.size = size_of(entry.train) + size_of(entry.test) + size_of(entry.steps)
        with self.lock:
            entry.used = self.lookups
            room = self.capacity - sum(kept.size for kept in self.entries.values())
            spare = [k for k, e in self.entries.items() if e.varies or e.used < entry.used - STALE]
            if entry.size > room + sum(self.entries[k].size for k in spare):
                return False
            while entry.size > room:
                room += self.entries.pop(spare.pop(0)).size
            self.entries[key] = entry
            return True


def copy_of(data: Data) -> Data:
    return data.copy(order="K") if isinstance(data, np.ndarray) else copy.deepcopy(data)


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
