"""Evaluate a method's points: round, check the constraints, call the objective, record."""

from __future__ import annotations

import numpy as np

from .._optimizers import Array, Flock
from .constraints import Constraints, ConstraintSettings
from .objective import Objective
from .record import Record


class Evaluator:
    def __init__(
        self,
        objective: Objective,
        constraints: Constraints,
        settings: ConstraintSettings,
        record: Record,
    ) -> None:
        self.objective, self.constraints, self.settings = objective, constraints, settings
        self.record, self.expand = record, record.box.expand
        self.constrained = bool(constraints)
        everywhere = settings.evaluate_infeasible or settings.constraint_handling == "static"
        #: By how much an inequality may fail at a point that the objective still sees.
        self.slack = np.inf if everywhere else 0.0

    def __call__(self, points: Array) -> Flock:
        """The flock as the method should see it, with any penalty applied."""
        if self.constrained:
            flock, _, excess = self.measure(points, self.slack)
            return self.penalised(flock, excess)
        flock = Flock.of(points, self.objective(self.expand(points)))
        self.record.nfev += len(points)
        self.record.note(flock)
        return flock

    def measure(self, points: Array, slack: Array | float = np.inf) -> tuple[Flock, Array, Array]:
        """The true flock, and the values and excesses of the constraints' components."""
        if not self.constrained:
            nothing = np.empty((len(points), 0))
            return self(points), nothing, nothing
        full = self.expand(points)
        components = self.constraints.values(full)
        excess = self.constraints.excess(components)
        # As in SciPy, the objective may be undefined where an inequality fails. An equality
        # almost never holds, so it cannot bar a point.
        allowed = ((excess <= slack) | self.constraints.equal).all(axis=1)
        values = np.full(len(points), np.inf)
        if allowed.any():
            values[allowed] = self.objective(full[allowed])
        with np.errstate(over="ignore"):
            flock = Flock.of(points, values, excess.sum(axis=1))
        self.record.nfev += int(allowed.sum())
        self.record.note(flock, excess)
        return flock, components, excess

    def penalised(self, flock: Flock, excess: Array) -> Flock:
        handling = self.settings.constraint_handling
        if flock.violations is None or handling == "feasibility":
            return flock
        if handling == "death":
            return Flock(flock.x, np.where(flock.violations > 0, np.inf, flock.values))
        with np.errstate(over="ignore", invalid="ignore"):
            penalty = self.settings.penalty_weight * (excess**2).sum(axis=1)
            return Flock.of(flock.x, flock.values + penalty)
