"""scikit-learn's text vectorisers, which are tuned as leading steps.

Their values are short lists, so that candidates share fitted steps. Each space names its most
useful parameter first.
"""

from __future__ import annotations

from typing import ClassVar

from ..._types import Params, Value
from ..own_code import class_names
from .base import Family
from .profile import Profile

WORD_GRAMS = ((1, 1), (1, 2))
CHARACTER_GRAMS = ((1, 3), (2, 5))
#: In fewer documents, a fold may have no term that occurs twice.
LEAST_ROWS_TO_PRUNE = 50
#: A lower `max_df` may fall below a `min_df` of 2.
LEAST_MAX_DF = 0.2


class Vectoriser(Family):
    """A leading step that is worth tuning."""


class Terms(Vectoriser):
    classes: ClassVar[tuple[str, ...]] = ("sklearn.HashingVectorizer",)

    def space(self, settings: Params, data: Profile) -> Params:
        if callable(settings["analyzer"]) or settings["vocabulary"] is not None:
            return {}
        grams = WORD_GRAMS if settings["analyzer"] == "word" else CHARACTER_GRAMS
        return {"ngram_range": list(grams)}


class Counts(Terms):
    classes = ("sklearn.CountVectorizer",)

    def space(self, settings: Params, data: Profile) -> Params:
        # With `max_features`, the rare terms are dropped already.
        is_limited = settings["vocabulary"] is not None or settings["max_features"] is not None
        has_room = isinstance(settings["max_df"], float) and settings["max_df"] >= LEAST_MAX_DF
        is_tiny = data.n_rows is not None and data.n_rows < LEAST_ROWS_TO_PRUNE
        can_prune = has_room and not is_limited and not is_tiny
        return super().space(settings, data) | ({"min_df": [1, 2]} if can_prune else {})


class WeightedCounts(Counts):
    classes = ("sklearn.TfidfVectorizer",)

    def space(self, settings: Params, data: Profile) -> Params:
        damping = {} if settings["binary"] else {"sublinear_tf": [False, True]}
        return super().space(settings, data) | damping


class Weights(Vectoriser):
    classes = ("sklearn.TfidfTransformer",)

    def space(self, settings: Params, data: Profile) -> Params:
        return {"sublinear_tf": [False, True], "use_idf": [True, False]}


def gives_counts(step: Value) -> bool:
    """False if the logarithm of its output would be constant, or meaningless."""
    names = class_names(step)
    if "sklearn.HashingVectorizer" in names:
        return not (step.binary or step.alternate_sign or step.norm)
    if "sklearn.CountVectorizer" in names:
        return not step.binary and "sklearn.TfidfVectorizer" not in names
    return True


def ignores_counts(model: Value) -> bool:
    """Whether it only asks if a term occurs."""
    return "sklearn.BernoulliNB" in class_names(model) and model.binarize == 0


FAMILIES = (Terms(), Counts(), WeightedCounts(), Weights())
