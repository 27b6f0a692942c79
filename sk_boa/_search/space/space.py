"""A user's parameter space, laid out in a unit cube.

With several branches, the first coordinate picks the branch. Branches share a
coordinate where they give one name the same values, so what is learnt carries over.
"""

from __future__ import annotations

import json
import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from sklearn.base import clone

from ..._optimizers import Array
from .axes import Axis, Choices, identity
from .candidate import Candidate
from .parse import make_axis


class Space:
    def __init__(self, spec: Any, argument: str) -> None:
        self.argument = argument
        self.specs = _branches(spec, argument)
        self.branches = [
            {name: make_axis(name, branch[name]) for name in sorted(branch)}
            for branch in self.specs
        ]
        self.size: float = sum(_count(branch) for branch in self.branches)
        self.chooser = Choices(range(len(self.branches)), ordered=False)

        #: Per branch, the coordinate of each parameter that has more than one value.
        self.columns: list[dict[str, int]] = []
        self.axes: list[Axis] = [self.chooser] if len(self.branches) > 1 else []
        shared: dict[Hashable, int] = {}
        for branch in self.branches:
            self.columns.append({})
            for name, axis in branch.items():
                if axis.size > 1:
                    mark = name, axis.loose, identity(axis.describe())
                    self.columns[-1][name] = shared.setdefault(mark, len(self.axes))
                    if shared[mark] == len(self.axes):
                        self.axes.append(axis)
        self.levels = np.array([0.0 if a.size == math.inf else float(a.size) for a in self.axes])
        self.loose = np.array([axis.loose for axis in self.axes])
        self.used = np.zeros((len(self.branches), len(self.axes)), dtype=bool)
        self.used[:, :1] = len(self.branches) > 1
        for row, columns in zip(self.used, self.columns, strict=True):
            row[list(columns.values())] = True

    def snap(self, unit: Array) -> Array:
        snapped = np.column_stack([a.snap(u) for a, u in zip(self.axes, unit.T, strict=True)])
        snapped[~self.used[self.chooser.token(unit[:, 0])]] = np.nan
        return snapped

    def decode(self, unit: Array) -> list[Candidate]:
        by_column = [axis.token(u) for axis, u in zip(self.axes, unit.T, strict=True)]
        candidates = []
        for row, branch in enumerate(self.chooser.token(unit[:, 0])):
            columns = self.columns[branch]
            tokens = {
                name: by_column[columns[name]][row] if name in columns else next(iter(a.tokens()))
                for name, a in self.branches[branch].items()
            }
            candidates.append(self._candidate(branch, tokens))
        return candidates

    def position(self, candidate: Candidate) -> Array:
        branch, tokens = json.loads(candidate.code)
        unit = np.full(len(self.axes), 0.5)
        unit[0] = self.chooser.position(branch)
        for name, column in self.columns[branch].items():
            unit[column] = self.axes[column].position(tokens[name])
        return np.clip(unit, 0, 1)

    def restore(self, code: str) -> Candidate:
        return self._candidate(*json.loads(code))

    def enumerate(self) -> Iterator[Candidate]:
        """Every candidate of a finite space, in the order of `ParameterGrid`."""
        for number, branch in enumerate(self.branches):
            for tokens in product(*(axis.tokens() for axis in branch.values())):
                yield self._candidate(number, dict(zip(branch, tokens, strict=True)))

    def describe(self) -> Any:
        return [{name: a.describe() for name, a in branch.items()} for branch in self.branches]

    def find(self, params: Any) -> Candidate:
        """The candidate for one of `initial_params`, which keeps the values as given."""
        if not isinstance(params, Mapping):
            raise TypeError(f"initial_params must hold dicts, got {params!r}.")
        misses = []
        for number, branch in enumerate(self.branches):
            tokens = {name: branch[name].find(params[name]) for name in branch if name in params}
            faults = [f"it lacks {name!r}" for name in branch if name not in params]
            faults += [
                f"{name}={value!r} is outside it"
                for name, value in params.items()
                if tokens.get(name) is None
            ]
            if not faults:
                return replace(self._candidate(number, tokens), params=dict(params))
            misses.append(faults)
        nearest = min(misses, key=len)
        reason = "; ".join(nearest)
        raise ValueError(f"initial_params has {params!r}, which is not in the space: {reason}.")

    def check_names(self, estimator: Any) -> None:
        """Raise if the estimator, or any choice of sub-estimator, refuses a name."""
        for number, branch in enumerate(self.branches):
            first = {name: a.value(a.token(np.array([0.5]))[0]) for name, a in branch.items()}
            owners = [
                {name: choice}
                for name, axis in branch.items()
                if isinstance(axis, Choices) and any(n.startswith(f"{name}__") for n in branch)
                for choice in axis.values
            ]
            for owner in owners or [{}]:
                self._try_names(clone(estimator), first | owner, self.specs[number])

    def _try_names(self, estimator: Any, params: dict[str, Any], spec: Mapping[str, Any]) -> None:
        try:
            clone(estimator).set_params(**clone(params, safe=False))
        except (ValueError, AttributeError, TypeError):
            # Go through the names one at a time, outermost first, to find which it was.
            for name in sorted(params, key=lambda name: name.count("__")):
                try:
                    estimator.set_params(**{name: clone(params[name], safe=False)})
                except (ValueError, AttributeError, TypeError) as error:
                    raise ValueError(
                        f"{self.argument} has {name!r}: {spec[name]!r}, which the estimator "
                        f"does not take. {error}"
                    ) from error
            raise

    def _candidate(self, branch: int, tokens: dict[str, Any]) -> Candidate:
        params = {name: axis.value(tokens[name]) for name, axis in self.branches[branch].items()}
        return Candidate(identity(params), json.dumps([branch, tokens], sort_keys=True), params)


def _count(branch: dict[str, Axis]) -> float:
    sizes = [axis.size for axis in branch.values()]
    # Far more than anyone can enumerate is as good as infinite, and cannot overflow.
    return math.inf if math.inf in sizes or math.prod(sizes) > 10**100 else math.prod(sizes)


def _branches(spec: Any, argument: str) -> list[Mapping[str, Any]]:
    branches = [spec] if isinstance(spec, Mapping) else spec
    if not isinstance(branches, Sequence) or not all(isinstance(b, Mapping) for b in branches):
        raise TypeError(f"{argument} must be a dict or a list of dicts, got {spec!r}.")
    if not any(branches):
        raise ValueError(f"{argument} is empty, got {spec!r}. Name at least one parameter.")
    for branch in branches:
        for name in branch:
            if not isinstance(name, str):
                raise TypeError(f"{argument} must have strings as its keys, got {name!r}.")
    return list(branches)
