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
        self._samples: dict[tuple[int, float], Array] = {}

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
            train = self._thinned(spec.fold, spec.fidelity.share)
        if spec.fidelity.scored_rows:
            test = row_numbers(test)[self._scored_places(spec)]
        return train, test

    def blended_rows(self, fold: int, of_data: bool = False) -> Array:
        """The rows whose predictions are kept: as places in the fold, or else in the data."""
        rows = row_numbers(self.folds[fold][1])
        width = self.job.layout.width if self.job.layout else 1
        most = max(min(BLENDED_ROWS, BLENDED_NUMBERS // width) // len(self.folds), 1)
        places = _spread(most, len(rows))
        return rows[places] if of_data else places

    def blended_among_scored(self, spec: FitSpec) -> Array:
        """The same rows, as places among those that a fit is scored on."""
        places = self.blended_rows(spec.fold)
        is_sampled = spec.fidelity.scored_rows > 0
        return np.searchsorted(self._scored_places(spec), places) if is_sampled else places

    def _scored_places(self, spec: FitSpec) -> Array:
        """A random sample, and all that a blend could want."""
        places = np.arange(len(row_numbers(self.folds[spec.fold][1])))
        drawn = thin(places, spec.fidelity.scored_rows, None, self.seed)
        return np.union1d(drawn, _spread(max(BLENDED_ROWS // len(self.folds), 1), len(places)))

    def _thinned(self, fold: int, share: float) -> Array:
        """Drawing the sample takes a pass over all the rows, which a small fit would not."""
        if (fold, share) not in self._samples:
            train = row_numbers(self.folds[fold][0])
            labels = self.job.y if is_classifier(self.job.estimator) else None
            self._samples[fold, share] = thin(train, round(share * len(train)), labels, self.seed)
        return self._samples[fold, share]


def _spread(count: int, n_rows: int) -> Array:
    """Sorted places, of which a larger count holds a smaller one's.

    They are part of the checkpoint's format, so no random generator picks them.
    """
    if count >= n_rows:
        return np.arange(n_rows)
    return np.unique(np.arange(count, dtype=np.int64) * 2654435761 % n_rows)
