"""Follow a sample of the data to the model, and measure it there."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import clone, is_regressor
from sklearn.dummy import DummyRegressor
from sklearn.utils import resample

from ..._types import Data, Params, Value
from ..families.profile import Features, Profile
from ..own_code import class_names

T = TypeVar("T")

#: A wide table gets fewer rows, down to the least, so that the sample has about `MOST_CELLS`.
MOST_ROWS, LEAST_ROWS, MOST_CELLS = 1000, 200, 2_000_000
#: A spread below this share of the values' size is only rounding error.
ROUNDING = 1e-7
#: Products of a few sizes within these bounds neither overflow nor vanish.
SMALLEST, LARGEST = 1e-30, 1e30
#: Given to each part of a step that has left them unset, or whatever it has set.
_IF_UNSET: Params = {"random_state": 0}
_ALWAYS: Params = {"memory": None, "n_jobs": None}


@dataclass(frozen=True)
class Sample:
    """Some rows on their way to the model. `X` or `y` is None once it cannot be followed."""

    X: Data = None
    y: Data = None
    n_rows: int | None = None
    fit_params: Params = field(default_factory=dict)

    @classmethod
    def of(cls, X: Data, y: Data, fit_params: Params) -> Sample:
        n_rows = count_rows(X) or None
        if n_rows is None:
            return cls(fit_params=fit_params)
        width = max(1, _width(X) or 1)
        size = min(n_rows, MOST_ROWS, max(LEAST_ROWS, MOST_CELLS // width))

        def drawn(data: Data) -> Data:
            """A copy, and the same rows for the same length."""
            return resample(data, replace=False, n_samples=size, random_state=0)

        target = _attempt(lambda: drawn(y)) if count_rows(y) == n_rows else None
        return cls(_attempt(lambda: drawn(X)), target, n_rows, fit_params)

    def inside(self, outer: Value) -> Sample:
        """What a pipeline hands to its last step, or a wrapper to its estimator."""
        if hasattr(outer, "steps"):
            X = None if self.X is None else _attempt(lambda: self._transformed(outer.steps[:-1]))
            # Under metadata routing, the names have no prefix.
            own = f"{outer.steps[-1][0]}__"
            names = (name for name in self.fit_params if name.startswith(own) or "__" not in name)
            params = {name.removeprefix(own): self.fit_params[name] for name in names}
            return replace(self, X=X, fit_params=params)
        if self.y is not None and "sklearn.TransformedTargetRegressor" in class_names(outer):
            return replace(self, y=_attempt(lambda: _transformed_target(outer, self.y)))
        return self

    def profile(self, model: Value) -> Profile:
        has_target = self.y is not None and _attempt(lambda: is_regressor(model))
        spread, size = (has_target and _attempt(lambda: _target(self.y))) or (1.0, 1.0)
        return Profile(
            n_rows=self.n_rows,
            fit_params=frozenset(self.fit_params),
            n_features=_width(self.X) or None,
            measured=None if self.X is None else _attempt(lambda: _features(self.X)),
            target_spread=spread,
            target_size=size,
            weight=_attempt(lambda: _mean_weight(self.fit_params["sample_weight"])) or 1.0,
        )

    def _transformed(self, steps: list[tuple[str, Value]]) -> Data:
        X = self.X
        for _, step in steps:
            # A sampler adds or drops rows, and leaves the units alone.
            if step is None or isinstance(step, str) or hasattr(step, "fit_resample"):
                continue
            step = _repeatable(step)
            if hasattr(step, "fit_transform"):
                X = step.fit_transform(X, self.y)
            else:
                X = step.fit(X, self.y).transform(X)
        return X


def count_rows(data: Data) -> int | None:
    """None for anything that is not a collection of rows."""
    if isinstance(data, str | bytes | dict):
        return None
    return _attempt(lambda: int(data.shape[0] if hasattr(data, "shape") else len(data)))


def _width(X: Data) -> int | None:
    # Made into an array, a list of texts would pad each to the length of the longest.
    return _attempt(lambda: int(X.shape[1] if hasattr(X, "shape") else np.shape(X[:1])[1]))


def _attempt(action: Callable[[], T]) -> T | None:
    """Users' steps may fail on a sample. If the fault is real, the search's fits report it."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            return action()
        except Exception:
            return None


def _repeatable(step: Value) -> Value:
    """A clone that gives the same answer each time, and starts no workers and writes no cache."""
    step = clone(step)
    changes = {}
    for name, value in step.get_params().items():
        key = name.rpartition("__")[2]
        if key in _IF_UNSET and value is None:
            changes[name] = _IF_UNSET[key]
        elif key in _ALWAYS and value is not None:
            changes[name] = _ALWAYS[key]
    # A frozen step is its own clone, but lists no parameters of the step that it holds.
    return step.set_params(**changes) if changes else step


def _transformed_target(wrapper: Value, y: Data) -> Data:
    y = np.asarray(y, dtype=float)
    wrapper = _repeatable(clone(wrapper).set_params(regressor=DummyRegressor()))
    transformer = wrapper.fit(np.zeros((len(y), 1)), y).transformer_
    found = np.asarray(transformer.transform(y.reshape(len(y), -1)))
    return found.ravel() if y.ndim == 1 and found.size == len(y) else found


def _moments(X: Data) -> tuple[Data, Data]:
    """The mean and the variance of each numeric column, without its missing values."""
    if sparse.issparse(X):
        X = sparse.csr_matrix(X, dtype=float, copy=True)
        X.data[~np.isfinite(X.data)] = 0
        means = np.asarray(X.mean(axis=0)).ravel()
        return means, np.asarray(X.multiply(X).mean(axis=0)).ravel() - means**2
    if isinstance(X, pd.DataFrame):
        X = X.select_dtypes(["number", "bool"]).to_numpy(float, na_value=np.nan)
    cells = np.asarray(X, dtype=float)
    cells = np.where(np.isfinite(cells), cells, np.nan).reshape(len(cells), -1)
    means, variances = np.nanmean(cells, axis=0), np.nanvar(cells, axis=0)
    return np.nan_to_num(means), np.nan_to_num(variances)


def _spreads(means: Data, variances: Data) -> Data:
    """The standard deviations of the columns that vary."""
    spreads = np.sqrt(variances)
    return spreads[(spreads > np.maximum(ROUNDING * abs(means), SMALLEST)) & (spreads < LARGEST)]


def _features(X: Data) -> Features | None:
    means, variances = _moments(X)
    spreads = _spreads(means, variances)
    if not len(spreads) or abs(means).max() > LARGEST:
        return None
    variance = float(np.sum(spreads**2))
    return Features(
        count=len(spreads),
        variance=variance,
        squared_length=variance + float(np.sum(means**2)),
        cell_variance=variance / len(means) + float(means.var()),
        widest=float(spreads.max()),
        narrow=float(np.quantile(spreads, 0.25)),
    )


def _mean_weight(weights: Data) -> float:
    mean = float(np.mean(np.asarray(weights, dtype=float)))
    return mean if SMALLEST < mean < LARGEST else 1.0


def _target(y: Data) -> tuple[float, float]:
    means, variances = _moments(y)
    spreads, size = _spreads(means, variances), float(abs(means).mean())
    spread = float(np.sqrt(np.mean(spreads**2))) if len(spreads) else 1.0
    return spread, size if SMALLEST < size < LARGEST else 1.0
