"""Ranges from scikit-optimize and Optuna, read without importing either."""

from __future__ import annotations

import numbers
from decimal import Decimal

from ..._types import Value
from ..dimensions import Categorical, Integer, Real
from ..own_code import class_names
from .axes import MAX_CHOICES, is_number


def is_foreign(spec: Value) -> bool:
    return not set(class_names(spec)).isdisjoint({"skopt.Dimension", "optuna.BaseDistribution"})


def translate(name: str, spec: Value) -> Value:
    """Our own form of another tuner's range. Anything else is returned as it is."""
    if _is_shorthand(spec):
        low, high, prior = spec[:3]
        whole = isinstance(low, numbers.Integral) and isinstance(high, numbers.Integral)
        return (Integer if whole else Real)(low, high, prior == "log-uniform")
    kinds = set(class_names(spec))
    if "skopt.Real" in kinds or "skopt.Integer" in kinds:
        kind = Real if "skopt.Real" in kinds else Integer
        return kind(spec.low, spec.high, spec.prior == "log-uniform")
    if "skopt.Categorical" in kinds:
        return Categorical(list(spec.categories))
    if "optuna.CategoricalDistribution" in kinds:
        return Categorical(list(spec.choices))
    if "optuna.IntDistribution" in kinds:
        return Integer(spec.low, spec.high, spec.log, step=spec.step)
    if "optuna.FloatDistribution" in kinds:
        return Real(spec.low, spec.high, spec.log) if spec.step is None else _grid(name, spec)
    return spec


def _is_shorthand(spec: Value) -> bool:
    """Whether it is scikit-optimize's (low, high, prior), perhaps with a base after it."""
    return (
        isinstance(spec, tuple | list)
        and len(spec) in (3, 4)
        and isinstance(spec[2], str)
        and spec[2] in ("uniform", "log-uniform")
        and all(map(is_number, [*spec[:2], *spec[3:]]))
    )


def _grid(name: str, spec: Value) -> list[float]:
    low, high, step = (Decimal(str(number)) for number in (spec.low, spec.high, spec.step))
    count = int((high - low) / step) + 1
    if count > MAX_CHOICES:
        raise ValueError(f"Parameter {name!r} has {count:,} steps; the limit is {MAX_CHOICES:,}.")
    return [float(low + step * place) for place in range(count)]
