"""Draw the folds once, so that every candidate meets the same ones."""

from __future__ import annotations

import copy
from itertools import islice
from typing import NamedTuple

from ..._types import Data, Fold, Params, Splitter
from .._compat import MISCOUNTED, num_samples
from ..checkpoint import fingerprint_1
from ..digest import digest
from ..records import row_numbers

#: The most folds; and, past a hundred of them, the most row numbers in all (1.6 GB).
MAX_FOLDS, MAX_ROW_NUMBERS = 100_000, 2 * 10**8


class FoldsMark(NamedTuple):
    """What stands for the folds in a fingerprint."""

    value: str
    #: The same for format 1.
    former: str
    #: Whether another run would draw other folds, so that these must be stored.
    random: bool


def draw_folds(
    cv: Splitter, X: Data, y: Data, params: Params, mark: bool
) -> tuple[list[Fold], FoldsMark]:
    """The folds and, if `mark` is set, how a later run can recognise them."""
    twin = _twin(cv) if mark else None
    expected = cv.get_n_splits(X, y, **params)
    _check_size(cv, expected, num_samples(X))
    folds = list(islice(cv.split(X, y, **params), max(MAX_FOLDS, expected) + 1))
    # Both messages match scikit-learn's, which programs may be catching.
    if len(folds) != expected:
        raise ValueError(f"{MISCOUNTED} Expected {expected} splits, got {len(folds)}")
    if not folds:
        raise ValueError(
            "No fits were performed. Was the CV iterator empty? Were there no candidates?"
        )
    if not mark:
        return folds, FoldsMark("", "", False)

    drawn = _digest(folds)
    if twin is not None:
        # A splitter that does not repeat itself is known by its settings instead.
        settings = digest([twin, params]), fingerprint_1.digest([twin, params])
        if _digest(list(twin.split(X, y, **params))) != drawn:
            return folds, FoldsMark(*settings, True)
    return folds, FoldsMark(drawn, drawn, False)


def _check_size(cv: Splitter, n_folds: int, n_rows: int) -> None:
    is_listed = isinstance(getattr(cv, "cv", None), list)  # and so is in memory already
    too_many = n_folds > MAX_FOLDS or (n_folds > 100 and n_folds * n_rows > MAX_ROW_NUMBERS)
    if too_many and not is_listed:
        raise ValueError(
            f"cv={cv!r} makes {n_folds:,} folds of {n_rows:,} rows. The limits are {MAX_FOLDS:,} "
            f"folds and, with over 100 of them, {MAX_ROW_NUMBERS:,} for folds times rows. "
            "Use fewer folds, such as cv=10."
        )


def _digest(folds: list[Fold]) -> str:
    return digest([[row_numbers(train), row_numbers(test)] for train, test in folds])


def _twin(cv: Splitter) -> Splitter | None:
    try:
        return copy.deepcopy(cv)
    except TypeError:  # it wraps a generator, and so can only be known by its folds
        return None
