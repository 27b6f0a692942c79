"""Drop a candidate once its first folds show that it will not catch the best."""

from __future__ import annotations

import heapq
import math

import numpy as np

from ..._optimizers import Array

#: How many standard errors behind the leader a candidate may be.
MARGIN = 1.0
#: How many of the best complete candidates show how far folds disagree.
POOL = 8
#: How many candidates run every fold before any is dropped.
WARM_UP = 3


class Race:
    """The standard set by the complete candidates, given as rows of fold scores."""

    def __init__(self, complete: list[Array]) -> None:
        best = heapq.nlargest(POOL * 4, complete, key=np.sum)
        self.leader = best[0]
        # Candidates that copy the leader's scores say nothing of the noise.
        gaps = [self.leader - scores for scores in best[1:] if (scores != self.leader).any()]
        self.spread = math.inf
        if gaps:
            self.spread = math.sqrt(np.var(gaps[:POOL], axis=1, ddof=1).mean())

    def verdict(self, scores: Array) -> float | None:
        """None if a candidate with these first folds runs on; else its likely mean."""
        done, total = len(scores), len(self.leader)
        deficit = float((self.leader[:done] - scores).mean())
        if deficit > MARGIN * self.spread * math.sqrt((1 - done / total) / done):
            return float(self.leader.mean()) - deficit
        return None
