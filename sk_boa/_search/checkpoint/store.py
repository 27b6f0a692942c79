"""Store each finished fit, and give stored ones back."""

from __future__ import annotations

import json
import sqlite3
import uuid
import warnings
import zlib
from collections.abc import Iterable
from contextlib import closing
from typing import Self

import numpy as np

from ..._optimizers import Array
from ..._types import FilePath, Fold
from ..digest import digest
from ..records import Fit, FitSpec, Predictions, row_numbers
from ..space.candidate import Candidate, CandidateSpace
from ..space.space import Space
from .codec import (
    read_fidelity,
    read_fit,
    read_predictions,
    write_fidelity,
    write_fit,
    write_params,
    write_predictions,
)
from .experiment import Experiment, StoredSearch
from .file import as_path, open_to_write, reading, transaction
from .identity import Identity
from .inheritance import ADD_CANDIDATE, Relative, find_relatives

_ADD_FIT = (
    "INSERT OR REPLACE INTO fits (candidate, fold, result, effort) "
    "SELECT id, ?, ?, ? FROM candidates WHERE search = ? AND code = ?"
)
_ADD_PREDICTIONS = (
    "INSERT OR REPLACE INTO predictions (candidate, fold, effort, kind, type, numbers) "
    "SELECT id, ?, ?, ?, ?, ? FROM candidates WHERE search = ? AND code = ?"
)
_PREDICTIONS = (
    "SELECT kind, type, numbers FROM candidates JOIN predictions ON candidate = id "
    "WHERE fold = ? AND effort = ? AND search = ? AND code = ?"
)


class Checkpoint:
    """One search's part of a checkpoint file. Only the parent process holds one.

    `find` gives the seed and folds of the searches that look like this one. `settle` then
    learns by experiment which of them, if any, it really is.
    """

    def __init__(self, path: FilePath, n_rows: int) -> None:
        self.path, self.n_rows = as_path("checkpoint", path), n_rows
        self.connection = open_to_write(self.path)
        self.family: list[StoredSearch] = []
        self.relatives: list[Relative] = []
        #: Statements not yet committed. They only pile up while the disk refuses them.
        self.pending: list[tuple[str, tuple[object, ...]]] = []
        self.failing = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        with closing(self.connection):
            self._commit()

    def find(
        self,
        identity: Identity,
        space: CandidateSpace,
        seed: int,
        folds: list[Fold],
        random: bool,
        inherits: bool,
    ) -> tuple[int, list[Fold]]:
        """The search's seed and folds: as stored, or else as given.

        `random` says that the folds are drawn anew each time. With `inherits`, a search that has
        no fits yet goes on from those that differ from it only in their space.
        """
        self.identity, run = identity, self.connection.execute
        with reading(self.path):
            has_former = run("SELECT 1 FROM searches WHERE family IS NULL").fetchone()
        marks = identity.family, digest(identity.former_parts), has_former and identity.former()
        with reading(self.path), transaction(self.connection):
            query = (
                "SELECT fingerprint, seed FROM searches WHERE family IN (?, ?) OR fingerprint = ?"
            )
            rows = run(f"{query} ORDER BY rowid DESC", marks).fetchall()
            self.family = [self._load(fingerprint, space) for fingerprint, _ in rows]
            if inherits and isinstance(space, Space) and not any(s.fits for s in self.family):
                self.relatives = find_relatives(self.connection, identity, space)
            origins = rows or [(r.search.fingerprint, r.seed) for r in self.relatives]
            if origins:
                seed = int(origins[0][1])
                folds = self._folds(origins[0][0], len(folds)) if random else folds
            self.start = seed, folds if random else []
            self.relatives = [r for r in self.relatives if self._is_alike(r)]
            if rows:
                return seed, folds
            query = (
                "SELECT parts FROM searches WHERE fingerprint IN (SELECT search FROM candidates)"
            )
            others = [parts and dict(json.loads(parts)) for (parts,) in run(query)]
            self.family = [self._begin(identity.family)]
        if others and not self.relatives:
            self._warn(identity.change_from(others))
        return seed, folds

    def settle(self, experiment: Experiment) -> StoredSearch:
        """The stored search to go on with, which is empty if none still applies."""
        found = experiment.choose(self.family)
        is_outdated = found is None
        if found is None:
            with reading(self.path), transaction(self.connection):
                found = self._begin(digest([self.identity.family, uuid.uuid4().hex]))
        elif self.relatives:
            is_outdated = not self._inherit(found, experiment)
        if is_outdated:
            self._warn(
                "the code of the estimator or scorer, or a global setting or a file that it "
                f"reads, changed: {experiment.finding}"
            )
        self.search = found.fingerprint
        claim = "UPDATE searches SET family = ?, parts = ? WHERE fingerprint = ?"
        parts = json.dumps(self.identity.parts)
        self.pending.append((claim, (self.identity.family, parts, self.search)))
        self._commit()
        return found

    def _is_alike(self, relative: Relative) -> bool:
        """Whether its fits had the rows that ours will: the seed picks those of a thinned fit."""
        seed, folds = self.start
        fidelities = (spec.fidelity for spec, _ in relative.search.fits.values())
        is_thinned = any(each.share < 1 or each.scored_rows for each in fidelities)
        theirs = self._folds(relative.search.fingerprint, len(folds)) if folds else []
        return digest(theirs) == digest(folds) and (relative.seed == seed or not is_thinned)

    def _inherit(self, heir: StoredSearch, experiment: Experiment) -> bool:
        """Copy the relatives' fits that still hold, and say whether any did."""
        for relative in self.relatives:
            has_more = not relative.search.fits.keys() <= heir.fits.keys()
            if has_more and experiment.choose([relative.search]):
                known = {candidate.key for candidate in heir.candidates}
                heir.candidates += [c for c in relative.search.candidates if c.key not in known]
                heir.fits = relative.search.fits | heir.fits
                heir.is_inherited = True
                self.pending += relative.copy_into(heir.fingerprint)
        return heir.is_inherited

    def add_candidates(self, candidates: list[Candidate]) -> None:
        for candidate in candidates:
            values = self.search, candidate.code, write_params(candidate)
            self.pending.append((ADD_CANDIDATE, values))
        self._commit()

    def add_fits(self, fits: Iterable[tuple[FitSpec, Fit | None, Predictions | None]]) -> None:
        """Store some fits, their predictions, or both, in one transaction."""
        for spec, fit, predictions in fits:
            effort, owner = write_fidelity(spec.fidelity), (self.search, spec.candidate.code)
            if fit is not None:
                self.pending.append((_ADD_FIT, (spec.fold, write_fit(fit), effort, *owner)))
            if predictions is not None:
                values = spec.fold, effort, *write_predictions(predictions), *owner
                self.pending.append((_ADD_PREDICTIONS, values))
        self._commit()

    def predictions(self, spec: FitSpec, shape: tuple[int, int]) -> Predictions | None:
        key = spec.fold, write_fidelity(spec.fidelity), self.search, spec.candidate.code
        with reading(self.path):
            row = self.connection.execute(_PREDICTIONS, key).fetchone()
            return None if row is None else read_predictions(row[0], row[1], row[2], shape)

    def _begin(self, fingerprint: str) -> StoredSearch:
        (seed, folds), run = self.start, self.connection.execute
        marks = self.identity.family, json.dumps(self.identity.parts)
        run("INSERT INTO searches VALUES (?, ?, ?, ?)", (fingerprint, str(seed), *marks))
        for number, fold in enumerate(folds):
            sides = (zlib.compress(row_numbers(side).tobytes(), 1) for side in fold)
            run("INSERT INTO folds VALUES (?, ?, ?, ?)", (fingerprint, number, *sides))
        return StoredSearch(fingerprint)

    def _warn(self, reason: str) -> None:
        warnings.warn(
            f"The checkpoint {str(self.path)!r} holds fits that do not apply to this search, "
            f"because {reason}. They stay in the file, and a new search starts beside them.",
            UserWarning,
            stacklevel=2,
        )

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

    def _folds(self, search: str, count: int) -> list[Fold]:
        query = "SELECT train, test FROM folds WHERE search = ? ORDER BY fold"
        rows = self.connection.execute(query, (search,))
        folds = [(self._rows(train), self._rows(test)) for train, test in rows]
        if len(folds) != count:
            raise ValueError("folds are missing")
        return folds

    def _rows(self, blob: bytes) -> Array:
        try:
            rows = np.frombuffer(zlib.decompress(blob), dtype="<i8")
        except zlib.error as error:
            raise ValueError(error) from error
        if (np.abs(rows) > self.n_rows).any():
            raise ValueError("a fold names rows that the data does not have")
        return rows

    def _load(self, search: str, space: CandidateSpace) -> StoredSearch:
        run = self.connection.execute
        rows = run("SELECT id, code FROM candidates WHERE search = ? ORDER BY id", (search,))
        candidates = {number: space.restore(code) for number, code in rows}
        stored = StoredSearch(search, list(candidates.values()))
        query = (
            "SELECT id, fold, result, effort FROM candidates JOIN fits ON candidate = id "
            "WHERE search = ? ORDER BY fits.rowid"
        )
        for number, fold, result, effort in run(query, (search,)):
            spec = FitSpec.stored(candidates[number], fold, read_fidelity(effort))
            stored.fits[spec.key] = spec, read_fit(result)
        return stored
