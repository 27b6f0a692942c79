"""Choose one count of trees for all of a candidate's folds.

Each fold's own best count is partly luck, and flatters its score. A refit has only one count.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from ..records import Fit, Point

#: Mean scores that agree to this share are tied, since equal sums may round differently.
TIED = 1e-12


def joint_count(curves: Collection[Collection[Point]]) -> int | None:
    """The count with the best mean score, of those at which every curve has one.

    Ties go to the lower loss, and then to fewer trees. None if the curves share no count.
    """
    folds = [{p.trees: p for p in curve if not math.isnan(p.score)} for curve in curves]
    counts = sorted(set.intersection(*map(set, folds))) if folds else []
    if not counts:
        return None
    with np.errstate(invalid="ignore"):
        scores = np.mean([[fold[n].score for n in counts] for fold in folds], axis=0)
        losses = np.mean([[fold[n].loss for n in counts] for fold in folds], axis=0)
    scores = np.where(np.isnan(scores), -np.inf, scores)
    tied = np.flatnonzero(np.isclose(scores, scores.max(), rtol=TIED, atol=0))
    return counts[tied[np.where(np.isnan(losses), np.inf, losses)[tied].argmin()]]


def at_joint_count(fits: Mapping[int, Fit]) -> dict[int, Fit]:
    """Those of a candidate's fits that have a curve, by fold, as they score at the joint count."""
    # A fold that is unusable, and so has no real score, must not veto every count.
    curved = {k: fit for k, fit in fits.items() if any(p.score > -math.inf for p in fit.curve)}
    count = joint_count([fit.curve for fit in curved.values()])
    return {
        fold: replace(fit, test=point.score, trees=count)
        for fold, fit in curved.items()
        for point in fit.curve
        if point.trees == count
    }
