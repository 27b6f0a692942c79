"""The counts of trees at which a booster is scored."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import NamedTuple

from ..._types import Params
from ..records import Fidelity

#: Each count is this many times the one before. Near its best, a score hardly changes over that.
RATIO = 1.2
#: Scoring costs as much as a few trees, so the first counts double until they are this far apart.
LEAST_STEP = 6
#: A rung's bound on the trees still allows this part of the range.
LEAST_PART = 3
#: On data so large that its folds are sampled, a refit could afford no more than this part.
LEAST_PART_IF_LARGE = 10
#: However slow the scorer, one count in this many is scored. All folds have those in common.
WIDEST_STRIDE = 4
#: Another count is scored if that takes less than these seconds...
QUICK_SCORE = 0.01
#: ...or, for each step of the ladder that it stands for, this share of the fit's time so far.
SCORING_SHARE = 0.05


class Ladder(NamedTuple):
    #: Rising, and all in the user's range.
    counts: tuple[int, ...]
    #: If the refit can trade rate for trees: the rate's name, and the least `rate * trees` that the
    #: space allows.
    rate: str | None = None
    least_product: float = 0.0
    #: Rates that the user named for a candidate, which are never traded.
    fixed_rates: frozenset[float] = frozenset()

    def trades_rate(self, params: Params) -> bool:
        return self.rate is not None and params[self.rate] not in {0, *self.fixed_rates}

    def for_fit(self, params: Params, bound: int) -> list[int]:
        """The counts from which a refit can follow, up to `bound` if there are any."""
        counts, top = list(self.counts), self.counts[-1]
        if self.rate and self.trades_rate(params):
            least = min(math.floor(self.least_product / params[self.rate]), top)
            counts = [count for count in steps_up_to(top) if count >= least]
        return [count for count in counts if count <= bound] or counts[:1]


def ladder_key(params: Params, top: int) -> Hashable:
    """What a worker can see of the branch that a candidate came from."""
    return frozenset(params), top


def steps_up_to(most: int) -> list[int]:
    counts = [1]
    while (last := counts[-1]) < most:
        counts.append(min(max(round(RATIO * last), last + min(last, LEAST_STEP)), most))
    return counts


def is_worth_scoring(steps_from_top: int, scoring: float, fitting: float) -> bool:
    """`scoring` is the seconds of one score, and `fitting` those that the fit has taken."""
    stride = math.gcd(steps_from_top, WIDEST_STRIDE)
    return stride == WIDEST_STRIDE or scoring <= max(QUICK_SCORE, SCORING_SHARE * stride * fitting)


def bound_on(most: int, rung: Fidelity) -> int:
    """The most trees that boosting may grow at a rung, if the candidate names `most`."""
    part = LEAST_PART_IF_LARGE if rung.scored_rows else LEAST_PART
    return min(most, max(rung.trees, most // part)) if rung.trees else most
