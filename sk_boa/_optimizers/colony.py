"""What the operators of ``"adaptive"`` share: the unit cube, the budget and the best point."""

from __future__ import annotations

from .base import Descent, Flight, Method
from .flock import Array, Flock


class Colony(Method):
    """A method whose operators work in the unit cube and draw on one budget."""

    #: The best point so far, and the latest swarm, both in the unit cube.
    best: Flock
    unit_swarm: Flock

    @property
    def swarm(self) -> Flock:  # type: ignore[override]
        unit = self.unit_swarm
        return Flock(self.task.from_unit(unit.x), unit.values, unit.violations)

    def begin(self) -> Flight[Flock]:
        """Evaluate the first swarm, which holds the user's own points exactly."""
        task = self.task
        points = task.first_points(self.size, self.rng)
        unit = task.to_unit(points)
        if isinstance(task.init, str):
            drawn = slice(0 if task.x0 is None else 1, None)
            points[drawn] = task.from_unit(unit[drawn])
        flock = self.unit_swarm = self._in_cube((yield points), points, unit)
        self.best = flock.top(1)
        return flock

    def probe(self, unit: Array) -> Flight[Flock]:
        """Evaluate points of the unit cube, as one iteration."""
        points = self.task.from_unit(unit)
        flock = self._in_cube((yield points), points, unit)
        self._note(flock)
        return flock

    def descend(self, start: Flock, budget: float, precision: float) -> Flight[Flock]:
        """A local search from one point, if the front end offers it."""
        if not self.task.can_descend or budget < 3 * self.task.dim:
            return start
        boxed = Flock(self.task.from_unit(start.x), start.values, start.violations)
        told = yield Descent(boxed, int(budget), precision, self.scale)
        found = self._in_cube(told, boxed.x, start.x)
        self._note(found)
        return found

    def _in_cube(self, told: Flock, asked: Array, unit: Array) -> Flock:
        unit = unit if told.x is asked else self.task.to_unit(told.x)
        return Flock(unit, told.values, told.violations)

    def _note(self, flock: Flock) -> None:
        self.nit += 1
        row = flock.best()
        if flock.key(row) < self.best.key(0):
            self.best = flock[row : row + 1]
