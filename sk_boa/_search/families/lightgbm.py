"""LightGBM."""

from __future__ import annotations

import inspect
import sys
import warnings
from typing import ClassVar

from ..._types import Params, Value
from ..dimensions import Real
from . import lightgbm_shared
from .base import Family, both, listed, log_count, log_range, spelling
from .profile import Profile
from .sharing import SharedFit, Sharing, Split, has_only


class AnyLightGBM(Family):
    """The ranker too, whose validation rows would need their groups."""

    classes: ClassVar[tuple[str, ...]] = ("lightgbm.LGBMModel",)
    takes_any_name = takes_every_core = True
    thread_params = ("n_jobs", "num_threads", "num_thread", "nthread", "nthreads")

    def space(self, settings: Params, data: Profile) -> Params:
        leaf = spelling(settings, "min_data_in_leaf", "min_child_samples")
        space = {
            "n_estimators": log_count(30, 1500),
            "learning_rate": log_range(0.01, 0.2),
            "num_leaves": log_count(4, 128),
            leaf: log_count(2, 60),
            spelling(settings, "feature_fraction", "colsample_bytree"): Real(0.25, 1),
            spelling(settings, "lambda_l2", "reg_lambda"): log_range(1e-3, 20),
        }
        kinds = {
            settings.get(name) for name in ("boosting_type", "boosting", "data_sample_strategy")
        }
        if kinds.isdisjoint({"goss", "rf"}):
            space[spelling(settings, "bagging_fraction", "subsample")] = Real(0.6, 1)
            if not (settings["subsample_freq"] or settings.get("bagging_freq")):
                space["subsample_freq"] = [1]
        return space


class LightGBM(AnyLightGBM):
    classes = both("lightgbm.LGBM")
    counts, rates = ("n_estimators",), ("learning_rate",)

    def sharing(self, model: Value) -> Sharing:
        return lightgbm_shared.sharing(model.get_params())

    def shared_fit(self, model: Value, train: Split, predictions_only: bool) -> SharedFit | None:
        if not has_only(train.params, *lightgbm_shared.FIT_PARAMS):
            return None
        return lightgbm_shared.LightGBMFit(model, train, predictions_only)

    def can_stop_early(self, model: Value, fit_params: Params) -> bool:
        params = model.get_params()
        kinds = {params.get(name) for name in ("boosting_type", "boosting", "boost")}
        is_manual = any(fit_params.get(name) is not None for name in ("eval_set", "eval_X"))
        return not is_manual and kinds.isdisjoint({"dart", "rf", "random_forest"})

    def fit_stopping_early(self, model: Value, train: Split, valid: Split, patience: int) -> int:
        stop = sys.modules["lightgbm"].early_stopping(
            patience, first_metric_only=True, verbose=False
        )
        extra = {"callbacks": [*(train.params.get("callbacks") or ()), stop]}
        extra |= listed(
            valid.params, {"sample_weight": "eval_sample_weight", "init_score": "eval_init_score"}
        )
        if getattr(model, "class_weight", None) is not None:
            extra["eval_class_weight"] = [model.class_weight]
        # The newer eval_X and eval_y do not encode class labels, so they are the last resort.
        if "eval_set" in inspect.signature(model.fit).parameters:
            extra["eval_set"] = [(valid.X, valid.y)]
        else:
            extra |= {"eval_X": valid.X, "eval_y": valid.y}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*'eval_set' is deprecated")
            model.fit(train.X, train.y, **train.params | extra)
        return int(model.best_iteration_ or model.n_estimators)


FAMILIES = (AnyLightGBM(), LightGBM())
