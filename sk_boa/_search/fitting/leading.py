"""Fit a pipeline's leading steps, or take them from the cache where that is proven safe.

A step is safe if using it leaves no trace: `transform` does not change the step, and fitting
changes neither `y` nor the fit parameters. scikit-learn's own steps are known to be so. Any
other is watched, and from the first that is not safe nothing is kept.
"""

from __future__ import annotations

import copy
import inspect
import pickle
import zlib
from collections.abc import Hashable, Mapping
from contextlib import suppress
from itertools import product, starmap

import cloudpickle
import numpy as np

from ..._optimizers import Array
from ..._types import Data, Value
from .. import _compat
from .clock import Clock
from .job import Job
from .pipelines import Step
from .sides import Side
from .step_cache import Prepared, StepCache


def fit_leading(
    steps: list[Step],
    train: Side,
    test: Side | None,
    job: Job,
    cache: StepCache,
    rows: Hashable,
    marks: Mapping[str, Hashable],
) -> Prepared:
    """Put fitted steps in their places. The result's data are the caller's to change.

    `rows` stands for the training rows, and `marks` for the candidate's parameters. `test` is
    None if nobody needs the validation rows transformed.
    """
    keys = {}
    for count in reuse_points(steps, job):
        relevant = frozenset(item for item in marks.items() if steps[count - 1].depends_on(item[0]))
        keys[count] = rows, count, relevant, test is None
    found = next(filter(None, map(cache.get, reversed(keys.values()))), None)
    done = found or Prepared([], train.X, None if test is None else test.take())
    for step in steps[len(done.steps) :]:
        done = _fit_step(step, done, train.y, job)
        if done.is_safe and len(done.steps) in keys:
            cache.put(keys[len(done.steps)], done, any(map(step.depends_on, job.varied)))
    for step, fitted in zip(steps, done.steps, strict=True):
        step.replace(fitted)
    return done


def fit_for_one_use(steps: list[Step], train: Side) -> Prepared:
    """As a pipeline would. Nothing is watched, so no step counts as safe."""
    X, stopwatch = train.X, Clock()
    for step in steps:
        X = _compat.fit_transform_step(step.transformer, X, train.y, step.params)
    return Prepared([step.transformer for step in steps], X, None, stopwatch.now())


def are_known(steps: list[Step]) -> bool:
    return all(_is_known(step.transformer) for step in steps)


def reuse_points(steps: list[Step], job: Job) -> list[int]:
    """The numbers of steps after which candidates part ways. Only there is an output kept."""
    counts = [sum(map(step.depends_on, job.varied)) for step in steps] + [len(job.varied)]
    return [count for count in range(1, len(counts)) if counts[count] > counts[count - 1]]


def _fit_step(step: Step, given: Prepared, y: Data, job: Job) -> Prepared:
    # Those who score the training rows, or ask twice, would see a step's changes to its input.
    reads_input_again = job.return_train_score or not _compat.predicts_once(job.scorer)
    transformer, is_known = step.transformer, _is_known(step.transformer)
    watched = None if is_known else (y, step.params, given.train if reads_input_again else None)
    before, stopwatch = _state(watched), Clock()
    X = _compat.fit_transform_step(transformer, given.train, y, step.params)
    seconds = given.seconds + stopwatch.now()
    is_safe = given.is_safe and before is not None and before == _state(watched)
    # A later step may change this output in place, and so whatever shares its memory.
    exposed = [None if is_known else transformer, given.train if job.return_train_score else None]
    is_safe = is_safe and not _overlaps(X, exposed)
    rows, leaves_no_trace = _transform(transformer, given.test, is_known)
    n_safe = given.n_safe + 1 if is_safe and leaves_no_trace else given.n_safe
    return Prepared([*given.steps, transformer], X, rows, seconds, n_safe)


def _transform(transformer: Value, rows: Data | None, is_known: bool) -> tuple[Data | None, bool]:
    """The validation rows after a step, and whether that is shown to leave the step as it was."""
    if rows is None:
        return None, is_known
    try:
        if is_known:
            return transformer.transform(rows), True
        probe = copy.deepcopy(transformer)  # so that the step itself stays as `fit` left it
        before = _state(probe)
        return probe.transform(rows), before is not None and before == _state(probe)
    except Exception:  # scoring will meet the same error, and report it as its own
        return None, is_known


def _is_known(transformer: Value) -> bool:
    """Whether it is scikit-learn's through and through, and was not told to work in place."""
    if not type(transformer).__module__.startswith("sklearn."):
        return False
    for name, value in transformer.get_params().items():
        setting = name.rpartition("__")[2]
        if (setting == "copy" and not value) or (setting == "func" and value is not None):
            return False
        is_object = callable(value) and not (inspect.isroutine(value) or isinstance(value, type))
        is_part = hasattr(value, "fit") or is_object
        if is_part and not type(value).__module__.startswith("sklearn."):
            return False
    return True


def _overlaps(data: Data, others: list[Value]) -> bool:
    others = [other for other in others if other is not None]
    if not others:
        return False
    pairs = product(_arrays(data), (array for other in others for array in _arrays(other)))
    return any(data is other for other in others) or any(starmap(np.may_share_memory, pairs))


def _arrays(value: Value) -> list[Array]:
    """The blocks of numbers that an object holds."""
    buffers: list[pickle.PickleBuffer] = []
    if isinstance(value, np.ndarray):
        return [value]
    with suppress(Exception):
        cloudpickle.dumps(value, protocol=5, buffer_callback=buffers.append)
    return [np.frombuffer(buffer.raw(), dtype=np.uint8) for buffer in buffers]


def _state(value: Value) -> list[int] | None:
    """Checksums of all that an object holds; None if that cannot be seen."""
    if value is None:
        return []
    buffers: list[pickle.PickleBuffer] = []
    try:
        body = cloudpickle.dumps(value, protocol=5, buffer_callback=buffers.append)
    except Exception:
        return None
    return [zlib.crc32(body), *(zlib.crc32(buffer.raw()) for buffer in buffers)]
