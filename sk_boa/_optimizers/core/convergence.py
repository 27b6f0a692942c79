"""When a population has converged, whatever the offset and scale of the objective."""

from __future__ import annotations

import math

import numpy as np

from .points import Array, Points

DEFAULT_TOL = 1e-6


def convergence(
    batch: Points, width: Array | float, scale: float, tol: float, atol: float
) -> float:
    """A measure that reaches 1 when the population has converged.

    That is when its points agree within `tol` of the box; or its values agree within
    `atol`; or they agree within `tol**2 * scale` and some variable has settled, which
    covers objectives that ignore the other variables. Never while a value is infinite.
    """
    if not np.isfinite(batch.values).all():
        return 0.0
    spreads = batch.x.std(axis=0) / width
    measure = _ratio(tol, spreads.max())
    if batch.violations is None or not batch.violations.any():
        with np.errstate(over="ignore", invalid="ignore"):
            spread = float((batch.values - batch.values[0]).std())
        flat = min(math.sqrt(_ratio(tol**2 * scale, spread)), _ratio(tol**0.5, spreads.min()))
        measure = max(measure, flat, _ratio(atol, spread) if atol else 0.0)
    return measure


def _ratio(allowed: float, found: float) -> float:
    return allowed / float(found) if found > 0 else math.inf if found == 0 else 0.0


def value_spread(values: Array) -> float:
    """How far typical values lie above the best one. Positive and finite."""
    finite = np.sort(values[np.isfinite(values)])
    if len(finite):
        for above in (finite[len(finite) // 2], finite[-1]):
            if 0 < (gap := float(above) - float(finite[0])) < math.inf:
                return gap
    return 1.0
