"""Take over the fits of stored searches that differ from this one only in their space."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass

from ..records import FitSpec
from ..space.space import Space
from .codec import read_fidelity, read_fit, write_params
from .experiment import StoredSearch
from .identity import Identity

_CANDIDATES = "SELECT id, code, params FROM candidates WHERE search = ? ORDER BY id"
_FITS = (
    "SELECT id, fold, result, effort FROM candidates JOIN fits ON candidate = id "
    "WHERE search = ? ORDER BY fits.rowid"
)
_NEW_ID = "(SELECT id FROM candidates WHERE search = ? AND code = ?)"
_COPIES = (
    "INSERT OR IGNORE INTO fits (candidate, fold, result, effort) "
    f"SELECT {_NEW_ID}, fold, result, effort FROM fits WHERE candidate = ? ORDER BY rowid",
    "INSERT OR IGNORE INTO predictions (candidate, fold, effort, kind, type, numbers) "
    f"SELECT {_NEW_ID}, fold, effort, kind, type, numbers FROM predictions WHERE candidate = ?",
)
ADD_CANDIDATE = "INSERT OR IGNORE INTO candidates (search, code, params) VALUES (?, ?, ?)"


@dataclass(frozen=True)
class Relative:
    #: Its fits, as those of candidates of the new space.
    search: StoredSearch
    seed: int
    #: Each candidate's id in the file.
    ids: list[int]

    def copy_into(self, fingerprint: str) -> Iterator[tuple[str, tuple[object, ...]]]:
        """The statements that give another search these candidates, fits and predictions."""
        for number, candidate in zip(self.ids, self.search.candidates, strict=True):
            yield ADD_CANDIDATE, (fingerprint, candidate.code, write_params(candidate))
            yield from ((copy, (fingerprint, candidate.code, number)) for copy in _COPIES)


def find_relatives(
    connection: sqlite3.Connection, identity: Identity, space: Space
) -> list[Relative]:
    """Those that have a fit which the space can use, the latest first."""
    query = "SELECT fingerprint, seed, parts FROM searches WHERE parts IS NOT NULL"
    relatives = [
        _translate(connection, fingerprint, int(seed), space)
        for fingerprint, seed, parts in connection.execute(
            f"{query} ORDER BY rowid DESC"
        ).fetchall()
        if identity.differs_only_in_space(dict(json.loads(parts)))
    ]
    return [relative for relative in relatives if relative.search.scored()]


def _translate(
    connection: sqlite3.Connection, fingerprint: str, seed: int, space: Space
) -> Relative:
    candidates = {}
    for number, code, params in connection.execute(_CANDIDATES, (fingerprint,)):
        is_of_a_space = any(isinstance(part, dict) for part in json.loads(code))  # not a selector's
        if is_of_a_space and (candidate := space.adopt(dict(json.loads(params)))):
            candidates[number] = candidate
    search = StoredSearch(fingerprint, list(candidates.values()))
    for number, fold, result, effort in connection.execute(_FITS, (fingerprint,)):
        if number in candidates:
            spec = FitSpec.stored(candidates[number], fold, read_fidelity(effort))
            search.fits[spec.key] = spec, read_fit(result)
    return Relative(search, seed, list(candidates))
