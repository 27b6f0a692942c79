"""Read a LightGBM model's trees from its text, and add them up to the last bit as it would.

Any other order of sums rounds differently, which breaks ties between rows and moves a score of
ranks by far more than the rounding.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import cached_property, reduce

import numpy as np
from scipy.special import expit, inv_boxcox

from ..._types import Data, Value
from .rounds import Size, n_rows

#: The most leaf numbers, one for each row and tree, that are asked for at once.
MOST_LEAF_NUMBERS = 2**22


def tree_sizes(booster: Value, start: int, stop: int) -> list[Size]:
    if start == stop:
        return []
    text = booster.model_to_string(start_iteration=start, num_iteration=stop - start)
    sizes = [_size(*sides) for sides in re.findall(r"\nleft_child=(.*)\nright_child=(.*)", text)]
    if len(sizes) != (stop - start) * booster.num_model_per_iteration():
        raise RuntimeError("LightGBM's model text has changed.")
    return sizes


def _size(left: str, right: str) -> Size:
    """A tree's size, given each split's children. Leaves are negative, and parents come first."""
    children = list(zip(map(int, left.split()), map(int, right.split()), strict=True))
    depths = [1] * len(children)
    for split, pair in enumerate(children):
        for child in pair:
            if child > 0:
                depths[child] = depths[split] + 1
    return Size(len(children) + 1, max(depths, default=0))


def _exp(margin: Data) -> Data:
    """The C library's, which LightGBM uses. NumPy's own may differ in the last bit."""
    return inv_boxcox(margin, 0.0)


def _softmax(margin: Data) -> Data:
    powers = _exp(margin - margin.max(axis=1, keepdims=True))
    return powers / reduce(np.add, powers.T)[:, None]


#: From margins to predictions, by objective.
LINKS: dict[str, Callable[[Data], Data]] = {
    "binary": expit,
    "multiclass": _softmax,
    **dict.fromkeys(("regression", "regression_l1", "l1", "l2", "huber", "quantile"), np.copy),
    **dict.fromkeys(("poisson", "gamma", "tweedie"), _exp),
}


class LeafSums:
    def __init__(self, model: Value) -> None:
        self.model = model

    @cached_property
    def _values(self) -> list[Data]:
        lines = re.findall(r"\nleaf_value=(.*)", self.model.booster_.model_to_string())
        return [np.array(line.split(), dtype=float) for line in lines]

    def advance(self, X: Data, start: int, stop: int, before: Data | None) -> Data:
        """The margin after `stop` rounds, given that after `start`."""
        rows, width = n_rows(X), self.model.booster_.num_model_per_iteration()
        margin = np.zeros((rows, width)) if before is None else before.reshape(rows, width).copy()
        step = max(MOST_LEAF_NUMBERS // (rows * width), 1)
        for first in range(start, stop, step):
            leaves = self.model.predict(
                X, pred_leaf=True, start_iteration=first, num_iteration=min(step, stop - first)
            )
            for tree, reached in enumerate(leaves.reshape(rows, -1).T, first * width):
                margin[:, tree % width] += self._values[tree][reached]
        return margin if width > 1 else margin[:, 0]
