"""Early stopping for scikit-learn's two kinds of boosting."""

from __future__ import annotations

import inspect
import math

import numpy as np
from sklearn.base import is_classifier
from sklearn.metrics import log_loss, mean_absolute_error, mean_pinball_loss, mean_squared_error

from ..._types import Params, Value
from .adapter import Booster, Split


class WarmStart(Booster):
    """Adds trees in batches, for a model that takes no validation rows."""

    def fit(self, model: Value, train: Split, valid: Split, patience: int) -> int:
        name = self.counts[0]
        most, count, best, lowest = model.get_params()[name], 0, 0, math.inf
        while count < most and count - best <= patience:
            count = min(most, count + max(patience, count // 5))
            model.set_params(warm_start=True, **{name: count}).fit(train.X, train.y, **train.params)
            if (loss := _loss(model, valid)) < lowest:
                best, lowest = count, loss
        return best or count


class Histogram(WarmStart):
    counts = ("max_iter",)

    def applies(self, params: Params, fit_params: Params) -> bool:
        return fit_params.get("X_val") is None

    def fit(self, model: Value, train: Split, valid: Split, patience: int) -> int:
        if "X_val" not in inspect.signature(model.fit).parameters:  # before scikit-learn 1.7
            return super().fit(model.set_params(early_stopping=False), train, valid, patience)
        model.set_params(early_stopping=True, n_iter_no_change=patience, scoring="loss", tol=0)
        extra = {"X_val": valid.X, "y_val": valid.y}
        extra["sample_weight_val"] = valid.params.get("sample_weight")
        model.fit(train.X, train.y, **train.params | extra)
        return max(1, int(np.argmax(model.validation_score_)))  # the first score is of no trees


def _loss(model: Value, valid: Split) -> float:
    weights = {"sample_weight": valid.params.get("sample_weight")}
    if is_classifier(model):
        return log_loss(valid.y, model.predict_proba(valid.X), labels=model.classes_, **weights)
    if model.loss == "quantile":
        level = model.quantile if hasattr(model, "quantile") else model.alpha
        return mean_pinball_loss(valid.y, model.predict(valid.X), alpha=level, **weights)
    error = mean_absolute_error if model.loss in ("absolute_error", "huber") else mean_squared_error
    return error(valid.y, model.predict(valid.X), **weights)
