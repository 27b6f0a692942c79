"""scikit-learn's single trees and forests."""

from __future__ import annotations

import numpy as np

from ..._types import Params, Value
from ..dimensions import Integer
from .base import Family, both, log_count, log_range
from .profile import Profile
from .shared_trees import SharedTrees
from .sharing import SharedFit, Sharing, Split
from .tree_fits import can_share
from .tree_growers import ForestGrower, TreeGrower

_ENDS = frozenset({"max_depth", "min_samples_split"})
#: Some of their values give one tree. For the rest, the data are at least checked only once.
_OTHERS = frozenset(
    {"max_leaf_nodes", "ccp_alpha", "min_samples_leaf", "max_features", "criterion"}
)


def _sharing(model: Value, *counts: str) -> Sharing:
    # A classifier's fit negates such an array in place, so its trees depend on their order.
    has_unstable_directions = getattr(model.monotonic_cst, "dtype", None) == np.int8
    if has_unstable_directions or not isinstance(model.criterion, str):
        return Sharing()
    if model.random_state is None and model.max_leaf_nodes is None:
        return Sharing(nested=_ENDS.union(counts), cheaper=_OTHERS)
    return Sharing(nested=frozenset(counts), cheaper=_ENDS | _OTHERS)


class Tree(Family):
    classes = (*both("sklearn.DecisionTree"), *both("sklearn.ExtraTree"))

    def space(self, settings: Params, data: Profile) -> Params:
        return {
            "max_depth": log_count(2, 30),
            "min_samples_leaf": log_count(1, data.most_rows(100)),
        }

    def sharing(self, model: Value) -> Sharing:
        return _sharing(model)

    def shared_fit(self, model: Value, train: Split, predictions_only: bool) -> SharedFit | None:
        if not can_share(model, train, predictions_only):
            return None
        return SharedTrees(TreeGrower(model, train), predictions_only)


class Forest(Family):
    classes = both("sklearn.RandomForest")
    learned_as = "forest"
    is_forest = True
    counts = ("n_estimators",)

    def space(self, settings: Params, data: Profile) -> Params:
        space = {
            "n_estimators": Integer(100, 500),
            "max_features": log_range(0.1, 1),
            "min_samples_leaf": log_count(1, data.most_rows(20)),
        }
        if settings["criterion"] == "gini":
            space["criterion"] = ["gini", "entropy"]
        return space

    def sharing(self, model: Value) -> Sharing:
        # The out-of-bag score is not computed, so no fit may be one that could fail in it.
        if callable(model.oob_score) or (model.oob_score and not model.bootstrap):
            return Sharing()
        return _sharing(model, *self.counts)

    def shared_fit(self, model: Value, train: Split, predictions_only: bool) -> SharedFit | None:
        if model.oob_score and not (predictions_only and np.ndim(train.y) == 1):
            return None
        if not can_share(model, train, predictions_only):
            return None
        return SharedTrees(ForestGrower(model, train), predictions_only)


class ExtraTrees(Forest):
    classes = both("sklearn.ExtraTrees")
    learned_as = "extra trees"


FAMILIES = (Tree(), Forest(), ExtraTrees())
