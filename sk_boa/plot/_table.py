"""A fitted search's candidates, as numbers that can be drawn."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._optimizers import Array
from .._search.base import Search
from .._search.digest import digest
from .._search.selector import BOAFeatureSelector
from .._search.space.axes import Axis, Choices, identity, is_number
from ._canvas import as_typed


@dataclass(frozen=True)
class Column:
    name: str
    #: Each candidate's place on the axis; NaN where its branch lacks the parameter.
    places: Array
    #: For choices, the label of each place; None for numbers.
    labels: list[str] | None
    log: bool

    def unit(self) -> Array:
        """The places, scaled to run from 0 to 1."""
        places = np.log(self.places) if self.log else self.places
        low, high = np.nanmin(places), np.nanmax(places)
        return (places - low) / (high - low) if high > low else places * 0 + 0.5


@dataclass(frozen=True)
class Table:
    metric: str
    #: Mean scores; NaN for failed and dropped candidates.
    scores: Array
    #: The partial means of dropped candidates; NaN for the others.
    partial: Array
    columns: list[Column]

    @property
    def failed(self) -> Array:
        return np.isnan(self.scores) & np.isnan(self.partial)


def history_of(search: Any) -> Any:
    if not isinstance(search, Search | BOAFeatureSelector):
        raise TypeError(f"This plot cannot draw {search!r}; see its docstring for what it takes.")
    check_is_fitted(search, "history_")
    return search.history_


def metric_of(search: Any) -> str:
    """The name that the followed metric has in `cv_results_`."""
    if not isinstance(search, Search):
        raise TypeError(f"search must be a fitted BOASearchCV or BOATimedSearchCV, got {search!r}.")
    history_of(search)
    metric = (search.metric or search.refit) if search.multimetric_ else "score"
    if not isinstance(metric, str):
        raise ValueError("The search has several metrics and follows none. Set its metric.")
    return metric


def read_table(search: Any, params: Sequence[str] | None) -> Table:
    metric = metric_of(search)
    results, scores = search.cv_results_, search.history_["score"].to_numpy()
    scores = np.where(np.isfinite(scores), scores, np.nan)
    partial = results.get("partial_mean_test_score", scores)
    partial = np.where(np.isnan(scores) & np.isfinite(partial), partial, np.nan)

    branches = search._space().branches
    tried = list(dict.fromkeys(name for row in results["params"] for name in row))
    wanted = tried if params is None else [params] if isinstance(params, str) else list(params)
    if not wanted or not set(wanted) <= set(tried):
        raise ValueError(f"params must be among {tried}, got {params!r}.")
    columns = [
        _column(name, results["params"], [branch[name] for branch in branches if name in branch])
        for name in wanted
    ]
    if params is None:  # a parameter that never changes has nothing to show
        columns = [c for c in columns if len(np.unique(c.places)) > 1] or columns
    return Table(metric, scores, partial, columns)


def _column(name: str, rows: list[dict[str, Any]], axes: list[Axis]) -> Column:
    present = [name in row for row in rows]
    values = [row[name] for row in rows if name in row]
    places = np.full(len(rows), np.nan)
    if all(is_number(v) and np.isfinite(v) for v in values) and not any(a.unordered for a in axes):
        places[present] = values
        return Column(name, places, None, min(values) > 0 and any(map(_is_log, axes)))

    # Equal estimators that were written out in several branches are one choice.
    estimators = {id(value): value for value in values if hasattr(value, "get_params")}
    digests = {mark: digest(estimator) for mark, estimator in estimators.items()}
    keys = [digests.get(id(value)) or identity(value) for value in values]
    distinct = dict(zip(keys, values, strict=True))
    numbers = sorted(
        (key for key in distinct if is_number(distinct[key])), key=distinct.__getitem__
    )
    others = sorted(set(distinct) - set(numbers), key=lambda key: str(distinct[key]))
    order = {key: place for place, key in enumerate(numbers + others)}
    places[present] = [order[key] for key in keys]
    return Column(name, places, _labels([distinct[key] for key in order]), False)


def _is_log(axis: Axis) -> bool:
    """A log range, or a list of numbers that grows by factors."""
    if not isinstance(axis, Choices) or axis.size < 3:
        return axis.log
    values = np.array([axis.values[place] for place in axis.by_cell], dtype=float)
    return bool(
        values[0] > 0 and values[-1] >= 30 * values[0] and np.median(values) < values[-1] / 4
    )


def _labels(values: list[Any]) -> list[str]:
    """Short labels: an estimator goes by its class unless another shares it."""

    def short(value: Any) -> str:
        if hasattr(value, "get_params") and not isinstance(value, type):
            return type(value).__name__
        return (
            f"{value:.4g}" if isinstance(value, float) else getattr(value, "__name__", str(value))
        )

    names = [short(value) for value in values]
    texts = [
        " ".join((name if names.count(name) == 1 else repr(value)).split())
        for name, value in zip(names, values, strict=True)
    ]
    return [as_typed(text if len(text) <= 32 else f"{text[:14]}…{text[-17:]}") for text in texts]
