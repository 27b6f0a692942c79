"""Kernel ridge regression. Its penalty does not depend on the target's units."""

from __future__ import annotations

from ..._types import Params
from ..dimensions import Real
from .base import Family, log_range
from .profile import Profile, scaled
from .svm import gamma_range, kernel_size


class KernelRidge(Family):
    classes = ("sklearn.KernelRidge",)

    def space(self, settings: Params, data: Profile) -> Params:
        kernel = settings["kernel"]
        if kernel == "linear":
            return {"alpha": data.penalty(1e-3, 1e3, data.weight)}
        if kernel in ("poly", "polynomial"):
            alpha = scaled(1e-3, 100, kernel_size(settings, data) * data.weight)
            return {"alpha": alpha, "degree": [2, 3], "coef0": Real(0, 2)}
        space = {"alpha": scaled(1e-4, 10, data.weight)}
        if kernel == "chi2":
            space["gamma"] = log_range(1e-3, 10)
        elif kernel in ("rbf", "laplacian", "sigmoid"):
            space["gamma"] = gamma_range(kernel, data)
        return space


FAMILIES = (KernelRidge(),)
