"""What to fit, at which fidelity, and what came of it."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from .._optimizers import Array
from .space.candidate import Candidate

#: One score, or several by name. None marks a failure, so that `error_score` can
#: be filled in for display without ever counting as a real score.
Scores: TypeAlias = float | dict[str, float | None] | None


class Fidelity(NamedTuple):
    """How a timed search cheapens a fit. By default it is not cheapened."""

    #: The share of the fold's training rows.
    share: float = 1.0
    #: The most trees that a forest, or boosting that stops early, may grow; 0 for no bound.
    trees: int = 0
    stops_early: bool = False
    #: About how many validation rows it is scored on; 0 for all.
    scored_rows: int = 0


FULL = Fidelity()


class FitSpec(NamedTuple):
    """One fit that a policy wants: a candidate on a fold."""

    candidate: Candidate
    fold: int
    fidelity: Fidelity = FULL
    #: The fidelity at which it is compared with others. It may itself need more rows than they.
    rung: Fidelity = FULL
    #: Seconds after which the policy would rather have the worker back.
    limit: float | None = None
    #: Seconds into the search after which it is no longer worth starting.
    start_by: float | None = None
    #: A stored fit whose count of trees was chosen by scores, if this one is made to check it.
    replays: Fit | None = None

    @classmethod
    def stored(cls, candidate: Candidate, fold: int, fidelity: Fidelity) -> FitSpec:
        """A checkpoint does not hold the rung, which is taken to be the fit's own fidelity."""
        return cls(candidate, fold, fidelity, fidelity._replace(stops_early=False))

    @property
    def key(self) -> Hashable:
        """Equal for specs that give the same fit."""
        return self.candidate.key, self.fold, self.fidelity


class Point(NamedTuple):
    """How a booster did with some number of trees."""

    trees: int
    score: float
    #: A smooth loss, which breaks ties. Either is NaN if it could not be had.
    loss: float


@dataclass(frozen=True)
class Fit:
    test: Scores
    train: Scores
    fit_time: float
    score_time: float
    #: The traceback, if fitting raised.
    error: str | None
    has_train: bool
    #: For a fit that was killed for its time, the limit in seconds.
    limit: float | None = None
    #: Whether its worker was killed or died, which fails the whole candidate.
    lost: bool = False
    #: The count of trees at which `test` was scored, if it was chosen by the scores.
    trees: int | None = None
    #: The seconds that a pipeline's leading steps took to fit, now or when they were cached,
    #: and those of the rest.
    leading_time: float = 0.0
    model_time: float = 0.0
    #: Whether another candidate's fit gave its model.
    is_shared: bool = False
    #: The traceback, if a scorer of one metric raised. A checkpoint does not store it.
    score_error: str | None = None
    #: The scores that `trees` was chosen from, by rising count. Older checkpoints have none.
    curve: tuple[Point, ...] = ()

    @property
    def failed(self) -> bool:
        """Whether fitting or scoring raised."""
        return None in (self.test.values() if isinstance(self.test, dict) else [self.test])

    def score(self, metric: str | None) -> float:
        """The test score, or NaN if there is none."""
        value = self.test.get(metric or "") if isinstance(self.test, dict) else self.test
        return float("nan") if value is None else value


@dataclass(frozen=True)
class Predictions:
    """What a model gave for some rows, as a matrix that can be averaged."""

    #: "values", "probabilities" or "decisions".
    kind: str
    matrix: Array
    #: The class that `predict` gave for each output, by its place among the classes.
    #: None if it is taken to be the one with the highest number in `matrix`.
    labels: Array | None = None


class Result(NamedTuple):
    """What a worker sends back for one fit."""

    fit: Fit
    #: Whether a scikit-learn callback asked to stop the search.
    stop: bool = False
    #: For a probe, a hash of what the fitted model gives.
    mark: str = ""
    predictions: Predictions | None = None


def row_numbers(rows: Array) -> Array:
    """One side of a fold as int64 row numbers, whether given so or as a mask."""
    rows = np.asarray(rows)
    return (np.flatnonzero(rows) if rows.dtype == bool else rows).astype("<i8")
