"""Choose a blend's members and weights from out-of-fold predictions."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._optimizers import Array


def choose(
    outputs: Array,
    targets: Array,
    row_weights: Array,
    size: int,
    score: Callable[[Array], float],
    decisions: bool,
) -> Array:
    weights = np.zeros(len(outputs))
    weights[:size] = 1
    return weights / weights.sum()
