"""XGBoost."""

from __future__ import annotations

from typing import ClassVar

from ..._types import Params, Value
from ..dimensions import Integer, Real
from . import xgboost_shared
from .base import Family, both, listed, log_count, log_range, spelling
from .profile import Profile
from .sharing import SharedFit, Sharing, Split, has_only

_TREE_SHAPE = {
    "max_depth": Integer(2, 10),
    "min_child_weight": log_range(0.1, 20),
    "subsample": Real(0.6, 1),
    "colsample_bytree": Real(0.3, 1),
}


class AnyXGBoost(Family):
    """The ranker too, whose validation rows would need their groups."""

    classes: ClassVar[tuple[str, ...]] = ("xgboost.XGBModel",)
    takes_any_name = takes_every_core = True
    thread_params = ("n_jobs", "nthread")

    def space(self, settings: Params, data: Profile) -> Params:
        space = {
            "n_estimators": log_count(30, 1500),
            spelling(settings, "learning_rate", "eta"): log_range(0.01, 0.2),
            "reg_lambda": log_range(0.01, 20),
        }
        return space | ({} if settings.get("booster") == "gblinear" else _TREE_SHAPE)


class XGBoostForest(AnyXGBoost):
    classes = both("xgboost.XGBRF")
    is_forest = True
    counts = ("n_estimators",)

    def space(self, settings: Params, data: Profile) -> Params:
        return _TREE_SHAPE | {"max_depth": Integer(4, 16)}


class XGBoost(AnyXGBoost):
    classes = both("xgboost.XGB")
    counts, rates = ("n_estimators",), ("learning_rate", "eta")

    def sharing(self, model: Value) -> Sharing:
        return xgboost_shared.sharing(model.get_params())

    def shared_fit(self, model: Value, train: Split, predictions_only: bool) -> SharedFit | None:
        if not has_only(train.params, *xgboost_shared.FIT_PARAMS):
            return None
        return xgboost_shared.XGBoostFit(model, train, predictions_only)

    def can_stop_early(self, model: Value, fit_params: Params) -> bool:
        has_plain_trees = model.get_params().get("booster") in (None, "gbtree")
        return has_plain_trees and fit_params.get("eval_set") is None

    def fit_stopping_early(self, model: Value, train: Split, valid: Split, patience: int) -> int:
        extra = {"eval_set": [(valid.X, valid.y)], "verbose": False} | listed(
            valid.params,
            {"sample_weight": "sample_weight_eval_set", "base_margin": "base_margin_eval_set"},
        )
        model.set_params(early_stopping_rounds=patience)
        model.fit(train.X, train.y, **train.params | extra)
        return int(model.best_iteration) + 1


FAMILIES = (AnyXGBoost(), XGBoostForest(), XGBoost())
