"""Widen a ready-made space until it holds the estimator's own settings."""

from __future__ import annotations

import math
from dataclasses import replace
from numbers import Integral

import numpy as np

from ..._types import Params, Value
from ..dimensions import Categorical, Integer, Real
from ..families import Profile
from ..families.profile import rounded
from ..families.svm import numeric_gamma
from .axes import is_number

#: `gamma="scale"` depends on the rows, so the range holds a little more than the sample's value.
GAMMA_MARGIN = 1.2


def holding_own(space: Params, settings: Params, data: Profile, ceilings: Params) -> Params:
    """`space` with each range and list widened, except to a value above its ceiling."""
    widened = {}
    for name, values in space.items():
        if isinstance(values, Real | Integer):
            for own in _as_numbers(name, settings, data):
                if own <= ceilings.get(name, math.inf):
                    values = _range_holding(values, own)
        elif isinstance(values, Categorical):
            values = Categorical(_list_holding(list(values.choices), settings[name]))
        elif isinstance(values, list):
            values = _list_holding(values, settings[name])
        widened[name] = values
    return widened


def _as_numbers(name: str, settings: Params, data: Profile) -> list[float]:
    """What a range must hold for this setting, in the range's own terms."""
    own = settings[name]
    is_count = isinstance(own, Integral)
    found: float | None
    # XGBoost's `gamma` is another thing, and it has no kernel.
    if name == "gamma" and settings["kernel"] is not None and not is_number(own):
        found = numeric_gamma(own, data)
        if found is None:
            return []
        return [rounded(found / GAMMA_MARGIN), rounded(found * GAMMA_MARGIN)]
    if name == "max_features" and (is_count or isinstance(own, str)):
        found = _share(_features_in(own, data.n_features or 1), data.n_features)
    elif name in ("max_samples", "min_samples") and is_count:
        found = _share(own, data.n_rows)
    elif name == "min_samples_leaf" and is_number(own) and not is_count:
        found = math.ceil(own * data.n_rows) if data.n_rows and 0 < own < 1 else None
    else:
        found = own
    return [found] if found is not None and is_number(found) and math.isfinite(found) else []


def _features_in(own: Value, n_features: int) -> int | None:
    if not isinstance(own, str):
        return int(own)
    rule = {"sqrt": math.sqrt, "log2": math.log2}.get(own)
    return max(1, int(rule(n_features))) if rule else None


def _share(count: int | None, total: int | None) -> float | None:
    """A count as a share of the total, rounded down to two digits."""
    if not count or not total or not 0 < count <= total:
        return None
    digit = 10.0 ** (math.floor(math.log10(count / total)) - 1)
    return rounded(math.floor(count / total / digit) * digit)


def _range_holding(values: Real | Integer, own: float) -> Real | Integer:
    if isinstance(values, Integer):
        # Where counts start from 1, a library takes 0 or -1 to mean "no limit".
        if own != int(own) or own < min(values.low, 1):
            return values
        return replace(values, low=min(values.low, int(own)), high=max(values.high, int(own)))
    if own <= 0 and values.log:
        return values
    return replace(values, low=min(values.low, float(own)), high=max(values.high, float(own)))


def _list_holding(values: list[Value], own: Value) -> list[Value]:
    # One value is a setting that the other ranges rely on. None leaves the choice to the library.
    if len(values) == 1 or own is None or any(_is_same(own, value) for value in values):
        return values
    return [*values, own]


def _is_same(own: Value, value: Value) -> bool:
    """Layers may be given as 100, [100] or (100,)."""
    if isinstance(value, tuple):
        return np.ravel(own).tolist() == list(value)
    return own is value or (np.isscalar(own) and bool(own == value))
