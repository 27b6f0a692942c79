"""The subsets of a table's columns, as a space of candidates."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from ..._optimizers import Array
from ..._types import Value
from .candidate import Candidate


class Subsets:
    """A point keeps the columns whose coordinates exceed one half, within the size limits."""

    constrained = False

    def __init__(self, n_features: int, least: int, most: int, size_penalty: float) -> None:
        self.n_features, self.least, self.most = n_features, least, most
        self.size_penalty = size_penalty
        self.levels = self.unordered = np.full(n_features, 2)
        self.size: float = 0
        for count in range(least, most + 1):
            self.size += math.comb(n_features, count)
            if self.size > 10**18:
                self.size = math.inf
                break

    def allows(self, candidate: Candidate) -> bool:
        return True

    def snap(self, unit: Array) -> Array:
        kept = unit > 0.5
        counts = kept.sum(axis=1)
        for row in np.flatnonzero((counts < self.least) | (counts > self.most)):
            count = min(max(counts[row], self.least), self.most)
            kept[row] = False
            kept[row, np.argpartition(unit[row], -count)[-count:]] = True
        return kept

    def decode(self, unit: Array) -> list[Candidate]:
        return [self._candidate(np.flatnonzero(kept)) for kept in self.snap(unit)]

    def position(self, candidate: Candidate) -> Array:
        unit = np.zeros(self.n_features)
        unit[candidate.columns] = 1
        return unit

    def restore(self, code: str) -> Candidate:
        return self._candidate(np.arange(self.n_features)[json.loads(code)])

    def enumerate(self) -> Iterator[Candidate]:
        for count in range(self.least, self.most + 1):
            yield from map(self._candidate, combinations(range(self.n_features), count))

    def describe(self) -> Value:
        return "subsets", self.least, self.most

    def _candidate(self, chosen: Sequence[int] | Array) -> Candidate:
        columns = np.array(chosen, dtype=np.int32)
        code = json.dumps(columns.tolist(), separators=(",", ":"))
        penalty = self.size_penalty * len(columns) / self.n_features
        return Candidate(code, code, {}, columns, penalty)
