"""Support vector machines."""

from __future__ import annotations

from ..._types import Params, Value
from ..dimensions import Real
from .base import Family, log_range
from .profile import Profile
from .sharing import OwnFits, SharedFit, Sharing, Split, has_only
from .svm_shared import KernelFits

KERNEL_PARAMS = {
    "linear": frozenset[str](),
    "rbf": frozenset({"gamma"}),
    "sigmoid": frozenset({"gamma", "coef0"}),
    "poly": frozenset({"gamma", "coef0", "degree"}),
}
#: These leave the kernel as it is. Each class has only some of them.
SOLVER_PARAMS = frozenset({"C", "nu", "epsilon", "class_weight", "tol", "shrinking", "max_iter"})
PREDICTION_PARAMS = frozenset({"decision_function_shape", "break_ties"})
#: A larger degree does not fit a C int, and fails even on a kernel that ignores it.
MOST_DEGREE = 2**31 - 1


class LinearVectors(Family):
    classes = ("sklearn.LinearSVC", "sklearn.LinearSVR")

    def space(self, settings: Params, data: Profile) -> Params:
        return {"C": log_range(1e-3, 100)}


def _kernel_space(settings: Params) -> Params:
    if settings["kernel"] == "poly":
        return {"degree": [2, 3], "coef0": Real(0, 2)}
    return {"gamma": log_range(3e-4, 1)} if settings["kernel"] in ("rbf", "sigmoid") else {}


def _has_known_kernel(model: Value) -> bool:
    return isinstance(model.kernel, str) and model.kernel in KERNEL_PARAMS


class SupportVectors(Family):
    classes = ("sklearn.SVC",)

    def space(self, settings: Params, data: Profile) -> Params:
        C = log_range(0.1, 300) if settings["kernel"] == "rbf" else log_range(0.01, 30)
        return {"C": C} | _kernel_space(settings)

    def sharing(self, model: Value) -> Sharing:
        if model.degree > MOST_DEGREE:
            return Sharing()
        if not _has_known_kernel(model):
            return Sharing(inert=KERNEL_PARAMS["poly"])
        used = KERNEL_PARAMS[model.kernel]
        own = (SOLVER_PARAMS | PREDICTION_PARAMS).intersection(model.get_params(deep=False))
        return Sharing(cheaper=own | used, inert=KERNEL_PARAMS["poly"] - used)

    def shared_fit(self, model: Value, train: Split, predictions_only: bool) -> SharedFit | None:
        is_known = _has_known_kernel(model) and has_only(train.params, "sample_weight")
        serving = KernelFits if is_known and not model.verbose else OwnFits
        return serving(model, train, predictions_only)


class EpsilonRegression(SupportVectors):
    classes = ("sklearn.SVR",)

    def space(self, settings: Params, data: Profile) -> Params:
        return super().space(settings, data) | {"epsilon": log_range(0.003, 0.5)}


class NuClassification(SupportVectors):
    classes = ("sklearn.NuSVC",)

    def space(self, settings: Params, data: Profile) -> Params:
        # Only a `nu` below a bound that depends on the classes is feasible, so we only lower it.
        return _kernel_space(settings) | {"nu": log_range(settings["nu"] / 20, settings["nu"])}


class NuRegression(SupportVectors):
    classes = ("sklearn.NuSVR",)

    def space(self, settings: Params, data: Profile) -> Params:
        return super().space(settings, data) | {"nu": Real(0.1, 0.9)}


FAMILIES = (
    LinearVectors(),
    SupportVectors(),
    EpsilonRegression(),
    NuClassification(),
    NuRegression(),
)
