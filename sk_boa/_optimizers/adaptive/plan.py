"""``"adaptive"``: our own method, the default of the minimiser.

After a cheap opening it restarts several kinds of search in turn, and gives most of the
budget to the kind that last made real progress. On a small budget it keeps to descents and
models. It has no pull to the origin, and ignores an offset or a positive scale of the objective.
"""

from __future__ import annotations

import math
from collections import Counter, deque
from dataclasses import dataclass, replace

import numpy as np

from ..core.method import Descent, Method, Request
from ..core.points import Array, Points
from ..core.settings import Settings, number
from .cma import Cma, Gaussian, usual_samples
from .local import Leap, Neighbours, Refine, Restart, star
from .modelled import ModelledCma
from .operator import Operator, Progress
from .scan import Scan
from .shade import Shade

#: For each kind of restart: its share of the budget, and how much of the budget it waits first.
#: Constraints and integers break the smoothness that descents and Gaussians rely on.
SMOOTH = {"descents": (0.25, 0), "wide": (1.0, 0), "near": (0.4, 0.1), "swarm": (0.15, 0.5)}
ROUGH = {"descents": (0.2, 0), "wide": (0.1, 0.2), "near": (0.1, 0.3), "swarm": (1.0, 0)}
CONSTRAINED = ROUGH | {"swarm": (1.0, 0.3)}
#: The same for a small budget, on which a swarm would never get going.
FRUGAL = {"modelled": (1.0, 0), "descents": (0.5, 0.01)}
FRUGAL_CONSTRAINED = {"descents": (1.0, 0), "near": (0.2, 0.4), "swarm": (0.2, 0.6)}
#: A budget is small below this many evaluations for each variable, and variables are few up to.
SMALL, FEW = 300, 50
#: The length of the first star's arms, and how far its centre may lie from that of the box.
REACH, OFF_CENTRE = 0.45, 0.04
#: The precision of a descent that leaves the last digits to the final polish.
QUICK, ROUGHLY = 1e-15, 1e-5
#: The first spread of the Gaussian that a model steers, as a share of the box.
SIGMA = 0.1
#: How many times its share the kind that last made progress gets.
FAVOUR = 6
#: The spread, as a share of the box, at which a Gaussian has nothing left to resolve.
FINEST = 1e-13


@dataclass(frozen=True)
class AdaptiveSettings(Settings):
    leader_share: float = number(0.15, 0, 1)
    full_covariance_limit: int = number(100, 0, 2000, whole=True)


class Adaptive(Method):
    settings_type = AdaptiveSettings
    settings: AdaptiveSettings
    restarts = True

    def default_size(self) -> int:
        per_variable, least = (5, 20) if self.task.maxfev else (10, 30)
        return min(max(per_variable * self.task.dim, least), 200)

    def default_maxfev(self) -> int:
        return 10_000 * self.task.dim

    @property
    def uses_blas(self) -> bool:
        return self.task.dim > 40 or (self.is_frugal and self.task.dim > 7)

    def has_converged(self) -> bool:
        return self.is_through

    @property
    def budget(self) -> float:
        """What the plan is drawn up for. With no `maxfev` it grows as it is spent."""
        return self.task.maxfev or max(2000 * self.task.dim, self.spent)

    @property
    def left(self) -> float:
        return max(self.budget - self.spent, 1) if self.task.maxfev else self.budget

    @property
    def swarm(self) -> Points:  # type: ignore[override]
        return self._in_box(self.progress.swarm)

    def start(self) -> Array:
        task, rng = self.task, self.rng
        self.progress = Progress(task, rng)
        self.is_frugal = task.maxfev is not None and task.maxfev < SMALL * task.dim
        self.is_through, self.turns = False, Counter[str]()
        self.operator: Operator | None = None
        is_users = task.population_size is not None or not isinstance(task.init, str)
        wants_star = (self.is_frugal or task.is_timed) and task.dim <= FEW and not is_users
        self.has_star = wants_star and task.init == "latinhypercube"
        if self.has_star:
            centre = 0.5 + rng.uniform(-OFF_CENTRE, OFF_CENTRE, task.dim)
            self.unit = star(centre if task.x0 is None else task.to_unit(task.x0), REACH)
            if task.is_constrained:  # the arms would mostly be infeasible, and show nothing
                self.unit = self.unit[:3]
            points = task.from_unit(self.unit)
        else:
            points = task.first_points(self.size, rng)
            self.unit = task.to_unit(points)
            if isinstance(task.init, str):
                points = task.from_unit(self.progress.spread_over_decades(self.unit))
        if task.x0 is not None:  # the user's own points are evaluated exactly
            points[0] = task.x0
        self.stages = deque(self._opening())
        kinds = self._kinds()
        self.shares = {kind: share for kind, (share, _) in kinds.items()}
        #: What each kind has spent, over its share. The lowest goes next.
        self.debts = {kind: wait * self.budget for kind, (_, wait) in kinds.items()}
        self.kind = self.favourite = ""
        #: The evaluations and the record when the present kind began.
        self.before = 0, (0.0, 0.0)
        return points

    def step(self, told: Points) -> Request:
        progress, asked = self.progress, self.ask()
        is_ours = told.x is (asked.start.x if isinstance(asked, Descent) else asked)
        found = Points(
            self.unit if is_ours else self.task.to_unit(told.x), told.values, told.violations
        )
        progress.spent, progress.scale = self.spent, self.scale
        progress.asked += len(found)
        if self.operator is None:
            progress.best, progress.swarm, self.first, request = found.top(1), found, found, None
        else:
            self.nit += 1
            row = found.best()
            if found.key(row) < progress.best.key(0):
                progress.best = found[row : row + 1]
            request = self.operator.step(progress, found)
        while request is None:
            self.operator = self._next_operator()
            request = self.operator.start(progress)
        if isinstance(request, Descent):
            self.unit = request.start.x
            return replace(request, start=self._in_box(request.start))
        self.unit = request
        return self.task.from_unit(request)

    def _in_box(self, unit: Points) -> Points:
        return Points(self.task.from_unit(unit.x), unit.values, unit.violations)

    def _opening(self) -> list[str]:
        """Solve at once what is smooth with one basin, or a sum over its variables."""
        task = self.task
        leap = ["leap"] * (self.has_star and not task.is_constrained)
        if self.is_frugal and task.is_constrained:
            return ["quick descent"]
        if self.is_frugal:
            return (
                [*leap, "modelled"] if task.levels.any() else [*leap, "quick descent", "quick scan"]
            )
        if task.maxfev is not None:
            return [*leap, "first descent", "scan"]
        # With no budget: each operator once, the last of them until it converges.
        first = [*leap, "first descent", "swarm"] if self.has_star else ["first swarm"]
        return [
            *first,
            "first descent",
            "scan",
            *["descents"] * 2 * task.can_descend,
            "last",
            "through",
        ]

    def _kinds(self) -> dict[str, tuple[float, float]]:
        task = self.task
        kinds = ROUGH if task.is_constrained or task.levels.any() else SMOOTH
        if task.is_constrained and task.can_descend:
            kinds = CONSTRAINED | {"descents": (0.6 if task.levels.any() else 2.0, 0)}
        if self.is_frugal and task.dim <= FEW:
            kinds = FRUGAL_CONSTRAINED if task.is_constrained else FRUGAL
        if task.levels.any() and (self.is_frugal or not task.can_descend):
            kinds = {kind: plan for kind, plan in kinds.items() if kind != "descents"}
        return {k: plan for k, plan in kinds.items() if k != "descents" or task.can_descend}

    def _next_operator(self) -> Operator:
        progress = self.progress
        if self.operator and (settled := self.operator.settled):
            self.settled = (
                self._in_box(settled) if settled.key(0) == progress.best.key(0) else self.settled
            )
        if self.stages and self.stages[0] == "through":
            self.is_through = bool(self.stages.popleft())
        if not self.stages:
            self._choose_kind()
        stage = self.stages.popleft()
        self.turns[stage] += 1
        if (
            stage in ("modelled", "wide", "near", "swarm", "first descent")
            and self.task.levels.any()
        ):
            self.stages.extendleft(["refine", "neighbours"] if self.is_frugal else ["neighbours"])
        return self._operator(stage)

    def _choose_kind(self) -> None:
        key = self.progress.best.key(0)
        if self.kind:
            spent, (violation, value) = self.before
            if key < (violation, value - 1e-8 * self.scale):
                self.favourite = self.kind
            favour = FAVOUR if self.kind == self.favourite else 1
            self.debts[self.kind] += max(self.spent - spent, 10) / self.shares[self.kind] / favour
        self.kind, self.before = min(self.debts, key=self.debts.__getitem__), (self.spent, key)
        self.stages.append(self.kind)

    def _operator(self, stage: str) -> Operator:
        task, rng, best = self.task, self.rng, self.progress.best.x[0]
        runs, leaders = self.turns[stage] - 1, self.settings.leader_share
        match stage:
            case "leap":
                return Leap(self.first)
            case "neighbours":
                is_cheap = 300 * task.dim * int(np.count_nonzero(task.levels)) < self.budget
                return Neighbours(is_cheap and task.is_constrained and task.can_descend)
            case "first descent":
                least = (100 if task.is_constrained else 10) * task.dim
                return Refine(max(0.06 * self.budget, least))
            case "quick descent":
                return Refine(self.left, ROUGHLY if task.is_constrained else QUICK)
            case "quick scan":
                return Scan(0, 0.8 * self.left, self.left)
            case "refine":
                return Refine(20 * task.dim)
            case "scan":
                return Scan(0.04 * self.budget, 0.6 * self.left, 0.03 * self.budget)
            case "descents":
                return Restart(
                    2 if self.is_frugal else 4, not (self.is_frugal and task.is_constrained)
                )
            case "modelled":
                mean = best if runs == 0 else rng.uniform(0.2, 0.8, task.dim)
                gaussian = self._gaussian(mean, SIGMA, 1)
                return ModelledCma(
                    gaussian, self.left, 1e-10, self.first if runs == 0 else self.first[:0]
                )
            case "wide":  # a large sample sees the trend beneath many local minima
                mean, sigma = rng.uniform(0.2, 0.8, task.dim), 0.2 if runs % 2 else 0.08
                return Cma(self._gaussian(mean, sigma, 6 * 2 ** min(runs, 8)), self.left, FINEST)
            case "near":
                return Cma(self._gaussian(best, 10 ** rng.uniform(-2, -1), 2), self.left, FINEST)
            case "last":
                return Cma(self._gaussian(best, 0.1, 2), math.inf, self.tol)
            case "first swarm":  # it needs long to creep along an equality
                return Shade(
                    self.first, self.budget * (2 if task.has_equalities else 0.5), self.tol, leaders
                )
        budget, size = (
            min((0.7 if task.has_equalities else 0.3) * self.budget, self.left),
            self.size,
        )
        if (task.is_constrained or task.levels.any()) and task.population_size is None:
            size = int(max(12 if self.is_frugal else size, min(25 * task.dim, 200, budget / 60)))
        return Shade(size, budget, 1e-5 if task.can_descend else 1e-10, leaders)

    def _gaussian(self, mean: Array, sigma: float, multiple: int) -> Gaussian:
        """A Gaussian with a multiple of the usual samples, if the budget lets it converge."""
        dim, usual = self.task.dim, usual_samples(self.task.dim)
        samples = max(usual, int(min(multiple * usual, self.left / (60 + 5 * dim), 1e6 / dim)))
        return Gaussian(mean, sigma, samples, dim > self.settings.full_covariance_limit)
