"""scikit-learn's bagging."""

from __future__ import annotations

from ..._types import Params
from ..dimensions import Real
from .base import Family, both, log_count
from .profile import Profile


def has_trees(settings: Params) -> bool:
    """Whether an ensemble's members are single trees, of which it can afford many."""
    inner = settings["estimator"]
    return inner is None or type(inner).__module__.startswith("sklearn.tree.")


class Bagging(Family):
    classes = both("sklearn.Bagging")

    def space(self, settings: Params, data: Profile) -> Params:
        space = {
            "n_estimators": log_count(30, 300) if has_trees(settings) else log_count(10, 30),
            "max_samples": Real(0.5, 1.0),
        }
        # A pipeline's steps may count on getting every column.
        is_pipeline = hasattr(settings["estimator"], "steps")
        return space | ({} if is_pipeline else {"max_features": Real(0.4, 1.0)})


FAMILIES = (Bagging(),)
