"""A user's parameter space, laid out in a unit cube.

With several branches, the first coordinate picks the branch. Branches share a
coordinate where they give one name the same values, so what is learnt carries over.
"""

from __future__ import annotations

import copy
import json
import math
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product

import numpy as np
from sklearn.base import clone

from ..._optimizers import Array
from ..._types import Estimator, Params, SpaceSpec, Value
from .axes import Axis, Choices, Token, identity
from .candidate import Candidate
from .foreign import warn_of_bare_pairs
from .parse import Slot, make_axis
from .plain import is_plain, with_tuples

#: Entries in all the branches together. A list of ready-made candidates has many.
MAX_PARAMETERS = 50_000
#: In a candidate's code, and so part of the checkpoint's format.
AS_GIVEN = "as given"


class Space:
    def __init__(
        self,
        spec: SpaceSpec,
        argument: str,
        estimator: Estimator,
        constraint: Callable[[Params], object] | None = None,
        is_ready_made: bool = False,
    ) -> None:
        """A ready-made space is not the user's word, so candidates outside it may count too."""
        if constraint is not None and not callable(constraint):
            raise TypeError(f"constraint must be a function of the parameters, got {constraint!r}.")
        self.argument, self.estimator = argument, estimator
        self.constraint, self.constrained = constraint, constraint is not None
        self.is_ready_made, self.specs = is_ready_made, _branches(spec, argument)
        self.branches = [_axes(branch, estimator) for branch in self.specs]
        self.pins: list[dict[str, Token]] = [{} for _ in self.branches]
        self.size: float = sum(_count(branch) for branch in self.branches)
        #: Each branch's number in a candidate's code, which differs only after `only`.
        self.numbers: Sequence[int] = range(len(self.branches))
        self.chooser = Choices(range(len(self.branches)), ordered=False)

        #: Per branch, the coordinate of each parameter that has more than one value.
        self.columns: list[dict[str, int]] = []
        self.axes: list[Axis] = [self.chooser] if len(self.branches) > 1 else []
        shared: dict[Hashable, int] = {}
        for branch in self.branches:
            self.columns.append({})
            for name, axis in branch.items():
                if axis.size > 1:
                    mark = name, axis.unordered, identity(axis.describe())
                    self.columns[-1][name] = shared.setdefault(mark, len(self.axes))
                    if shared[mark] == len(self.axes):
                        self.axes.append(axis)
        self.levels = np.array([0.0 if a.size == math.inf else float(a.size) for a in self.axes])
        self.unordered = np.array([axis.unordered for axis in self.axes])
        self.used = np.zeros((len(self.branches), len(self.axes)), dtype=bool)
        self.used[:, :1] = len(self.branches) > 1
        for row, columns in zip(self.used, self.columns, strict=True):
            row[list(columns.values())] = True

    @property
    def varied(self) -> frozenset[str]:
        """The names in which two candidates may differ."""
        is_conditional = len(self.branches) > 1
        axes = (item for branch in self.branches for item in branch.items())
        return frozenset(name for name, axis in axes if is_conditional or axis.size > 1)

    @property
    def continuous(self) -> frozenset[str]:
        axes = (item for branch in self.branches for item in branch.items())
        return frozenset(name for name, axis in axes if axis.size == math.inf)

    def pinned(self, tokens: list[dict[str, Token]]) -> Space:
        """This space with some parameters of each branch held at one value."""
        space = copy.copy(self)
        space.pins, space.used = tokens, self.used.copy()
        space.size = 0
        for branch, pins, columns, used in zip(
            self.branches, tokens, self.columns, space.used, strict=True
        ):
            used[[columns[name] for name in pins if name in columns]] = False
            space.size += _count({k: axis for k, axis in branch.items() if k not in pins})
        return space

    def only(self, numbers: Sequence[int]) -> Space:
        """Some of the branches, in a cube of their own. Their candidates keep their codes."""
        if len(numbers) == len(self.branches):
            return self
        specs = [self.specs[number] for number in numbers]
        space = Space(specs, self.argument, self.estimator, self.constraint)
        space.numbers, space.branches = numbers, [self.branches[number] for number in numbers]
        return space.pinned([self.pins[number] for number in numbers])

    def holds(self, candidate: Candidate) -> bool:
        """Whether the candidate's branch is among these."""
        return json.loads(candidate.code)[0] in self.numbers

    def nearest_to_own(self, branch: int) -> Candidate:
        """A branch's candidate with the model's own settings, or the nearest inside it."""
        tokens: dict[str, Token] = {}
        self._complete(self.branches[branch], tokens)
        return self._candidate(branch, tokens)

    def parts(self, candidate: Candidate) -> tuple[int, dict[str, Token]]:
        """A candidate's branch and tokens."""
        number, tokens, *_ = json.loads(candidate.code)
        return self.numbers.index(number), tokens

    def changed(self, candidate: Candidate, tokens: dict[str, Token]) -> Candidate:
        branch, own = self.parts(candidate)
        if candidate.is_outside:
            values = {name: self.branches[branch][name].value(t) for name, t in tokens.items()}
            return self._outside(candidate.params | values) if tokens else candidate
        new = self._candidate(branch, own | tokens)
        kept = {name: value for name, value in candidate.params.items() if name not in tokens}
        return replace(new, params=new.params | kept)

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
            candidates.append(self._candidate(branch, tokens | self.pins[branch]))
        return candidates

    def position(self, candidate: Candidate) -> Array:
        branch, tokens = self.parts(candidate)
        unit = np.full(len(self.axes), 0.5)
        unit[0] = self.chooser.position(branch)
        for name, column in self.columns[branch].items():
            unit[column] = self.axes[column].position(tokens[name])
        return np.clip(unit, 0, 1)

    def restore(self, code: str) -> Candidate:
        branch, tokens, *outside = json.loads(code)
        if not outside:
            return self._candidate(branch, tokens)
        if outside[0] == AS_GIVEN:
            return self.as_given()
        return self._outside({name: with_tuples(value) for name, value in outside[0].items()})

    def as_given(self) -> Candidate:
        """The estimator with no parameter changed. Outside a written space it cannot win."""
        own = self.estimator.get_params()
        inside = self._inside(lambda branch: branch.keys() <= own.keys(), own)
        if inside is not None and self.allows(inside):
            return replace(inside, is_as_given=True)
        nearest = self.find({})
        params = {name: own[name] for name in nearest.params if name in own}
        code = json.dumps([*self.parts(nearest), AS_GIVEN], sort_keys=True)
        given = Candidate(identity(params), code, params, is_outside=True, is_as_given=True)
        if self.is_ready_made and self.allows(given):
            return given
        return replace(given, key=AS_GIVEN, params={}, is_reference=True)

    def adopt(self, params: Params) -> Candidate | None:
        """The candidate for parameters that a checkpoint holds from another space, if any."""
        if not all(map(is_plain, params.values())):
            return None
        values = {name: with_tuples(value) for name, value in params.items()}
        for form in (params, values):
            if inside := self._inside(lambda branch: branch.keys() == params.keys(), form):
                return inside
        if not self.is_ready_made or not params:
            return None
        given = self.as_given()
        return given if given.key == identity(values) else self._outside(values)

    def _inside(self, suits: Callable[[dict[str, Axis]], bool], values: Params) -> Candidate | None:
        """The candidate with these very values, from the first branch that suits and has them."""
        for number, branch in enumerate(self.branches):
            if suits(branch):
                tokens = {name: _exact_token(axis, values[name]) for name, axis in branch.items()}
                if None not in tokens.values():
                    return self._candidate(number, tokens)
        return None

    def _outside(self, params: Params) -> Candidate:
        """Only a ready-made space takes these, and it has one branch."""
        (branch,) = self.branches
        own = slots(self.estimator, branch.keys() - params.keys(), {})
        values = {name: slot.own for name, slot in own.items()} | params
        tokens = {name: axis.nearest(values[name]) for name, axis in branch.items()}
        code = json.dumps([0, tokens, params], sort_keys=True, default=np.generic.item)
        return Candidate(identity(params), code, params, is_outside=True)

    def enumerate(self) -> Iterator[Candidate]:
        """Every candidate of a finite space, in the order of `ParameterGrid`."""
        for number, branch in enumerate(self.branches):
            pins = self.pins[number]
            free = {name: axis for name, axis in branch.items() if name not in pins}
            for tokens in _product(list(free.values())):
                yield self._candidate(number, dict(zip(free, tokens, strict=True)) | pins)

    def describe(self) -> Value:
        return [{name: a.describe() for name, a in branch.items()} for branch in self.branches]

    def allows(self, candidate: Candidate) -> bool:
        if self.constraint is None or candidate.is_reference:
            return True
        try:
            verdict = self.constraint(dict(candidate.params))
            if verdict is not None:
                return bool(verdict)
        except Exception as error:
            if candidate.is_outside:  # it was not written for values such as gamma="scale"
                return False
            raise ValueError(f"constraint raised {error!r} for {candidate}.") from error
        raise ValueError(f"constraint must return True or False, got None for {candidate}.")

    def find(self, params: Value) -> Candidate:
        """The candidate for one of `initial_params`, which keeps the values as given.

        A missing value is the estimator's own, or the nearest inside the space.
        """
        if not isinstance(params, Mapping):
            raise TypeError(f"initial_params must hold dicts, got {params!r}.")
        misses, fits = [], []
        for number, branch in enumerate(self.branches):
            tokens = {name: branch[name].find(params[name]) for name in branch if name in params}
            faults = [
                f"{k}={v!r} is outside it" for k, v in params.items() if tokens.get(k) is None
            ]
            if faults:
                misses.append(faults)
                continue
            missing, moved = len(branch) - len(tokens), self._complete(branch, tokens)
            candidate = self._candidate(number, tokens)
            candidate = replace(candidate, params=candidate.params | dict(params))
            fits.append(((missing > 0 or not params, *moved, number), candidate))
        if not fits:
            fewest = min(misses, key=len)
            reason = "; ".join(fewest)
            raise ValueError(f"initial_params has {params!r}, which is not in the space: {reason}.")
        ranked = [candidate for _, candidate in sorted(fits, key=lambda pair: pair[0])]
        return next(filter(self.allows, ranked), ranked[0])

    def _complete(self, branch: dict[str, Axis], tokens: dict[str, Token]) -> tuple[int, int]:
        """Fill in the missing tokens. Count the models, and then the values, that had to change."""
        owners, models, values = owners_among(branch), 0, 0
        for names in (owners - tokens.keys(), branch.keys() - owners - tokens.keys()):
            chosen = {name: branch[name].value(tokens[name]) for name in owners & tokens.keys()}
            for name, slot in slots(self.estimator, names, chosen).items() if names else ():
                tokens[name] = branch[name].nearest(slot.own)
                values += branch[name].find(slot.own) is None
                is_model = hasattr(slot.own, "get_params")
                models += is_model and type(branch[name].value(tokens[name])) is not type(slot.own)
        return models, values

    def check_names(self) -> None:
        """Raise if the estimator, or any choice of sub-estimator, refuses a name."""
        warn_of_bare_pairs(self.specs, self.argument)
        for number, branch in enumerate(self.branches):
            first = {name: a.value(a.token(np.array([0.5]))[0]) for name, a in branch.items()}
            owners = [
                {name: choice}
                for name, axis in branch.items()
                if isinstance(axis, Choices) and any(n.startswith(f"{name}__") for n in branch)
                for choice in axis.values
            ]
            for owner in owners or [{}]:
                self._try_names(clone(self.estimator), first | owner, self.specs[number])

    def _try_names(self, estimator: Estimator, params: Params, spec: Mapping[str, Value]) -> None:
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

    def _candidate(self, branch: int, tokens: dict[str, Token]) -> Candidate:
        params = {name: axis.value(tokens[name]) for name, axis in self.branches[branch].items()}
        code = json.dumps([self.numbers[branch], tokens], sort_keys=True)
        return Candidate(identity(params), code, params)


def _exact_token(axis: Axis, value: Value) -> Token | None:
    """The token of this very value: `max_features=1` is not `max_features=1.0`."""
    token = axis.find(value)
    if token is None:
        return None
    is_model = hasattr(value, "get_params")  # those are copied, and `find` compares their settings
    return token if is_model or identity(axis.value(token)) == identity(value) else None


def _product(axes: list[Axis]) -> Iterator[tuple[Token, ...]]:
    """As `itertools.product`, which would first lay out every range in memory."""
    long = next((place for place, axis in enumerate(axes) if axis.size > 10_000), None)
    if long is None:
        yield from product(*(axis.tokens() for axis in axes))
        return
    for head in _product(axes[:long]):
        for token in axes[long].tokens():
            yield from ((*head, token, *tail) for tail in _product(axes[long + 1 :]))


def slots(estimator: Estimator, names: Iterable[str], choices: Params) -> dict[str, Slot]:
    """The estimator's parameters of those names, once some sub-estimators are chosen."""
    params: Params = {}
    with suppress(ValueError, AttributeError, TypeError):  # `check_names` says what is wrong
        if choices:
            estimator = clone(estimator).set_params(**clone(choices, safe=False))
        params = estimator.get_params()
    found = {}
    for name in names:
        prefix, _, last = name.rpartition("__")
        found[name] = Slot(params.get(prefix) if prefix else estimator, last, params.get(name))
    return found


def owners_among(names: Collection[str]) -> set[str]:
    """The names whose values have parameters of their own among the names."""
    return {name.rpartition("__")[0] for name in names} & set(names)


def _axes(branch: Mapping[str, Value], estimator: Estimator) -> dict[str, Axis]:
    listed = [name for name in owners_among(branch) if isinstance(branch[name], list | tuple)]
    found = slots(estimator, branch, {name: branch[name][0] for name in listed if branch[name]})
    return {name: make_axis(name, branch[name], found[name]) for name in sorted(branch)}


def _count(branch: dict[str, Axis]) -> float:
    sizes = [axis.size for axis in branch.values()]
    # Far more than anyone can enumerate is as good as infinite, and cannot overflow.
    return math.inf if math.inf in sizes or math.prod(sizes) > 10**100 else math.prod(sizes)


def _branches(spec: Value, argument: str) -> list[Mapping[str, Value]]:
    branches = [spec] if isinstance(spec, Mapping) else spec
    if not isinstance(branches, Sequence) or not all(isinstance(b, Mapping) for b in branches):
        raise TypeError(f"{argument} must be a dict, a list of dicts or 'auto', got {spec!r}.")
    if not branches:
        raise ValueError(f"{argument} is empty, got {spec!r}. Give at least one dict.")
    if (count := sum(map(len, branches))) > MAX_PARAMETERS:
        raise ValueError(f"{argument} has {count:,} entries; the limit is {MAX_PARAMETERS:,}.")
    for branch in branches:
        for name in branch:
            if not isinstance(name, str):
                raise TypeError(f"{argument} must have strings as its keys, got {name!r}.")
    return list(branches)
