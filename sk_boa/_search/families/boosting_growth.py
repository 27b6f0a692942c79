"""Watch scikit-learn's two boosters grow."""

from __future__ import annotations

from functools import partial

from ..._types import Data, Params, Value
from .growth import Watcher
from .rounds import Margins
from .shared_stages import Cursor, first_stages, gradient_stand_in, staged_output
from .sharing import PerRows, Split, answering, twin
from .tree_fits import fit_checking_once


def grow_gradient(model: Value, train: Split, watcher: Watcher) -> None:
    # The stages are read only as they are asked for, so a cursor can follow the fit.
    cursors = PerRows(partial(Cursor, staged_output(model)))

    def after_stage(stage: int, *_: Value) -> bool:
        count = stage + 1
        if not watcher.wants(count):
            return False
        view = twin(first_stages(model, count), n_estimators=count)
        if watcher.predictions_only:
            view = gradient_stand_in(view, lambda X: cursors(X).after(count))
        return watcher.see(count, view)

    fit_checking_once(model, train, monitor=after_stage)


def grow_histogram(model: Value, train: Split, watcher: Watcher) -> None:
    """It takes no callback, and a warm start bins the rows again. So its own check is replaced."""
    given = model.get_params(deep=False)

    def view_of(stages: list[Value], **attributes: Value) -> Value:
        view = twin(model, **given | attributes, _predictors=stages, do_early_stopping_=False)
        del view._in_fit, view._check_early_stopping_loss
        return view

    def advance(X: Data, start: int, stop: int, before: Data | None) -> Data:
        base: Params = {} if before is None else {"_baseline_prediction": before}
        return view_of(model._predictors[start:stop], **base)._raw_predict(X)

    margins = Margins(watcher.counts, advance)

    def after_stage(*_: Value, **__: Value) -> bool:
        count = len(model._predictors)
        if not watcher.wants(count):
            return False
        view = view_of(list(model._predictors), max_iter=count)
        if watcher.predictions_only:
            view = answering(view, _raw_predict=lambda X: margins(X, count).copy())
        return watcher.see(count, view)

    model._validate_params()  # or a bad value among these three would fail only at the refit
    # With no share for validation, it trains on all the rows.
    model.set_params(early_stopping=True, validation_fraction=None, scoring="loss")
    model._check_early_stopping_loss = after_stage
    try:
        model.fit(train.X, train.y, **train.params)
    finally:
        del model._check_early_stopping_loss
