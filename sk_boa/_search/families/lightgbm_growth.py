"""Watch a LightGBM model grow, from a callback."""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import partial

import numpy as np

from ..._types import Data, Value
from .growth import Watcher
from .lightgbm_shared import from_margins
from .lightgbm_trees import LINKS
from .rounds import Margins, first_rows
from .sharing import Split, twin


def grow(model: Value, name: str, train: Split, watcher: Watcher) -> None:
    views = _Views(model, train.X)

    def after_round(state: Value) -> None:
        count = state.iteration - state.begin_iteration + 1  # without an `init_model`'s rounds
        if not watcher.wants(count):
            return
        view = views.whole(state.model, name, count)
        if watcher.see(count, views.quickened(view) if watcher.predictions_only else view):
            raise sys.modules["lightgbm"].callback.EarlyStopException(state.iteration, [])

    callbacks = [*(train.params.get("callbacks") or ()), after_round]
    model.fit(train.X, train.y, **train.params | {"callbacks": callbacks})


class _Views:
    def __init__(self, model: Value, X: Data) -> None:
        self.model, self.X = model, X
        self.booster: Value = None
        #: The booster's length at each look. A round that finds no split adds nothing to it.
        self.stops: list[int] = []
        self.margins = Margins(self.stops, self._advance)
        #: From margins to predictions. None if only the library knows.
        self.link: Callable[[Data], Data] | None = None

    def whole(self, booster: Value, name: str, count: int) -> Value:
        """The estimator as `fit` would leave it, if it ended now."""
        self.booster = booster
        view = twin(self.model, _Booster=booster, fitted_=True, _n_features=booster.num_feature())
        view._best_iteration, view._best_score, view._evals_result = 0, {}, {}
        view._other_params = dict(view._other_params)
        if name in view._other_params:
            view._other_params[name] = count
        setattr(view, name, count)
        return view

    def quickened(self, view: Value) -> Value:
        """A stand-in whose predictions pass only through the trees since the last look."""
        stop = self.booster.current_iteration()
        if not self.stops:
            self.link = self._checked_link(view)
        if stop not in self.stops:
            self.stops.append(stop)
        if self.link is None:
            return view
        return from_margins(view, self.link, partial(self.margins, count=stop))

    def _checked_link(self, view: Value) -> Callable[[Data], Data] | None:
        if callable(view.objective_) and hasattr(view, "predict_proba"):
            return None  # such a classifier gives margins in place of labels
        link, rows = LINKS.get(view.objective_, np.copy), first_rows(self.X)
        margin = self._advance(rows, 0, self.booster.current_iteration(), None)
        own = self.booster.predict(rows, num_threads=1)
        # At 0 and 1, different links agree.
        is_telling = not np.isin(margin, (0, 1)).all()
        return link if is_telling and np.array_equal(link(margin), own) else None

    def _advance(self, X: Data, start: int, stop: int, before: Data | None) -> Data:
        threads = self.booster.params.get("num_threads", 1)
        rows = X if hasattr(X, "shape") else np.asarray(X)
        added = self.booster.predict(rows, start, stop - start, raw_score=True, num_threads=threads)
        return added if before is None else before + added
