"""The one seam through which the objective is called: serial, parallel or vectorised."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._optimizers import Array
from .._workers import Pool, value_of


class ShapeError(RuntimeError, ValueError):
    """A function returned the wrong shape. SciPy raises the first type, NumPy the second."""


@dataclass(frozen=True)
class Call:
    """The objective with its arguments, in a form that can travel to a worker."""

    func: Callable[..., Any]
    args: tuple[Any, ...]

    def __call__(self, x: Array) -> Any:
        try:
            return self.func(x, *self.args)
        except StopIteration as stop:
            # Raised inside a map, it would end the iteration and pass for a short result.
            return stop


def _call_rows(call: Call, points: Array) -> list[Any]:
    return [call(np.array(x)) for x in points]


class Objective:
    def __init__(
        self, call: Call, vectorized: bool, workers: Pool | Callable[..., Iterable[Any]] | None
    ) -> None:
        self.call, self.vectorized, self.workers = call, vectorized, workers

    def __call__(self, points: Array) -> Array:
        """The values at the rows of `points`. The objective only ever sees a copy."""
        func, args = self.call.func, self.call.args
        if self.vectorized:
            return _as_vector(func(points.copy().T, *args), len(points))
        if self.workers is None:
            rows = points.copy()
            return _as_scalars([func(x, *args) for x in rows] if args else [func(x) for x in rows])
        if isinstance(self.workers, Pool):
            # A few blocks for each worker even out their loads, at little cost in messages.
            blocks = np.array_split(points, min(len(points), 4 * self.workers.size))
            done = {o.ticket: value_of(o) for o in self.workers.each(_call_rows, blocks)}
            results = [value for block in sorted(done) for value in done[block]]
        else:
            results = list(self.workers(self.call, points.copy()))
        for result in results:
            if isinstance(result, StopIteration):
                raise result
        if len(results) != len(points):
            raise ShapeError(f"workers must return {len(points)} values, got {len(results)}.")
        return _as_scalars(results)


def _as_scalars(results: list[Any]) -> Array:
    try:
        values = np.array(results)
        if values.size == len(results) and values.dtype.kind in "fiub":
            return values.astype(float, copy=False).reshape(-1)
    except ValueError:  # some are scalars and some arrays
        pass
    return np.array([_as_scalar(result) for result in results])


def _as_scalar(result: Any) -> float:
    try:
        value = np.asarray(result).item()
        if not isinstance(value, str | bytes):
            return float(value)
    except (TypeError, ValueError):
        pass
    raise ShapeError(f"func(x, *args) must return a scalar value, of shape (), got {result!r}.")


def _as_vector(result: Any, count: int) -> Array:
    values = np.asarray(result)
    if values.shape != (count,):
        values = np.atleast_1d(values.squeeze())
    if values.shape != (count,) or values.dtype.kind not in "fiub":
        raise ShapeError(
            f"The vectorized function must return real numbers of shape ({count},) for input of "
            f"shape (variables, {count}), got {values.dtype} of shape {np.shape(result)}."
        )
    return values.astype(float, copy=False)
