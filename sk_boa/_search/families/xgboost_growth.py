"""Watch an XGBoost model grow, from a callback."""

from __future__ import annotations

import sys

from ..._types import Data, Value
from .growth import Watcher
from .sharing import PerRows, Split, twin


def grow(model: Value, train: Split, watcher: Watcher) -> None:
    library = sys.modules["xgboost"]
    names = "missing", "feature_types", "enable_categorical"
    options = {name: getattr(model, name) for name in names}
    matrices = PerRows(lambda X: library.DMatrix(X, nthread=model.n_jobs, **options))
    count = 0  # without an `xgb_model`'s rounds

    def after_round(booster: Value, *_: Value) -> bool:
        nonlocal count
        count += 1
        if not watcher.wants(count):
            return False
        shown = _Remembering(booster, matrices) if watcher.predictions_only else booster.copy()
        return watcher.see(count, twin(model, _Booster=shown, n_estimators=count, callbacks=None))

    callback = library.callback.TrainingCallback()
    callback.after_iteration = after_round
    model.callbacks = [callback]
    try:
        model.fit(train.X, train.y, **train.params)
    finally:
        model.callbacks = None


class _Remembering:
    """A booster that predicts from a `DMatrix`, for which XGBoost adds only the new trees."""

    def __init__(self, booster: Value, matrices: PerRows[Value]) -> None:
        self._booster, self._matrices = booster, matrices

    def __getattr__(self, name: str) -> Value:
        return getattr(self._booster, name)

    def inplace_predict(
        self, data: Data, iteration_range: tuple[int, int], predict_type: str, **_: Value
    ) -> Data:
        return self._booster.predict(
            self._matrices(data),
            output_margin=predict_type == "margin",
            iteration_range=iteration_range,
            validate_features=False,
        )
