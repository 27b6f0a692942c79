"""XGBoost."""

from __future__ import annotations

from collections.abc import Collection
from typing import ClassVar

from ..._types import Params, Value
from ..dimensions import Integer, Real
from . import xgboost_growth, xgboost_shared
from .base import Family, both, keeps_methods, leaf_top, log_count, log_range, spelling
from .boosting_units import units_of
from .growth import Watcher
from .profile import Profile, scaled
from .sharing import SharedFit, Sharing, Split, has_only

#: What XGBoost takes where no learning rate is set.
USUAL_RATE = 0.3
_RATES = ("learning_rate", "eta")


def _tree_shape(settings: Params, data: Profile) -> Params:
    units = units_of(settings["objective"], settings, data)
    # These seldom help, but one that is in use may not suit the target's units.
    thresholds = {
        spelling(settings, "reg_alpha", "alpha"): units.absolute_penalty,
        spelling(settings, "gamma", "min_split_loss"): units.least_gain,
    }
    return {
        "max_depth": Integer(2, 10),
        "min_child_weight": scaled(0.1, leaf_top(20, data), units.hessian),
        "subsample": Real(0.6, 1),
        "colsample_bytree": Real(0.3, 1),
    } | {name: values for name, values in thresholds.items() if settings[name]}


class AnyXGBoost(Family):
    """The ranker too, whose validation rows would need their groups."""

    classes: ClassVar[tuple[str, ...]] = ("xgboost.XGBModel",)
    takes_any_name = takes_every_core = True
    thread_params = ("n_jobs", "nthread")

    def space(self, settings: Params, data: Profile) -> Params:
        rate, units = spelling(settings, *_RATES), units_of(settings["objective"], settings, data)
        space = {
            "n_estimators": log_count(30, 1500),
            rate: log_range(0.01, USUAL_RATE if settings[rate] is None else 0.2),
            spelling(settings, "reg_lambda", "lambda"): scaled(0.01, 20, units.hessian),
        }
        return space | ({} if settings["booster"] == "gblinear" else _tree_shape(settings, data))


class XGBoostForest(AnyXGBoost):
    classes = both("xgboost.XGBRF")
    is_forest = True
    counts = ("n_estimators",)

    def space(self, settings: Params, data: Profile) -> Params:
        return _tree_shape(settings, data) | {"max_depth": Integer(4, 16)}


class XGBoost(AnyXGBoost):
    classes = both("xgboost.XGB")
    counts, rates = ("n_estimators",), _RATES
    learned_as = "xgboost"

    def starts(self, settings: Params, data: Profile, searched: Collection[str]) -> list[Params]:
        names = {
            "learning_rate": spelling(settings, *_RATES),
            "reg_lambda": spelling(settings, "reg_lambda", "lambda"),
        }
        starts = super().starts(settings, data, searched)
        return [{names.get(name, name): value for name, value in s.items()} for s in starts]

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
