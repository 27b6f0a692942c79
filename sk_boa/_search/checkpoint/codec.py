"""The text and bytes that stand for a fit in a checkpoint.

Fields are written and read one by one, so renaming one in the code leaves the format alone.
"""

from __future__ import annotations

import json

import numpy as np

from ..._types import Value
from ..records import FULL, Fidelity, Fit, Point, Predictions
from ..space.candidate import Candidate

#: Added to the kind of predictions whose last columns are labels.
_LABELLED = " and labels"


def write_predictions(predictions: Predictions) -> tuple[str, str, bytes]:
    kind, matrix = predictions.kind, predictions.matrix
    number = "<f8" if matrix.dtype == np.float64 else "<f4"
    if predictions.labels is not None:
        kind, matrix = kind + _LABELLED, np.hstack([matrix, predictions.labels])
    return kind, number, matrix.astype(number).tobytes()


def read_predictions(kind: str, number: str, blob: bytes, shape: tuple[int, int]) -> Predictions:
    """Labels, or a regressor's several values for one target, make a matrix wider than `shape`."""
    plain, (n_rows, width) = str(kind).removesuffix(_LABELLED), shape
    if plain not in ("values", "probabilities", "decisions") or number not in ("<f4", "<f8"):
        raise ValueError("stored predictions are of no known kind")
    matrix = np.frombuffer(blob, dtype=number).reshape(n_rows, -1)
    extra = matrix.shape[1] - width
    if extra < 0 or (plain != "values" and (extra > 0) != (kind != plain)):
        raise ValueError("stored predictions have the wrong number of columns")
    if kind == plain:
        return Predictions(kind, matrix)
    return Predictions(plain, matrix[:, :width], matrix[:, width:].astype(np.int32))


def write_fidelity(fidelity: Fidelity) -> str:
    record = {"share": fidelity.share, "trees": fidelity.trees, "stops_early": fidelity.stops_early}
    if fidelity.scored_rows:
        record["scored_rows"] = fidelity.scored_rows
    return "" if fidelity == FULL else json.dumps(record)


def read_fidelity(text: str) -> Fidelity:
    if not text:
        return FULL
    record = json.loads(text)
    fidelity = Fidelity(float(record["share"]), int(record["trees"]), bool(record["stops_early"]))
    return fidelity._replace(scored_rows=int(record.get("scored_rows", 0)))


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
            "shared": fit.is_shared,
        }
        | ({"curve": [[p.trees, p.score, p.loss] for p in fit.curve]} if fit.curve else {})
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
        is_shared=bool(record.get("shared")),
        curve=_read_curve(record.get("curve", [])),
    )
    values: list[float | None] = [fit.fit_time, fit.score_time, fit.limit, fit.trees]
    values += [fit.leading_time, fit.model_time]
    for scores in (fit.test, fit.train):
        values += scores.values() if isinstance(scores, dict) else [scores]
    if not all(value is None or isinstance(value, int | float) for value in values):
        raise ValueError("a stored score is not a number")
    return fit


def _read_curve(points: Value) -> tuple[Point, ...]:
    try:
        return tuple(Point(int(trees), float(score), float(loss)) for trees, score, loss in points)
    except (TypeError, OverflowError) as error:
        raise ValueError("a stored curve is not made of numbers") from error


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
