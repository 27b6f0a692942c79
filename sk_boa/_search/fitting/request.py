"""What the runner sends to a worker."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

from ..._types import Params
from .._compat import Hook
from ..records import FitSpec
from ..space.axes import identity

#: Quick fits are handed out several at once, for about this many seconds in all.
BUNDLE_SECONDS = 0.1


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


class Member(NamedTuple):
    """What sets one candidate's last step apart from the others in its group."""

    settings: Params
    #: Equal for equal settings.
    mark: Hashable
    #: The settings that have no effect.
    inert: Params


class GroupRequest(NamedTuple):
    """Several fits on one fold, which have work in common."""

    #: The first of them, whose leading steps serve all.
    first: FitRequest
    specs: list[FitSpec]
    members: list[Member]
    #: Equal for requests that could have been one.
    key: Hashable
    #: Whether the worker should keep the shared work for such a request.
    is_kept: bool
