"""Choose how much effort a first look at a candidate gets, by timing the first candidate."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..checkpoint.records import Effort
from .board import Entry
from .costs import Costs
from .tree_counts import FEWEST_ROUNDS, HIGHEST_RATE, USUAL_RATE

#: How many first looks the whole budget should be able to pay for.
LOOKS = 70
#: Rows in the first fit at most, and in any thinned fit at least.
FIRST_ROWS, FEWEST_ROWS = 4000, 400
#: The fewest trees by which a forest's settings are judged.
FEWEST_TREES = 32


@dataclass(frozen=True)
class Pace:
    effort: Effort
    #: The learning rate at which boosting is searched.
    rate: float = USUAL_RATE


def shares(n_rows: int) -> list[float]:
    """The shares of a fold's rows that a fit may get, from all downwards."""
    return [0.5**k for k in range(40) if k == 0 or n_rows * 0.5**k >= FEWEST_ROWS]


def first_pace(n_rows: int, has_forest: bool) -> Pace:
    ladder = shares(n_rows)
    small = [share for share in ladder if share <= 0.25 and share * n_rows <= FIRST_ROWS]
    return Pace(Effort(small[0] if small else ladder[-1], FEWEST_TREES if has_forest else 0))


def next_step(entry: Entry, costs: Costs, n_rows: int, workers: int) -> Effort | Pace:
    """Another size at which to time the first candidate; or the pace, once that is clear."""
    level, fits = costs.board.best_fits(entry)
    budget, ladder = costs.plan.budget, shares(n_rows)
    found = float(np.mean([fit.trees or 0 for fit in fits.values()]))
    rate = costs.counts.of(entry.candidate).rate
    # Boosting can be hurried by its rate, which distorts less than thinning does.
    haste = 1.0
    if found and rate:
        haste = min(HIGHEST_RATE / entry.candidate.params[rate], found / FEWEST_ROUNDS)
        haste = max(haste, 1.0)

    def cost(share: float) -> float:
        return costs.fit(entry, replace(level, share=share))

    # Where fixed costs rule, more rows are nearly free.
    allowed = max(budget * workers / LOOKS * haste, 1.3 * cost(ladder[-1]))
    share = next(share for share in ladder if cost(share) <= allowed or share == ladder[-1])
    share = max(share, entry.least_share)
    if share > level.share:
        return replace(level, share=min(share, 4 * level.share))
    # One size alone does not show how the time grows, and the refit's depends on that.
    if len(entry.fits) == 1 and share == level.share < 1 and cost(2 * share) < budget / 5:
        return replace(level, share=2 * level.share)

    slack = budget * workers / LOOKS / max(cost(share), 1e-9)
    trees = level.trees * max(1, int(slack / 2)) if share == 1 else level.trees
    if costs.counts.of(entry.candidate).is_forest and trees >= costs.counts.most(entry.candidate):
        trees = 0
    if found and rate and slack < 2:
        # Some settings would creep on to the top of the range, for little and at great cost.
        trees = max(trees, FEWEST_ROUNDS)  # the fit itself allows a third of the range at least
    found *= (share / level.share) ** 0.4
    slack = slack if slack < 1 else max(1.0, slack / 2)  # the other half goes on more folds
    return Pace(Effort(share, trees), costs.counts.rate_for(entry.candidate, found or 1, slack))
