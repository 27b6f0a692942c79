"""scikit-learn's neural networks."""

from __future__ import annotations

from ..._types import Params
from .base import Family, both, log_range


class Perceptrons(Family):
    classes = both("sklearn.MLP")

    def space(self, settings: Params) -> Params:
        space = {
            "hidden_layer_sizes": [(32,), (100,), (256,), (64, 64), (128, 128)],
            "alpha": log_range(1e-5, 10),
        }
        rate = (
            {} if settings["solver"] == "lbfgs" else {"learning_rate_init": log_range(3e-4, 2e-2)}
        )
        return space | rate


FAMILIES = (Perceptrons(),)
