"""Where a range ends, and whether the estimator would take a value beyond that."""

from __future__ import annotations

import math
import numbers
import re

from ..._types import Params, Value
from ..space.axes import Axis, Choices, Interval, Steps, is_number
from ..space.distributions import Quantiles
from ..space.parse import Slot
from ..space.space import Space, slots

#: A real value this much beyond an end, relative to it, shows whether the end is a limit.
NUDGE = 0.02
#: A value that is neither a count nor a share, to ask whether a parameter takes any real.
ANY_REAL = 1.5
#: For estimators that declare no limits: the names of shares, and of counts that start at two.
_SHARE = re.compile(r"subsample|colsample|fraction|ratio|rsm|dropout|_drop|quantile|momentum")
_TWO_OR_MORE = re.compile(r"leaves|bins?$")
#: Counts that cannot pass the number of features.
_OF_FEATURES = ("n_components", "max_features", "n_features_to_select", "k")


def ends_of(axis: Axis) -> tuple[Value, Value] | None:
    """The lowest and the highest number; None for values that have no order."""
    if axis.size - axis.unordered < 2:
        return None
    if isinstance(axis, Choices):
        ordered = [axis.value(token) for token in axis.by_cell[: int(axis.size - axis.unordered)]]
        # None mostly means "no limit", so such a list reaches as high as can be.
        return ordered[0], math.inf if any(v is None for v in axis.values) else ordered[-1]
    if isinstance(axis, Steps):
        return axis.low, max(axis.values[0], axis.values[-1])
    if isinstance(axis, Interval):
        return axis.low, axis.high
    if isinstance(axis, Quantiles):
        kind = getattr(axis, "kind", float)
        return kind(axis.support[0]), kind(axis.support[1])
    return None


def allows_more(
    search: Value, space: Space, params: Params, name: str, end: Value, way: int
) -> bool:
    """Whether the candidate could go past `end`: upwards if `way` is 1, and downwards if -1."""
    models = {key: value for key, value in params.items() if hasattr(value, "get_params")}
    slot = slots(space.estimator, [name], models)[name]
    is_count = isinstance(end, numbers.Integral) and not _takes_reals(slot)
    beyond = int(end) + way if is_count else float(end + way * NUDGE * (abs(end) or 1))
    if is_count and slot.name in _OF_FEATURES and beyond > _n_features(search, name):
        return False
    if slot.name == "p" and end >= 1 > beyond:  # neighbours take it, but it is no distance then
        return False
    takes = slot.takes(beyond)
    if not (_is_natural(slot.name, end, beyond) if takes is None else takes):
        return False
    try:
        return space.constraint is None or bool(space.constraint(params | {name: beyond}))
    except Exception:  # it was written for the values inside the space
        return False


def _takes_reals(slot: Slot) -> bool:
    takes = slot.takes(ANY_REAL)
    return isinstance(slot.own, float) if takes is None else takes


def _is_natural(name: str, end: Value, beyond: Value) -> bool:
    """The limits that hold for most parameters, of an estimator that declares none."""
    if beyond > end:
        return end != 0 and not (end <= 1 < beyond and _SHARE.search(name))
    if isinstance(beyond, int):  # 0 and -1 tend to mean "off" or "no limit", and not "fewer"
        return beyond >= (2 if _TWO_OR_MORE.search(name) else 1)
    return end != 0


def _n_features(search: Value, name: str) -> float:
    """The features that reach the owner of a parameter, if the refit shows it."""
    owner, path = getattr(search, "best_estimator_", None), name.rpartition("__")[0]
    if owner is not None and path:
        owner = owner.get_params().get(path)
    count: Value = getattr(owner, "n_features_in_", None)
    return count if is_number(count) else math.inf
