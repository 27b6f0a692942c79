"""Watch a CatBoost model grow. Its callbacks cannot see the model, so it is scored afterwards."""

from __future__ import annotations

import sys
from collections.abc import Sequence

from ..._types import Params, Value
from .catboost_shared import LONG_RUN, CatBoosted
from .growth import Watcher
from .rounds import Plan, Size
from .sharing import Split

#: CatBoost's own loss ends the first run, after this many times the usual patience...
LONGER_PATIENCE = 2
#: ...and while the score is still rising, another run has this many times the rounds.
RUN_GROWTH = 3


def grow(model: Value, name: str, train: Split, watcher: Watcher) -> None:
    counts = list(watcher.counts)
    # Some defaults change at `LONG_RUN`, so a refit with fewer rounds is no part of a longer run.
    short = [] if watcher.trades_rate else [count for count in counts if count < LONG_RUN]
    for part in short, counts[len(short) :]:
        if part and _grow_through(part, model, name, train, watcher):
            return


def _grow_through(
    counts: Sequence[int], unfitted: Value, name: str, train: Split, watcher: Watcher
) -> bool:
    """Show these counts in turn. The result is whether the watcher has had enough."""
    most, waiting = counts[-1], list(counts)
    patience = max(LONGER_PATIENCE * watcher.patience, counts[0])
    stopping = {"eval_set": _pool(unfitted, watcher.valid), "use_best_model": False}
    while waiting:
        model = type(unfitted)(**unfitted.get_params() | {name: most})
        model.fit(train.X, train.y, **train.params | stopping, early_stopping_rounds=patience)
        grown = int(model.tree_count_)
        if grown < min(patience, most):
            raise RuntimeError("CatBoost ended the run for a reason of its own.")
        fit = CatBoosted(model, Plan(Size(), grown), train.X)
        reached, waiting = [n for n in waiting if n <= grown], [n for n in waiting if n > grown]
        stand_in = fit.stand_ins(reached) if reached and watcher.predictions_only else None
        for count in filter(watcher.wants, reached):
            view = stand_in(count) if stand_in else fit.replica({name: count}, count)
            if watcher.see(count, view):
                return True
        if waiting and not watcher.is_rising():
            return True
        patience = RUN_GROWTH * grown
    return False


def _pool(model: Value, valid: Split) -> Value:
    given: Params = model.get_params() | valid.params
    return sys.modules["catboost"].Pool(
        valid.X, valid.y, weight=given.get("sample_weight"), cat_features=given.get("cat_features")
    )
