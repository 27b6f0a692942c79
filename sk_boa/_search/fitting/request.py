"""What the runner sends to a worker."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

from .._compat import Hook
from ..records import FitSpec
from ..space.axes import identity


class FitRequest(NamedTuple):
    """Which fit to run, and how."""

    spec: FitSpec
    #: For each parameter, what tells its value from others. An estimator is told by its address,
    #: so these are taken in the search's own process, where the values last.
    marks: dict[str, Hashable]
    hook: Hook | None = None
    #: Whether this repeats a stored fit, to check it.
    is_probe: bool = False
    #: Whether this repeats a stored fit for its predictions. The stored scores stand.
    is_repeat: bool = False


def request_for(spec: FitSpec, *, is_probe: bool = False, is_repeat: bool = False) -> FitRequest:
    marks = {name: identity(value) for name, value in spec.candidate.params.items()}
    return FitRequest(spec, marks, None, is_probe, is_repeat)
