"""scikit-learn's single trees and forests."""

from __future__ import annotations

from ..._types import Params
from ..dimensions import Integer
from .base import Family, both, log_count, log_range


class Tree(Family):
    classes = both("sklearn.DecisionTree")

    def space(self, settings: Params) -> Params:
        return {"max_depth": log_count(2, 30), "min_samples_leaf": log_count(1, 100)}


class Forest(Family):
    classes = (*both("sklearn.RandomForest"), *both("sklearn.ExtraTrees"))
    is_forest = True
    counts = ("n_estimators",)

    def space(self, settings: Params) -> Params:
        space = {
            "n_estimators": Integer(100, 500),
            "max_features": log_range(0.1, 1),
            "min_samples_leaf": log_count(1, 12),
        }
        if settings["criterion"] == "gini":
            space["criterion"] = ["gini", "entropy"]
        return space


FAMILIES = (Tree(), Forest())
