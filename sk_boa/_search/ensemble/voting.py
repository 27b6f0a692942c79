"""The estimators that `ensemble_` can be. Users' pickles name this module.

They are scikit-learn's voting estimators, taught to take several outputs, decision values and
any fit parameters. Members see the labels as given, so a `class_weight` by label still works.
"""

from __future__ import annotations

import copy
from collections.abc import Sequence
from functools import partial
from typing import Self

import numpy as np
from sklearn.base import clone, is_classifier
from sklearn.ensemble import VotingClassifier, VotingRegressor
from sklearn.utils import Bunch, Tags, get_tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.parallel import Parallel, delayed
from sklearn.utils.validation import check_is_fitted

from ..._optimizers import Array
from ..._types import Data, Estimator, Params, Value
from ..fitting.job import build, own_copies
from ..fitting.layout import DECISIONS, VALUES, Layout


class _Blend:
    verbose = False

    def __init__(
        self,
        estimators: list[tuple[str, Estimator]],
        *,
        weights: Sequence[float] | None = None,
        params: list[Params] | None = None,
        blends: str = "",
        n_jobs: int | None = None,
    ) -> None:
        self.estimators, self.weights, self.params = estimators, weights, params
        self.blends, self.n_jobs = blends, n_jobs

    def fit(self, X: Data, y: Data, **params: Value) -> Self:
        """Fit every member. Each is given all the fit parameters."""
        fitted = Parallel(self.n_jobs)(
            delayed(_unfitted(member).fit)(X, y, **own_copies(params, X))
            for _, member in self.estimators
        )
        return self._adopt(fitted, Layout.of(y, is_classifier(self)))

    def predict(self, X: Data) -> Array:
        """The weighted mean of the members' values, or the class that it favours."""
        matrix = self._matrix(X)
        return self._layout.predict(matrix)

    def _adopt(self, fitted: list[Value], layout: Layout) -> Self:
        """Take members that are fitted already."""
        weights = np.ones(len(fitted)) if self.weights is None else np.array(self.weights, float)
        if len(weights) != len(fitted):
            raise ValueError(f"weights must have {len(fitted)} values, got {self.weights!r}.")
        self.estimators_, self.weights_, self.params_ = fitted, weights / weights.sum(), self.params
        self.named_estimators_ = Bunch(**dict(zip(dict(self.estimators), fitted, strict=True)))
        # Plain lists, so that the saved form does not depend on a class of ours.
        self._classes, self._n_outputs = list(layout.classes), layout.n_outputs
        if layout.classes:
            self.classes_ = layout.classes[0] if layout.n_outputs == 1 else fitted[0].classes_
        if hasattr(fitted[0], "feature_names_in_"):
            self.feature_names_in_ = fitted[0].feature_names_in_
        return self

    @property
    def _layout(self) -> Layout:
        return Layout(tuple(self._classes), self._n_outputs)

    def _matrix(self, X: Data) -> Array:
        check_is_fitted(self)
        layout, total = self._layout, np.zeros(1)
        for weight, member in zip(self.weights_, self.estimators_, strict=True):
            output = layout.read(member, partial(_call, member, X))
            total = total + weight * layout.as_kind(self.blends, output)
        return total

    def __sklearn_tags__(self) -> Tags:
        tags, first = super().__sklearn_tags__(), get_tags(self.estimators[0][1])  # type: ignore[misc]
        tags.input_tags, tags.target_tags = first.input_tags, first.target_tags
        return tags


class BlendedRegressor(_Blend, VotingRegressor):
    """A weighted mean of regressors, with `estimators_`, `weights_` and `params_`."""


class BlendedClassifier(_Blend, VotingClassifier):
    """A weighted mean of classifiers' probabilities or, if `blends` says so, decision values."""

    voting, flatten_transform = "soft", True

    @available_if(lambda self: self.blends != DECISIONS)
    def predict_proba(self, X: Data) -> Array | list[Array]:
        """The weighted mean of the members' probabilities, in the form that they give."""
        matrix = self._matrix(X).clip(0, 1)  # the weights can add up to a hair over 1
        blocks = self._layout.blocks(matrix)
        if len(blocks) == 1:
            return matrix
        is_listed = isinstance(self.classes_, list)
        return blocks if is_listed else np.column_stack([block[:, -1] for block in blocks])

    @available_if(lambda self: self.blends != DECISIONS)
    def predict_log_proba(self, X: Data) -> Array | list[Array]:
        """The logarithm of `predict_proba`."""
        found = self.predict_proba(X)
        with np.errstate(divide="ignore"):
            return list(map(np.log, found)) if isinstance(found, list) else np.log(found)

    @available_if(lambda self: any(hasattr(m, "decision_function") for _, m in self.estimators))
    def decision_function(self, X: Data) -> Array:
        """The mean decision value or, for a blend of probabilities, its log odds."""
        matrix = self._matrix(X)
        return self._layout.decisions(self.blends, matrix)


def assemble(
    estimator: Estimator,
    fitted: list[Value],
    weights: Array,
    params: list[Params],
    kind: str,
    layout: Layout,
) -> BlendedRegressor | BlendedClassifier:
    blend = BlendedRegressor if kind == VALUES else BlendedClassifier
    members = [(f"member{place}", build(estimator, own)) for place, own in enumerate(params)]
    shares = (weights / weights.sum()).tolist()
    return blend(members, weights=shares, params=params, blends=kind)._adopt(fitted, layout)


def _unfitted(member: Estimator) -> Estimator:
    try:
        return clone(member)
    except RuntimeError:  # CatBoost copies a list that it is given, which `clone` refuses
        return copy.deepcopy(member)


def _call(model: Estimator, X: Data, method: str) -> Data:
    return getattr(model, method)(X)
