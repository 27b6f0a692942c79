"""The scores of a timed search, whose candidates are not all measured alike."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np

from ..._optimizers import Array
from ..checkpoint.records import Cell, Effort, Fit
from ..space.candidate import Candidate

#: Candidates that must fail on a fold, and score on another, before the fold is given up.
WITNESSES = 2


@dataclass(eq=False)
class Entry:
    """A candidate and all its fits."""

    candidate: Candidate
    #: Its row in the board's arrays.
    row: int
    #: Seconds into the search at which its first fit ended.
    elapsed: float = math.nan
    #: By the effort that was asked for, and the fold.
    fits: dict[Effort, dict[int, Fit]] = field(default_factory=dict)
    #: The smallest share of the rows that it has not failed on.
    least_share: float = 0.0
    #: Whether it is out of the running: "failed", or "slow" if we killed it to save time.
    fate: str | None = None


class Board:
    def __init__(self, folds: list[int]) -> None:
        #: The folds in the order of their use, without those that have proved dead.
        self.order, self.n_splits = folds, len(folds)
        self.entries: list[Entry] = []
        self.by_key: dict[Hashable, Entry] = {}
        self.live: set[int] = set()
        #: For each fold without a score, who failed there on all the rows.
        self.failures: dict[int, list[Entry]] = {}
        #: The efforts at which candidates are compared. Fits at any other only gave timings.
        self.compared: set[Effort] = set()
        self.capacity = 64
        self._scores: dict[Effort, Array] = {}
        self._out = np.zeros(self.capacity, dtype=bool)

    def enter(self, candidate: Candidate) -> Entry:
        if candidate.key not in self.by_key:
            self.entries.append(Entry(candidate, len(self.entries)))
            self.by_key[candidate.key] = self.entries[-1]
        if len(self.entries) > self.capacity:
            self._scores = {
                k: np.vstack([v, np.full_like(v, np.nan)]) for k, v in self._scores.items()
            }
            self._out = np.concatenate([self._out, np.zeros_like(self._out)])
            self.capacity *= 2
        return self.by_key[candidate.key]

    def record(self, cell: Cell, level: Effort, fit: Fit, is_slow: bool) -> None:
        """Note a fit that counts at `level`, though its candidate may have needed more rows."""
        entry, fold, score = self.enter(cell.candidate), cell.fold, fit.score("score")
        if not score > -math.inf and not fit.lost and cell.effort.share < 1:
            # Thinning may be to blame, so it gets another chance on more rows.
            entry.least_share = min(1.0, 4 * cell.effort.share)
            return
        entry.fits.setdefault(level, {})[fold] = fit
        if fit.lost:
            self.retire(entry, "slow" if is_slow else "failed")
        elif score > -math.inf:
            self.scores(level)[entry.row, fold] = score
            self.live.add(fold)
            for other in self.failures.pop(fold, []):
                self.retire(other, "failed")
        elif fold in self.live or (not self.has_score(entry) and len(entry.fits[level]) >= 3):
            self.retire(entry, "failed")
        else:
            self.failures.setdefault(fold, []).append(entry)
        for suspect, failed in self.failures.items():
            if sum(map(self.has_score, failed)) >= WITNESSES and suspect in self.order:
                self.order.remove(suspect)

    def retire(self, entry: Entry, fate: str) -> None:
        entry.fate, self._out[entry.row] = entry.fate or fate, True

    def has_score(self, entry: Entry) -> bool:
        return any(not np.isnan(scores[entry.row]).all() for scores in self._scores.values())

    def scores(self, level: Effort) -> Array:
        """Candidates by folds, with NaN where there is no score."""
        if level not in self._scores:
            self._scores[level] = np.full((self.capacity, self.n_splits), np.nan)
        return self._scores[level][: len(self.entries)]

    def levels(self) -> list[Effort]:
        """The efforts that have a score: those that count first, and then the greatest."""
        scored = [level for level, scores in self._scores.items() if not np.isnan(scores).all()]
        return sorted(scored, key=lambda level: (level not in self.compared, _smallness(level)))

    def means(self, level: Effort, depth: int) -> Array:
        """Each candidate's mean on the first live folds; NaN if it lacks one, or is out."""
        folds = [fold for fold in self.order if fold not in self.failures][:depth]
        means = self.scores(level)[:, folds].sum(axis=1) / (len(folds) or np.nan)
        return np.where(self._out[: len(means)], np.nan, means)

    def estimates(self, level: Effort) -> Array:
        """Each candidate's mean on whichever folds it ran, allowing for how hard those are."""
        scores = self.scores(level)
        known = ~np.isnan(scores)
        counts = known.sum(axis=0)
        base, levelled = scores[:, counts.argmax()], np.zeros(len(scores))
        for fold in np.flatnonzero(counts):
            with np.errstate(invalid="ignore"):
                gaps = scores[:, fold] - base
            gaps = gaps[np.isfinite(gaps)]
            shift = np.median(gaps) if len(gaps) else 0.0
            levelled += np.where(known[:, fold], scores[:, fold] - shift, 0)
        usable = known.any(axis=1) & ~self._out[: len(scores)]
        return np.where(usable, levelled / known.sum(axis=1).clip(1), np.nan)

    def evidence(self) -> tuple[Array, Array, Array]:
        """For each candidate: its first place in `levels`, its folds there, and their mean."""
        levels, count = self.levels(), len(self.entries)
        place, folds, mean = (
            np.full(count, len(levels)),
            np.zeros(count, int),
            np.full(count, np.nan),
        )
        for number, level in reversed(list(enumerate(levels))):
            scores = self.scores(level)
            ran = (~np.isnan(scores)).sum(axis=1)
            rows = (ran > 0) & ~self._out[:count]
            place[rows], folds[rows] = number, ran[rows]
            mean[rows] = np.nansum(scores[rows], axis=1) / ran[rows]
        return place, folds, mean

    def standings(self) -> list[Entry]:
        """Those with a score: the most evidence first, and among equals the best mean."""
        place, folds, mean = self.evidence()
        return [self.entries[row] for row in np.lexsort((-mean, -folds, place)) if folds[row]]

    def best_fits(self, entry: Entry, ranked: bool = False) -> tuple[Effort, dict[int, Fit]]:
        """A candidate's scored fits at its greatest effort, or at the one it is `ranked` by."""
        for level in self.levels() if ranked else sorted(entry.fits, key=_smallness):
            fits = {
                k: f for k, f in entry.fits.get(level, {}).items() if f.score("score") > -math.inf
            }
            if fits:
                return level, fits
        return Effort(), {}


def _smallness(level: Effort) -> tuple[float, float]:
    return -level.share, -(level.trees or math.inf)
