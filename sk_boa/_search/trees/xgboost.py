"""Early stopping for XGBoost."""

from __future__ import annotations

from ..._types import Params, Value
from .adapter import Booster, Split, listed


class XGBoost(Booster):
    rates = ("learning_rate", "eta")

    def applies(self, params: Params, fit_params: Params) -> bool:
        return params.get("booster") in (None, "gbtree") and fit_params.get("eval_set") is None

    def fit(self, model: Value, train: Split, valid: Split, patience: int) -> int:
        extra = {"eval_set": [(valid.X, valid.y)], "verbose": False} | listed(
            valid.params,
            {"sample_weight": "sample_weight_eval_set", "base_margin": "base_margin_eval_set"},
        )
        model.set_params(early_stopping_rounds=patience)
        model.fit(train.X, train.y, **train.params | extra)
        return int(model.best_iteration) + 1
