"""A search's parameters, as places on an axis."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._optimizers import Array
from .._search.digest import digest
from .._search.space.axes import Axis, Choices, identity, is_number
from ._canvas import as_typed

#: The room for each value that is off the scale, as a share of the scale's length.
MARGIN = 0.3


@dataclass(frozen=True)
class Column:
    name: str
    #: Each candidate's place on the axis; NaN where its branch lacks the parameter.
    places: Array
    #: For choices, the label of each place; None for numbers.
    labels: list[str] | None
    log: bool
    #: Which branch it shows, if the name stands in several.
    branch: str = ""
    #: Values that a scale of numbers has no place for, such as "scale", None, or 0 on a log
    #: scale. Their labels, by the places that they are given below the lowest number.
    off_scale: dict[float, str] = field(default_factory=dict)

    def on_scale(self) -> Column:
        """As if the candidates with values off the scale lacked the parameter."""
        is_off = np.isin(self.places, list(self.off_scale))
        return replace(self, places=np.where(is_off, np.nan, self.places), off_scale={})

    @property
    def title(self) -> str:
        return as_typed(f"{self.name} ({self.branch})" if self.branch else self.name)

    @property
    def distinct(self) -> Array:
        return np.unique(self.places[~np.isnan(self.places)])

    @property
    def varies(self) -> bool:
        return len(self.distinct) > 1

    def spaced(self, count: int) -> Array:
        """Evenly spread places, from the first to the last."""
        return (np.geomspace if self.log else np.linspace)(
            self.distinct[0], self.distinct[-1], count
        )

    def unit(self) -> Array:
        """The places, scaled to run from 0 to 1."""
        places = np.log(self.places) if self.log else self.places
        low, high = np.nanmin(places), np.nanmax(places)
        return (places - low) / (high - low) if high > low else places * 0 + 0.5


def read_columns(
    names: list[str],
    rows: list[dict[str, Any]],
    branches: list[Any],
    by_branch: Callable[[str], bool],
) -> list[Column]:
    """A column for each name, or where `by_branch` holds, for each branch that varies it."""
    columns = []
    homes = _homes(rows, branches) if len(branches) > 1 else [0] * len(rows)
    titles = _titles(branches)
    for name in names:
        used = sorted({home for home, row in zip(homes, rows, strict=True) if name in row})
        varying = sum(name in branches[home] and branches[home][name].size > 1 for home in used)
        if varying < 2 or not by_branch(name):
            columns.append(_column(name, rows, [b[name] for b in branches if name in b]))
            continue
        for k in used:
            own = [row if home == k else {} for home, row in zip(homes, rows, strict=True)]
            axes = [branches[k][name]] if name in branches[k] else []
            columns.append(replace(_column(name, own, axes), branch=titles[k]))
    return columns


def _key(value: Any) -> Hashable:
    """Equal estimators that were written out in several branches are one choice."""
    return digest(value) if hasattr(value, "get_params") else identity(value)


def _homes(rows: list[dict[str, Any]], branches: list[Any]) -> list[int]:
    """Each row's branch: the first with its names whose lists hold most of its values."""
    values = {id(value): value for row in rows for value in row.values()}
    keys = {mark: _key(value) for mark, value in values.items()}
    lists = [
        {
            n: set(map(_key, a.values))
            for n, a in b.items()
            if isinstance(a, Choices) and a.size < 1000
        }
        for b in branches
    ]

    def misfit(row: dict[str, Any], k: int) -> tuple[bool, int]:
        strangers = (
            name in row and keys[id(row[name])] not in held for name, held in lists[k].items()
        )
        return row.keys() != branches[k].keys(), sum(strangers)

    return [min(range(len(branches)), key=lambda k: misfit(row, k)) for row in rows]


def _titles(branches: list[Any]) -> list[str]:
    """Each branch by the fixed values that set it apart, or else by its number."""
    fixed = [
        [_short(a.values[0]) for a in branch.values() if isinstance(a, Choices) and a.size == 1]
        for branch in branches
    ]
    titles = [", ".join(v for v in own if not all(v in other for other in fixed)) for own in fixed]
    return [
        title if 0 < len(title) <= 32 and titles.count(title) == 1 else f"branch {k + 1}"
        for k, title in enumerate(titles)
    ]


def _column(name: str, rows: list[dict[str, Any]], axes: list[Axis]) -> Column:
    present = [name in row for row in rows]
    values = [row[name] for row in rows if name in row]
    places = np.full(len(rows), np.nan)
    is_finite = np.array([is_number(v) and np.isfinite(v) for v in values], dtype=bool)
    # Without an axis, as for a name from a checkpoint's other space, only the values can tell.
    if (is_finite.any() if axes else is_finite.all()) and not any(a.unordered for a in axes):
        numbers = np.array([v if ok else np.nan for v, ok in zip(values, is_finite, strict=True)])
        places[present], off_scale, log = _scale(numbers.astype(float), values, axes)
        return Column(name, places, None, log, off_scale=off_scale)

    known = {mark: _key(value) for mark, value in {id(v): v for v in values}.items()}
    keys = [known[id(value)] for value in values]
    distinct = dict(zip(keys, values, strict=True))
    ordered = sorted(
        (key for key in distinct if is_number(distinct[key])), key=distinct.__getitem__
    )
    others = sorted(set(distinct) - set(ordered), key=lambda key: str(distinct[key]))
    order = {key: place for place, key in enumerate(ordered + others)}
    places[present] = [order[key] for key in keys]
    return Column(name, places, _labels([distinct[key] for key in order]), False)


def _scale(
    numbers: Array, values: list[Any], axes: list[Axis]
) -> tuple[Array, dict[float, str], bool]:
    """The values' places, the labels of those off the scale, and whether it is logarithmic."""
    # A range in another branch may hold numbers that a log scale cannot.
    is_held = any(a.find(v) is not None for v in values if is_number(v) and v <= 0 for a in axes)
    log = any(map(_is_log, axes)) and bool((numbers > 0).any()) and not is_held
    is_on = numbers > 0 if log else ~np.isnan(numbers)
    low, high = numbers[is_on].min(), numbers[is_on].max()
    labels = [as_typed(_short(values[row])) for row in np.flatnonzero(~is_on)]
    aside = {}
    for count, label in enumerate(dict.fromkeys(labels), start=1):
        if log:
            aside[label] = low / max(high / low, 2) ** (MARGIN * count)
        else:
            aside[label] = low - (high - low or abs(low) or 1) * MARGIN * count
    places = numbers.copy()
    places[~is_on] = [aside[label] for label in labels]
    return places, {float(place): label for label, place in aside.items()}, log


def _is_log(axis: Axis) -> bool:
    """A log range, or a list of numbers that grows by factors."""
    if not isinstance(axis, Choices) or axis.size < 3:
        return axis.log
    values = np.array([axis.values[place] for place in axis.by_cell], dtype=float)
    return bool(
        values[0] > 0 and values[-1] >= 30 * values[0] and np.median(values) < values[-1] / 4
    )


def _short(value: Any) -> str:
    if hasattr(value, "get_params") and not isinstance(value, type):
        return type(value).__name__
    return f"{value:.4g}" if isinstance(value, float) else getattr(value, "__name__", str(value))


def _labels(values: list[Any]) -> list[str]:
    """Short labels: an estimator goes by its class unless another shares it."""
    names = [_short(value) for value in values]
    texts = [
        " ".join((name if names.count(name) == 1 else repr(value)).split())
        for name, value in zip(names, values, strict=True)
    ]
    return [as_typed(text if len(text) <= 32 else f"{text[:14]}…{text[-17:]}") for text in texts]
