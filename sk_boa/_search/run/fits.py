"""One fit of one candidate on one fold: the work that a worker does."""

from __future__ import annotations

import time
from dataclasses import dataclass
from typing import Any

from sklearn.base import clone

from ..._types import Data, Estimator, Params, Scorer, Scoring
from ..._workers import fetch
from .. import _compat
from ..checkpoint.records import Fit
from ..space.candidate import Candidate


@dataclass(frozen=True)
class Job:
    """What all the fits of a search have in common."""

    estimator: Estimator
    X: Data
    y: Data
    #: As the user wrote it, and as a function.
    scoring: Scoring
    scorer: Scorer
    fit_params: Params
    score_params: Params
    return_train_score: bool
    error_score: float | str
    verbose: int


@dataclass(frozen=True)
class Order:
    """Which fit to run."""

    number: int
    candidate: Candidate
    #: (fold, number of folds), for the lines that a high `verbose` prints.
    progress: tuple[int, int]
    #: Seconds since the epoch after which the fit must not start.
    deadline: float | None
    hook: tuple[Any, Any] | None


class _Failed(float):
    """`error_score` under a type of its own, to tell it from an equal real score."""


def run_fit(job: Any, fold: Any, order: Order) -> tuple[int, Fit | None, bool]:
    """Return the order's number, the fit (None if too late) and any request to stop."""
    if order.deadline is not None and time.time() > order.deadline:
        return order.number, None, False
    job, (train, test), columns = fetch(job), fetch(fold), order.candidate.columns
    result, stop = _compat.fit_and_score(
        clone(job.estimator),
        job.X if columns is None else _compat.safe_indexing(job.X, columns, axis=1),
        job.y,
        scorer=job.scorer,
        train=train,
        test=test,
        verbose=job.verbose,
        parameters=order.candidate.params or None,
        fit_params=job.fit_params,
        score_params=job.score_params,
        return_train_score=job.return_train_score,
        return_times=True,
        split_progress=order.progress,
        error_score="raise" if job.error_score == "raise" else _Failed(job.error_score),
        hook=order.hook,
    )
    fit = Fit(
        _plain(result["test_scores"]),
        _plain(result.get("train_scores")),
        result["fit_time"],
        result["score_time"],
        result["fit_error"],
        job.return_train_score,
    )
    return order.number, fit, stop


def _plain(scores: Any) -> Any:
    if isinstance(scores, dict):
        return {name: _plain(score) for name, score in scores.items()}
    return None if scores is None or isinstance(scores, _Failed) else float(scores)
