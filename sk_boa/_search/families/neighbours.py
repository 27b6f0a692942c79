"""Nearest neighbours."""

from __future__ import annotations

from ..._types import Params
from .base import Family, both, log_count


class Neighbours(Family):
    classes = both("sklearn.KNeighbors")

    def space(self, settings: Params) -> Params:
        space = {"n_neighbors": log_count(1, 50), "weights": ["uniform", "distance"]}
        takes_p = settings["metric"] == "minkowski" and not settings["metric_params"]
        return space | ({"p": [1, 2]} if takes_p else {})


FAMILIES = (Neighbours(),)
