"""The sweep's errors. Each takes many weightings of the rows at once, so a bootstrap is quick."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.metrics import make_scorer, mean_pinball_loss

RESAMPLES = 400
#: The custom losses: a missed positive costs this many false alarms, and the quantile to predict.
MISS_COST, QUANTILE = 4, 0.8
Array = np.ndarray


def mean(losses: Array, weights: Array) -> Array:
    """One mean for each row of `weights`."""
    return weights @ losses / weights.sum(axis=1)


def wrong(y: Array, labels: Array, weights: Array) -> Array:
    return mean(y != labels, weights)


def balanced_wrong(y: Array, labels: Array, weights: Array) -> Array:
    classes = [y == label for label in np.unique(y)]
    # A resample may have no row of a rare class.
    with np.errstate(invalid="ignore"):
        return np.nanmean([wrong(y[rows], labels[rows], weights[:, rows]) for rows in classes], 0)


def costs(y: Array, labels: Array) -> Array:
    return (y != labels) * np.where(y == 1, MISS_COST, 1)


def mean_cost(y: Array, labels: Array) -> float:
    return float(costs(y, labels).mean())


def cost(y: Array, labels: Array, weights: Array) -> Array:
    return mean(costs(y, labels), weights)


def misordered(y: Array, scores: Array, weights: Array) -> Array:
    """1 - AUC: the share of pairs in which the negative is on top, with half of the ties."""
    order = np.argsort(scores)
    starts = np.unique(scores[order], return_index=True)[1]
    negatives, positives = (
        np.add.reduceat((weights * (y == label))[:, order], starts, axis=1) for label in (0, 1)
    )
    below = positives.cumsum(axis=1) - positives / 2
    return (negatives * below).sum(axis=1) / negatives.sum(axis=1) / positives.sum(axis=1)


def log_loss(y: Array, chances: Array, weights: Array) -> Array:
    least = np.finfo(chances.dtype).eps
    return mean(-np.log(np.maximum(chances[np.arange(len(y)), y], least)), weights)


def rmse(y: Array, values: Array, weights: Array) -> Array:
    return np.sqrt(mean((y - values) ** 2, weights))


def absolute(y: Array, values: Array, weights: Array) -> Array:
    return mean(abs(y - values), weights)


def pinball(y: Array, values: Array, weights: Array) -> Array:
    return mean(np.maximum(QUANTILE * (y - values), (1 - QUANTILE) * (values - y)), weights)


@dataclass(frozen=True)
class Error:
    #: What the search is given. It ranks models as `of` does.
    scoring: Any
    of: Callable[[Array, Array, Array], Array]

    def answers(self, model: Any, X: Array) -> Array:
        if self.of is log_loss:
            return model.predict_proba(X)
        if self.of is not misordered:
            return model.predict(X).ravel()
        if hasattr(model, "decision_function"):
            return model.decision_function(X)
        return model.predict_proba(X)[:, 1]

    def compare(
        self, given: Any, tuned: Any, X: Array, y: Array, weights: Array
    ) -> dict[str, float]:
        """Both errors, and the standard errors of their difference and of the first alone."""
        counts = np.random.default_rng(0).multinomial(len(y), [1 / len(y)] * len(y), RESAMPLES)
        weightings = np.vstack([np.ones(len(y)), counts]) * weights
        before, after = (self.of(y, self.answers(m, X), weightings) for m in (given, tuned))
        return {
            "given": before[0],
            "tuned": after[0],
            "noise": np.std(after[1:] - before[1:], ddof=1),
            "own_noise": np.std(before[1:], ddof=1),
        }


ERRORS = {
    "accuracy": Error("accuracy", wrong),
    "balanced": Error("balanced_accuracy", balanced_wrong),
    "cost": Error(make_scorer(mean_cost, greater_is_better=False), cost),
    "auc": Error("roc_auc", misordered),
    "log_loss": Error("neg_log_loss", log_loss),
    "rmse": Error("neg_root_mean_squared_error", rmse),
    "absolute": Error("neg_mean_absolute_error", absolute),
    "pinball": Error(
        make_scorer(mean_pinball_loss, greater_is_better=False, alpha=QUANTILE), pinball
    ),
}
