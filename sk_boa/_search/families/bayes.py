"""Naive Bayes on counts."""

from __future__ import annotations

from ..._types import Params
from .base import Family, log_range
from .profile import Profile


class NaiveBayes(Family):
    classes = ("sklearn.MultinomialNB", "sklearn.ComplementNB", "sklearn.BernoulliNB")

    def space(self, settings: Params, data: Profile) -> Params:
        return {"alpha": log_range(1e-3, 10)}


FAMILIES = (NaiveBayes(),)
