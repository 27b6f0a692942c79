"""A fitted search's candidates, as numbers that can be drawn."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from .._optimizers import Array, brief
from .._search.base import Search
from .._search.policies.tradeoff import TIMES
from .._search.selector import BOAFeatureSelector
from .._search.timed_search import BOATimedSearchCV
from ._columns import Column, read_columns

#: A score is far below if it trails the best by this many times what most do.
FAR = 8


@dataclass(frozen=True)
class Table:
    #: What the scores are, for an axis.
    metric: str
    #: The mean scores of the candidates that were measured in full; NaN for the others.
    scores: Array
    #: Estimates for those that were not, none above the best; NaN for the others.
    partial: Array
    #: What those are called.
    unfinished: str
    best: int
    columns: Sequence[Column] = ()

    @property
    def heights(self) -> Array:
        return np.fmax(self.scores, self.partial)

    @property
    def failed(self) -> Array:
        return np.isnan(self.heights)

    @cached_property
    def floor(self) -> float:
        """The lowest score that can be drawn without flattening the rest."""
        deficits = np.sort(self.heights[self.best] - self.heights[~self.failed])
        behind = deficits[deficits > 0]
        if len(behind) < 2:
            return -np.inf
        usual = max(deficits[int(0.7 * (len(deficits) - 1))], behind[0])
        # It cuts at the first wide gap, so a steady tail of poor scores stays in view.
        gaps = np.flatnonzero((behind[1:] > FAR * behind[:-1]) & (behind[1:] > FAR * usual))
        limit = min(behind[gaps[0]] if len(gaps) else np.inf, 5 * FAR * usual)
        return float(self.heights[self.heights[self.best] - self.heights <= limit].min())

    @property
    def far(self) -> Array:
        return self.heights < self.floor


def followed_metric(search: Any) -> str:
    """The name that the scores in `history_` have in `cv_results_`."""
    if not getattr(search, "multimetric_", False):
        return "score"
    metric = search.metric or search.refit
    if isinstance(metric, list | tuple):
        metric = next(name for name in [*metric, *search.scorer_] if name not in TIMES)
    if not isinstance(metric, str):
        raise ValueError("The search has several metrics and follows none. Set its metric.")
    return metric


def metric_title(search: Any, name: str) -> str:
    if name != "score" or search.scoring is not None:
        return search.scoring if name == "score" and isinstance(search.scoring, str) else name
    model = getattr(search, "best_estimator_", search.estimator)
    while isinstance(model, Pipeline):
        model = model.steps[-1][1]
    usual = {ClassifierMixin.score: "accuracy", RegressorMixin.score: "R²"}
    return usual.get(getattr(type(model), "score", None), "score")


def read_scores(search: Any) -> Table:
    if not isinstance(search, Search | BOAFeatureSelector):
        raise TypeError(
            f"This plot cannot draw {brief(search)}; see its docstring for what it takes."
        )
    check_is_fitted(search, "history_")
    metric, history = followed_metric(search), search.history_
    means = history["score"].to_numpy()
    means = np.where(np.isfinite(means), means, np.nan)
    is_timed, dropped = (
        isinstance(search, BOATimedSearchCV),
        (history["status"] == "dropped").to_numpy(),
    )
    best = search.best_index_ if is_timed else int(np.nan_to_num(means, nan=-np.inf).argmax())
    dropped = dropped | (means > means[best])
    estimates = _beside_best(search, metric, best, means) if dropped.any() else means
    return Table(
        metric_title(search, metric),
        np.where(dropped, np.nan, means),
        np.where(dropped, np.minimum(estimates, means[best]), np.nan),
        "thinly measured" if is_timed else "dropped",
        best,
    )


def fold_scores(search: Any, metric: str) -> Array:
    results = search.cv_results_
    return np.column_stack([results[f"split{k}_test_{metric}"] for k in range(search.n_splits_)])


def _beside_best(search: Any, metric: str, best: int, means: Array) -> Array:
    """The best score plus each candidate's lead on the folds that both ran, since folds differ."""
    if not isinstance(search, Search):
        return means
    with np.errstate(invalid="ignore"):
        folds = fold_scores(search, metric)
        leads = np.ma.masked_invalid(folds - folds[best]).mean(axis=1).filled(np.nan)
    return np.where(np.isnan(leads), means, means[best] + leads)


def read_table(search: Any, params: Sequence[str] | None, by_branch: bool = True) -> Table:
    if not isinstance(search, Search):
        raise TypeError(
            f"search must be a fitted BOASearchCV or BOATimedSearchCV, got {brief(search)}."
        )
    table, rows = read_scores(search), search.cv_results_["params"]
    tried = list(dict.fromkeys(name for row in rows for name in row))
    wanted = tried if params is None else [params] if isinstance(params, str) else list(params)
    if not wanted or not set(wanted) <= set(tried):
        raise ValueError(f"params must be among {tried}, got {params!r}.")

    def is_split(name: str) -> bool:
        """A name that is asked for stays whole, unless the branches swap its estimator."""
        return by_branch and (params is None or any(name.startswith(f"{step}__") for step in tried))

    columns = read_columns(wanted, rows, list(search._space().branches), is_split)
    if params is None:  # a parameter that never changes has nothing to show
        columns = [column for column in columns if column.varies] or columns
    return replace(table, columns=columns)
