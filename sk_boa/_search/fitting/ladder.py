"""The counts of trees at which a booster is scored."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import NamedTuple

from ..._types import Params

#: Each count is this many times the one before. Near its best, a score hardly changes over that.
RATIO = 1.2
#: Scoring costs as much as a few trees, so the first counts double until they are this far apart.
LEAST_STEP = 6
#: A rung's bound on the trees still allows this part of the range.
LEAST_PART = 3


class Ladder(NamedTuple):
    #: Rising. They are all in the user's range, unless the refit can trade rate for trees.
    counts: tuple[int, ...]
    #: If it can: the rate's name, and the least `rate * trees` that the space allows.
    rate: str | None = None
    least_product: float = 0.0

    def for_fit(self, params: Params, bound: int) -> list[int]:
        """The counts from which a refit can follow, up to `bound` if there are any."""
        rate = params[self.rate] if self.rate else 0
        least = min(math.floor(self.least_product / rate), self.counts[-1]) if rate else 0
        counts = [count for count in self.counts if count >= least]
        return [count for count in counts if count <= bound] or counts[:1]


def ladder_key(params: Params, top: int) -> Hashable:
    """What a worker can see of the branch that a candidate came from."""
    return frozenset(params), top


def steps_up_to(most: int) -> list[int]:
    counts = [1]
    while (last := counts[-1]) < most:
        counts.append(min(max(round(RATIO * last), last + min(last, LEAST_STEP)), most))
    return counts


def bound_on(most: int, rung_trees: int) -> int:
    """The most trees that boosting may grow at a rung, if the candidate names `most`."""
    return min(most, max(rung_trees, most // LEAST_PART)) if rung_trees else most
