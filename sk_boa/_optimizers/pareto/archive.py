"""What a search of several objectives knows: its whole front, and a swarm spread along it."""

from __future__ import annotations

import numpy as np
from moocore import is_nondominated, pareto_rank
from scipy.spatial.distance import cdist

from ..core.points import Array

#: A front that is smaller than this shares the swarm with the next best points.
FEWEST = 12
#: The most points behind the front whose values are kept.
SAMPLE = 2000


def spread_out(values: Array, count: int) -> Array:
    """The rows of at most `count` points: each objective's best, then always the loneliest."""
    if len(values) <= count:
        return np.arange(len(values))
    values = (values - values.min(axis=0)) / np.ptp(values, axis=0).clip(1e-300)
    rows = np.unique(values.argmin(axis=0)).tolist()
    gaps = cdist(values[rows], values, "sqeuclidean").min(axis=0)
    while len(rows) < count:
        gaps[rows[-1]] = -1
        rows.append(int(gaps.argmax()))
        np.minimum(gaps, cdist(values[rows[-1], None], values, "sqeuclidean")[0], out=gaps)
    return np.unique(rows)


class Archive:
    """Points are in the method's coordinates. Values have a column for each objective."""

    def __init__(self, dim: int, size: int) -> None:
        self.size = size
        #: The swarm: first its leaders, which none of it dominates.
        self.x: Array = np.empty((0, dim))
        self.values: Array = np.empty((0, 0))
        self.leaders = 0
        #: The least violating of the points that cannot join the front, until there is one.
        self.outside: tuple[Array, Array] = self.x, np.empty(0)
        self.kept: list[tuple[Array, Array]] = []
        self.waiting = self.merged = 0
        #: The values of one in `stride` of the usable points.
        self.sample: list[Array] = []
        self.seen, self.stride = 0, 1

    def add(self, x: Array, values: Array, violations: Array | None) -> None:
        violations = np.zeros(len(x)) if violations is None else violations
        usable = (violations == 0) & np.isfinite(values).all(axis=1)
        if len(self.x) < FEWEST:
            others = np.vstack([x[~usable], self.outside[0]])
            excess = np.append(violations[~usable], self.outside[1])
            rows = excess.argsort(kind="stable")[: 2 * FEWEST]
            self.outside = others[rows], excess[rows]
        if not usable.any():
            return
        x, values = x[usable], values[usable]
        self.sample += list(values[-self.seen % self.stride :: self.stride].copy())
        self.seen += len(values)
        if len(self.sample) > SAMPLE:
            self.sample, self.stride = self.sample[::2], 2 * self.stride
        if len(self.x):
            x, values = np.vstack([self.x, x]), np.vstack([self.values, values])
        leads = is_nondominated(values)
        if len(new := np.flatnonzero(leads[len(self.x) :]) + len(self.x)):
            self.kept.append((x[new], values[new]))
            self.waiting += len(new)
        rows = np.flatnonzero(leads)
        if len(rows) > 1.3 * self.size:
            rows = rows[spread_out(values[rows], self.size)]
        self.leaders = len(rows)
        if len(rows) < (fewest := min(FEWEST, self.size)):
            rest = np.flatnonzero(~leads)[::-1]
            ranks = pareto_rank(values)[rest]
            rows = np.append(rows, rest[ranks.argsort(kind="stable")[: fewest - len(rows)]])
        self.x, self.values = x[rows], values[rows]
        # Merging only as the front doubles keeps the cost of a point level.
        if self.waiting > max(self.merged, 1000):
            self.front()

    def front(self) -> tuple[Array, Array]:
        """Every point that no other dominates. Of equal values, the first."""
        if not self.kept:
            return self.x, self.values
        x, values = (np.vstack(part) for part in zip(*self.kept, strict=True))
        leads = is_nondominated(values)
        self.kept, self.waiting, self.merged = [(x[leads], values[leads])], 0, int(leads.sum())
        return self.kept[0]

    @np.errstate(over="ignore")
    def places(self) -> Array:
        """The leaders' values, scaled to run from 0 to 1."""
        low, span = self.scales()
        return ((self.values[: self.leaders] - low) / span).clip(max=2)

    def behind(self) -> Array:
        """The values of a sample of the points that a leader dominates, for pictures."""
        if not self.sample:
            return np.empty(0)
        sample = np.array(self.sample)
        leads = is_nondominated(np.vstack([sample, self.values]), keep_weakly=True)
        return sample[~leads[: len(sample)]]

    @np.errstate(over="ignore")
    def scales(self) -> tuple[Array, Array]:
        """The best value of each objective, and its range over the leaders."""
        leaders = self.values[: self.leaders]
        span = np.ptp(leaders, axis=0)
        if self.leaders < 3 or not span.all():
            span = np.where((span > 0) & (self.leaders >= 3), span, np.ptp(self.values, axis=0))
        low = leaders.min(axis=0)
        return low, np.where(span > 0, span.clip(max=1e308), np.where(low == 0, 1, np.abs(low)))

    def gains(self, values: Array) -> Array:
        """By how much each point would have to worsen, in every objective, to be dominated."""
        if not self.leaders:
            return np.zeros(len(values))
        low, span = self.scales()
        ours, theirs = (values - low) / span, self.places()
        lead = theirs[:, 0] - ours[:, :1]
        for column in range(1, values.shape[1]):
            np.maximum(lead, theirs[:, column] - ours[:, column, None], out=lead)
        return lead.min(axis=1).clip(0, 0.1)
