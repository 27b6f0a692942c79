"""Blend classifiers whose `predict` is not the class with the highest output.

A threshold, a class weight that calibration undoes, or a subclass's own rule shows only in the
labels that a model gives. So there the members vote with those labels. A ballot is a model's
outputs with further columns, which can be averaged as the outputs are: a vote for each class,
and for each target, whether the row is to be put to the vote.
"""

from __future__ import annotations

import numpy as np

from ..._optimizers import Array
from ..fitting.layout import Layout

#: Where a blend's members vote. Ensembles of earlier releases never did. A row is contested if
#: some member's label is not the class with its highest output.
NEVER, CONTESTED, ALWAYS = "never", "contested", "always"
#: A model that contests more than this share of the rows has a rule of its own, and not just a
#: way of breaking ties. Its outputs then cannot be trusted to decide any row.
OWN_RULE = 0.01
#: Shares of the vote that are closer than this differ by rounding alone.
ROUNDING = 1e-9


def has_own_rule(layout: Layout, outputs: Array, labels: Array) -> bool:
    return bool((labels != layout.favoured(outputs)).mean(axis=0).max() > OWN_RULE)


def ballot(layout: Layout, outputs: Array, labels: Array, always: bool) -> Array:
    votes = [labels[:, [k]] == np.arange(len(known)) for k, known in enumerate(layout.classes)]
    return np.hstack([outputs, *votes, always | (labels != layout.favoured(outputs))])


def elect(layout: Layout, ballots: Array) -> Array:
    """The labels that a mean of ballots gives. The outputs break a tied vote."""
    outputs, votes, is_put = np.hsplit(ballots, [layout.width, 2 * layout.width])
    leads = [part >= part.max(axis=1, keepdims=True) - ROUNDING for part in layout.blocks(votes)]
    voted = layout.favoured(np.where(np.hstack(leads), outputs, -np.inf))
    return layout.named(np.where(is_put > 0, voted, layout.favoured(outputs)))
