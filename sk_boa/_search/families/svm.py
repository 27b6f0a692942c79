"""Support vector machines."""

from __future__ import annotations

from ..._types import Params
from ..dimensions import Real
from .base import Family, log_range


class LinearVectors(Family):
    classes = ("sklearn.LinearSVC", "sklearn.LinearSVR")

    def space(self, settings: Params) -> Params:
        return {"C": log_range(1e-3, 100)}


def _kernel_space(settings: Params) -> Params:
    if settings["kernel"] == "poly":
        return {"degree": [2, 3], "coef0": Real(0, 2)}
    return {"gamma": log_range(3e-4, 1)} if settings["kernel"] in ("rbf", "sigmoid") else {}


class SupportVectors(Family):
    classes = ("sklearn.SVC",)

    def space(self, settings: Params) -> Params:
        C = log_range(0.1, 300) if settings["kernel"] == "rbf" else log_range(0.01, 30)
        return {"C": C} | _kernel_space(settings)


class EpsilonRegression(SupportVectors):
    classes = ("sklearn.SVR",)

    def space(self, settings: Params) -> Params:
        return super().space(settings) | {"epsilon": log_range(0.003, 0.5)}


class NuClassification(SupportVectors):
    classes = ("sklearn.NuSVC",)

    def space(self, settings: Params) -> Params:
        # Only a `nu` below a bound that depends on the classes is feasible, so we only lower it.
        return _kernel_space(settings) | {"nu": log_range(settings["nu"] / 20, settings["nu"])}


class NuRegression(SupportVectors):
    classes = ("sklearn.NuSVR",)

    def space(self, settings: Params) -> Params:
        return super().space(settings) | {"nu": Real(0.1, 0.9)}


FAMILIES = (
    LinearVectors(),
    SupportVectors(),
    EpsilonRegression(),
    NuClassification(),
    NuRegression(),
)
