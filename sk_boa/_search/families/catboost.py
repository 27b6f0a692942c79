"""CatBoost."""

from __future__ import annotations

import sys
from typing import ClassVar

from ..._types import Params, Value
from ..dimensions import Integer
from . import catboost_shared
from .base import Family, both, log_count, log_range, spelling
from .profile import Profile
from .sharing import SharedFit, Sharing, Split, has_only


class AnyCatBoost(Family):
    """The ranker too, whose validation rows would need their groups."""

    classes: ClassVar[tuple[str, ...]] = ("catboost.CatBoost",)
    takes_any_name = takes_every_core = True
    thread_params = ("thread_count",)
    counts, rates = catboost_shared.COUNTS, catboost_shared.RATES

    def space(self, settings: Params, data: Profile) -> Params:
        count = spelling(settings, *self.counts)
        return {
            count: log_count(50, 1500),
            spelling(settings, *self.rates): log_range(0.01, 0.2),
            spelling(settings, "depth", "max_depth"): Integer(3, 8),
            spelling(settings, "l2_leaf_reg", "reg_lambda"): log_range(0.3, 20),
            "random_strength": log_range(0.1, 5),
        }


class CatBoost(AnyCatBoost):
    classes = both("catboost.CatBoost")

    def sharing(self, model: Value) -> Sharing:
        return catboost_shared.sharing(model.get_params())

    def shared_fit(self, model: Value, train: Split, predictions_only: bool) -> SharedFit | None:
        if not has_only(train.params, *catboost_shared.FIT_PARAMS):
            return None
        if not predictions_only and not catboost_shared.can_replicate(model.get_params()):
            return None
        return catboost_shared.CatBoostFit(model, train, predictions_only)

    def can_stop_early(self, model: Value, fit_params: Params) -> bool:
        return fit_params.get("eval_set") is None

    def fit_stopping_early(self, model: Value, train: Split, valid: Split, patience: int) -> int:
        given = model.get_params() | valid.params
        kinds = ("cat_features", "text_features", "embedding_features", "baseline")
        rows = sys.modules["catboost"].Pool(
            valid.X,
            valid.y,
            weight=given.get("sample_weight"),
            **{kind: given.get(kind) for kind in kinds},
        )
        extra = {"eval_set": rows, "early_stopping_rounds": patience, "use_best_model": True}
        model.fit(train.X, train.y, **train.params | extra)
        return int(model.tree_count_)


FAMILIES = (AnyCatBoost(), CatBoost())
