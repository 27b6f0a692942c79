"""A fitted search's candidates, as arrays in the order of `cv_results_`."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._optimizers import Array
from ..._types import Params, Value
from ..space.axes import is_number


@dataclass(frozen=True)
class Candidates:
    #: The name that the scores have in `cv_results_`.
    metric: str
    params: list[Params]
    #: A column for each fold. NaN where it was not run, and throughout for a failed candidate.
    folds: Array
    #: The training rows in a fold, which differ only in a timed search. Elsewhere they are 0.
    n_rows: Array
    ranks: Array
    failed: Array
    seconds: Array
    #: The row that the search chose. A function in `refit` may choose any.
    winner: int

    @classmethod
    def of(cls, search: Value) -> Candidates:
        results, metric = search.cv_results_, _metric(search)
        ranks = np.asarray(results[f"rank_test_{metric}"])
        status = search.history_["status"].to_numpy()
        means = np.asarray(results[f"mean_test_{metric}"], dtype=float)
        failed = (status == "failed") | (np.isnan(means) & (status != "dropped"))
        columns = [results[f"split{fold}_test_{metric}"] for fold in range(search.n_splits_)]
        folds = np.column_stack(columns).astype(float)
        folds[failed] = np.nan
        folds[:, _dead_folds(folds, search.error_score)] = np.nan
        n_run = np.maximum(results.get("n_folds", search.n_splits_), 1)
        return cls(
            metric=metric,
            params=list(results["params"]),
            folds=folds,
            n_rows=np.asarray(results.get("n_rows", np.zeros(len(ranks), dtype=int))),
            ranks=ranks,
            failed=failed,
            seconds=(results["mean_fit_time"] + results["mean_score_time"]) * n_run,
            winner=int(getattr(search, "best_index_", ranks.argmin())),
        )

    @property
    def n_folds(self) -> Array:
        return np.count_nonzero(~np.isnan(self.folds), axis=1)

    @property
    def scores(self) -> Array:
        return mean_of_known(self.folds)

    @property
    def spreads(self) -> Array:
        with np.errstate(invalid="ignore"):
            variances = mean_of_known((self.folds - self.scores[:, None]) ** 2)
        return np.where(self.n_folds > 1, np.sqrt(variances), np.nan)

    def in_rank_order(self) -> Array:
        """Dropped and failed candidates share the last rank, so evidence and score order them."""
        is_other = np.arange(len(self.ranks)) != self.winner
        return np.lexsort((-self.scores, -self.n_folds, self.failed, is_other, self.ranks))

    def leads(self, row: int) -> Array:
        """How far `row` is ahead of each candidate on each fold; NaN where they do not compare."""
        with np.errstate(invalid="ignore"):
            leads = self.folds[row] - self.folds
        is_comparable = np.isfinite(leads) & (self.n_rows == self.n_rows[row])[:, None]
        return np.where(is_comparable, leads, np.nan)

    def measured_like(self, row: int) -> Array:
        """Which candidates have a score on every fold that `row` has, from as many rows."""
        ran = ~np.isnan(self.folds)
        return ran[:, ran[row]].all(axis=1) & (self.n_rows == self.n_rows[row]) & ~self.failed


def mean_of_known(matrix: Array) -> Array:
    """The mean of each row without its NaNs, and with no warning if that leaves nothing."""
    with np.errstate(invalid="ignore"):
        return np.nansum(matrix, axis=1) / np.count_nonzero(~np.isnan(matrix), axis=1)


def _metric(search: Value) -> str:
    """The metric that chose the winner, or else that the search followed, or else the first."""
    prefix = "rank_test_"
    names = [key.removeprefix(prefix) for key in search.cv_results_ if key.startswith(prefix)]
    followed = getattr(search, "metric", None)
    wanted = [search.refit, *(followed if isinstance(followed, list | tuple) else [followed])]
    return next((name for name in wanted if isinstance(name, str) and name in names), names[0])


def _dead_folds(folds: Array, error_score: Value) -> Array:
    """The folds that no candidate could be scored on, which show a numeric `error_score`."""
    is_blank = np.isnan(folds) | (folds == -np.inf)
    if is_number(error_score):
        is_blank |= folds == error_score
    dead = is_blank.all(axis=0)
    # If that is every fold, the scores are real and happen to equal `error_score`.
    return dead & ~dead.all()
