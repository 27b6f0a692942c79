"""What an estimator's own `score` means for a blend."""

from __future__ import annotations

from sklearn.metrics import check_scoring

from ..._types import Scorer, Value
from .. import _compat
from ..families import family_of

_BOOSTERS = ("catboost", "lightgbm", "xgboost")
#: Libraries whose `score` is accuracy or R2, however they compute it, unless a family denies it.
_KNOWN = ("sklearn", "imblearn", *_BOOSTERS)
#: Their classes whose `score` is that of the estimator inside, unless they have a `scoring`.
_WRAPPERS = ("BaseSearchCV", "RFE", "RFECV", "RANSACRegressor", "SelfTrainingClassifier")


def blend_scorer(estimator: Value, scorer: Scorer) -> Scorer:
    """A scorer that means for a blend what `scorer` means for the estimator."""
    if not _compat.uses_own_score(scorer):
        return scorer
    if (owner := _owner(estimator)) is None:
        return scorer
    if owner.__module__.partition(".")[0] not in _KNOWN:
        return owner.score
    if hasattr(estimator, "steps"):
        return blend_scorer(estimator.steps[-1][1], scorer)
    # `RidgeCV` has a `scoring` too, but only to choose by: its `score` is the mixin's.
    if not owner.__name__.endswith("Mixin") and (scoring := _scoring(estimator)) is not None:
        return check_scoring(estimator, scoring)
    if owner.__name__ in _WRAPPERS:
        return blend_scorer(estimator.estimator, scorer)
    return scorer if family_of(estimator).has_usual_score else owner.score


def may_bypass_predict(estimator: Value) -> bool:
    """Whether its `score` is a booster's own, which may judge raw values and not predictions."""
    while hasattr(estimator, "steps"):
        estimator = estimator.steps[-1][1]
    return getattr(_owner(estimator), "__module__", "").startswith(_BOOSTERS)


def _owner(estimator: Value) -> Value:
    """The class that defines its `score`, if any."""
    return next((base for base in type(estimator).__mro__ if "score" in vars(base)), None)


def _scoring(estimator: Value) -> Value:
    """The one metric that it was told to score by, if any."""
    scoring = getattr(estimator, "scoring", None)
    if isinstance(scoring, dict | list | tuple | set):  # a search, which scores by its `refit`
        return scoring[estimator.refit] if isinstance(scoring, dict) else estimator.refit
    # scikit-learn marks a default that is about to change with this word.
    return None if scoring == "warn" else scoring
