"""What each worker holds for the length of a search."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from sklearn.base import is_classifier

from ..._optimizers import Array
from ..._types import Fold
from ..families import MEMORY
from ..records import FitSpec, row_numbers
from .job import Job
from .kept_work import KeptWork
from .quick_metrics import QuickScorers
from .step_cache import CAPACITY, StepCache, size_of
from .thinning import thin

#: A blend is chosen on at most this many validation rows, and numbers for each candidate.
BLENDED_ROWS, BLENDED_NUMBERS = 20_000, 500_000


class Workspace:
    def __init__(self, job: Job, folds: list[Fold], seed: int) -> None:
        self.job, self.folds, self.seed = job, folds, seed

    @cached_property
    def cache(self) -> StepCache:
        return StepCache(max(CAPACITY, size_of(self.job.X)))

    @cached_property
    def shared_work(self) -> KeptWork:
        return KeptWork(MEMORY)

    @cached_property
    def quick_scorers(self) -> QuickScorers:
        return QuickScorers(self.job.scorer)

    def rows(self, spec: FitSpec) -> tuple[Array, Array]:
        train, test = map(np.asarray, self.folds[spec.fold])
        if spec.fidelity.share < 1:
            train = np.flatnonzero(train) if train.dtype == bool else train
            labels = self.job.y if is_classifier(self.job.estimator) else None
            train = thin(train, round(spec.fidelity.share * len(train)), labels, self.seed)
        return train, test

    def blended_rows(self, fold: int, of_data: bool = False) -> Array:
        """The rows whose predictions are kept: as places in the fold, or else in the data."""
        rows = row_numbers(self.folds[fold][1])
        width = self.job.layout.width if self.job.layout else 1
        most = max(min(BLENDED_ROWS, BLENDED_NUMBERS // width) // len(self.folds), 1)
        places = np.arange(len(rows))
        if most < len(rows):  # part of the checkpoint's format, so no random generator picks them
            places = np.unique(np.arange(most, dtype=np.int64) * 2654435761 % len(rows))
        return rows[places] if of_data else places
