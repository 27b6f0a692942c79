"""How fitted searches and selectors are saved, and how those of earlier releases open."""

from __future__ import annotations

import inspect

import numpy as np
import pandas as pd

from .._types import Params


class Saved:
    """A mixin that saves `history_` as plain columns, which skops can hold too."""

    def __getstate__(self) -> Params:
        state = dict(super().__getstate__())  # type: ignore[call-overload]
        if isinstance(history := state.get("history_"), pd.DataFrame):
            state["history_"] = {
                name: column.to_numpy() if column.dtype.kind in "biuf" else column.tolist()
                for name, column in history.items()
            }
        return state

    def __setstate__(self, state: Params) -> None:
        # A parameter that is newer than the file has its default, which gives the old results.
        parameters = inspect.signature(type(self).__init__).parameters.values()
        state = {p.name: p.default for p in parameters if p.default is not p.empty} | state
        if "share_fits" in state and "n_fits_" in state:
            state.setdefault("n_shared_fits_", 0)
        if "cv_results_" in state:
            state.setdefault("baseline_score_", np.nan)
        history = state.get("history_")
        if isinstance(history, dict):
            state["history_"] = pd.DataFrame(
                {
                    name: pd.Series(column, dtype=object) if isinstance(column, list) else column
                    for name, column in history.items()
                }
            )
        elif history is not None and "status" not in history:
            state["history_"] = _with_params_and_status(history, state)
        super().__setstate__(state)  # type: ignore[misc]


def _with_params_and_status(history: pd.DataFrame, state: Params) -> pd.DataFrame:
    """The first layout had neither column, but had what they are made from."""
    results = state.get("cv_results_", {})
    params = results.get("params") or [{"features": np.flatnonzero(s)} for s in state["subsets_"]]
    means = [results[key] for key in results if key.startswith("mean_test_")]
    scored = history["score"].notna().to_numpy()
    if not scored.any() and means:  # it followed no metric
        scored = ~np.isnan(means).all(axis=0)
    cut_short = np.diff(history["n_fits"], prepend=0) < state["n_splits_"]
    dropped = cut_short & ~np.isnan(results.get("partial_mean_test_score", 0.0))
    status = np.where(scored, "complete", np.where(dropped, "dropped", "failed"))
    return history.assign(
        params=pd.Series(params, dtype=object), status=pd.Series(status.tolist(), dtype=object)
    )
