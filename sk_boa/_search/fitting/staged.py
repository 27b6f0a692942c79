"""Fit a pipeline in two stages, so that its leading steps serve many candidates."""

from __future__ import annotations

import time
from collections.abc import Collection, Hashable
from contextlib import suppress

import sklearn
from sklearn.pipeline import Pipeline
from sklearn.utils import get_tags
from sklearn.utils.metadata_routing import get_routing_for_object, process_routing

from ..._types import Data, Estimator, Params, Value
from ..space.axes import identity
from .sides import Side
from .step_cache import Prepared, StepCache, copy_of

_METHODS = ("fit", "predict", "predict_proba", "decision_function", "score", "_fit")


def can_stage(model: Estimator) -> bool:
    """Whether it is a pipeline that does nothing but run its steps in turn."""
    return (
        isinstance(model, Pipeline)
        and all(_inherits(type(model), name) for name in _METHODS)
        and hasattr(model.steps[-1][1], "fit")
        and not (model.transform_input or model.verbose or get_tags(model).input_tags.pairwise)
    )


def last_step(model: Value, fit_params: Params) -> tuple[str, Value, Params]:
    """The step that `fit_leading` leaves unfitted: its prefix, itself, and its fit parameters."""
    prefix = ""
    while can_stage(model):
        name, last = model.steps[-1]
        prefix, model, fit_params = f"{prefix}{name}__", last, _params_of(model, name, fit_params)
    return prefix, model, fit_params


def fit_leading(
    model: Value, varied: Params, train: Side, test: Side, cache: StepCache, key: Hashable
) -> Prepared:
    """Fit all but the last step, in place. The result's data are the caller's to change.

    `varied` holds the candidate's parameters, and `key` stands for the training rows.
    """
    stage, is_kept = None, False
    params, seconds, varies = train.params, 0.0, False
    while can_stage(model):
        steps = model.steps = list(model.steps)
        for start, stop in _stretches([name for name, _ in steps], varied):
            own = {
                k: v for k, v in varied.items() if k.partition("__")[0] in dict(steps[start:stop])
            }
            key, varies = (key, steps[stop - 1][0], identity(own)), varies or bool(own)
            if found := cache.get(key):
                stage, is_kept = found, True
            else:
                given = _usable(stage, is_kept) if stage else None
                stretch = [*steps[start:stop], (steps[-1][0], "passthrough")]
                stage = _fit(Pipeline(stretch), given, params, train, test, varies)
                is_kept = cache.put(key, stage)
            steps[start:stop], seconds = stage.steps, seconds + stage.seconds
        name = steps[-1][0]
        key, varied = (key, identity(varied.get(name))), _of_step(varied, name)
        params, model = _params_of(model, name, params), steps[-1][1]
    if stage is None:
        return Prepared([], train.X, test.X, 0.0, False)
    stage = _usable(stage, is_kept)
    return Prepared([], stage.train, stage.test, seconds, varies)


def _inherits(kind: type, name: str) -> bool:
    return next(base for base in kind.__mro__ if name in vars(base)) is Pipeline


def _of_step(params: Params, step: str) -> Params:
    prefix = f"{step}__"
    return {name[len(prefix) :]: v for name, v in params.items() if name.startswith(prefix)}


def _params_of(model: Pipeline, step: str, params: Params) -> Params:
    if sklearn.get_config()["enable_metadata_routing"]:
        return dict(process_routing(model, "fit", **params)[step]["fit"])
    return _of_step(params, step)


def _stretches(names: list[str], varied: Collection[str]) -> list[tuple[int, int]]:
    """The leading steps: those before the first that varies, and then the others."""
    touched = {name.partition("__")[0] for name in varied}
    end = len(names) - 1
    first = next((k for k in range(end) if names[k] in touched), end)
    return [(start, stop) for start, stop in [(0, first), (first, end)] if start < stop]


def _usable(stage: Prepared, is_kept: bool) -> Prepared:
    if not is_kept:
        return stage
    return Prepared(stage.steps, copy_of(stage.train), copy_of(stage.test), 0.0, stage.varies)


def _fit(
    stretch: Pipeline, given: Prepared | None, params: Params, train: Side, test: Side, varies: bool
) -> Prepared:
    if sklearn.get_config()["enable_metadata_routing"]:
        wanted = get_routing_for_object(stretch).consumes("fit_transform", list(params))
    else:
        wanted = {name for name in params if name.partition("__")[0] in dict(stretch.steps[:-1])}
    started = time.time()
    X = stretch.fit_transform(
        given.train if given else train.take(), train.y, **{name: params[name] for name in wanted}
    )
    prepared = Prepared(stretch.steps[:-1], X, None, time.time() - started, varies)
    rows: Data = given.test if given else test.take()
    with suppress(Exception):  # scoring will meet the same error, and report it as its own
        if rows is not None:
            for _, step in prepared.steps:
                rows = step.transform(rows) if hasattr(step, "transform") else rows
            prepared.test = rows
    return prepared
