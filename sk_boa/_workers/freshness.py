"""Tell whether a worker that is kept would still behave like a new one.

A module may read the environment or the working folder as it is imported, and imports cannot
be undone. So a worker is replaced after such a change, and never brought up to date.
"""

from __future__ import annotations

import os
import sys
import sysconfig
import time
from dataclasses import dataclass
from types import ModuleType
from typing import NamedTuple, Self

from .._types import Value

#: The main module's names. What it defines travels with each search.
_MAIN = ("__main__", "__mp_main__")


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
        modules = sys.modules.copy()
        for name in _MAIN:
            modules.pop(name, None)
        # Specs compare by value, so their ids are compared. Holding them keeps the ids unique.
        self.specs = [_attribute(module, "__spec__") for module in modules.values()]
        self.ids = set(map(id, self.specs))

    def reloaded_since(self, earlier: Imports) -> bool:
        return not earlier.ids <= self.ids


class _Stamp(NamedTuple):
    modified: int
    changed: int
    size: int


class SourceFiles:
    """The files of a worker's modules, among them those that the parent never imported."""

    def __init__(self) -> None:
        self.stamps: dict[str, _Stamp | None] = {}
        self.seen: set[str] = set()
        folders = map(sysconfig.get_path, ("stdlib", "purelib", "platlib"))
        self.installed = tuple(os.path.join(folder, "") for folder in folders)

    def note_new(self, since: int) -> bool:
        """Record the modules imported since a `time.time_ns()`, and say if all are still current.

        A file that was written after that time may have been read before it was written.
        """
        names = sys.modules.keys() - self.seen
        self.seen |= names
        new = {file: _stamp(file) for file in map(self._file_to_watch, names) if file}
        self.stamps |= new
        now = time.time_ns()
        return not any(stamp and since < stamp.modified <= now for stamp in new.values())

    def any_edited(self) -> bool:
        return any(_stamp(file) != stamp for file, stamp in self.stamps.items())

    def _file_to_watch(self, name: str) -> str | None:
        """Of an installed package only the top file is watched, which any installer rewrites.

        Looking at all their thousands of files would add a tenth to a small search.
        """
        file = _file_of(name)
        is_inside_package = _file_of(name.rpartition(".")[0]) is not None
        return None if file and is_inside_package and file.startswith(self.installed) else file


def _stamp(file: str) -> _Stamp | None:
    try:
        status = os.stat(file)
    except OSError:
        return None
    return _Stamp(status.st_mtime_ns, status.st_ctime_ns, status.st_size)


def _file_of(name: str) -> str | None:
    file = _attribute(sys.modules.get(name), "__file__")
    return file if isinstance(file, str) else None


def _attribute(module: object, name: str) -> Value:
    """An ordinary look-up would make a lazy module load."""
    if issubclass(type(module), ModuleType):
        return object.__getattribute__(module, "__dict__").get(name)
    return None
