"""Spot pipelines that would run, and give a wrong answer without a word."""

from __future__ import annotations

import warnings
from collections.abc import Collection

import numpy as np
from sklearn.compose import ColumnTransformer
from sklearn.pipeline import Pipeline

from .._types import Estimator, Params, Value

#: The fit parameters by which the boosting and neural libraries take validation rows.
VALIDATION = ("eval_set", "eval_X", "X_val", "validation_data")


def warn_of_raw_validation(
    estimator: Estimator, fit_params: Params, searched: Collection[str]
) -> None:
    """A pipeline transforms X, but hands a validation set to its last step as it is."""
    if not isinstance(estimator, Pipeline):
        return
    steps = estimator.steps[:-1]
    transforms = any(step not in (None, "passthrough") or name in searched for name, step in steps)
    transforms |= isinstance(estimator.steps[-1][1], Pipeline)
    for name, value in fit_params.items():
        is_raw = name not in (estimator.transform_input or ()) and value is not None
        if transforms and is_raw and name.rpartition("__")[2] in VALIDATION:
            warnings.warn(
                f"{name} reaches the last step of the pipeline without passing through the steps "
                "before it, so early stopping would judge the wrong data. Enable metadata routing "
                "and list a plain validation matrix (X_val or eval_X) in Pipeline(transform_input="
                "[...]), or transform the data before the search.",
                UserWarning,
                stacklevel=4,
            )


def refuse_listed_columns(estimator: Estimator) -> None:
    """A subset lacks some listed names, and moves the columns under listed positions."""
    while isinstance(estimator, Pipeline):
        steps = [step for _, step in estimator.steps if step not in (None, "passthrough")]
        if not steps:
            return
        for step in steps[1:]:
            _refuse(step, by_position=False)
        estimator = steps[0]
    _refuse(estimator, by_position=True)
    for name in ("estimator", "regressor"):
        inner: Value = getattr(estimator, name, None)
        if hasattr(inner, "get_params"):
            refuse_listed_columns(inner)


def _refuse(step: Estimator, by_position: bool) -> None:
    for name, _, columns in step.transformers if isinstance(step, ColumnTransformer) else ():
        if _is_fixed(columns, by_position):
            raise ValueError(
                f"estimator has a ColumnTransformer whose {name!r} lists the columns {columns!r}, "
                "but each subset has other columns. Pick them with make_column_selector, or put "
                "the selector after that step."
            )


def _is_fixed(columns: Value, by_position: bool) -> bool:
    if callable(columns) or (isinstance(columns, slice) and columns == slice(None)):
        return False
    listed = np.atleast_1d(np.asarray(columns, dtype=object))
    return any(by_position or isinstance(column, str) for column in listed)
