"""Overhear the predictions that a scorer asks for, so that they need not be made again."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import wraps

import numpy as np

from ..._types import Data, Params, Value

_METHODS = ("predict", "predict_proba", "decision_function")


@contextmanager
def overheard(model: Value) -> Iterator[Params]:
    """What each of the model's methods returned for the rows that it was first asked about."""
    heard: Params = {}
    asked: list[Data] = []

    def listen(name: str, method: Callable[..., Data]) -> Callable[..., Data]:
        @wraps(method)
        def listener(*args: Value, **kwargs: Value) -> Data:
            asked.extend(args[:1])
            output = method(*args, **kwargs)
            if len(args) == 1 and not kwargs and args[0] is asked[0]:
                # The caller may go on to change it in place.
                heard[name] = output.copy() if isinstance(output, np.ndarray) else output
            return output

        return listener

    own = getattr(model, "__dict__", None)
    names = [name for name in _METHODS if own is not None and hasattr(model, name)]
    replaced = {name: vars(model)[name] for name in names if name in vars(model)}
    for name in names:
        with suppress(AttributeError):
            setattr(model, name, listen(name, getattr(model, name)))
    try:
        yield heard
    finally:
        for name in names:
            model.__dict__.pop(name, None)
        if replaced:
            model.__dict__.update(replaced)
