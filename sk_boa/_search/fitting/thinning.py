"""Use fewer of a fold's rows, keeping every class."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import is_classifier, is_regressor

from ..._optimizers import Array
from ..._types import Data
from .._compat import only_predicts
from .job import Job

#: Each class keeps this many rows, or all that it has, since models may split it again.
RARE = 10
#: Scores on this many validation rows, with so many of the rarest class, are precise enough.
PLENTY_SCORED, PLENTY_IN_CLASS = 25_000, 1000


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


def scored_rows(job: Job, n_validation_rows: int) -> int:
    """How many of a fold's validation rows tell candidates apart; 0 if it takes them all."""
    model = job.estimator
    if not only_predicts(job.scorer) or job.score_params or np.ndim(job.y) != 1:
        return 0  # the scorer may need whole groups, or rows in a run
    wanted = PLENTY_SCORED
    if is_classifier(model):
        rarest = pd.Series(np.asarray(job.y)).value_counts(normalize=True).min()
        wanted = max(wanted, round(PLENTY_IN_CLASS / rarest))
    is_supervised = is_classifier(model) or is_regressor(model)
    return wanted if is_supervised and wanted <= n_validation_rows / 2 else 0
