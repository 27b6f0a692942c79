"""Store each finished fit, and give stored ones back."""

from __future__ import annotations

import sqlite3
import warnings
import zlib
from collections.abc import Hashable
from contextlib import closing
from typing import Any, Self

import numpy as np

from ..._types import Fold
from ..space.candidate import Candidate, CandidateSpace
from .file import as_path, open_to_write, reading, transaction
from .records import Fit, read_fit, row_numbers, write_fit, write_params

_ADD_CANDIDATE = "INSERT OR IGNORE INTO candidates (search, code, params) VALUES (?, ?, ?)"
_ADD_FIT = (
    "INSERT OR REPLACE INTO fits SELECT id, ?, ? FROM candidates WHERE search = ? AND code = ?"
)


class Checkpoint:
    """One search's part of a checkpoint file. Only the parent process holds one."""

    def __init__(self, path: Any, n_rows: int, needs_train: bool, raises: bool) -> None:
        self.path, self.n_rows = as_path("checkpoint", path), n_rows
        self.needs_train, self.raises = needs_train, raises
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
        if fit is None or (self.needs_train and not fit.has_train):
            return None
        scores = fit.test.values() if isinstance(fit.test, dict) else [fit.test]
        # A stored failure is run again if the user now wants to see it raised.
        return None if self.raises and None in scores else fit

    def add_candidates(self, candidates: list[Candidate]) -> None:
        for candidate in candidates:
            self.pending.append(
                (_ADD_CANDIDATE, (self.search, candidate.code, write_params(candidate)))
            )
        self._commit()

    def add_fit(self, candidate: Candidate, fold: int, fit: Fit) -> None:
        result = write_fit(fit)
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
        if (np.abs(rows) > self.n_rows).any():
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
            self.stored[candidates[number].key, fold] = read_fit(result)
        return list(candidates.values())
