"""Single objectives made from several, for a method that can minimise only one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from ..core.points import Array
from .archive import Archive


@dataclass(frozen=True)
class Aim:
    """How far some values lie beyond a point, in scaled objectives."""

    origin: Array
    span: Array
    #: With none, it is a smoothed maximum (Chebyshev's norm), which reaches concave parts too.
    weights: Array | None = None

    def __call__(self, values: Array) -> Array:
        scaled = (values - self.origin) / self.span
        if self.weights is None:
            return np.logaddexp.reduce(10 * scaled, axis=1)
        return scaled @ self.weights


def aim_at_gap(archive: Archive, rng: np.random.Generator) -> Aim:
    """At the middle of one of the front's wider gaps, or now and then at an end."""
    (low, span), leaders = archive.scales(), archive.values[: archive.leaders]
    links = minimum_spanning_tree(cdist(archive.places(), archive.places())).tocoo()
    if not links.nnz or rng.random() < 0.1:
        return Aim(low, span, rng.dirichlet(np.full(len(low), 0.2)))
    gap = (links.data * rng.random(links.nnz)).argmax()
    return Aim(leaders[[links.row[gap], links.col[gap]]].mean(axis=0), span * links.data[gap])


def opening_weights(count: int, is_ample: bool) -> Array:
    """The middle of the front, then near each objective's own end; then, given time, between."""
    middle, ends = np.full((1, count), 1 / count), np.eye(count)
    first = [middle, 0.94 * ends + 0.06 * middle]
    return np.vstack(first + [middle, (ends + middle) / 2] * is_ample)
