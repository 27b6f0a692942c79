"""Read what a user wrote for one parameter, and choose its axis."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import ParameterGrid

from ..dimensions import Categorical, Integer, Real
from .axes import (
    Axis,
    Choices,
    DiscreteQuantiles,
    Interval,
    LogSteps,
    Quantiles,
    Steps,
    is_number,
)

#: Draws that stand in for a distribution that has `rvs` and no quantile function.
N_DRAWS = 4096


def make_axis(name: str, spec: Any) -> Axis:
    if isinstance(spec, Real | Integer):
        return _range_axis(name, spec)
    if isinstance(spec, Categorical):
        return Choices(_as_list(name, spec.choices), ordered=False)
    if isinstance(spec, range) and spec:
        return Steps(spec)
    if hasattr(spec, "cdf") and (hasattr(spec, "ppf") or hasattr(spec, "icdf")):
        return _distribution_axis(name, spec)
    if hasattr(spec, "rvs"):
        return _sampled_axis(spec)
    return Choices(_as_list(name, spec))


def _as_list(name: str, spec: Any) -> Sequence[Any]:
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
    values = range(int(spec.low), int(spec.high) + 1)
    return LogSteps(values) if spec.log else Steps(values)


def _distribution_axis(name: str, spec: Any) -> Axis:
    ppf = spec.ppf if hasattr(spec, "ppf") else spec.icdf
    family = getattr(spec, "dist", spec)
    shown = f"{getattr(family, 'name', spec)}{getattr(spec, 'args', '')}"
    try:
        with np.errstate(all="ignore"):
            reach = ppf(np.array([DiscreteQuantiles.tail, 1 - DiscreteQuantiles.tail]))
    except TypeError:  # a family such as `loguniform`, not called with its arguments
        reach = np.array([np.nan])
    if not np.isfinite(reach).all():
        raise ValueError(
            f"Parameter {name!r} has the distribution {shown}, which has no valid quantiles. "
            "Check that its arguments are given, in order and not NaN."
        )
    support = spec.support() if hasattr(spec, "support") else (-math.inf, math.inf)
    if not hasattr(spec, "pmf") or not spec.pmf(ppf(0.5)) > 0:
        return Quantiles(ppf, spec.cdf, support)

    low, high = np.where(np.isfinite(support), support, reach)
    if hasattr(family, "xk"):  # rv_discrete(values=...), perhaps shifted
        values = (family.xk - family.xk[0] + low)[family.pk > 0]
    elif low == int(low):
        return DiscreteQuantiles(ppf, spec.cdf, range(int(low), int(high) + 1))
    else:
        values = np.arange(low, high + 0.5)
    whole = (values == np.rint(values)).all()
    return DiscreteQuantiles(ppf, spec.cdf, values.astype(int if whole else float).tolist())


def _sampled_axis(spec: Any) -> Axis:
    # The seed is fixed because the draws are part of the space, not of one search.
    state = np.random.RandomState(0)
    draws = [spec.rvs(random_state=state) for _ in range(N_DRAWS)]
    if not all(map(is_number, draws)):
        return Choices(draws)
    pool = np.sort(draws)
    distinct = np.unique(pool).tolist()

    def ppf(unit: Any) -> Any:
        return pool[(unit * N_DRAWS).astype(int)]

    def cdf(value: Any) -> Any:
        return np.searchsorted(pool, value, side="right") / N_DRAWS

    if pool.dtype.kind == "f" and len(distinct) > N_DRAWS / 2:
        return Quantiles(ppf, cdf, (-math.inf, math.inf))
    return DiscreteQuantiles(ppf, cdf, distinct)
