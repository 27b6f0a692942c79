"""The units of a booster's penalties, which are those of its loss's derivatives."""

from __future__ import annotations

from typing import NamedTuple

from ..._types import Params, Value
from ..dimensions import Real
from .profile import Profile, scaled

#: The names that the libraries have for the squared error. None is a regressor's default.
_SQUARED = (None, "reg:squarederror", "regression", "regression_l2", "l2", "mse", "rmse")
_POISSON = ("poisson", "count:poisson")
_TWEEDIE = ("tweedie", "reg:tweedie")
#: What LightGBM and XGBoost take where no power is set.
USUAL_TWEEDIE_POWER = 1.5
#: A threshold runs from having no effect to holding back all but the strongest splits.
LEAST_THRESHOLD, MOST_THRESHOLD = 1e-3, 10


class Units(NamedTuple):
    """The usual sizes of one row's first and second derivatives of the loss."""

    gradient: float = 1.0
    #: A squared penalty, and the least weight of a leaf, are measured against this.
    hessian: float = 1.0

    @property
    def absolute_penalty(self) -> Real:
        """A range for the gradient below which a leaf is zero."""
        return scaled(LEAST_THRESHOLD, MOST_THRESHOLD, self.gradient)

    @property
    def least_gain(self) -> Real:
        """A range for the gain below which a split is refused."""
        return scaled(LEAST_THRESHOLD, MOST_THRESHOLD, self.gradient**2 / self.hessian)


def units_of(objective: Value, settings: Params, data: Profile) -> Units:
    """Other losses, such as those of classes and quantiles, have no units or unknown ones."""
    if objective in _SQUARED:
        return Units(data.target_spread)
    if objective in _POISSON:
        return Units(data.target_spread, data.target_size)
    if objective in _TWEEDIE:
        power = float(settings["tweedie_variance_power"] or USUAL_TWEEDIE_POWER)
        hessian = data.target_size ** (2 - power)
        return Units(hessian * data.target_spread / data.target_size, hessian)
    return Units()
