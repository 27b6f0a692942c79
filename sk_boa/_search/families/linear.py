"""scikit-learn's linear models."""

from __future__ import annotations

from ..._types import Params
from ..dimensions import Real
from .base import Family, both, log_range


class Logistic(Family):
    classes = ("sklearn.LogisticRegression",)

    def space(self, settings: Params) -> Params:
        if settings.get("penalty", "l2") is None or settings["C"] == float("inf"):
            return {"fit_intercept": [True, False]}
        return {"C": log_range(1e-3, 1e3)}


class SelfTuningLogistic(Family):
    classes = ("sklearn.LogisticRegressionCV",)  # it tunes itself, and has no C


class Ridge(Family):
    classes = ("sklearn.Ridge", "sklearn.RidgeClassifier")

    def space(self, settings: Params) -> Params:
        return {"alpha": log_range(1e-3, 1e3)}


class Lasso(Family):
    classes = ("sklearn.Lasso", "sklearn.MultiTaskLasso")

    def space(self, settings: Params) -> Params:
        return {"alpha": log_range(1e-5, 10)}


class ElasticNet(Family):
    classes = ("sklearn.ElasticNet",)

    def space(self, settings: Params) -> Params:
        return {"alpha": log_range(1e-5, 10), "l1_ratio": Real(0.05, 1)}


class Generalised(Family):
    classes = ("sklearn.PoissonRegressor", "sklearn.GammaRegressor", "sklearn.TweedieRegressor")
    has_usual_score = False  # it is the share of deviance explained

    def space(self, settings: Params) -> Params:
        return {"alpha": log_range(1e-5, 10)}


class Huber(Family):
    classes = ("sklearn.HuberRegressor",)

    def space(self, settings: Params) -> Params:
        return {"alpha": log_range(1e-5, 100), "epsilon": Real(1.05, 3)}


class StochasticGradient(Family):
    classes = both("sklearn.SGD")

    def space(self, settings: Params) -> Params:
        mix = {"l1_ratio": Real(0, 1)} if settings["penalty"] == "elasticnet" else {}
        return {"alpha": log_range(1e-7, 0.1)} | mix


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
