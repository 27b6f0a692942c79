"""One fit of one candidate on one fold: the work that a worker does."""

from __future__ import annotations

import time
import traceback
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import sklearn
from sklearn.base import clone, is_classifier
from sklearn.pipeline import Pipeline

from ..._optimizers import Array
from ..._types import Data, Fold, Params, Value
from .. import _compat
from ..digest import digest
from ..families import Split, family_of
from ..records import Fit, FitSpec, Predictions, Result, Scores, row_numbers
from .job import Job, build, own_copies
from .listening import overheard
from .sides import Side
from .staged import can_stage, fit_leading, last_step
from .step_cache import CAPACITY, Prepared, StepCache, copy_of, size_of
from .thinning import thin
from .threads import limit_threads

#: A blend is chosen on at most this many validation rows, and numbers for each candidate.
BLENDED_ROWS, BLENDED_NUMBERS = 20_000, 500_000


class Workspace:
    """What each worker holds."""

    def __init__(self, job: Job, folds: list[Fold], seed: int) -> None:
        self.job, self.folds, self.seed = job, folds, seed

    @cached_property
    def cache(self) -> StepCache:
        return StepCache(max(CAPACITY, size_of(self.job.X)))

    def rows(self, spec: FitSpec) -> tuple[Array, Array]:
        train, test = map(np.asarray, self.folds[spec.fold])
        if spec.fidelity.share < 1:
            train = np.flatnonzero(train) if train.dtype == bool else train
            labels = self.job.y if is_classifier(self.job.estimator) else None
            train = thin(train, round(spec.fidelity.share * len(train)), labels, self.seed)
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

    spec: FitSpec
    hook: _compat.Hook | None = None
    #: Whether this repeats a stored fit, to check it.
    is_probe: bool = False
    #: Whether this repeats a stored fit for its predictions. The stored scores stand.
    is_repeat: bool = False


class _Failed(float):
    """`error_score` under a type of its own, to tell it from an equal real score."""


def run_fit(workspace: Workspace, request: FitRequest) -> Result:
    attempt = _Attempt(workspace, request)
    fit = attempt.run()
    if workspace.job.verbose > 1:
        print(_line(request.spec, fit, len(workspace.folds), workspace.job.verbose))
    mark = _outputs(attempt.model, attempt.test.take()) if request.is_probe else ""
    return Result(fit, attempt.watch.stop, mark, attempt.predictions)


class _Attempt:
    def __init__(self, workspace: Workspace, request: FitRequest) -> None:
        self.workspace, self.request, self.job = workspace, request, workspace.job
        job, candidate = workspace.job, request.spec.candidate
        self.model: Value = build(job.estimator, candidate.params)
        limit_threads(self.model)
        self.started = time.time()
        columns = candidate.columns
        X = job.X if columns is None else _compat.safe_indexing(job.X, columns, axis=1)
        rows, params = workspace.rows(request.spec), own_copies(job.fit_params, job.X)
        self.train, self.test = (Side(self.model, X, job.y, r, params, rows[0]) for r in rows)
        self.watch = _compat.Watch()
        self.trees: int | None = None
        self.predictions: Predictions | None = None
        self.prepared: Prepared | None = None
        # Callbacks want to see every step, and a subset of columns has no steps in common.
        self.is_staged = can_stage(self.model) and request.hook is None and columns is None
        self.is_staged &= not job.true_times
        if not self.is_staged:
            self.train.X  # noqa: B018 (data that cannot be split is the caller's error, not a fit's)

    def run(self) -> Fit:
        job = self.job
        try:
            with _compat.watched(self.request.hook, self.model, self._shown) as self.watch:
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
        spec, last, params = self.request.spec, self.model, self.train.params
        if self.is_staged:
            _, last, params = last_step(self.model, params)
            varied, key = spec.candidate.params, (spec.fold, spec.fidelity.share)
            self.prepared = fit_leading(
                self.model, varied, self.train, self.test, self.workspace.cache, key
            )
        X, y = self.prepared.train if self.prepared else self.train.X, self.train.y
        started = time.time()
        if spec.fidelity.trees and family_of(last).is_forest:
            last.set_params(n_estimators=min(spec.fidelity.trees, last.n_estimators or 100))
        if spec.fidelity.stops_early:
            self.trees = self._stop_early(last, Split(X, y, params))
        if self.trees is None:
            last.fit(*((X,) if y is None and not self.is_staged else (X, y)), **params)
        return time.time() - started

    def _stop_early(self, last: Value, train: Split) -> int | None:
        """Fit with the validation fold in view. None means that the model is not yet fitted."""
        family = family_of(last)
        X = self.prepared.test if self.prepared else self.test.X
        if X is None or not family.can_stop_early(last, train.params):
            return None
        params = last_step(self.model, self.test.params)[2] if self.is_staged else self.test.params
        settings = last.get_params()
        rate = next(filter(None, map(settings.get, family.rates)), 0.1)
        fresh, most = clone(last), self.request.spec.fidelity.trees
        for name in family.counts:
            if most and settings.get(name):  # a bound that was meant for forests may be too low
                last.set_params(**{name: min(settings[name], max(most, settings[name] // 3))})
        try:
            patience = round(np.clip(1.5 / rate, 10, 50))
            return family.fit_stopping_early(
                last, train, Split(copy_of(X), self.test.y, params), patience
            )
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
        matrix = predictions.matrix[self.workspace.blended_rows(self.request.spec.fold)]
        # Single precision would blur values that lie far from zero, such as dates.
        if predictions.kind != "values":
            matrix = matrix.astype(np.float32)
        if np.isfinite(matrix).all():
            self.predictions = Predictions(predictions.kind, matrix)


def _line(spec: FitSpec, fit: Fit, n_folds: int, verbose: int) -> str:
    """The line that scikit-learn's searches print for a fit."""
    text = ", ".join(f"{name}={value}" for name, value in sorted(spec.candidate.params.items()))
    place = f" {spec.fold + 1}/{n_folds}" if verbose > 2 else ""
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
