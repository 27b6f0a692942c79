"""Early stopping for CatBoost."""

from __future__ import annotations

import sys

from ..._types import Params, Value
from .adapter import Booster, Split


class CatBoost(Booster):
    counts = ("iterations", "n_estimators", "num_boost_round", "num_trees")
    rates = ("learning_rate", "eta")

    def applies(self, params: Params, fit_params: Params) -> bool:
        return fit_params.get("eval_set") is None

    def fit(self, model: Value, train: Split, valid: Split, patience: int) -> int:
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
