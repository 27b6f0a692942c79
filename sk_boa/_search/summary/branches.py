"""Place the rows of `cv_results_` in the space, which need not hold them all."""

from __future__ import annotations

import math
from collections.abc import Collection, Hashable

from ..._types import Params
from ..space.axes import Axis, identity
from ..space.space import Space


def branches_of(space: Space, rows: list[Params]) -> list[int | None]:
    """Each row's branch. A row outside the ranges has the nearest that has its models, or none."""
    if len(space.branches) == 1:
        return [0] * len(rows)
    # A list of ready-made candidates has a branch for each row, too many to try in turn.
    points: dict[Hashable, int] = {}
    for number, branch in enumerate(space.branches):
        if all(axis.size == 1 for axis in branch.values()):
            point = {name: axis.value(next(iter(axis.tokens()))) for name, axis in branch.items()}
            points.setdefault(identity(point), number)
    return [points[key] if (key := identity(r)) in points else _nearest(space, r) for r in rows]


def _nearest(space: Space, params: Params) -> int | None:
    misfits = []
    for number, branch in enumerate(space.branches):
        outside = [n for n in params if n in branch and branch[n].find(params[n]) is None]
        unshared = branch.keys() ^ params.keys()
        if not outside and not unshared:
            return number
        has_other_model = any(hasattr(params[name], "get_params") for name in outside)
        if not has_other_model and branch.keys() & params.keys():
            misfits.append((len(unshared), len(outside), number))
    return min(misfits)[-1] if misfits else None


def coverage(
    space: Space, rows: list[Params], branches: list[int | None], worked_out: Collection[str]
) -> tuple[int, int] | None:
    """How many points of a finite space were tried, and how many it has."""
    searched = [
        {name: axis for name, axis in branch.items() if name not in worked_out}
        for branch in space.branches
    ]
    sizes = [[axis.size for axis in branch.values()] for branch in searched]
    if any(math.inf in branch for branch in sizes):
        return None
    points = {
        (branch, point)
        for params, branch in zip(rows, branches, strict=True)
        if branch is not None and (point := _point(searched[branch], params)) is not None
    }
    return len(points), sum(math.prod(map(int, branch)) for branch in sizes)


def _point(axes: dict[str, Axis], params: Params) -> tuple[Hashable, ...] | None:
    tokens = tuple(a.find(params[name]) if name in params else None for name, a in axes.items())
    return None if None in tokens else tokens
