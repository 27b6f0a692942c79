"""Support vector machines."""

from __future__ import annotations

import math
from collections.abc import Collection

from ..._types import Params, Value
from ..dimensions import Real
from .base import Family, log_range
from .linear import SQUARED_LOSSES
from .profile import Profile, rounded, scaled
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
#: Where libsvm's time grows with C, its range is not widened past this many times its top.
MOST_WIDENING = 10
#: The most that columns of unequal spread raise the top of `gamma`.
MOST_IMBALANCE = 30
#: A polynomial kernel is taken to be no larger than e to this power, which a float can hold.
MOST_LOG_SIZE = 200
#: `tol` is in the target's units, and must stay below this share of its spread.
MOST_TOLERANCE = 0.01


class LinearVectors(Family):
    classes = ("sklearn.LinearSVC", "sklearn.LinearSVR")

    def space(self, settings: Params, data: Profile) -> Params:
        unit = 1.0 if settings["loss"] in SQUARED_LOSSES else data.target_spread
        return {"C": data.inverse_penalty(1e-3, 100, unit / data.weight)}


def numeric_gamma(gamma: Value, data: Profile) -> float | None:
    """The number that `gamma` stands for, if the data tell."""
    if isinstance(gamma, int | float):
        return gamma
    if data.n_features is None or data.measured is None:
        return None
    return 1 / data.n_features / (data.measured.cell_variance if gamma == "scale" else 1)


def gamma_range(kernel: str, data: Profile) -> Real:
    """Around the inverse of what the kernel multiplies `gamma` by."""
    features = data.measured
    if features is None:
        return log_range(3e-4, 1)
    if kernel == "sigmoid":
        return scaled(0.01, 3, 1 / features.squared_length)
    # In few dimensions rows have near neighbours, so a narrow kernel may pay. So it may if the
    # signal lies in narrow columns, which count for little in the distance.
    top = max(3, 20 / math.sqrt(features.count))
    top *= min(math.sqrt(features.coarse / features.fine), MOST_IMBALANCE)
    if kernel == "laplacian":  # it sums the columns' distances, and not their squares
        return scaled(0.01, top, 1 / math.sqrt(features.variance * features.count))
    return scaled(0.01, top, 1 / features.variance)


def kernel_size(settings: Params, data: Profile) -> float:
    """How much the kernel varies between rows, against the same kernel on scaled columns."""
    features = data.features
    if settings["kernel"] == "linear":
        return features.coarse
    gamma = numeric_gamma(settings["gamma"], data)
    if settings["kernel"] not in ("poly", "polynomial") or not gamma or not data.measured:
        return 1.0
    degree = max(3, settings["degree"]) if isinstance(settings["degree"], int) else 3
    growth = (degree - 1) * math.log(max(1, gamma * features.squared_length))
    return gamma * features.variance * math.exp(min(growth, MOST_LOG_SIZE))


def _cost_range(settings: Params, data: Profile) -> Real:
    low, high = (0.1, 300) if settings["kernel"] == "rbf" else (0.01, 30)
    return scaled(low, high, data.target_spread / kernel_size(settings, data) / data.weight)


def _tolerance(settings: Params, data: Profile) -> Params:
    """On a tiny target, the solver would stop before its first step."""
    most = MOST_TOLERANCE * data.target_spread
    is_loose = (
        data.target_spread < 1 and isinstance(settings["tol"], float) and settings["tol"] > most
    )
    return {"tol": [rounded(most / 10)]} if is_loose else {}


def _kernel_space(settings: Params, data: Profile) -> Params:
    if settings["kernel"] == "poly":
        return {"degree": [2, 3], "coef0": Real(0, 2)}
    has_gamma = settings["kernel"] in ("rbf", "sigmoid")
    return {"gamma": gamma_range(settings["kernel"], data)} if has_gamma else {}


def _has_known_kernel(model: Value) -> bool:
    return isinstance(model.kernel, str) and model.kernel in KERNEL_PARAMS


class SupportVectors(Family):
    classes = ("sklearn.SVC",)
    learned_as = "svm"
    has_starts_in_units = True

    def starts(self, settings: Params, data: Profile, searched: Collection[str]) -> list[Params]:
        """They were learned with the usual kernel, on features and a target of unit variance."""
        if settings["kernel"] != "rbf":
            return []
        units = dict.fromkeys(["C", "epsilon"], data.target_spread)
        units["gamma"] = 1 / data.features.variance
        starts = super().starts(settings, data, searched)
        return [{name: rounded(value * units[name]) for name, value in s.items()} for s in starts]

    def space(self, settings: Params, data: Profile) -> Params:
        space = {"C": _cost_range(settings, data)} | _kernel_space(settings, data)
        return space | _tolerance(settings, data)

    def ceilings(self, settings: Params, data: Profile) -> Params:
        is_unbounded = data.measured is not None and settings["kernel"] in ("linear", "poly")
        # On a tiny target its own C is huge, and was only quick because its `tol` was loose.
        if not is_unbounded and not _tolerance(settings, data):
            return {}
        return {"C": MOST_WIDENING * _cost_range(settings, data).high}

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
        return super().space(settings, data) | {"epsilon": scaled(0.003, 0.5, data.target_spread)}


class NuClassification(SupportVectors):
    classes = ("sklearn.NuSVC",)

    def space(self, settings: Params, data: Profile) -> Params:
        # Only a `nu` below a bound that depends on the classes is feasible, so we only lower it.
        return _kernel_space(settings, data) | {
            "nu": log_range(settings["nu"] / 20, settings["nu"])
        }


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
