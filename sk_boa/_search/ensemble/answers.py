"""A search's methods of prediction, which ask the ensemble if there is one."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps

from sklearn.utils.metaestimators import available_if

from ..._types import Data, Value
from .._compat import BaseSearchCV, uses_own_score
from .own_score import blend_scorer


def _view(search: Value) -> Value:
    """The search as scikit-learn's own methods need to see it: the ensemble as its best model."""
    if "ensemble_" not in vars(search):
        return search
    view = object.__new__(type(search))
    vars(view).update(vars(search), best_estimator_=search.ensemble_)
    return view


def _scoring_view(search: Value) -> Value:
    """The same, with a scorer that means for the ensemble what it meant for the candidates."""
    view = _view(search)
    if view is search or isinstance(search.scorer_, dict):
        return view
    members = search.ensemble_.estimators_
    if len(members) == 1 and uses_own_score(search.scorer_):
        view.best_estimator_ = members[0]
    else:
        view.scorer_ = blend_scorer(search.best_estimator_, search.scorer_)
    return view


def _answer(name: str) -> Value:
    def inherited(search: Value) -> Callable[..., Data]:
        return vars(BaseSearchCV)[name].__get__(_view(search), BaseSearchCV)

    def is_available(search: Value) -> bool:
        try:
            return bool(inherited(search))
        except AttributeError as error:  # only its cause says why
            raise error.__cause__ or error from None

    @available_if(is_available)
    @wraps(getattr(BaseSearchCV, name))
    def method(self: Value, X: Data) -> Data:
        return inherited(self)(X)

    return method


class Answers(BaseSearchCV):
    predict = _answer("predict")
    predict_proba = _answer("predict_proba")
    predict_log_proba = _answer("predict_log_proba")
    decision_function = _answer("decision_function")

    @wraps(BaseSearchCV.score)
    def score(self, X: Data, y: Data = None, **params: Value) -> float:
        return BaseSearchCV.score(_scoring_view(self), X, y, **params)
