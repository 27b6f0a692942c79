"""scikit-learn's neural networks."""

from __future__ import annotations

from ..._types import Params, Value
from .base import Family, both, log_range
from .profile import Profile, scaled
from .sharing import Sharing

SGD_ONLY = frozenset({"learning_rate", "momentum", "nesterovs_momentum", "power_t"})
ADAM_ONLY = frozenset({"beta_1", "beta_2", "epsilon"})
STOCHASTIC_ONLY = frozenset({"learning_rate_init", "batch_size", "shuffle", "n_iter_no_change"})


class Perceptrons(Family):
    classes = both("sklearn.MLP")
    learned_as = "network"

    def space(self, settings: Params, data: Profile) -> Params:
        space = {
            "hidden_layer_sizes": [(32,), (100,), (256,), (64, 64), (128, 128)],
            # Two layers share the target's size, so their squared weights grow in proportion.
            "alpha": scaled(1e-5, 10, data.target_spread),
        }
        rate = (
            {} if settings["solver"] == "lbfgs" else {"learning_rate_init": log_range(3e-4, 2e-2)}
        )
        return space | rate

    def sharing(self, model: Value) -> Sharing:
        if model.solver == "lbfgs":
            inert = SGD_ONLY | ADAM_ONLY | STOCHASTIC_ONLY
        elif model.solver == "adam":
            inert = SGD_ONLY | {"max_fun"}
        else:
            inert = ADAM_ONLY | {"max_fun"}
            if model.learning_rate != "invscaling":
                inert |= {"power_t"}
        if not model.early_stopping:
            inert |= {"validation_fraction"}
        return Sharing(inert=inert)


FAMILIES = (Perceptrons(),)
