"""Local search with SciPy's solvers, inside the budget.

The solver sees the continuous variables in the unit cube, and the objective and each
constraint scaled by their slopes at the start. So neither the units of the variables
nor an offset or scale of the objective matter to it.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.optimize import Bounds, minimize

from .._optimizers import Array, Descent, Flock
from .._optimizers.base import EXACT
from .evaluate import Evaluator

#: SLSQP keeps a dense Hessian; above this many variables L-BFGS-B takes over if it can.
DENSE_LIMIT = 100
#: With constraints only SLSQP will do, and above this many variables it is too slow.
CONSTRAINED_LIMIT = 500
#: How far inside each inequality the solver aims, in widths of the box.
MARGIN = 1e-14
#: How far outside one it may call the objective, which may be undefined further out.
REACH = 1e-3
#: The length of the solver's first step, in widths of the box.
FIRST_STEP = 0.1


class _Halt(Exception):
    """Leaves the solver at once."""


class _Stalled(Exception):
    """Ends one solve at a point. SciPy 1.15's SLSQP does not honour StopIteration."""


class _Raised(Exception):
    """Carries the objective's StopIteration past the solver, which would swallow it."""


class LocalSearch:
    def __init__(self, evaluate: Evaluator, request: Descent, halt: Callable[[], bool]) -> None:
        self.evaluate, self.request, self.halt = evaluate, request, halt
        box = evaluate.record.box
        self.axes = np.flatnonzero(box.levels == 0)
        self.lower, self.upper = box.lower[self.axes], box.upper[self.axes]
        self.width = self.upper - self.lower
        # Far from zero, a step must be longer to register at all.
        self.grain = np.spacing(np.maximum(np.abs(self.lower), np.abs(self.upper))) / self.width
        self.best, self.left, self.central = request.start, request.maxfev, False
        self.values_at: tuple[bytes, Array] = b"", np.empty(0)
        self.slopes_at: tuple[bytes, Array] = b"", np.empty(0)
        self.slack: Array | float = evaluate.slack
        self.errors = np.geterr()

    def run(self) -> Flock:
        """The best point met, as the method should see it."""
        limit = CONSTRAINED_LIMIT if self.evaluate.constrained else math.inf
        if not 0 < len(self.axes) <= limit:
            return self.best
        try:
            with suppress(_Halt), warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.filterwarnings("ignore", module=r"scipy\.optimize")
                self._solve()
                # One-sided slopes are cheap, but too rough for the last digits.
                if self.request.precision == EXACT:
                    self.central, self.slopes_at = True, (b"", np.empty(0))
                    self._solve()
        except _Raised as carrier:
            raise carrier.args[0] from None
        return self.best

    def _solve(self) -> None:
        start = ((self.best.x[0, self.axes] - self.lower) / self.width).clip(0, 1)
        if self.best.values[0] < math.inf:
            self.slack = math.inf  # the first slopes are taken right beside a usable point
        if not np.isfinite(origin := self._values(start)).all():
            return
        slopes = self._slopes(start)
        largest = np.abs(slopes).max(axis=1)
        norms = largest * np.linalg.norm(slopes / largest[:, None], axis=1)
        norms[~(norms > 0)] = 1.0
        if not (slopes[0].any() or self.evaluate.constrained):
            return
        self.slack = np.maximum(self.evaluate.slack, REACH * norms[1:])
        # The solver's first step is its gradient.
        unit = norms[0] / FIRST_STEP
        worst = 1e3 * max(1.0, self.request.scale / unit)

        def objective(u: Array) -> float:
            value = (self._values(u)[0] - origin[0]) / unit
            return value if math.isfinite(value) else worst

        tolerance = self.request.precision * self.request.scale / unit
        options: dict[str, Any] = {"maxiter": 10**6, "ftol": tolerance}
        dense = self.evaluate.constrained or len(start) <= DENSE_LIMIT
        if not dense:
            options |= {"gtol": 0.0, "maxfun": 10**9}
        elif self.evaluate.constrained:  # SLSQP also holds the constraints to this tolerance
            options["ftol"] = min(max(tolerance, 1e-15), 1e-9)
        try:
            end = minimize(
                objective,
                start,
                jac=lambda u: self._slopes(u)[0] / unit,
                method="SLSQP" if dense else "L-BFGS-B",
                bounds=Bounds(0, 1),
                constraints=self._constraints(norms[1:]),
                options=options,
                callback=self._watch(),
            ).x
        except _Stalled as stalled:
            end = stalled.args[0]
        if self.evaluate.constrained:
            self._step_inside(end, norms[1:])

    def _watch(self) -> Callable[[Array], None]:
        """A callback that stops a solver which has made no progress for a while."""
        key, idle = self.best.key(0), 0

        def watch(u: Array) -> None:
            nonlocal key, idle
            idle = 0 if self.best.key(0) < key else idle + 1
            key = self.best.key(0)
            if idle > (60 if self.evaluate.constrained else 5):
                raise _Halt if self.central else _Stalled(u)

        return watch

    def _constraints(self, norms: Array) -> list[dict[str, Any]]:
        if not self.evaluate.constrained:
            return []
        low, high = self.evaluate.constraints.low, self.evaluate.constraints.high
        equal = low == high
        margin = np.minimum(MARGIN, (high - low) / norms / 4)

        def form(kind: str, rows: Array, ends: Array, sign: float) -> dict[str, Any]:
            factor = sign / norms[rows]

            def values(u: Array) -> Array:
                inside = factor * (self._values(u)[1:][rows] - ends[rows]) - margin[rows]
                return np.nan_to_num(inside, nan=-1e3, posinf=1e3, neginf=-1e3)

            return {
                "type": kind,
                "fun": values,
                "jac": lambda u: factor[:, None] * self._slopes(u)[1:][rows],
            }

        sides = [
            ("eq", equal, low, 1.0),
            ("ineq", np.isfinite(low) & ~equal, low, 1.0),
            ("ineq", np.isfinite(high) & ~equal, high, -1.0),
        ]
        return [form(*side) for side in sides if side[1].any()]

    def _step_inside(self, end: Array, norms: Array) -> None:
        """SLSQP often ends a hair outside; project its last point onto the feasible side."""
        constraints = self.evaluate.constraints
        for push in (1e-15, 1e-13, 1e-11, 1e-8):
            values = self._values(end)[1:]
            if not np.isfinite(values).all() or not constraints.excess(values[None]).any():
                return
            margin = np.minimum(push * norms, (constraints.high - constraints.low) / 4)
            wanted = values.clip(constraints.low + margin, constraints.high - margin)
            room = np.minimum(values - constraints.low, constraints.high - values) / norms
            near, free = room < 1e-6, (end > 1e-12) & (end < 1 - 1e-12)
            slopes = self._slopes(end)[1:][near] * free / norms[near, None]
            step = np.linalg.lstsq(slopes, ((wanted - values) / norms)[near], rcond=None)[0]
            end = (end + step).clip(0, 1)
        self._values(end)

    def _values(self, u: Array) -> Array:
        """The objective, and then the constraints' components, at one point."""
        if self.values_at[0] != u.tobytes():
            self.values_at = u.tobytes(), self._measure(u[None])[0]
        return self.values_at[1]

    def _slopes(self, u: Array) -> Array:
        """Their slopes, as (1 + components, variables), from batches of differences."""
        if self.slopes_at[0] != u.tobytes():
            here = self._values(u)
            size = np.maximum(1e-6 if self.central else 1e-8, 1e3 * self.grain).clip(max=0.25)
            ahead = np.where(u + size <= 1, size, -size)
            slopes = (self._shifted(u, ahead) - here) / ahead[:, None]
            if self.central:
                both = (u + size <= 1) & (u - size >= 0)
                behind = np.where(both, -ahead, 2 * ahead)
                other = (self._shifted(u, behind) - here) / behind[:, None]
                slopes = np.where(both[:, None], (slopes + other) / 2, 2 * slopes - other)
            self.slopes_at = u.tobytes(), np.nan_to_num(slopes.T, posinf=0, neginf=0).copy()
        return self.slopes_at[1].copy()

    def _shifted(self, u: Array, steps: Array) -> Array:
        blocks = []
        for start in range(0, len(u), 128):  # all at once would take variables**2 memory
            axes = np.arange(start, min(start + 128, len(u)))
            points = np.repeat(u[None], len(axes), axis=0)
            points[axes - start, axes] += steps[axes]
            blocks.append(self._measure(points))
        return np.concatenate(blocks)

    def _measure(self, units: Array) -> Array:
        if len(units) > self.left or self.halt() or np.isnan(units).any():
            raise _Halt
        self.left -= len(units)
        points = np.repeat(self.request.start.x, len(units), axis=0)
        points[:, self.axes] = (self.lower + units * self.width).clip(self.lower, self.upper)
        try:
            with np.errstate(**self.errors):
                true, components, excess = self.evaluate.measure(points, self.slack)
        except StopIteration as stop:
            raise _Raised(stop) from None
        seen = self.evaluate.penalised(true, excess)
        row = seen.best()
        if seen.key(row) < self.best.key(0):
            self.best = seen[row : row + 1]
        return np.column_stack([true.values, components])
