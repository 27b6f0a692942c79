"""All that we know of particular estimators, in one file for each family.

Libraries are recognised by their classes' names, and none is imported for that.
"""

from __future__ import annotations

from ..own_code import class_names
from . import (
    adaboost,
    bagging,
    bayes,
    boosting,
    catboost,
    kernel_ridge,
    lightgbm,
    linear,
    linear_online,
    linear_robust,
    linear_sparse,
    neighbours,
    networks,
    svm,
    text,
    trees,
    xgboost,
)
from .base import Family, settings_of
from .profile import Profile
from .sharing import MEMORY, SharedFit, Sharing, Split, twin

__all__ = [
    "FAMILIES",
    "MEMORY",
    "Family",
    "Profile",
    "SharedFit",
    "Sharing",
    "Split",
    "family_of",
    "may_share",
    "settings_of",
    "twin",
]

FAMILIES: tuple[Family, ...] = (
    *adaboost.FAMILIES,
    *bagging.FAMILIES,
    *bayes.FAMILIES,
    *boosting.FAMILIES,
    *catboost.FAMILIES,
    *kernel_ridge.FAMILIES,
    *lightgbm.FAMILIES,
    *linear.FAMILIES,
    *linear_online.FAMILIES,
    *linear_robust.FAMILIES,
    *linear_sparse.FAMILIES,
    *neighbours.FAMILIES,
    *networks.FAMILIES,
    *svm.FAMILIES,
    *text.FAMILIES,
    *trees.FAMILIES,
    *xgboost.FAMILIES,
)
_BY_CLASS = {name: family for family in FAMILIES for name in family.classes}
_UNKNOWN = Family()


def family_of(model: object) -> Family:
    """The family of the nearest class that has one; or else one that knows nothing."""
    return next((_BY_CLASS[name] for name in class_names(model) if name in _BY_CLASS), _UNKNOWN)


def may_share(model: object) -> bool:
    """Only a library's own class is known well enough. A subclass may override anything."""
    family = _BY_CLASS.get(class_names(model)[0])
    return family is not None and type(family).sharing is not Family.sharing
