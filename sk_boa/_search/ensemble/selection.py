"""Choose a blend's members and weights from out-of-fold predictions.

This is the greedy selection with replacement of Caruana and others (2004). Few steps, from
the mean of the best few, leave it little room to fit the noise.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._optimizers import Array

#: The candidates that it may start from, and the votes that it then adds.
START, STEPS = 3, 9
SMOOTH_STEPS = 20
#: After each step, only this share of the candidates stay in the running, but at least so many.
STAYING, FEWEST = 0.7, 10


def choose(
    outputs: Array, size: int, score: Callable[[Array], float], is_late: Callable[[], bool]
) -> Array:
    """A weight for each candidate's outputs, which come best first. At most `size` are positive."""
    votes, alone = np.zeros(len(outputs)), score(outputs[0])
    count = min(START, size // 2)
    votes[: count if count > 1 and score(outputs[:count].mean(axis=0)) >= alone else 1] = 1
    field = np.arange(len(outputs))
    for _ in range(max(STEPS, size - 1)):
        if np.count_nonzero(votes) == size:
            field = np.flatnonzero(votes)
        total, scores = np.tensordot(votes, outputs, 1), []
        for row in field:
            if is_late():
                return votes / votes.sum()
            scores.append(score((total + outputs[row]) / (votes.sum() + 1)))
        # Among equal scores, as accuracy often gives, a new member is worth more.
        order = np.lexsort((votes[field], -np.array(scores)))
        votes[field[order[0]]] += 1
        staying = field[order[: max(FEWEST, int(STAYING * len(field)))]]
        field = np.union1d(staying, np.flatnonzero(votes))
    return votes / votes.sum()


def by_squared_error(outputs: Array, targets: Array, size: int) -> Array:
    """The same greedy steps on a smooth loss, which a table of the errors' products answers."""
    errors = (outputs - targets).reshape(len(outputs), -1)
    products, votes = errors @ errors.T, np.zeros(len(outputs))
    for _ in range(max(SMOOTH_STEPS, size)):
        added = 2 * products @ votes + products.diagonal()
        is_open = (votes > 0) | (np.count_nonzero(votes) < size)
        votes[np.where(is_open, added, np.inf).argmin()] += 1
    return votes / votes.sum()
