"""Tell two candidates apart by their scores on the same folds.

Folds share training rows, so their scores are correlated and a plain paired t-test finds
differences that are not there. This is the corrected test of Nadeau and Bengio (2003).
"""

from __future__ import annotations

import numpy as np
from scipy import stats

from ..._optimizers import Array
from ..._types import Value
from ..records import row_numbers
from .candidates import Candidates, mean_of_known

#: The chance of telling apart two candidates that are equally good.
LEVEL = 0.05
#: Scores closer than this share of their size differ by rounding alone.
ROUNDING = 1e-12
#: The share of the rows that scikit-learn's shuffling splitters test on, unless told.
USUAL_TEST_SHARE = 0.1


def overlap_of(search: Value) -> float:
    """A fold's validation rows for each of its training rows, as far as `cv` shows it."""
    cv = search.cv
    if isinstance(cv, list | tuple) and cv:
        sizes = np.array([[len(row_numbers(side)) for side in fold] for fold in cv])
        return float(sizes[:, 1].sum() / sizes[:, 0].sum())
    if hasattr(cv, "train_size"):
        return _shuffled_overlap(cv) or _partition_overlap(search.n_splits_)
    if hasattr(cv, "max_train_size"):  # a time series: the training side grows by a part a fold
        return 2 / (search.n_splits_ + 1)
    return _partition_overlap(search.n_splits_ // getattr(cv, "n_repeats", 1))


def _partition_overlap(n_parts: int) -> float:
    return 1 / max(n_parts - 1, 1)


def _shuffled_overlap(cv: Value) -> float | None:
    """None if one side is a count of rows and the other is not, since the total is not kept."""
    test, train = getattr(cv, "test_size", None), cv.train_size
    if test is None and train is None:
        test = getattr(cv, "_default_test_size", USUAL_TEST_SHARE)
    if len({size < 1 for size in (test, train) if size is not None}) > 1:
        return None
    if test is None or train is None:
        if (test or train) >= 1:
            return None
        test, train = test or 1 - train, train or 1 - test
    return float(test / train)


def standard_errors(leads: Array, overlap: float) -> Array:
    """Of the mean of each row of differences. NaN for a row with fewer than two."""
    count = np.count_nonzero(~np.isnan(leads), axis=1)
    squares = np.nansum((leads - mean_of_known(leads)[:, None]) ** 2, axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        errors = np.sqrt(squares / (count - 1) * (1 / count + overlap))
    return np.where(count > 1, errors, np.nan)


def find_ties(candidates: Candidates, overlap: float) -> Array:
    """Which other candidates the folds cannot tell from the winner.

    Those that were measured less are left out: on a fold or two, the test would pass anything.
    A single fold shows no noise, so there only equal scores tie.
    """
    winner = candidates.winner
    leads = candidates.leads(winner)
    freedom = max(candidates.n_folds[winner] - 1, 1)
    margins = stats.t.ppf(1 - LEVEL / 2, freedom) * np.nan_to_num(standard_errors(leads, overlap))
    margins += ROUNDING * abs(candidates.scores[winner])
    is_tied = np.abs(mean_of_known(leads)) <= margins
    is_tied &= candidates.measured_like(winner) & np.isfinite(candidates.scores)
    is_tied[winner] = False
    return is_tied
