"""Linear models that learn from one row at a time, other than the two general ones."""

from __future__ import annotations

import sklearn

from ..._types import Params
from .base import Family, both, log_range
from .profile import Profile, scaled

#: From scikit-learn 1.8, only the constructor reads the passive-aggressive models' `C`.
CAN_SET_STEP = tuple(map(int, sklearn.__version__.split(".")[:2])) < (1, 8)


class Perceptron(Family):
    classes = ("sklearn.Perceptron",)

    def space(self, settings: Params, data: Profile) -> Params:
        # Each step shrinks the weights by `alpha` times the rate, whatever the features' units.
        return {"penalty": ["l2", "l1", None], "alpha": log_range(1e-7, 1e-2)}


class PassiveAggressive(Family):
    classes = both("sklearn.PassiveAggressive")

    def space(self, settings: Params, data: Profile) -> Params:
        unit = 1.0 if str(settings["loss"]).startswith("squared") else data.target_spread
        space: Params = {"average": [False, True]}
        if CAN_SET_STEP:
            space["C"] = data.inverse_penalty(1e-4, 1, unit)
        if str(settings["loss"]).endswith("epsilon_insensitive"):
            space["epsilon"] = scaled(0.003, 0.5, data.target_spread)
        return space


class OneClass(Family):
    classes = ("sklearn.SGDOneClassSVM",)

    def space(self, settings: Params, data: Profile) -> Params:
        return {"nu": log_range(0.01, 0.5)}


FAMILIES = (Perceptron(), PassiveAggressive(), OneClass())
