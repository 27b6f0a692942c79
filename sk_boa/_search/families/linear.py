"""scikit-learn's linear models."""

from __future__ import annotations

from typing import ClassVar

from ..._types import Params, Value
from ..dimensions import Real
from .base import Family, both, log_range
from .profile import Profile, scaled
from .sharing import Sharing

LOSSES_WITH_EPSILON = ("huber", "epsilon_insensitive", "squared_epsilon_insensitive")
#: The losses of regression that grow as the square of the errors, and not in proportion.
SQUARED_LOSSES = ("squared_error", "squared_epsilon_insensitive")
#: Tweedie powers in use lie from 0 to 3. A far larger one would overflow the range's unit.
MOST_POWER = 5
#: Descent on a squared loss blows up if its rate times a row's squared length is above this.
DIVERGING_STEP = 20


def lasso_penalty(data: Profile) -> Real:
    """No coefficient survives an `alpha` above the widest column's spread times the target's."""
    low, high = (1e-4, 1) if data.measured else (1e-5, 10)
    return data.sparse_penalty(low, high, data.target_spread)


def _spanning(*ranges: Real) -> Real:
    return log_range(min(each.low for each in ranges), max(each.high for each in ranges))


class Logistic(Family):
    classes = ("sklearn.LogisticRegression",)

    def space(self, settings: Params, data: Profile) -> Params:
        if settings.get("penalty", "l2") is None or settings["C"] == float("inf"):
            return {"fit_intercept": [True, False]}
        C = data.inverse_penalty(1e-3, 1e3, 1 / data.weight)
        if settings["penalty"] in ("l1", "elasticnet") or settings["l1_ratio"]:
            C = scaled(1e-3 / data.features.widest, 1e3 / data.features.narrow, 1 / data.weight)
        return {"C": C}

    def sharing(self, model: Value) -> Sharing:
        if model.solver == "liblinear":
            return Sharing()
        # Without a penalty, the fit puts infinity in the place of C.
        is_unpenalised = getattr(model, "penalty", "l2") is None
        return Sharing(inert=frozenset({"intercept_scaling", *(["C"] if is_unpenalised else [])}))


class Untunable(Family):
    """Known, but with nothing worth a search. The error that says so gives the reason."""

    reason = "it has no penalty. Ridge is the same model with one"
    classes: ClassVar[tuple[str, ...]] = ("sklearn.LinearRegression",)


class SelfTuning(Untunable):
    reason = "it chooses its own penalty when it is fitted"
    classes = (
        "sklearn.ElasticNetCV",
        "sklearn.LarsCV",
        "sklearn.LassoCV",
        "sklearn.LassoLarsCV",
        "sklearn.LogisticRegressionCV",
        "sklearn.MultiTaskElasticNetCV",
        "sklearn.MultiTaskLassoCV",
        "sklearn.OrthogonalMatchingPursuitCV",
        "sklearn.RidgeCV",
        "sklearn.RidgeClassifierCV",
    )


class Ridge(Family):
    classes = ("sklearn.Ridge", "sklearn.RidgeClassifier")

    def space(self, settings: Params, data: Profile) -> Params:
        # The best penalty is the features' variance times the ratio of noise to signal.
        return {"alpha": data.penalty(1e-3, 1e3, data.weight)}


class Lasso(Family):
    classes = ("sklearn.Lasso", "sklearn.MultiTaskLasso", "sklearn.LassoLars")

    def space(self, settings: Params, data: Profile) -> Params:
        return {"alpha": lasso_penalty(data)}


class ElasticNet(Family):
    classes = ("sklearn.ElasticNet", "sklearn.MultiTaskElasticNet")

    def space(self, settings: Params, data: Profile) -> Params:
        # The squared part of the penalty does not follow the target, and must be able to vanish.
        alpha = _spanning(lasso_penalty(data), data.penalty(1e-5, 1e-4))
        return {"alpha": alpha, "l1_ratio": Real(0.05, 1)}


class Generalised(Family):
    classes: ClassVar[tuple[str, ...]] = ("sklearn.GammaRegressor", "sklearn.TweedieRegressor")
    has_usual_score = False  # it is the share of deviance explained

    def space(self, settings: Params, data: Profile) -> Params:
        return {"alpha": data.penalty(1e-5, 10, data.target_size ** self._degree(settings))}

    def _degree(self, settings: Params) -> float:
        """The power of the target's size with which the deviance's curvature grows."""
        power = settings["power"]
        if not isinstance(power, int | float) or abs(power) > MOST_POWER:
            return 0
        is_log = settings["link"] == "log" or (settings["link"] == "auto" and power > 0)
        return 2 - power if is_log else -power


class Poisson(Generalised):
    classes = ("sklearn.PoissonRegressor",)

    def _degree(self, settings: Params) -> float:
        return 1


class Huber(Family):
    classes = ("sklearn.HuberRegressor",)

    def space(self, settings: Params, data: Profile) -> Params:
        # Its loss grows as the target does, and its penalty as the square.
        alpha = data.penalty(1e-5, 100, data.weight / data.target_spread)
        return {"alpha": alpha, "epsilon": Real(1.05, 3)}


class StochasticGradient(Family):
    classes = both("sklearn.SGD")

    def space(self, settings: Params, data: Profile) -> Params:
        has_rate = settings["learning_rate"] != "optimal"
        space: Params = {"alpha": self._penalty(settings, data)}
        if settings["penalty"] is None and has_rate:
            space["alpha"] = [settings["alpha"]]  # it is then neither a penalty nor a rate
        if settings["penalty"] == "elasticnet":
            space["l1_ratio"] = Real(0, 1)
        return space | ({"eta0": self._rate(settings, data)} if has_rate else {})

    def ceilings(self, settings: Params, data: Profile) -> Params:
        if data.measured is None or settings["loss"] not in SQUARED_LOSSES:
            return {}
        return {"eta0": DIVERGING_STEP / data.features.squared_length}

    def _penalty(self, settings: Params, data: Profile) -> Real:
        unit = 1.0 if settings["loss"] in SQUARED_LOSSES else 1 / data.target_spread
        if settings["penalty"] == "l1":
            return data.sparse_penalty(1e-7, 0.1, unit * data.target_spread)
        return data.penalty(1e-7, 0.1, unit)

    def _rate(self, settings: Params, data: Profile) -> Real:
        """A step moves a row's prediction by the rate, times its slope and its squared length."""
        unit = 1.0 if settings["loss"] in SQUARED_LOSSES else data.target_spread
        return scaled(0.003, 1, unit / data.features.squared_length)

    def sharing(self, model: Value) -> Sharing:
        is_inert = {
            "l1_ratio": model.penalty in ("l1", "l2"),
            "epsilon": model.loss not in LOSSES_WITH_EPSILON,
            "power_t": model.learning_rate != "invscaling",
            "eta0": model.learning_rate == "optimal",
            "validation_fraction": not model.early_stopping,
        }
        return Sharing(inert=frozenset(name for name in is_inert if is_inert[name]))


FAMILIES = (
    Logistic(),
    Untunable(),
    SelfTuning(),
    Ridge(),
    Lasso(),
    ElasticNet(),
    Generalised(),
    Poisson(),
    Huber(),
    StochasticGradient(),
)
