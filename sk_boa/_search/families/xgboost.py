"""XGBoost."""

from __future__ import annotations

from typing import ClassVar

from ..._types import Params, Value
from ..dimensions import Integer, Real
from . import xgboost_growth, xgboost_shared
from .base import Family, both, keeps_methods, leaf_top, log_count, log_range, spelling
from .growth import Watcher
from .profile import Profile
from .sharing import SharedFit, Sharing, Split, has_only


def _tree_shape(data: Profile) -> Params:
    return {
        "max_depth": Integer(2, 10),
        "min_child_weight": log_range(0.1, leaf_top(20, data)),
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
            spelling(settings, "reg_lambda", "lambda"): log_range(0.01, 20),
        }
        return space | ({} if settings.get("booster") == "gblinear" else _tree_shape(data))


class XGBoostForest(AnyXGBoost):
    classes = both("xgboost.XGBRF")
    is_forest = True
    counts = ("n_estimators",)

    def space(self, settings: Params, data: Profile) -> Params:
        return _tree_shape(data) | {"max_depth": Integer(4, 16)}


class XGBoost(AnyXGBoost):
    classes = both("xgboost.XGB")
    counts, rates = ("n_estimators",), ("learning_rate", "eta")

    def sharing(self, model: Value) -> Sharing:
        return xgboost_shared.sharing(model.get_params())

    def shared_fit(self, model: Value, train: Split, predictions_only: bool) -> SharedFit | None:
        if not has_only(train.params, *xgboost_shared.FIT_PARAMS):
            return None
        return xgboost_shared.XGBoostFit(model, train, predictions_only)

    def can_grow(self, model: Value, fit_params: Params, n_rows: int) -> bool:
        return keeps_methods(model, "xgboost") and xgboost_shared.only_adds_trees(
            model.get_params()
        )

    def grow(self, model: Value, name: str, train: Split, watcher: Watcher) -> None:
        xgboost_growth.grow(model, train, watcher)


FAMILIES = (AnyXGBoost(), XGBoostForest(), XGBoost())
