"""LightGBM."""

from __future__ import annotations

from collections.abc import Collection
from typing import ClassVar

from ..._types import Params, Value
from ..dimensions import Real
from . import lightgbm_growth, lightgbm_shared
from .base import Family, both, keeps_methods, leaf_top, log_count, log_range
from .boosting_units import units_of
from .growth import Watcher
from .profile import Profile, scaled
from .rounds import leaf_counts
from .sharing import SharedFit, Sharing, Split, has_only
from .starts import learned

#: For each of the estimator's parameters, all its names in LightGBM, with the main one first.
ALIASES = {
    "boosting_type": "boosting boosting_type boost",
    "learning_rate": "learning_rate shrinkage_rate eta",
    "num_leaves": "num_leaves num_leaf max_leaves max_leaf max_leaf_nodes",
    "min_child_samples": (
        "min_data_in_leaf min_data_per_leaf min_data min_child_samples min_samples_leaf"
    ),
    "colsample_bytree": "feature_fraction sub_feature colsample_bytree",
    "reg_lambda": "lambda_l2 reg_lambda lambda l2_regularization",
    "reg_alpha": "lambda_l1 reg_alpha l1_regularization",
    "min_split_gain": "min_gain_to_split min_split_gain",
    "subsample": "bagging_fraction sub_row subsample bagging",
    "subsample_freq": "bagging_freq subsample_freq",
    "extra_trees": "extra_trees extra_tree",
}
_OBJECTIVES = ("objective_type", "app", "application", "loss", "objective")
_BAGS = ("subsample", "subsample_freq")
#: Bagging by class, which takes the place of `subsample`.
_CLASS_BAGS = tuple(
    f"{side}_{name}" for side in ("pos", "neg") for name in ALIASES["subsample"].split()
)
#: Callbacks that only report. Any other may stop the fit or change its rate.
_REPORTERS = ("_LogEvaluationCallback", "_RecordEvaluationCallback")


def _heeded(settings: Params, usual: str) -> str:
    """The name that LightGBM heeds: the main one if it is set, and else the shortest that is."""
    main, *others = ALIASES[usual].split()
    if settings.get(main) is not None:
        return main
    given = [name for name in others if name == usual or settings.get(name) is not None]
    return min(given, key=lambda name: (len(name), name), default=main)


def _given(settings: Params) -> Params:
    return {name: value for name, value in settings.items() if value is not None}


class AnyLightGBM(Family):
    """The ranker too, whose validation rows would need their groups."""

    classes: ClassVar[tuple[str, ...]] = ("lightgbm.LGBMModel",)
    takes_any_name = takes_every_core = True
    thread_params = ("n_jobs", "num_threads", "num_thread", "nthread", "nthreads")

    def space(self, settings: Params, data: Profile) -> Params:
        kind = settings[_heeded(settings, "boosting_type")]
        is_forest = kind in ("rf", "random_forest")
        objectives = (settings[name] for name in _OBJECTIVES)
        units = units_of(next(filter(None, objectives), None), settings, data)
        ranges: Params = {
            "learning_rate": log_range(0.01, 0.2),
            "num_leaves": leaf_counts(128, settings["max_depth"]),
            "min_child_samples": log_count(2, leaf_top(60, data)),
            "colsample_bytree": Real(0.25, 1),
            "reg_lambda": scaled(1e-3, 20, units.hessian),
            "extra_trees": [False, True],
        }
        if "goss" not in (kind, settings["data_sample_strategy"]):
            ranges["subsample"] = Real(0.6, 1)
            if not settings[_heeded(settings, "subsample_freq")]:
                ranges["subsample_freq"] = [1]
        # These seldom help, but one that is in use may not suit the target's units.
        thresholds = {"reg_alpha": units.absolute_penalty, "min_split_gain": units.least_gain}
        ranges |= {n: thresholds[n] for n in thresholds if settings[_heeded(settings, n)]}
        # A forest has no rate and fails without its bags, and bags by class override the others.
        held = {"learning_rate", *_BAGS} if is_forest else set()
        if any(settings.get(name) not in (None, 1) for name in _CLASS_BAGS):
            held.update(_BAGS)
        ranges |= {name: [settings[_heeded(settings, name)]] for name in held & ranges.keys()}
        space = {_heeded(settings, name): ranges[name] for name in ranges}
        # Among several aliases of the count, only the main name is sure to win.
        return {self.count_name(settings) or "num_iterations": log_count(30, 1500)} | space

    def count_name(self, settings: Params) -> str | None:
        return lightgbm_shared.count_name(_given(settings))

    def rate_name(self, settings: Params) -> str | None:
        return _heeded(settings, "learning_rate")


class LightGBM(AnyLightGBM):
    classes = both("lightgbm.LGBM")
    counts = ("n_estimators", *sorted(lightgbm_shared.COUNTS))
    rates = tuple(ALIASES["learning_rate"].split())
    learned_as = "lightgbm"

    def starts(self, settings: Params, data: Profile, searched: Collection[str]) -> list[Params]:
        # Random thresholds regularise, so other settings go with them.
        extra = _heeded(settings, "extra_trees")
        has_extra = extra in searched or settings[extra]
        names = {usual: _heeded(settings, usual) for usual in ALIASES}
        names["n_estimators"] = self.count_name(settings) or "num_iterations"
        starts = learned("lightgbm" if has_extra else "lightgbm without extra trees")
        return [{names[name]: value for name, value in start.items()} for start in starts]

    def sharing(self, model: Value) -> Sharing:
        return lightgbm_shared.sharing(model.get_params())

    def shared_fit(self, model: Value, train: Split, predictions_only: bool) -> SharedFit | None:
        if not has_only(train.params, *lightgbm_shared.FIT_PARAMS):
            return None
        return lightgbm_shared.LightGBMFit(model, train, predictions_only)

    def can_grow(self, model: Value, fit_params: Params, n_rows: int) -> bool:
        return (
            keeps_methods(model, "lightgbm")
            and all(type(one).__name__ in _REPORTERS for one in fit_params.get("callbacks") or ())
            and lightgbm_shared.only_adds_trees(model.get_params())
        )

    def grow(self, model: Value, name: str, train: Split, watcher: Watcher) -> None:
        lightgbm_growth.grow(model, name, train, watcher)


FAMILIES = (AnyLightGBM(), LightGBM())
