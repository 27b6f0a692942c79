"""Linear regressions that choose their features one by one, or by Bayesian priors."""

from __future__ import annotations

from ..._types import Params
from .base import Family, log_count
from .profile import Profile, scaled

#: Without data, the most coefficients to try. Matching pursuit fails if there are fewer columns.
USUAL_COEFFICIENTS = 10


def _most_coefficients(data: Profile) -> int:
    if data.n_rows is None or data.n_features is None:
        return USUAL_COEFFICIENTS
    # A path ends when it has used up the columns that vary, or the rows of a fold.
    columns = data.measured.count if data.measured else data.n_features
    return max(1, min(columns, data.n_rows // 2 - 1))


class LeastAngle(Family):
    classes = ("sklearn.Lars",)

    def space(self, settings: Params, data: Profile) -> Params:
        return {"n_nonzero_coefs": log_count(1, _most_coefficients(data))}

    def ceilings(self, settings: Params, data: Profile) -> Params:
        # Its own 500 usually means "all", and every count beyond the columns is the same model.
        return {} if data.n_features is None else {"n_nonzero_coefs": data.n_features}


class MatchingPursuit(Family):
    classes = ("sklearn.OrthogonalMatchingPursuit",)

    def space(self, settings: Params, data: Profile) -> Params:
        if settings["tol"] is None:
            return {"n_nonzero_coefs": log_count(1, _most_coefficients(data))}
        # `tol` overrides the count. It bounds the sum of the squared residuals.
        return {"tol": scaled(1e-3, 0.5, (data.n_rows or 100) * data.target_spread**2)}

    def ceilings(self, settings: Params, data: Profile) -> Params:
        return {} if data.n_features is None else {"n_nonzero_coefs": data.n_features}


class InformationCriterion(Family):
    classes = ("sklearn.LassoLarsIC",)

    def space(self, settings: Params, data: Profile) -> Params:
        return {"criterion": ["aic", "bic"]}


def _squared_coefficient(data: Profile) -> float:
    return (data.target_spread / data.features.widest) ** 2


class BayesianRidge(Family):
    classes = ("sklearn.BayesianRidge",)

    def space(self, settings: Params, data: Profile) -> Params:
        # The prior of the coefficients' precision: the first raises it, and the second lowers it.
        return {
            "lambda_1": scaled(1e-6, 30),
            "lambda_2": scaled(1e-6, 1, _squared_coefficient(data)),
        }


class Relevance(Family):
    classes = ("sklearn.ARDRegression",)

    def space(self, settings: Params, data: Profile) -> Params:
        unit = _squared_coefficient(data)
        return {
            "threshold_lambda": scaled(100, 1e6, 1 / unit),
            "lambda_2": scaled(1e-8, 0.01, unit),
        }


FAMILIES = (LeastAngle(), MatchingPursuit(), InformationCriterion(), BayesianRidge(), Relevance())
