"""Store each finished fit, and give stored ones back."""

from __future__ import annotations

import json
import sqlite3
import warnings
import zlib
from collections import Counter
from collections.abc import Hashable
from contextlib import closing
from dataclasses import asdict
from os import PathLike
from typing import Any, Self

import numpy as np
import pandas as pd

from ._compat import num_samples
from .candidate import Candidate, CandidateSpace
from .checkpoint_file import as_path, open_to_read, open_to_write, reading, transaction
from .fits import Fit, Fold, Job
from .folds import row_numbers

_ADD_CANDIDATE = "INSERT OR IGNORE INTO candidates (search, code, params) VALUES (?, ?, ?)"
_ADD_FIT = (
    "INSERT OR REPLACE INTO fits SELECT id, ?, ? FROM candidates WHERE search = ? AND code = ?"
)


class Checkpoint:
    """One search's part of a checkpoint file. Only the parent process holds one."""

    def __init__(self, path: Any, job: Job) -> None:
        self.path, self.job = as_path("checkpoint", path), job
        self.connection = open_to_write(self.path)
        self.stored: dict[tuple[Hashable, int], Fit] = {}
        #: Statements not yet committed. They only pile up while the disk refuses them.
        self.pending: list[tuple[str, tuple[Any, ...]]] = []
        self.failing = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        with closing(self.connection):
            self._commit()

    def resume(
        self, fingerprint: str, space: CandidateSpace, seed: int, folds: list[Fold], random: bool
    ) -> tuple[int, list[Fold], list[Candidate]]:
        """The search's seed, folds and candidates: as stored, or else as given."""
        self.search, run = fingerprint, self.connection.execute
        with reading(self.path), transaction(self.connection):
            row = run("SELECT seed FROM searches WHERE fingerprint = ?", (fingerprint,)).fetchone()
            if row is None:
                run("INSERT INTO searches VALUES (?, ?)", (fingerprint, str(seed)))
                for number, fold in enumerate(folds if random else []):
                    sides = (zlib.compress(row_numbers(side).tobytes(), 1) for side in fold)
                    run("INSERT INTO folds VALUES (?, ?, ?, ?)", (fingerprint, number, *sides))
                return seed, folds, []
            return int(row[0]), self._folds(len(folds)) if random else folds, self._load(space)

    def recall(self, candidate: Candidate, fold: int) -> Fit | None:
        fit = self.stored.get((candidate.key, fold))
        if fit is None or (self.job.return_train_score and not fit.has_train):
            return None
        scores = fit.test.values() if isinstance(fit.test, dict) else [fit.test]
        # A stored failure is run again if the user now wants to see it raised.
        return None if self.job.error_score == "raise" and None in scores else fit

    def add_candidates(self, candidates: list[Candidate]) -> None:
        for candidate in candidates:
            self.pending.append((_ADD_CANDIDATE, (self.search, candidate.code, _shown(candidate))))
        self._commit()

    def add_fit(self, candidate: Candidate, fold: int, fit: Fit) -> None:
        result = json.dumps(asdict(fit))
        self.pending.append((_ADD_FIT, (fold, result, self.search, candidate.code)))
        self._commit()

    def _commit(self) -> None:
        if not self.pending:
            return
        try:
            with transaction(self.connection):
                for statement, values in self.pending:
                    self.connection.execute(statement, values)
        except sqlite3.OperationalError as error:
            if not self.failing:
                warnings.warn(
                    f"The checkpoint {str(self.path)!r} cannot be written ({error}); the disk may "
                    "be full. The search goes on with its results in memory, and stores them "
                    "as soon as it can.",
                    RuntimeWarning,
                    stacklevel=2,
                )
            self.failing = True
        else:
            self.pending, self.failing = [], False

    def _folds(self, count: int) -> list[Fold]:
        query = "SELECT train, test FROM folds WHERE search = ? ORDER BY fold"
        rows = self.connection.execute(query, (self.search,))
        folds = [(self._rows(train), self._rows(test)) for train, test in rows]
        if len(folds) != count:
            raise ValueError("folds are missing")
        return folds

    def _rows(self, blob: bytes) -> Any:
        try:
            rows = np.frombuffer(zlib.decompress(blob), dtype="<i8")
        except zlib.error as error:
            raise ValueError(error) from error
        if (np.abs(rows) > num_samples(self.job.X)).any():
            raise ValueError("a fold names rows that the data does not have")
        return rows

    def _load(self, space: CandidateSpace) -> list[Candidate]:
        run = self.connection.execute
        rows = run("SELECT id, code FROM candidates WHERE search = ? ORDER BY id", (self.search,))
        candidates = {number: space.restore(code) for number, code in rows}
        query = (
            "SELECT id, fold, result FROM candidates JOIN fits ON candidate = id WHERE search = ?"
        )
        for number, fold, result in run(query, (self.search,)):
            self.stored[candidates[number].key, fold] = _read_fit(result)
        return list(candidates.values())


def load_checkpoint(path: str | PathLike[str]) -> pd.DataFrame:
    """Read the fits stored in a checkpoint, even while a search is writing it.

    Parameters
    ----------
    path : str or path
        The file given as `checkpoint` to a search or a selector.

    Returns
    -------
    DataFrame
        A row per fit: ``search`` (its fingerprint), ``candidate`` (counted from 0 in
        each search), ``fold``, ``params``, ``fit_time``, ``score_time``, ``error``,
        ``test_score`` (or a column per metric), any train scores, and ``param_<name>``.
        A value that is not a number, a string or a container of them appears as its repr.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.svm import SVC
    >>> from sk_boa import BOASearchCV, load_checkpoint
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "search.db")
    ...     search = BOASearchCV(SVC(), {"C": [1, 10]}, cv=3, checkpoint=path)
    ...     search = search.fit(*load_iris(return_X_y=True))
    ...     fits = load_checkpoint(path)
    >>> fits["param_C"].tolist()
    [1, 1, 1, 10, 10, 10]
    """
    file = as_path("path", path)
    if not file.exists():
        raise FileNotFoundError(f"path is {str(path)!r}, but there is no such checkpoint.")
    rows = []
    if connection := open_to_read(file):
        with closing(connection), reading(file):
            counts: Counter[str] = Counter()
            numbers = {}
            for key, search in connection.execute("SELECT id, search FROM candidates ORDER BY id"):
                numbers[key] = counts[search]
                counts[search] += 1
            for key, search, fold, params, result in connection.execute(
                "SELECT id, search, fold, params, result FROM candidates "
                "JOIN fits ON candidate = id ORDER BY id, fold"
            ):
                place = {"search": search, "candidate": numbers[key], "fold": fold}
                rows.append(place | _columns(dict(json.loads(params)), _read_fit(result)))
    fixed = ["search", "candidate", "fold", "params", "fit_time", "score_time", "error"]
    return pd.DataFrame(rows) if rows else pd.DataFrame(columns=[*fixed, "test_score"])


def _columns(params: dict[str, Any], fit: Fit) -> dict[str, Any]:
    row = {"params": params, "fit_time": fit.fit_time, "score_time": fit.score_time}
    row["error"] = fit.error
    for side in ("test", "train") if fit.has_train else ("test",):
        scores = getattr(fit, side)
        for name, score in (scores if isinstance(scores, dict) else {"score": scores}).items():
            row[f"{side}_{name}"] = np.nan if score is None else score
    return row | {f"param_{name}": value for name, value in params.items()}


def _read_fit(text: str) -> Fit:
    fit = Fit(**json.loads(text))
    values: list[Any] = [fit.fit_time, fit.score_time]
    for scores in (fit.test, fit.train):
        values += scores.values() if isinstance(scores, dict) else [scores]
    if not all(value is None or isinstance(value, int | float) for value in values):
        raise ValueError("a stored score is not a number")
    return fit


def _shown(candidate: Candidate) -> str:
    """The parameters as JSON for people to read. Nothing is ever rebuilt from it."""
    if candidate.columns is not None:
        return json.dumps({"features": candidate.columns.tolist()})
    return json.dumps({name: _readable(value) for name, value in candidate.params.items()})


def _readable(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_readable(item) for item in value]
    if isinstance(value, dict):
        return {str(key): _readable(item) for key, item in value.items()}
    return value if value is None or isinstance(value, str | int | float) else repr(value)
