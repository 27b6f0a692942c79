"""scikit-learn's linear models."""

from __future__ import annotations

from ..._types import Params, Value
from ..dimensions import Real
from .base import Family, both, log_range
from .profile import Profile
from .sharing import Sharing

LOSSES_WITH_EPSILON = ("huber", "epsilon_insensitive", "squared_epsilon_insensitive")


class Logistic(Family):
    classes = ("sklearn.LogisticRegression",)

    def space(self, settings: Params, data: Profile) -> Params:
        if settings.get("penalty", "l2") is None or settings["C"] == float("inf"):
            return {"fit_intercept": [True, False]}
        return {"C": log_range(1e-3, 1e3)}

    def sharing(self, model: Value) -> Sharing:
        if model.solver == "liblinear":
            return Sharing()
        # Without a penalty, the fit puts infinity in the place of C.
        is_unpenalised = getattr(model, "penalty", "l2") is None
        return Sharing(inert=frozenset({"intercept_scaling", *(["C"] if is_unpenalised else [])}))


class SelfTuningLogistic(Family):
    classes = ("sklearn.LogisticRegressionCV",)  # it tunes itself, and has no C


class Ridge(Family):
    classes = ("sklearn.Ridge", "sklearn.RidgeClassifier")

    def space(self, settings: Params, data: Profile) -> Params:
        return {"alpha": log_range(1e-3, 1e3)}


class Lasso(Family):
    classes = ("sklearn.Lasso", "sklearn.MultiTaskLasso")

    def space(self, settings: Params, data: Profile) -> Params:
        return {"alpha": log_range(1e-5, 10)}


class ElasticNet(Family):
    classes = ("sklearn.ElasticNet",)

    def space(self, settings: Params, data: Profile) -> Params:
        return {"alpha": log_range(1e-5, 10), "l1_ratio": Real(0.05, 1)}


class Generalised(Family):
    classes = ("sklearn.PoissonRegressor", "sklearn.GammaRegressor", "sklearn.TweedieRegressor")
    has_usual_score = False  # it is the share of deviance explained

    def space(self, settings: Params, data: Profile) -> Params:
        return {"alpha": log_range(1e-5, 10)}


class Huber(Family):
    classes = ("sklearn.HuberRegressor",)

    def space(self, settings: Params, data: Profile) -> Params:
        return {"alpha": log_range(1e-5, 100), "epsilon": Real(1.05, 3)}


class StochasticGradient(Family):
    classes = both("sklearn.SGD")

    def space(self, settings: Params, data: Profile) -> Params:
        mix = {"l1_ratio": Real(0, 1)} if settings["penalty"] == "elasticnet" else {}
        return {"alpha": log_range(1e-7, 0.1)} | mix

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
    SelfTuningLogistic(),
    Ridge(),
    Lasso(),
    ElasticNet(),
    Generalised(),
    Huber(),
    StochasticGradient(),
)
