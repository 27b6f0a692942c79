"""One fit of one candidate on one fold: the work that a worker does."""

from __future__ import annotations

import time
import traceback
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import sklearn
from sklearn.base import clone, is_classifier
from sklearn.pipeline import Pipeline

from ..._optimizers import Array
from ..._types import Data, Fold, Params, Value
from ..._workers import thread_settings
from .. import _compat
from ..checkpoint.records import Cell, Fit, Predictions, Scores, row_numbers
from ..digest import digest
from ..trees import Split, find_booster, is_forest
from .job import Job, build, own_copies
from .listening import overheard
from .sides import Side
from .staged import can_stage, fit_leading, last_step
from .step_cache import CAPACITY, Prepared, StepCache, copy_of, size_of
from .thinning import thin

#: A blend is chosen on at most this many validation rows, and numbers for each candidate.
BLENDED_ROWS, BLENDED_NUMBERS = 20_000, 500_000


class Bench:
    """What each worker holds."""

    def __init__(self, job: Job, folds: list[Fold], seed: int) -> None:
        self.job, self.folds, self.seed = job, folds, seed

    @cached_property
    def cache(self) -> StepCache:
        return StepCache(max(CAPACITY, size_of(self.job.X)))

    def rows(self, cell: Cell) -> tuple[Array, Array]:
        train, test = map(np.asarray, self.folds[cell.fold])
        if cell.effort.share < 1:
            train = np.flatnonzero(train) if train.dtype == bool else train
            labels = self.job.y if is_classifier(self.job.estimator) else None
            train = thin(train, round(cell.effort.share * len(train)), labels, self.seed)
        return train, test

    def blended_rows(self, fold: int, of_data: bool = False) -> Array:
        """The rows whose predictions are kept: as places in the fold, or else in the data."""
        rows = row_numbers(self.folds[fold][1])
        width = self.job.layout.width if self.job.layout else 1
        most = max(min(BLENDED_ROWS, BLENDED_NUMBERS // width) // len(self.folds), 1)
        places = np.arange(len(rows))
        if most < len(rows):  # part of the checkpoint's format, so no random generator picks them
            places = np.unique(np.arange(most, dtype=np.int64) * 2654435761 % len(rows))
        return rows[places] if of_data else places


@dataclass(frozen=True)
class FitRequest:
    """Which fit to run, and how."""

    cell: Cell
    hook: _compat.Hook | None = None
    #: Whether this repeats a stored fit, to check it.
    is_probe: bool = False
    #: Whether this repeats a stored fit for its predictions. The stored scores stand.
    is_repeat: bool = False


class Result(NamedTuple):
    fit: Fit
    #: Whether a scikit-learn callback asked to stop the search.
    stop: bool = False
    #: For a probe, a hash of what the fitted model gives.
    mark: str = ""
    predictions: Predictions | None = None


class _Failed(float):
    """`error_score` under a type of its own, to tell it from an equal real score."""


def run_fit(bench: Bench, order: FitRequest) -> Result:
    attempt = _Attempt(bench, order)
    fit = attempt.run()
    if bench.job.verbose > 1:
        print(_line(order.cell, fit, len(bench.folds), bench.job.verbose))
    mark = _outputs(attempt.model, attempt.test.take()) if order.is_probe else ""
    return Result(fit, attempt.watch.stop, mark, attempt.predictions)


class _Attempt:
    def __init__(self, bench: Bench, order: FitRequest) -> None:
        self.bench, self.order, self.job = bench, order, bench.job
        job, candidate = bench.job, order.cell.candidate
        self.model: Value = build(job.estimator, candidate.params)
        if threads := thread_settings(self.model):
            self.model.set_params(**threads)
        self.started = time.time()
        columns = candidate.columns
        X = job.X if columns is None else _compat.safe_indexing(job.X, columns, axis=1)
        rows, params = bench.rows(order.cell), own_copies(job.fit_params, job.X)
        self.train, self.test = (Side(self.model, X, job.y, r, params, rows[0]) for r in rows)
        self.watch = _compat.Watch()
        self.trees: int | None = None
        self.predictions: Predictions | None = None
        self.prepared: Prepared | None = None
        # Callbacks want to see every step, and a subset of columns has no steps in common.
        self.is_staged = can_stage(self.model) and order.hook is None and columns is None
        self.is_staged &= not job.true_times
        if not self.is_staged:
            self.train.X  # noqa: B018 (data that cannot be split is the caller's error, not a fit's)

    def run(self) -> Fit:
        job = self.job
        try:
            with _compat.watched(self.order.hook, self.model, self._shown) as self.watch:
                model_time = self._fit()
        except Exception:
            if job.error_score == "raise":
                raise
            named = _compat.named_scorers(job.scorer)
            nothing: Scores = dict.fromkeys(named) if named else None
            seconds, error = time.time() - self.started, traceback.format_exc()
            return Fit(nothing, nothing, seconds, 0.0, error, job.return_train_score)
        fitted = time.time()
        test = self._score(self.test)
        fit = Fit(
            test, None, fitted - self.started, time.time() - fitted, None, job.return_train_score
        )
        return replace(
            fit,
            train=self._score(self.train) if job.return_train_score else None,
            trees=self.trees,
            leading_time=self.prepared.seconds if self.prepared else 0.0,
            model_time=model_time,
        )

    def _shown(self) -> Params:
        weights = self.train.params.get("sample_weight")
        metadata = None if weights is None else {"sample_weight": weights}
        return {"X": self.train.X, "y": self.train.y, "metadata": metadata}

    def _fit(self) -> float:
        """Fit the model, and return the seconds that went into its last step."""
        cell, last, params = self.order.cell, self.model, self.train.params
        if self.is_staged:
            _, last, params = last_step(self.model, params)
            varied, key = cell.candidate.params, (cell.fold, cell.effort.share)
            self.prepared = fit_leading(
                self.model, varied, self.train, self.test, self.bench.cache, key
            )
        X, y = self.prepared.train if self.prepared else self.train.X, self.train.y
        started = time.time()
        if cell.effort.trees and is_forest(last):
            last.set_params(n_estimators=min(cell.effort.trees, last.n_estimators or 100))
        if cell.effort.stops_early:
            self.trees = self._stop_early(last, Split(X, y, params))
        if self.trees is None:
            last.fit(*((X,) if y is None and not self.is_staged else (X, y)), **params)
        return time.time() - started

    def _stop_early(self, last: Value, train: Split) -> int | None:
        """Fit with the validation fold in view. None means that the model is not yet fitted."""
        booster = find_booster(last, train.params)
        X = self.prepared.test if self.prepared else self.test.X
        if booster is None or X is None:
            return None
        params = last_step(self.model, self.test.params)[2] if self.is_staged else self.test.params
        settings = last.get_params()
        rate = next(filter(None, map(settings.get, booster.rates)), 0.1)
        fresh, most = clone(last), self.order.cell.effort.trees
        for name in booster.counts:
            if most and settings.get(name):  # a bound that was meant for forests may be too low
                last.set_params(**{name: min(settings[name], max(most, settings[name] // 3))})
        try:
            patience = round(np.clip(1.5 / rate, 10, 50))
            return booster.fit(last, train, Split(copy_of(X), self.test.y, params), patience)
        except Exception:  # as when the fold has a class that training lacks; a plain fit decides
            last.__dict__ = vars(fresh)
            return None

    def _score(self, side: Side) -> Scores:
        job, model = self.job, self.model
        params = side.cut(job.score_params)
        # With routing, the leading steps may want some of the scorer's metadata.
        is_routed = params and sklearn.get_config()["enable_metadata_routing"]
        ready = self.prepared.test if self.prepared and side is self.test else None
        if ready is not None and _compat.only_predicts(job.scorer) and not is_routed:
            model, X = Pipeline([("last", last_step(model, {})[1])]), ready
        else:
            X = side.X
        on_error = "raise" if job.error_score == "raise" else _Failed(job.error_score)
        if job.layout is None or side is not self.test:
            return _plain(_compat.score(model, X, side.y, job.scorer, params, on_error))
        with overheard(last_step(model, {})[1] if not is_routed else model) as heard:
            scores = _plain(_compat.score(model, X, side.y, job.scorer, params, on_error))

        def call(name: str) -> Data:
            if name in heard:
                return heard[name]
            return getattr(self.model, name)(side.take())  # a step may have changed X in place

        with suppress(Exception):  # it cannot be a member then, though it may still win
            self._keep(job.layout.read(self.model, call))
        return scores

    def _keep(self, predictions: Predictions) -> None:
        matrix = predictions.matrix[self.bench.blended_rows(self.order.cell.fold)]
        # Single precision would blur values that lie far from zero, such as dates.
        if predictions.kind != "values":
            matrix = matrix.astype(np.float32)
        if np.isfinite(matrix).all():
            self.predictions = Predictions(predictions.kind, matrix)


def _line(cell: Cell, fit: Fit, n_folds: int, verbose: int) -> str:
    """The line that scikit-learn's searches print for a fit."""
    text = ", ".join(f"{name}={value}" for name, value in sorted(cell.candidate.params.items()))
    place = f" {cell.fold + 1}/{n_folds}" if verbose > 2 else ""
    if verbose > 2:
        train = replace(fit, test=fit.train)
        for name in sorted(fit.test) if isinstance(fit.test, dict) else [""]:
            sides = (
                f"train={train.score(name):.3f}, " * fit.has_train + f"test={fit.score(name):.3f}"
            )
            score = f"({sides})" if name or fit.has_train else f"{fit.score(name):.3f}"
            text += f"; {name}: {score}" if name else f";, score={score}"
    return f"[CV{place}] END {text}; total time={fit.fit_time + fit.score_time:6.1f}s"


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
