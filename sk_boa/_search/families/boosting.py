"""scikit-learn's two kinds of boosting."""

from __future__ import annotations

import inspect
import math

import numpy as np
from sklearn.base import is_classifier
from sklearn.metrics import log_loss, mean_absolute_error, mean_pinball_loss, mean_squared_error

from ..._types import Params, Value
from ..dimensions import Integer, Real
from .base import Family, both, log_count, log_range
from .profile import Profile
from .shared_stages import SharedGradient, SharedHistogram
from .sharing import SharedFit, Sharing, Split
from .tree_fits import can_share
from .tree_limits import shape_of

#: Above this many rows, `early_stopping="auto"` stops early.
MOST_ROWS_WITHOUT_STOPPING = 10_000


class GradientBoosting(Family):
    classes = both("sklearn.GradientBoosting")
    counts, rates = ("n_estimators",), ("learning_rate",)

    def space(self, settings: Params, data: Profile) -> Params:
        return {
            "n_estimators": log_count(30, 1000),
            "learning_rate": log_range(0.01, 0.2),
            "max_depth": Integer(2, 8),
            "min_samples_leaf": log_count(2, 50),
            "subsample": Real(0.6, 1),
            "max_features": Real(0.2, 1),
        }

    def sharing(self, model: Value) -> Sharing:
        # A first estimator of the user's own may do anything.
        if model.n_iter_no_change is not None or not isinstance(model.init, str | None):
            return Sharing()
        inert = {"validation_fraction", "tol"}
        if not is_classifier(model) and model.loss not in ("huber", "quantile"):
            inert.add("alpha")
        # A pruned tree no longer shows how far it grew.
        limits = () if model.ccp_alpha else ("max_depth", "min_samples_split", "max_leaf_nodes")
        return Sharing(frozenset(self.counts), frozenset(limits), frozenset(inert))

    def shared_fit(self, model: Value, train: Split, predictions_only: bool) -> SharedFit | None:
        if not can_share(model, train, predictions_only):
            return None
        return SharedGradient(model, train, predictions_only)

    def can_stop_early(self, model: Value, fit_params: Params) -> bool:
        return True

    def fit_stopping_early(self, model: Value, train: Split, valid: Split, patience: int) -> int:
        """Add trees in batches, since the model takes no validation rows."""
        name = self.counts[0]
        most, count, best, lowest = model.get_params()[name], 0, 0, math.inf
        while count < most and count - best <= patience:
            count = min(most, count + max(patience, count // 5))
            model.set_params(warm_start=True, **{name: count}).fit(train.X, train.y, **train.params)
            if (loss := _loss(model, valid)) < lowest:
                best, lowest = count, loss
        return best or count


class Histogram(GradientBoosting):
    classes = both("sklearn.HistGradientBoosting")
    counts = ("max_iter",)

    def space(self, settings: Params, data: Profile) -> Params:
        space = {
            "max_iter": log_count(30, 1000),
            "learning_rate": log_range(0.01, 0.2),
            "max_leaf_nodes": log_count(4, 96),
            "min_samples_leaf": log_count(2, 60),
            "l2_regularization": log_range(1e-3, 10),
            "max_features": Real(0.15, 1),
        }
        # Left on "auto", it would give up a tenth of the rows to find a count that we have chosen.
        return space | ({"early_stopping": [False]} if settings["early_stopping"] == "auto" else {})

    def sharing(self, model: Value) -> Sharing:
        if model.early_stopping not in ("auto", False) or not isinstance(model.loss, str):
            return Sharing()
        inert = {"validation_fraction", "tol", "n_iter_no_change"}
        if not is_classifier(model) and model.loss != "quantile":
            inert.add("quantile")
        limits = frozenset({"max_depth", "max_leaf_nodes"})
        return Sharing(frozenset(self.counts), limits, frozenset(inert))

    def shared_fit(self, model: Value, train: Split, predictions_only: bool) -> SharedFit | None:
        if model.early_stopping == "auto" and shape_of(train.X)[0] > MOST_ROWS_WITHOUT_STOPPING:
            return None
        if not can_share(model, train, predictions_only):
            return None
        return SharedHistogram(model, train, predictions_only)

    def can_stop_early(self, model: Value, fit_params: Params) -> bool:
        return fit_params.get("X_val") is None

    def fit_stopping_early(self, model: Value, train: Split, valid: Split, patience: int) -> int:
        if "X_val" not in inspect.signature(model.fit).parameters:  # before scikit-learn 1.7
            return super().fit_stopping_early(
                model.set_params(early_stopping=False), train, valid, patience
            )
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


FAMILIES = (GradientBoosting(), Histogram())
