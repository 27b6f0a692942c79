"""The user's bounds and steps, and the box that a method searches in their place."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.optimize import Bounds

from .._optimizers import Array

MAX_VARIABLES = 100_000


class Box:
    """Methods see only the variables that can vary, and never round.

    A stepped variable is widened by half a step at each end, so that its end values
    are as likely as the others.
    """

    def __init__(self, bounds: Any, integrality: Any = None, step: Any = None) -> None:
        self.low, self.high = _read_bounds(bounds)
        self.dim = len(self.low)
        steps = _read_steps(integrality, step, self.dim)
        self.stepped = np.flatnonzero(steps)
        self.step = steps[self.stepped]
        # The margin forgives rounding: 0.3 is a multiple of 0.1.
        self.first = np.ceil(self.low[self.stepped] / self.step - 1e-9)
        self.last = np.floor(self.high[self.stepped] / self.step + 1e-9)
        for index in self.stepped[self.first > self.last]:
            kind = "integer" if steps[index] == 1 else f"multiple of step {steps[index]}"
            ends = float(self.low[index]), float(self.high[index])
            raise ValueError(f"bounds[{index}] is {ends}, which holds no {kind}.")

        lower, upper, levels = self.low.copy(), self.high.copy(), np.zeros(self.dim)
        lower[self.stepped] = (self.first - 0.5) * self.step
        upper[self.stepped] = (self.last + 0.5) * self.step
        levels[self.stepped] = self.last - self.first + 1
        self.free = np.flatnonzero((lower < upper) & (levels != 1))
        self.lower, self.upper, self.levels = lower[self.free], upper[self.free], levels[self.free]
        self.plain = len(self.free) == self.dim and not len(self.stepped)

    def expand(self, points: Array) -> Array:
        """The user's points for a method's points. It may return its argument."""
        if self.plain:
            return points
        full = np.tile(self.low, (len(points), 1))
        full[:, self.free] = points
        return self.round(full)

    def round(self, full: Array) -> Array:
        """Move the user's points to the nearest allowed values, in place. Halves go up."""
        index = self.stepped
        count = np.floor(full[:, index] / self.step + 0.5).clip(self.first, self.last)
        full[:, index] = (count * self.step).clip(self.low[index], self.high[index]) + 0.0
        return full

    def snap(self, unit: Array) -> Array:
        levels = np.maximum(self.levels, 1)
        cells = np.minimum(np.floor(unit * levels), levels - 1)
        return np.where(self.levels > 0, (cells + 0.5) / levels, unit)

    def reduce(self, points: Array) -> Array:
        """A method's points for the user's points."""
        return points[..., self.free].clip(self.lower, self.upper)

    def read_x0(self, x0: Any) -> Array:
        point = np.atleast_1d(as_floats("x0", x0))
        if point.shape != (self.dim,):
            raise ValueError(f"x0 must have shape ({self.dim},), got {x0!r}.")
        for index in np.flatnonzero(~((self.low <= point) & (point <= self.high))):
            ends = float(self.low[index]), float(self.high[index])
            raise ValueError(f"x0[{index}] is {point[index]}, outside its bounds {ends}.")
        return self.reduce(point)


def as_floats(name: str, value: Any) -> Array:
    try:
        return np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a regular array of numbers, got {value!r}.") from None


def _read_bounds(bounds: Any) -> tuple[Array, Array]:
    if isinstance(bounds, Bounds):
        pairs = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub)).astype(float)
    else:
        pairs = as_floats("bounds", list(bounds) if isinstance(bounds, zip) else bounds)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs):
        raise ValueError(f"bounds must be a (min, max) pair for each variable, got {bounds!r}.")
    if len(pairs) > MAX_VARIABLES:
        raise ValueError(f"bounds has {len(pairs)} variables; the limit is {MAX_VARIABLES}.")
    with np.errstate(over="ignore", invalid="ignore"):
        width = pairs[:, 1] - pairs[:, 0]
    for index in np.flatnonzero(~(np.isfinite(width) & (width >= 0))):
        raise ValueError(
            f"bounds[{index}] is {tuple(pairs[index].tolist())}, but bounds must be finite, "
            "with min <= max and a finite distance between them."
        )
    return pairs[:, 0].copy(), pairs[:, 1].copy()


def _read_steps(integrality: Any, step: Any, dim: int) -> Array:
    def per_variable(name: str, value: Any) -> Array:
        array = as_floats(name, 0 if value is None else value)
        if array.shape not in ((), (1,), (dim,)) or not (np.isfinite(array) & (array >= 0)).all():
            raise ValueError(
                f"{name} must be one value or {dim}, each finite and not negative, got {value!r}."
            )
        return np.broadcast_to(array, dim)

    whole, steps = per_variable("integrality", integrality) > 0, per_variable("step", step)
    if (whole & (steps % 1 != 0)).any():
        raise ValueError(f"step must be whole where integrality is true, got {step!r}.")
    return np.where(whole & (steps == 0), 1.0, steps)
