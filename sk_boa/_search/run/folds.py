"""Draw the folds once, so that every candidate meets the same ones."""

from __future__ import annotations

import copy
from typing import Any, NamedTuple

from ..._types import Fold
from .._compat import MISCOUNTED
from ..checkpoint.records import row_numbers
from ..fingerprint import digest


class FoldsMark(NamedTuple):
    """What stands for the folds in a fingerprint."""

    value: str
    #: Whether another run would draw other folds, so that these must be stored.
    random: bool


def draw_folds(
    cv: Any, X: Any, y: Any, params: dict[str, Any], mark: bool
) -> tuple[list[Fold], FoldsMark]:
    """The folds and, if `mark` is set, how a later run can recognise them."""
    twin = _twin(cv) if mark else None
    expected = cv.get_n_splits(X, y, **params)
    folds = list(cv.split(X, y, **params))
    # Both messages match scikit-learn's, which programs may be catching.
    if len(folds) != expected:
        raise ValueError(f"{MISCOUNTED} Expected {expected} splits, got {len(folds)}")
    if not folds:
        raise ValueError(
            "No fits were performed. Was the CV iterator empty? Were there no candidates?"
        )
    if not mark:
        return folds, FoldsMark("", False)

    drawn = _digest(folds)
    if twin is not None:
        # A splitter that does not repeat itself is known by its settings instead.
        settings = digest([twin, params])
        if _digest(list(twin.split(X, y, **params))) != drawn:
            return folds, FoldsMark(settings, True)
    return folds, FoldsMark(drawn, False)


def _digest(folds: list[Fold]) -> str:
    return digest([[row_numbers(train), row_numbers(test)] for train, test in folds])


def _twin(cv: Any) -> Any:
    try:
        return copy.deepcopy(cv)
    except TypeError:  # it wraps a generator, and so can only be known by its folds
        return None
