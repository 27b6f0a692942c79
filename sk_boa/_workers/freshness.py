"""Tell whether a worker that is kept would still behave like a new one.

A module may read the environment or the working folder as it is imported, and imports cannot
be undone. So a worker is replaced after such a change, and never brought up to date.
"""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass
from types import ModuleType
from typing import NamedTuple, Self

from .._types import Value


@dataclass(frozen=True)
class Surroundings:
    """What a new interpreter takes over from this process."""

    executable: str
    path: tuple[str, ...]
    #: Its name and its inode, since it may have been deleted and made again.
    folder: tuple[str, int] | None
    environment: dict[str, str]

    @classmethod
    def now(cls) -> Self:
        try:
            folder = os.getcwd(), os.stat(os.curdir).st_ino
        except OSError:
            folder = None
        return cls(sys.executable, tuple(map(str, sys.path)), folder, os.environ.copy())


class Imports:
    """The parent's modules at one moment. Reloading a module gives it a new spec."""

    def __init__(self) -> None:
        self.specs = dict(_module_attributes("__spec__"))

    def reloaded_since(self, earlier: Imports) -> bool:
        return any(self.specs.get(name) is not spec for name, spec in earlier.specs.items())


class _Stamp(NamedTuple):
    modified: int
    changed: int
    size: int


class SourceFiles:
    """The files of a worker's modules, among them those that the parent never imported."""

    def __init__(self) -> None:
        self.stamps: dict[str, _Stamp | None] = {}

    def note_new(self, since: int) -> bool:
        """Record the modules imported since a `time.time_ns()`, and say if all are still current.

        A file that was written after that time may have been read before it was written.
        """
        files = {file for _, file in _module_attributes("__file__") if isinstance(file, str)}
        new = {file: _stamp(file) for file in files - self.stamps.keys()}
        self.stamps |= new
        now = time.time_ns()
        return not any(stamp and since < stamp.modified <= now for stamp in new.values())

    def any_edited(self) -> bool:
        return any(_stamp(file) != stamp for file, stamp in self.stamps.items())


def _stamp(file: str) -> _Stamp | None:
    try:
        status = os.stat(file)
    except OSError:
        return None
    return _Stamp(status.st_mtime_ns, status.st_ctime_ns, status.st_size)


def _module_attributes(attribute: str) -> Iterator[tuple[str, Value]]:
    """Each module's name and attribute. What the main module defines travels with each search."""
    for name, module in sys.modules.copy().items():
        if issubclass(type(module), ModuleType) and name not in ("__main__", "__mp_main__"):
            # An ordinary look-up would make a lazy module load.
            yield name, object.__getattribute__(module, "__dict__").get(attribute)
