"""scikit-learn's two kinds of boosting."""

from __future__ import annotations

from sklearn.base import is_classifier

from ..._types import Params, Value
from ..dimensions import Integer, Real
from .base import Family, both, keeps_methods, leaf_top, log_count, log_range
from .boosting_growth import grow_gradient, grow_histogram
from .boosting_units import units_of
from .growth import Watcher
from .profile import Profile, scaled
from .rounds import leaf_counts
from .shared_stages import SharedGradient, SharedHistogram
from .sharing import SharedFit, Sharing, Split, has_only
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
            "min_samples_leaf": log_count(2, leaf_top(50, data)),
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

    def can_grow(self, model: Value, fit_params: Params, n_rows: int) -> bool:
        is_plain = keeps_methods(model, "sklearn") and has_only(fit_params, "sample_weight")
        return is_plain and not self.stops_itself(model, n_rows)

    def stops_itself(self, model: Value, n_rows: int) -> bool:
        return model.n_iter_no_change is not None

    def grow(self, model: Value, name: str, train: Split, watcher: Watcher) -> None:
        grow_gradient(model, train, watcher)


class Histogram(GradientBoosting):
    classes = both("sklearn.HistGradientBoosting")
    counts = ("max_iter",)
    learned_as = "histogram"

    def space(self, settings: Params, data: Profile) -> Params:
        units = units_of(settings["loss"], settings, data)
        space = {
            "max_iter": log_count(30, 1000),
            "learning_rate": log_range(0.01, 0.2),
            "max_leaf_nodes": leaf_counts(96, settings["max_depth"]),
            "min_samples_leaf": log_count(2, leaf_top(60, data)),
            "l2_regularization": scaled(1e-3, 10, units.hessian),
            "max_features": Real(0.15, 1),
        }
        # Left on "auto", it would give up a tenth of the rows to find a count that we have chosen.
        # But it refuses validation rows of the user's own if it may not stop.
        if settings["early_stopping"] == "auto" and "X_val" not in data.fit_params:
            space["early_stopping"] = [False]
        return space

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

    def stops_itself(self, model: Value, n_rows: int) -> bool:
        if model.early_stopping == "auto":
            return n_rows > MOST_ROWS_WITHOUT_STOPPING
        return bool(model.early_stopping)

    def grow(self, model: Value, name: str, train: Split, watcher: Watcher) -> None:
        grow_histogram(model, train, watcher)


FAMILIES = (GradientBoosting(), Histogram())
