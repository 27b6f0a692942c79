"""The commonest metrics, without the checks of their input that take most of their time.

On small tables, and once fits are shared, those checks can cost more than the models do. Each
function here does scikit-learn's arithmetic in its order, so that ties stay ties. It gives None
for any input on which scikit-learn might warn or raise, and is trusted only after it has matched
to the last bit.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps

import numpy as np
import pandas as pd
from sklearn import metrics
from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.neighbors import KNeighborsClassifier

from ..._optimizers import Array
from ..._types import Data, Scorer, Value
from .. import _compat

Metric = Callable[..., Value]


class QuickScorers:
    """Scorers that give what a search's own does, sooner."""

    def __init__(self, scorer: Scorer) -> None:
        self.scorer = _compat.with_metrics(scorer, quickened)
        self.accuracy, self.r2 = quickened(metrics.accuracy_score), quickened(metrics.r2_score)

    def for_model(self, model: Value) -> Scorer:
        own = getattr(type(model), "score", None)
        # Neighbours take X=None, and otherwise score as the mixins do.
        is_usual = own in (ClassifierMixin.score, RegressorMixin.score, KNeighborsClassifier.score)
        if not (is_usual and _compat.uses_own_score(self.scorer)) or "score" in vars(model):
            return self.scorer
        metric = self.r2 if own is RegressorMixin.score else self.accuracy
        return lambda model, X, y, **options: metric(y, model.predict(X), **options)


def quickened(metric: Metric) -> Metric:
    """A function that gives what `metric` does."""
    quick = next((quick for known, quick in _QUICK if known is metric), None)
    if quick is None:
        return metric
    #: For each pair of dtypes, whether the quick way has matched.
    matches: dict[tuple[np.dtype, np.dtype], bool] = {}

    @wraps(metric)  # scorers read its signature
    def score(y_true: Data, y_pred: Data, **options: Value) -> Value:
        true, predicted = np.asarray(y_true), np.asarray(y_pred)
        kinds, found = (true.dtype, predicted.dtype), None
        is_plain = true.ndim == 1 and true.shape == predicted.shape and len(true) > 1
        if is_plain and matches.get(kinds, True):
            found = quick(true, predicted, options)
        if found is not None and kinds in matches:
            return found
        exact = metric(y_true, y_pred, **options)
        if found is not None:
            matches[kinds] = bool(found == exact)
        return exact

    return score


def _are_labels(*columns: Array) -> bool:
    """Whether all are whole numbers, or all are text."""
    if all(column.dtype.kind in "OU" for column in columns):
        return all(pd.api.types.infer_dtype(column, skipna=False) == "string" for column in columns)
    return all(
        column.dtype.kind in "biu" or (_are_values(column) and (column == np.rint(column)).all())
        for column in columns
    )


def _are_values(*columns: Array) -> bool:
    """Whether all are finite, and none is finer than the double precision that is used here."""
    return all(
        column.dtype.kind in "iuf"
        and np.can_cast(column.dtype, float)
        and np.isfinite(column).all()
        for column in columns
    )


def _accuracy(true: Array, predicted: Array, options: dict[str, Value]) -> float | None:
    return (
        float((true == predicted).mean()) if not options and _are_labels(true, predicted) else None
    )


def _by_class(ratio: Callable[[Array, Array, Array], tuple[Array, Array]]) -> Metric:
    """`ratio` takes each class's hits, rows and guesses, and gives a numerator and a divisor."""

    def quick(true: Array, predicted: Array, options: dict[str, Value]) -> float | None:
        average = options.get("average", "binary")
        if not options.keys() <= {"average", "pos_label"} or not _are_labels(true, predicted):
            return None
        labels, codes = np.unique(np.concatenate([true, predicted]), return_inverse=True)
        actual, guessed = codes.reshape(2, -1)
        hits, support, guesses = (
            np.bincount(rows, minlength=len(labels))
            for rows in (actual[actual == guessed], actual, guessed)
        )
        numerator, divisor = ratio(hits, support, guesses)
        if not divisor.all():
            return None
        each = numerator / divisor
        if average == "binary" and labels.tolist() == [0, 1] and options.get("pos_label", 1) == 1:
            return float(each[1])
        if average in ("macro", "weighted") and options.get("pos_label") is None:
            return float(np.average(each, weights=support if average == "weighted" else None))
        return None

    return quick


_f1 = _by_class(lambda hits, support, guesses: (2 * hits, support + guesses))
_precision = _by_class(lambda hits, _, guesses: (hits, guesses))
_recall = _by_class(lambda hits, support, _: (hits, support))


def _balanced_accuracy(true: Array, predicted: Array, options: dict[str, Value]) -> float | None:
    if options or not _are_labels(true) or (true == true[0]).all():
        return None
    return _recall(true, predicted, {"average": "macro"})


def _auc(true: Array, scores: Array, options: dict[str, Value]) -> float | None:
    if options or not _are_labels(true) or not _are_values(scores):
        return None
    labels, is_positive = np.unique(true, return_inverse=True)
    if len(labels) != 2:
        return None
    order = np.argsort(scores, kind="stable")[::-1]
    ends = np.append(np.flatnonzero(np.diff(scores[order])), len(order) - 1)
    hits = np.cumsum(is_positive[order])[ends]
    alarms = ends + 1 - hits
    # Points on a straight stretch of the curve are left out, which changes the rounding.
    is_corner = np.ones(len(ends), dtype=bool)
    is_corner[1:-1] = (np.diff(hits, 2) != 0) | (np.diff(alarms, 2) != 0)
    x, y = (np.append(0, counts[is_corner]) / counts[-1] for counts in (alarms, hits))
    return float((np.diff(x) * (y[1:] + y[:-1]) / 2).sum())


def _of_errors(summary: Callable[[Array, Array], Value]) -> Metric:
    def quick(true: Array, predicted: Array, options: dict[str, Value]) -> float | None:
        is_double = predicted.dtype == np.float64 or true.dtype == np.float64
        if options or not is_double or not _are_values(true, predicted) or np.ptp(true) == 0:
            return None
        true = true.astype(float)
        return float(summary(true, true - predicted))

    return quick


def _r2(true: Array, errors: Array) -> Value:
    return 1 - (errors**2).sum() / ((true - true.mean()) ** 2).sum()


_QUICK: list[tuple[Metric, Metric]] = [
    (metrics.accuracy_score, _accuracy),
    (metrics.balanced_accuracy_score, _balanced_accuracy),
    (metrics.f1_score, _f1),
    (metrics.precision_score, _precision),
    (metrics.recall_score, _recall),
    (metrics.roc_auc_score, _auc),
    (metrics.r2_score, _of_errors(_r2)),
    (metrics.mean_squared_error, _of_errors(lambda _, errors: (errors**2).mean())),
    (metrics.root_mean_squared_error, _of_errors(lambda _, errors: np.sqrt((errors**2).mean()))),
    (metrics.mean_absolute_error, _of_errors(lambda _, errors: np.abs(errors).mean())),
]
