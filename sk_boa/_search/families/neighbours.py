"""Nearest neighbours."""

from __future__ import annotations

from scipy import sparse

from ..._types import Params, Value
from .base import Family, both, log_count
from .neighbours_shared import TRUE_METRICS, NeighbourFits
from .profile import Profile
from .sharing import OwnFits, SharedFit, Sharing, Split


class Neighbours(Family):
    classes = both("sklearn.KNeighbors")
    learned_as = "neighbours"

    def space(self, settings: Params, data: Profile) -> Params:
        counts = log_count(1, data.most_rows(50, least=1))
        space = {"n_neighbors": counts, "weights": ["uniform", "distance"]}
        takes_p = settings["metric"] == "minkowski" and not settings["metric_params"]
        return space | ({"p": [1, 2]} if takes_p else {})

    def ceilings(self, settings: Params, data: Profile) -> Params:
        # One of two folds trains on half of the rows.
        return {} if data.n_rows is None else {"n_neighbors": data.n_rows // 2}

    def sharing(self, model: Value) -> Sharing:
        nested = frozenset({"n_neighbors", "weights", "algorithm", "leaf_size"})
        ignores_p = isinstance(model.metric, str) and model.metric not in ("minkowski", "p")
        return Sharing(nested, inert=frozenset({"p"} if ignores_p else ()))

    def shared_fit(self, model: Value, train: Split, predictions_only: bool) -> SharedFit | None:
        # Some distances round otherwise when X is the very object that was fitted. A scorer that
        # may change X gets a copy, and would find other neighbours for the training rows.
        if not predictions_only and str(model.metric) not in TRUE_METRICS:
            return None
        # The library's routines do not all read `metric_params` alike, and a graph of distances
        # may hold too few neighbours for the largest member.
        is_graph = model.metric == "precomputed" and sparse.issparse(train.X)
        is_known = isinstance(model.metric, str) and not model.metric_params and not is_graph
        serving = NeighbourFits if predictions_only and is_known else OwnFits
        return serving(model, train, predictions_only)


FAMILIES = (Neighbours(),)
