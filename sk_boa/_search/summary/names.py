"""Short names for a search's models, parameters and metric, and short text for values."""

from __future__ import annotations

import numbers
from collections import Counter
from collections.abc import Collection

import numpy as np
from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.compose import TransformedTargetRegressor
from sklearn.neighbors import KNeighborsClassifier

from ..._types import Params, Value

#: Longer values are cut to this many characters.
LONGEST_VALUE = 36


def final_model(estimator: Value, params: Params) -> tuple[Value, list[str]]:
    """The model inside any pipelines, and the parameters by which a candidate chose it."""
    model, prefix = estimator, ""
    chosen_by: list[str] = []
    while True:
        if hasattr(model, "steps"):
            name, model = params.get(f"{prefix}steps", model.steps)[-1]
        elif isinstance(model, TransformedTargetRegressor) and model.regressor is not None:
            name, model = "regressor", model.regressor
        else:
            return model, chosen_by
        if prefix + name in params:
            model = params[prefix + name]
            chosen_by.append(prefix + name)
        prefix += f"{name}__"


def model_name(estimator: Value, params: Params) -> str:
    model = final_model(estimator, params)[0]
    return model if isinstance(model, str) else type(model).__name__


def short_names(rows: list[Params], taken: Collection[str]) -> dict[str, str]:
    """Each name without its prefix, unless that could be mistaken for another, or is `taken`."""
    short = {name: name.rpartition("__")[2] for row in rows for name in row}
    clashes = set(taken)
    for names in {tuple(row) for row in rows}:
        clashes.update(name for name, n in Counter(map(short.get, names)).items() if name and n > 1)
    shown = {name: name if last in clashes else last for name, last in short.items()}
    return {name: f"param_{name}" if own in taken else own for name, own in shown.items()}


def metric_title(search: Value, metric: str, params: Params) -> str:
    if search.multimetric_ or search.scoring is not None:
        return search.scoring if isinstance(search.scoring, str) else metric
    usual = {
        ClassifierMixin.score: "accuracy",
        KNeighborsClassifier.score: "accuracy",
        RegressorMixin.score: "R2",
    }
    model = final_model(search.estimator, params)[0]
    return usual.get(getattr(type(model), "score", None), "score")


def show(value: Value) -> str:
    """A value on one short line."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        text = f"{value:.4g}"
        # `max_features=1.0` is not `max_features=1`.
        return f"{text}.0" if text.lstrip("-").isdigit() and value == float(text) else text
    text = " ".join(str(getattr(value, "__name__", value)).split())
    return text if len(text) <= LONGEST_VALUE else text[: LONGEST_VALUE - 3] + "..."
