"""The checkpoint's SQLite file: its schema, and opening it safely.

The format is described in docs/checkpoints.md.
"""

from __future__ import annotations

import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..._types import Value

APPLICATION_ID = 0x534B4241  # "SKBA"
FORMAT_VERSION = 2
#: Seconds to wait for another search that is writing to the same file.
PATIENCE = 60.0

TABLES = {
    "searches": "fingerprint TEXT PRIMARY KEY, seed TEXT NOT NULL, family TEXT, parts TEXT",
    "folds": (
        "search TEXT NOT NULL, fold INTEGER NOT NULL, train BLOB NOT NULL, test BLOB NOT NULL, "
        "PRIMARY KEY (search, fold)"
    ),
    "candidates": (
        "id INTEGER PRIMARY KEY, search TEXT NOT NULL, code TEXT NOT NULL, params TEXT NOT NULL, "
        "UNIQUE (search, code)"
    ),
    "fits": (
        "candidate INTEGER NOT NULL, fold INTEGER NOT NULL, result TEXT NOT NULL, "
        "effort TEXT NOT NULL DEFAULT '', PRIMARY KEY (candidate, fold, effort)"
    ),
    "predictions": (
        "candidate INTEGER NOT NULL, fold INTEGER NOT NULL, effort TEXT NOT NULL, "
        "kind TEXT NOT NULL, type TEXT NOT NULL, numbers BLOB NOT NULL, "
        "PRIMARY KEY (candidate, fold, effort)"
    ),
}


def as_path(name: str, path: Value) -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise ValueError(f"{name} must be the path of a file, got {path!r}.")
    found = Path(path).expanduser().absolute()
    if found.is_dir():
        raise IsADirectoryError(f"{name} must be a file, but {str(path)!r} is a folder.")
    return found


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn whatever unreadable content raises into one clear error."""
    try:
        yield
    except (sqlite3.Error, ValueError, LookupError, TypeError) as error:
        if isinstance(error, CheckpointError):
            raise
        if _is_environment(error):
            raise OSError(f"The checkpoint {str(path)!r} cannot be used: {error}.") from error
        raise CheckpointError(path, f"is damaged or is not a checkpoint ({error})") from error


class CheckpointError(ValueError):
    def __init__(self, path: Path, problem: str) -> None:
        super().__init__(path, problem)

    def __str__(self) -> str:
        path, problem = self.args
        return f"The checkpoint {str(path)!r} {problem}. It was left untouched."


def open_to_read(path: Path) -> sqlite3.Connection | None:
    """Open and check a file without changing it. None means that it is still empty."""
    with reading(path):
        # Read-only mode keeps a crashed writer's log as it is; but it cannot tidy its own
        # side files away, and cannot make them at all in a read-only folder.
        if Path(f"{path}-wal").exists():
            mode = "mode=ro"
        else:
            mode = "mode=rw" if _writable(path) and _writable(path.parent) else "immutable=1"
        connection = _connect(path, mode)
        try:
            connection.execute("BEGIN")  # one snapshot, though a search may be writing
            if _check(connection, path):
                return connection
        except BaseException:
            connection.close()
            raise
        connection.close()
        return None


def open_to_write(path: Path) -> sqlite3.Connection:
    """Open a checkpoint, making it if need be."""
    if not path.parent.is_dir():
        raise FileNotFoundError(f"checkpoint is {str(path)!r}, but its folder does not exist.")
    if not _writable(path.parent) or (path.exists() and not _writable(path)):
        raise PermissionError(f"checkpoint is {str(path)!r}, but it or its folder is read-only.")
    if path.exists() and (checked := open_to_read(path)):
        checked.close()
    with reading(path):
        connection = _connect(path, "mode=rwc")
        with transaction(connection):
            if _pragma(connection, "application_id") != APPLICATION_ID:
                for table, columns in TABLES.items():
                    connection.execute(f"CREATE TABLE {table} ({columns})")
                connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
                connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
            elif _pragma(connection, "user_version") == 1:
                _migrate(connection)
        _use_log(connection)
    return connection


def _migrate(connection: sqlite3.Connection) -> None:
    """From format 1, inside the caller's transaction. Every row stays as it is."""
    for statement in (
        "ALTER TABLE searches ADD COLUMN family TEXT",
        "ALTER TABLE searches ADD COLUMN parts TEXT",
        "ALTER TABLE fits RENAME TO old_fits",
        f"CREATE TABLE fits ({TABLES['fits']})",
        "INSERT INTO fits (candidate, fold, result) SELECT candidate, fold, result FROM old_fits",
        "DROP TABLE old_fits",
        f"CREATE TABLE predictions ({TABLES['predictions']})",
        "PRAGMA user_version = 2",
    ):
        connection.execute(statement)


@contextmanager
def transaction(connection: sqlite3.Connection) -> Iterator[None]:
    with connection:  # commits, or rolls back
        connection.execute("BEGIN IMMEDIATE")
        yield


def _connect(path: Path, mode: str) -> sqlite3.Connection:
    connection = sqlite3.connect(
        f"{path.as_uri()}?{mode}", uri=True, timeout=PATIENCE, isolation_level=None
    )
    connection.execute("PRAGMA trusted_schema = OFF")
    return connection


def _pragma(connection: sqlite3.Connection, name: str) -> Value:
    return connection.execute(f"PRAGMA {name}").fetchone()[0]


def _check(connection: sqlite3.Connection, path: Path) -> bool:
    """Raise unless the file is a sound checkpoint (True) or empty (False)."""
    # SQLite takes a file of one byte for an empty one.
    if _pragma(connection, "page_count") == 0 and path.stat().st_size != 1:
        return False
    if _pragma(connection, "application_id") != APPLICATION_ID:
        raise CheckpointError(path, "is not a checkpoint of sk_boa")
    if (version := _pragma(connection, "user_version")) > FORMAT_VERSION:
        raise CheckpointError(
            path, f"has format version {version}, newer than {FORMAT_VERSION}; upgrade sk_boa"
        )
    # Views and triggers are code, so a file with any is refused.
    # Other tables are harmless, and SQLite's ANALYZE adds some of its own.
    listed = set(connection.execute("SELECT type, name FROM sqlite_master WHERE type != 'index'"))
    has_code = any(kind != "table" for kind, _ in listed)
    needed = {("table", name) for name in TABLES if version > 1 or name != "predictions"}
    if version < 1 or has_code or not listed >= needed:
        raise CheckpointError(path, "is damaged: its tables are not the expected ones")
    if (verdict := _pragma(connection, "integrity_check(1)")) != "ok":
        raise CheckpointError(path, f"is damaged ({' '.join(verdict.split())})")
    return True


def _use_log(connection: sqlite3.Connection) -> None:
    """Switch to write-ahead logging, where a commit needs no wait for the disk."""
    give_up = time.monotonic() + PATIENCE
    while True:
        try:
            _pragma(connection, "journal_mode = WAL")
            break
        except sqlite3.OperationalError as error:  # this statement ignores the busy timeout
            if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY or time.monotonic() > give_up:
                raise
            time.sleep(0.01)
    connection.execute("PRAGMA synchronous = NORMAL")


def _writable(path: Path) -> bool:
    # The mode is read too, so that the superuser also respects a read-only mark.
    return os.access(path, os.W_OK) and bool(path.stat().st_mode & 0o222)


def _is_environment(error: Exception) -> bool:
    """Whether the disk or another process is at fault, rather than the file."""
    return getattr(error, "sqlite_errorcode", 0) & 0xFF in (
        sqlite3.SQLITE_FULL,
        sqlite3.SQLITE_IOERR,
        sqlite3.SQLITE_BUSY,
        sqlite3.SQLITE_CANTOPEN,
        sqlite3.SQLITE_READONLY,
    )
