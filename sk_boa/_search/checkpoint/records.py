"""The record of one fit, and the text that stands for it in a file.

Fields are written and read one by one, so renaming one in the code leaves the format alone.
"""

from __future__ import annotations

import json
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from ..._optimizers import Array
from ..._types import Value
from ..space.candidate import Candidate

#: One score, or several by name. None marks a failure, so that `error_score` can
#: be filled in for display without ever counting as a real score.
Scores: TypeAlias = float | dict[str, float | None] | None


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
    #: The tree count that early stopping chose.
    trees: int | None = None
    #: The seconds that a pipeline's leading steps took to fit, now or when they were cached,
    #: and those of the rest.
    leading_time: float = 0.0
    model_time: float = 0.0

    @property
    def failed(self) -> bool:
        """Whether fitting or scoring raised."""
        return None in (self.test.values() if isinstance(self.test, dict) else [self.test])

    def score(self, metric: str | None) -> float:
        """The test score, or NaN if there is none."""
        value = self.test.get(metric or "") if isinstance(self.test, dict) else self.test
        return float("nan") if value is None else value


@dataclass(frozen=True)
class Effort:
    """How a timed search cheapens a fit. By default it is not cheapened."""

    #: The share of the fold's training rows.
    share: float = 1.0
    #: The most trees that a forest, or boosting that stops early, may grow; 0 for no bound.
    trees: int = 0
    stops_early: bool = False


@dataclass(frozen=True)
class Cell:
    """Which fit: a candidate on a fold."""

    candidate: Candidate
    fold: int
    effort: Effort = field(default_factory=Effort)

    @property
    def key(self) -> Hashable:
        return self.candidate.key, self.fold, self.effort


@dataclass(frozen=True)
class Predictions:
    """What a model gave for some rows, as a matrix that can be averaged."""

    #: "values", "probabilities" or "decisions".
    kind: str
    matrix: Array


def write_predictions(predictions: Predictions) -> tuple[str, str, bytes]:
    number = "<f8" if predictions.matrix.dtype == np.float64 else "<f4"
    return predictions.kind, number, predictions.matrix.astype(number).tobytes()


def read_predictions(kind: str, number: str, blob: bytes, shape: tuple[int, int]) -> Predictions:
    if kind not in ("values", "probabilities", "decisions") or number not in ("<f4", "<f8"):
        raise ValueError("stored predictions are of no known kind")
    return Predictions(kind, np.frombuffer(blob, dtype=number).reshape(shape))


def write_effort(effort: Effort) -> str:
    record = {"share": effort.share, "trees": effort.trees, "stops_early": effort.stops_early}
    return "" if effort == Effort() else json.dumps(record)


def read_effort(text: str) -> Effort:
    if not text:
        return Effort()
    record = json.loads(text)
    return Effort(float(record["share"]), int(record["trees"]), bool(record["stops_early"]))


def write_fit(fit: Fit) -> str:
    return json.dumps(
        {
            "test": fit.test,
            "train": fit.train,
            "fit_time": fit.fit_time,
            "score_time": fit.score_time,
            "error": fit.error,
            "has_train": fit.has_train,
            "limit": fit.limit,
            "lost": fit.lost,
            "trees": fit.trees,
            "leading_time": fit.leading_time,
            "model_time": fit.model_time,
        }
    )


def read_fit(text: str) -> Fit:
    record = json.loads(text)
    fit = Fit(
        test=record["test"],
        train=record["train"],
        fit_time=record["fit_time"],
        score_time=record["score_time"],
        error=record["error"],
        has_train=record["has_train"],
        limit=record.get("limit"),
        lost=record.get("lost", False),
        trees=record.get("trees"),
        leading_time=record.get("leading_time", 0.0),
        model_time=record.get("model_time", 0.0),
    )
    values: list[float | None] = [fit.fit_time, fit.score_time, fit.limit, fit.trees]
    values += [fit.leading_time, fit.model_time]
    for scores in (fit.test, fit.train):
        values += scores.values() if isinstance(scores, dict) else [scores]
    if not all(value is None or isinstance(value, int | float) for value in values):
        raise ValueError("a stored score is not a number")
    return fit


def row_numbers(rows: Array) -> Array:
    """One side of a fold as int64 row numbers, whether given so or as a mask."""
    rows = np.asarray(rows)
    return (np.flatnonzero(rows) if rows.dtype == bool else rows).astype("<i8")


def write_params(candidate: Candidate) -> str:
    """The parameters as JSON for people to read. Nothing is ever rebuilt from it."""
    if candidate.columns is not None:
        return json.dumps({"features": candidate.columns.tolist()})
    return json.dumps({name: _readable(value) for name, value in candidate.params.items()})


def _readable(value: Value) -> Value:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_readable(item) for item in value]
    if isinstance(value, dict):
        return {str(key): _readable(item) for key, item in value.items()}
    return value if value is None or isinstance(value, str | int | float) else repr(value)
