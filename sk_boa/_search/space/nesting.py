"""Walk down through pipelines and wrappers to the model that does the learning."""

from __future__ import annotations

from collections.abc import Iterator

from ..._types import Value
from ..own_code import class_names

#: A search would tune its own model again, and a frozen one cannot be tuned.
_CLOSED = frozenset({"sklearn.BaseSearchCV", "sklearn.FrozenEstimator"})


def layers(model: Value) -> Iterator[tuple[str, Value]]:
    """The model and each one inside it, with the prefix of its parameters."""
    prefix = ""
    yield prefix, model
    while is_open(model) and (inner := _inner(model)):
        name, model = inner
        prefix += f"{name}__"
        yield prefix, model


def innermost(model: Value) -> Value:
    return list(layers(model))[-1][1]


def is_open(model: Value) -> bool:
    """Whether it is an estimator whose parameters may be tuned."""
    is_estimator = hasattr(model, "get_params") and not isinstance(model, type)
    return is_estimator and _CLOSED.isdisjoint(class_names(model))


def _inner(model: Value) -> tuple[str, Value] | None:
    if hasattr(model, "steps"):
        return model.steps[-1] if model.steps else None
    params = model.get_params(deep=False)
    names = ("estimator", "regressor", "base_estimator")
    return next(((n, params[n]) for n in names if hasattr(params.get(n), "get_params")), None)
