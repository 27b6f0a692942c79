"""CatBoost."""

from __future__ import annotations

from typing import ClassVar

from ..._types import Params, Value
from ..dimensions import Integer
from . import catboost_growth, catboost_shared
from .base import Family, both, keeps_methods, log_count, log_range, spelling
from .growth import Watcher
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

    def can_grow(self, model: Value, fit_params: Params, n_rows: int) -> bool:
        return (
            keeps_methods(model, "catboost")
            and has_only(fit_params, *catboost_shared.FIT_PARAMS)
            and catboost_shared.only_adds_trees(model.get_params())
            # It would count the categories of the validation rows, which a refit does not have.
            and model.get_params().get("counter_calc_method") != "Full"
        )

    def grow(self, model: Value, name: str, train: Split, watcher: Watcher) -> None:
        catboost_growth.grow(model, name, train, watcher)


FAMILIES = (AnyCatBoost(), CatBoost())
