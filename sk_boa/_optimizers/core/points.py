"""Evaluated points, and the one rule that says which of two is better."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
#: A point's (violation, value), which compares as the point does.
Key: TypeAlias = tuple[float, float]


@dataclass(slots=True)
class Points:
    """Points, one per row, with their values. Lower is better.

    Under constraints the smaller violation wins, and values only break ties.
    A batch holds no NaN value: `Points.of` turns it into +inf, the worst.
    """

    x: Array
    values: Array
    violations: Array | None = None

    @classmethod
    def of(cls, x: Array, values: Array, violations: Array | None = None) -> Points:
        """Build a batch from raw results, which may hold NaN."""
        return cls(x, np.fmin(values, np.inf), violations)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Any) -> Points:
        """Copy some rows."""
        violations = None if self.violations is None else self.violations[rows].copy()
        return Points(self.x[rows].copy(), self.values[rows].copy(), violations)

    def join(self, other: Points) -> Points:
        violations = None
        if self.violations is not None and other.violations is not None:
            violations = np.concatenate([self.violations, other.violations])
        return Points(
            np.concatenate([self.x, other.x]),
            np.concatenate([self.values, other.values]),
            violations,
        )

    def order(self) -> Array:
        """Row numbers from best to worst; the earlier row wins a tie."""
        if self.violations is None:
            return self.values.argsort(kind="stable")
        return np.lexsort((self.values, self.violations))

    def best(self) -> int:
        return int(self.values.argmin() if self.violations is None else self.order()[0])

    def top(self, count: int) -> Points:
        return self[self.order()[:count]]

    def key(self, row: int) -> Key:
        violation = 0.0 if self.violations is None else self.violations.item(row)
        return violation, self.values.item(row)

    def ranks(self) -> Array:
        """Ranks from 1 (the best), with ties averaged."""
        order = self.order()
        values = self.values[order]
        changes = values[1:] != values[:-1]
        if self.violations is not None:
            violations = self.violations[order]
            changes |= violations[1:] != violations[:-1]
        edges = np.flatnonzero(np.concatenate([[True], changes, [True]]))
        ranks = np.empty(len(self))
        ranks[order] = np.repeat((edges[:-1] + edges[1:] + 1) / 2, np.diff(edges))
        return ranks

    def beats(self, other: Points) -> Array:
        """Row by row, whether this batch is strictly better than the other."""
        lower = self.values < other.values
        if self.violations is None or other.violations is None:
            return lower
        tied = self.violations == other.violations
        return np.where(tied, lower, self.violations < other.violations)

    def adopt(self, other: Points, where: Array) -> None:
        """Take the other batch's rows, in place, where the mask is true."""
        np.copyto(self.x, other.x, where=where[:, None])
        np.copyto(self.values, other.values, where=where)
        if self.violations is not None and other.violations is not None:
            np.copyto(self.violations, other.violations, where=where)

    def put(self, rows: Any, other: Points) -> None:
        """Overwrite some rows with the whole of the other batch."""
        self.x[rows], self.values[rows] = other.x, other.values
        if self.violations is not None and other.violations is not None:
            self.violations[rows] = other.violations
