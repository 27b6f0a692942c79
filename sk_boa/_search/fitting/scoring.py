"""Score a fitted model on its fold, and keep its predictions if there is to be a blend."""

from __future__ import annotations

import traceback
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..._types import Data, Value
from .. import _compat
from ..records import Fit, FitSpec, Predictions, Result, Scores
from .clock import Clock
from .layout import NO_CLASS, VALUES, Layout
from .listening import overheard
from .sides import Side
from .stage import Stage
from .workspace import Workspace


class _Failed(float):
    """`error_score` under a type of its own, to tell it from an equal real score."""


def score_fit(
    stage: Stage,
    last: Value,
    spec: FitSpec,
    fit_time: float,
    model_time: float,
) -> Result:
    """`last` is the fitted last step, and `model_time` its part of `fit_time`."""
    job, stopwatch, predictions = stage.job, Clock(), None
    errors: list[str] = []
    if job.layout is None:
        test = _score(stage, *stage.for_scorer(last, stage.test), stage.test, errors)
    else:
        test, predictions = _score_and_predict(stage, last, job.layout, spec, errors)
    score_time, train = stopwatch.now(), None
    if job.return_train_score:
        train = _score(stage, *stage.for_scorer(last, stage.train), stage.train, [])
    fit = Fit(
        test,
        train,
        fit_time,
        score_time,
        error=None,
        has_train=job.return_train_score,
        leading_time=stage.leading_time,
        model_time=model_time,
        score_error=errors[0] if errors else None,
    )
    return Result(fit, predictions=predictions)


def _score(stage: Stage, model: Value, X: Data, side: Side, errors: list[str]) -> Scores:
    """The traceback of a scorer that raises is added to `errors`."""
    job, params = stage.job, side.cut(stage.job.score_params)
    is_quick = job.scores_quickly and not params
    own = stage.workspace.quick_scorers.for_model(model) if is_quick else job.scorer
    if stage.serves_many:
        # A member of a group that cannot be scored gets a plain fit, which reports the error.
        return _plain(_compat.score(model, X, side.y, own, params, "raise"))
    on_error: Value = "raise"
    if not job.raises_for(stage.request.spec.candidate):
        on_error = _Failed(job.error_score if job.error_score != "raise" else np.nan)

    def noting_errors(*arguments: Value, **options: Value) -> Value:
        try:
            return own(*arguments, **options)
        except Exception:
            errors.append(traceback.format_exc())
            raise

    scorer = own if _compat.named_scorers(own) else noting_errors
    return _plain(_compat.score(model, X, side.y, scorer, params, on_error))


def _score_and_predict(
    stage: Stage, last: Value, layout: Layout, spec: FitSpec, errors: list[str]
) -> tuple[Scores, Predictions | None]:
    model, X = stage.for_scorer(last, stage.test)
    with overheard(model) as heard:
        scores = _score(stage, model, X, stage.test, errors)

    def call(name: str) -> Data:
        if name in heard:
            return heard[name]
        if stage.serves_many and stage.scores_last_step:
            return getattr(model, name)(X)
        # A step may have changed X in place.
        return getattr(stage.whole(last), name)(stage.test.take())

    with suppress(Exception):  # it cannot be a member then, though it may still win
        found = layout.read(model, call)
        rows = stage.workspace.blended_among_scored(spec)
        matrix, labels = found.matrix[rows], layout.read_labels(model, call)
        # Single precision would blur values that lie far from zero, such as dates.
        if found.kind != VALUES:
            matrix = matrix.astype(np.float32)
        if np.isfinite(matrix).all() and (labels is None or (labels != NO_CLASS).all()):
            return scores, Predictions(found.kind, matrix, None if labels is None else labels[rows])
    return scores, None


def _plain(scores: Value) -> Value:
    if isinstance(scores, dict):
        return {name: _plain(score) for name, score in scores.items()}
    return None if scores is None or isinstance(scores, _Failed) else float(scores)


def print_line(workspace: Workspace, spec: FitSpec, fit: Fit) -> None:
    """Print the line that scikit-learn's searches print for a fit, if they would."""
    verbose = workspace.job.verbose
    if verbose <= 1:
        return
    text = ", ".join(f"{name}={value}" for name, value in sorted(spec.candidate.params.items()))
    place = f" {spec.fold + 1}/{len(workspace.folds)}" if verbose > 2 else ""
    if verbose > 2:
        for name in sorted(fit.test) if isinstance(fit.test, dict) else [""]:
            sides = f"test={fit.score(name):.3f}"
            if fit.has_train:
                sides = f"train={replace(fit, test=fit.train).score(name):.3f}, {sides}"
            score = f"({sides})" if name or fit.has_train else f"{fit.score(name):.3f}"
            text += f"; {name}: {score}" if name else f";, score={score}"
    print(f"[CV{place}] END {text}; total time={fit.fit_time + fit.score_time:6.1f}s")
