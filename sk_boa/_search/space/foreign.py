"""Ranges from scikit-optimize and Optuna, read without importing either."""

from __future__ import annotations

import numbers
import warnings
from collections.abc import Mapping, Sequence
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


def warn_of_bare_pairs(branches: Sequence[Mapping[str, Value]], argument: str) -> None:
    """To scikit-optimize `(1, 100)` is a range. Here it is two choices, as in `GridSearchCV`."""
    specs = [item for branch in branches for item in branch.items()]
    if not any(_is_shorthand(spec) or "skopt.Dimension" in class_names(spec) for _, spec in specs):
        return
    if pairs := {name: spec for name, spec in specs if _is_bare_pair(spec)}:
        warnings.warn(
            f"{argument} is written for scikit-optimize, but has the bare pairs {pairs}. Each is "
            "taken as two choices, and not as a range. For a range write (low, high, 'uniform'), "
            "Real or Integer; for two choices, a list.",
            UserWarning,
            stacklevel=5,
        )


def _is_bare_pair(spec: Value) -> bool:
    if not (isinstance(spec, tuple) and len(spec) == 2 and all(map(is_number, spec))):
        return False
    is_whole = all(isinstance(end, numbers.Integral) for end in spec)
    return spec[1] - spec[0] > (1 if is_whole else 0)  # else both readings give the same values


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
