"""Tell when a search cannot succeed, so that its error need not wait for the end of the budget.

Stopping a search that would have found a valid corner is far worse than stopping late. So the
same error must have met candidates from every part of every range, on every fold.
"""

from __future__ import annotations

import numpy as np

from ..._optimizers import Array
from ..records import Fit
from ..space.candidate import CandidateSpace
from ..space.space import Space
from .scores import ScoreTable, Trial

#: The fewest candidates that must have failed, and the parts into which a range is cut.
FEWEST_FAILURES, CELLS = 16, 10
#: A constraint may forbid some of those parts. So many failures are then enough without them.
FAILURES_IF_CONSTRAINED = 100
#: A space of no more points is searched on, since only one combination may be valid.
SMALL_SPACE = 256


def is_hopeless(scores: ScoreTable, space: CandidateSpace) -> bool:
    # No number of subsets of columns shows that every other subset would fail too.
    if scores.live or len(scores.suspects) < scores.n_splits or not isinstance(space, Space):
        return False
    tried = [trial for trial in scores.trials if trial.rungs]
    if space.size <= SMALL_SPACE or len(tried) < FEWEST_FAILURES or not _has_one_error(scores):
        return False
    return _covers(space, tried) or (space.constrained and len(tried) >= FAILURES_IF_CONSTRAINED)


def _has_one_error(scores: ScoreTable) -> bool:
    """Fold by fold, since an error about the data may quote a fold's first row."""
    for fold, unscored in scores.suspects.items():
        errors = (_message(trial.rungs[rung][fold]) for trial, rung in unscored)
        first = next(errors)
        if first is None or any(error != first for error in errors):
            return False
    return True


def _message(fit: Fit) -> str | None:
    """The end of its traceback, from the line that raised. None if it merely scored NaN or -inf."""
    traceback = fit.error or fit.score_error
    if traceback is None:
        return None
    end = traceback.rpartition('\n  File "')[2]
    # scikit-learn's refusal of a parameter quotes the value, which does not make it another error.
    return end.partition(" Got ")[0] if "InvalidParameterError" in end else end


def _covers(space: Space, tried: list[Trial]) -> bool:
    branches = np.array([space.parts(trial.candidate)[0] for trial in tried])
    places = np.array([space.position(trial.candidate) for trial in tried])
    for branch, columns in enumerate(space.columns):
        if branch not in branches:
            return False
        for column in filter(space.used[branch].__getitem__, columns.values()):
            axis = space.axes[column]
            count = int(axis.size) if axis.unordered else CELLS
            wanted = _cells(axis.snap((np.arange(count) + 0.5) / count), count)
            if not wanted <= _cells(places[branches == branch, column], count):
                return False
    return True


def _cells(places: Array, count: int) -> set[int]:
    return set(np.minimum(places * count, count - 1).astype(int).tolist())
