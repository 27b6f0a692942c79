"""One fit of one candidate on one fold: the work that a worker does."""

from __future__ import annotations

import copy
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from sklearn.base import clone

from ..._types import Data, Estimator, Fold, Params, Scorer, Scoring, Value
from ..._workers import thread_settings
from .. import _compat
from ..checkpoint.records import Cell, Fit
from ..digest import digest


@dataclass(frozen=True, kw_only=True)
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
    return_train_score: bool = False
    error_score: float | str
    verbose: int


@dataclass(frozen=True)
class Bench:
    """What each worker holds."""

    job: Job
    folds: list[Fold]


@dataclass(frozen=True)
class Order:
    """Which fit to run, and how."""

    cell: Cell
    hook: _compat.Hook | None = None
    #: Whether this repeats a stored fit, to check it.
    is_probe: bool = False


class Result(NamedTuple):
    fit: Fit
    #: Whether a scikit-learn callback asked to stop the search.
    stop: bool = False
    #: For a probe, a hash of what the fitted model gives.
    mark: str = ""


class _Failed(float):
    """`error_score` under a type of its own, to tell it from an equal real score."""


def build(estimator: Estimator, params: Params) -> Estimator:
    """A new estimator with some parameters set, which shares nothing with them."""
    model = clone(estimator)
    return model.set_params(**clone(params, safe=False)) if params else model


def run_fit(bench: Bench, order: Order) -> Result:
    job, candidate = bench.job, order.cell.candidate
    train, test = bench.folds[order.cell.fold]
    model = build(job.estimator, candidate.params)
    if threads := thread_settings(model):
        model.set_params(**threads)
    columns = candidate.columns
    X = job.X if columns is None else _compat.safe_indexing(job.X, columns, axis=1)
    result, stop = _compat.fit_and_score(
        model,
        X,
        job.y,
        scorer=job.scorer,
        train=train,
        test=test,
        verbose=job.verbose,
        parameters=candidate.params if job.verbose > 1 else None,
        fit_params=own_copies(job.fit_params, job.X),
        score_params=job.score_params,
        return_train_score=job.return_train_score,
        return_times=True,
        split_progress=(order.cell.fold, len(bench.folds)),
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
    return Result(
        fit, stop, _outputs(model, _compat.safe_indexing(X, test)) if order.is_probe else ""
    )


def own_copies(params: Params, X: Data) -> Params:
    """Fit parameters that this fit alone may change, such as an early-stopping callback."""
    copies = dict(params)
    for name, value in params.items():
        # Taking a fold's rows copies those with a value for each row.
        if not _compat.follows_rows(value, X):
            with suppress(Exception):  # it holds a lock or a file, and is meant to be shared
                copies[name] = copy.deepcopy(value)
    return copies


def _outputs(model: Value, X: Data) -> str:
    """A finer trace of a model than its score, which two random fits may well share."""
    outputs = []
    for name in ("predict_proba", "decision_function", "predict"):
        with suppress(Exception):
            outputs.append(np.asarray(getattr(model, name)(X), dtype=np.float32))
    with suppress(Exception):
        last = model.steps[-1][1] if hasattr(model, "steps") else model
        outputs.append(np.asarray(last.feature_importances_, dtype=np.float32))
    return digest(outputs)


def _plain(scores: Value) -> Value:
    if isinstance(scores, dict):
        return {name: _plain(score) for name, score in scores.items()}
    return None if scores is None or isinstance(scores, _Failed) else float(scores)
