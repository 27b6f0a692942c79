"""Early stopping for LightGBM."""

from __future__ import annotations

import inspect
import sys
import warnings

from ..._types import Params, Value
from .adapter import Booster, Split, listed


class LightGBM(Booster):
    def applies(self, params: Params, fit_params: Params) -> bool:
        kinds = {params.get(name) for name in ("boosting_type", "boosting", "boost")}
        is_manual = any(fit_params.get(name) is not None for name in ("eval_set", "eval_X"))
        return not is_manual and kinds.isdisjoint({"dart", "rf", "random_forest"})

    def fit(self, model: Value, train: Split, valid: Split, patience: int) -> int:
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
