"""Axes for SciPy's distributions, and for anything else with `rvs`."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np
from scipy import stats

from ..._optimizers import Array
from ..._types import Value
from .axes import MAX_CHOICES, Axis, Choices, Curve, Token, is_number

#: Draws that stand in for a distribution that has `rvs` and no quantile function.
N_DRAWS = 4096
#: How many values are tabulated of a discrete distribution with no formula for its quantiles.
TABLE = 100_000


class Quantiles(Axis):
    """A continuous distribution, searched through its quantile function."""

    #: The ends are left out: they may be infinite, or a value such as C=0.
    tail = 1e-4

    def __init__(self, ppf: Curve, cdf: Curve, support: tuple[float, float]) -> None:
        self.ppf, self.cdf, self.support = ppf, cdf, support
        low, middle, high = ppf(np.array([0.05, 0.5, 0.95]))
        self.log = bool(low > 0 and high - middle > 3 * (middle - low))

    def token(self, unit: Array) -> list[Token]:
        return self.ppf(np.clip(unit, self.tail, 1 - self.tail)).tolist()

    def position(self, token: float) -> float:
        return float(self.cdf(token))

    def find(self, value: Value) -> Token | None:
        inside = is_number(value) and self.support[0] <= value <= self.support[1]
        return float(value) if inside and math.isfinite(value) else None

    def describe(self) -> tuple[Value, ...]:
        # Rounded, so that a last-digit change in SciPy does not make it a new space.
        probes = self.token(np.linspace(0, 1, 33))
        return "quantiles", [f"{value:.9g}" for value in probes]


class DiscreteQuantiles(Quantiles):
    """A distribution with countably many values, all listed in `values`."""

    tail = 1e-9

    def __init__(self, ppf: Curve, cdf: Curve, values: Sequence[Value]) -> None:
        super().__init__(ppf, cdf, (values[0], values[-1]))
        self.values, self.size = values, len(values)
        self.kind = type(values[0])

    def token(self, unit: Array) -> list[Token]:
        return [self.kind(value) for value in super().token(unit)]

    def _middle(self, values: Array) -> Array:
        below = values - 1 if self.kind is int else values - 1e-9 * (1 + np.abs(values))
        return (self.cdf(values) + self.cdf(below)) / 2

    def position(self, token: float) -> float:
        return float(self._middle(np.asarray(token)))

    def snap(self, unit: Array) -> Array:
        return self._middle(self.ppf(np.clip(unit, self.tail, 1 - self.tail)))

    def tokens(self) -> Iterable[Token]:
        return self.values

    def find(self, value: Value) -> Token | None:
        usable = super().find(value) is not None and self.kind(value) == value
        return self.kind(value) if usable and self.kind(value) in self.values else None


def distribution_axis(name: str, spec: Value) -> Axis:
    ppf = spec.ppf if hasattr(spec, "ppf") else spec.icdf
    family: Value = getattr(spec, "dist", spec)
    shown = f"{getattr(family, 'name', spec)}{getattr(spec, 'args', '')}"
    ends = np.array([DiscreteQuantiles.tail, 1 - DiscreteQuantiles.tail])
    try:
        with np.errstate(all="ignore"):
            support = spec.support() if hasattr(spec, "support") else (-math.inf, math.inf)
            if np.ndim(support[0]) == 0 and _sums_its_quantiles(spec, support):
                ppf = _tabulated_ppf(spec, support[0])
            reach = ppf(ends) if np.ndim(ppf(0.5)) == 0 else ends * np.nan
            is_discrete = isinstance(family, stats.rv_discrete) or _has_mass(spec, ppf(0.5))
            if not is_discrete and np.ndim(ppf(0.5)) == 0:  # a heavy tail may overflow that far out
                reach = ppf(np.array([Quantiles.tail, 1 - Quantiles.tail]))
    except TypeError:  # a family such as `loguniform`, not called with its arguments
        reach = ends * np.nan
    if not np.isfinite(reach).all():
        raise ValueError(
            f"Parameter {name!r} has the distribution {shown}, which has no valid quantiles. "
            "Check that its arguments are single numbers, in order and not NaN, and that its "
            "tail is not too heavy."
        )
    if not is_discrete:
        return Quantiles(ppf, spec.cdf, support)

    low, high = np.where(np.isfinite(support), support, reach)
    high = min(high, reach[1]) if _sums_its_quantiles(spec, support) else high
    if not hasattr(family, "xk") and high - low > (2**62 if low == int(low) else MAX_CHOICES):
        raise ValueError(f"Parameter {name!r} has the distribution {shown}, with too many values.")
    cdf = _tabulated_cdf(spec, low) if _sums_its_quantiles(spec, support) else spec.cdf
    if hasattr(family, "xk"):  # rv_discrete(values=...), perhaps shifted
        values = (family.xk - family.xk[0] + low)[family.pk > 0]
    elif low == int(low):
        return DiscreteQuantiles(ppf, cdf, range(int(low), int(high) + 1))
    else:
        values = np.arange(low, high + 0.5)
    whole = (values == np.rint(values)).all()
    return DiscreteQuantiles(ppf, cdf, values.astype(int if whole else float).tolist())


def _has_mass(spec: Value, value: float) -> bool:
    try:
        return bool(np.all(spec.pmf(value) > 0))
    except (AttributeError, RecursionError):  # the latter in some transformed continuous ones
        return False


def _sums_its_quantiles(spec: Value, support: tuple[float, float]) -> bool:
    """Whether SciPy would find a quantile by adding up terms, perhaps billions of them."""
    if not (math.isfinite(support[0]) and support[1] - support[0] > TABLE):
        return False
    family = getattr(spec, "dist", spec)
    if isinstance(family, stats.rv_discrete):
        return type(family)._ppf is stats.rv_discrete._ppf
    # The newer classes do not tell. Those that start low are tabulated to be safe.
    is_discrete = any(base.__name__ == "DiscreteDistribution" for base in type(spec).__mro__)
    return is_discrete and _table(spec, support[0])[-1] > 0.9


def _table(spec: Value, low: float) -> Array:
    return np.cumsum(spec.pmf(low + np.arange(TABLE)))


def _tabulated_ppf(spec: Value, low: float) -> Curve:
    table = _table(spec, low)
    if not table[-1] > 0.9:  # cutting this tail off would make it another distribution
        return lambda unit: np.nan
    return lambda unit: low + np.searchsorted(table, unit).clip(max=TABLE - 1)


def _tabulated_cdf(spec: Value, low: float) -> Curve:
    table = np.concatenate([[0], _table(spec, low)])
    return lambda value: table[np.clip(np.floor(value - low) + 1, 0, TABLE).astype(int)]


def sampled_axis(spec: Value) -> Axis:
    # The seed is fixed because the draws are part of the space, not of one search.
    state = np.random.RandomState(0)
    draws = [spec.rvs(random_state=state) for _ in range(N_DRAWS)]
    if not all(map(is_number, draws)):
        return Choices(draws)
    pool = np.sort(draws)
    distinct = np.unique(pool).tolist()

    def ppf(unit: Value) -> Value:
        return pool[(unit * N_DRAWS).astype(int)]

    def cdf(value: Value) -> Value:
        return np.searchsorted(pool, value, side="right") / N_DRAWS

    if pool.dtype.kind == "f" and len(distinct) > N_DRAWS / 2:
        return Quantiles(ppf, cdf, (-math.inf, math.inf))
    return DiscreteQuantiles(ppf, cdf, distinct)
