"""Read what a user wrote for one parameter, and choose its axis."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence, Sized
from dataclasses import dataclass

import numpy as np
import pandas as pd
from sklearn.model_selection import ParameterGrid

from ..._types import Estimator, Value
from .._compat import accepts
from ..dimensions import Categorical, Integer, Real
from .axes import MAX_CHOICES, Axis, Choices, Interval, LogSteps, Steps, is_number
from .distributions import distribution_axis, sampled_axis
from .foreign import is_foreign, translate

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


@dataclass(frozen=True)
class Slot:
    """A parameter of the estimator, which shows what its values are meant to be."""

    owner: Estimator | None
    name: str
    #: Its present value.
    own: Value

    def takes(self, value: Value) -> bool | None:
        return None if self.owner is None else accepts(self.owner, self.name, value)


def make_axis(name: str, spec: Value, slot: Slot) -> Axis:
    spec = translate(name, spec)
    if isinstance(spec, Real | Integer):
        return _range_axis(name, spec)
    if isinstance(spec, Categorical):
        return Choices(_as_list(name, spec.choices), ordered=False)
    if isinstance(spec, range) and spec:
        return Steps(spec)
    if _has_quantiles(spec):
        return distribution_axis(name, spec)
    if hasattr(spec, "rvs"):
        return sampled_axis(spec)
    values = _as_list(name, spec)
    _refuse_inner_ranges(name, values, slot)
    if any(isinstance(value, str) for value in values):
        values = [_as_meant(value, slot) if isinstance(value, str) else value for value in values]
    return Choices(values)


def _has_quantiles(spec: Value) -> bool:
    return hasattr(spec, "cdf") and (hasattr(spec, "ppf") or hasattr(spec, "icdf"))


def _as_meant(text: str, slot: Slot) -> Value:
    """The number or None that YAML left as text, unless the parameter takes such text."""
    if not _NUMBER.fullmatch(text) and text != "None":
        return text
    takes = slot.takes(text)
    if takes is None:
        takes = not is_number(slot.own) and (slot.own is not None or "e" not in text.lower())
    if takes or text == "None":
        return text if takes else None
    number = float(text)
    # 1e3 is a count for `max_iter`, and a float for `C`.
    wants_int = slot.takes(number) is False or (
        slot.takes(number) is None and type(slot.own) is int
    )
    is_whole = text.lstrip("+-").isdigit() or (wants_int and number.is_integer())
    return int(number) if is_whole else number


def _refuse_inner_ranges(name: str, values: Sequence[Value], slot: Slot) -> None:
    plain = (int, float, str, type(None))
    for value in (value for value in values if not isinstance(value, plain)):
        if isinstance(value, range):  # it may be meant as one value, such as a set of columns
            takes = slot.takes(value)
            if takes is None:
                all_sets = len(values) > 1 and all(isinstance(v, Sized) for v in values)
                takes = all_sets or isinstance(slot.own, range | list | tuple | np.ndarray)
            remedy = "Unpack it, as in [None, *range(1, 10)]"
        else:
            is_drawn = _has_quantiles(value) or hasattr(value, "rvs")
            is_range = (
                is_drawn or isinstance(value, Real | Integer | Categorical) or is_foreign(value)
            )
            takes = not is_range or slot.takes(value) or type(slot.own) is type(value)
            remedy = "Take it out of the list, or give it a branch of its own in a list of dicts"
        if not takes:
            raise ValueError(
                f"Parameter {name!r} has {value!r} inside a list, so the estimator would get that "
                f"object itself. {remedy}; or, if that is what you mean, use Categorical."
            )


def _as_list(name: str, spec: Value) -> Sequence[Value]:
    is_sized = isinstance(spec, Sequence) or getattr(spec, "shape", ()) != ()
    # Slicing a range first keeps its length within an index.
    if is_sized and len(spec[: MAX_CHOICES + 1] if isinstance(spec, range) else spec) > MAX_CHOICES:
        raise ValueError(
            f"Parameter {name!r} lists more than the limit of {MAX_CHOICES:,} values. "
            "Use Real, Integer or a range, which have no limit."
        )
    if isinstance(spec, pd.Series | pd.Index) or (isinstance(spec, np.ndarray) and spec.ndim):
        spec = list(spec)
    elif isinstance(spec, np.ndarray):
        spec = spec.item()
    # scikit-learn words the errors for a bare value and an empty list, as users know them.
    ParameterGrid({name: spec})
    return spec


def _range_axis(name: str, spec: Real | Integer) -> Axis:
    problem = None
    ends = spec.low, spec.high
    if not all(is_number(end) and math.isfinite(end) for end in ends):
        problem = "its ends must be finite numbers"
    elif isinstance(spec, Integer) and any(end != int(end) for end in ends):
        problem = "its ends must be whole numbers"
    elif isinstance(spec, Integer) and not (
        is_number(spec.step) and 1 <= spec.step < math.inf and spec.step == int(spec.step)
    ):
        problem = "step must be a whole number of at least 1"
    elif spec.low > spec.high:
        problem = "low must not exceed high"
    elif not isinstance(spec.log, bool | np.bool_):
        problem = "log must be True or False"
    elif spec.log and spec.low <= 0:
        problem = "a log range must lie above zero"
    if problem:
        raise ValueError(f"Parameter {name!r} has the range {spec!r}, but {problem}.")
    if isinstance(spec, Real):
        return Interval(float(spec.low), float(spec.high), bool(spec.log))
    values = range(int(spec.low), int(spec.high) + 1, int(spec.step))
    return LogSteps(values) if spec.log else Steps(values)
