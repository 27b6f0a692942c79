"""Train on fewer of a fold's rows, keeping every class."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import sparse

from ..._optimizers import Array
from ..._types import Data

#: Each class keeps this many rows, or all that it has, since models may split it again.
RARE = 10


def thin(train: Array, count: int, labels: Data | None, seed: int) -> Array:
    """About `count` of the rows, in their order. A larger sample holds a smaller one."""
    if count >= len(train):
        return train
    draws = np.random.default_rng(seed).random(len(train))
    if labels is None:
        return train[draws < np.partition(draws, count)[count]]
    labels = labels[train].toarray() if sparse.issparse(labels) else np.asarray(labels)[train]
    kept = np.zeros(len(train), dtype=bool)
    for place, column in enumerate(labels.reshape(len(train), -1).T):
        groups = pd.Series(draws).groupby(pd.factorize(column)[0])
        quota = groups.transform("size").to_numpy() * count / len(train) if place == 0 else 0
        kept |= groups.rank().to_numpy() <= np.maximum(quota, RARE)
    return train[kept]
