"""Optimisers that ask for points and are told their values, and the table of them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from .adaptive import Adaptive
from .base import Descent, Method
from .bboa import BBOA
from .boa import BOA
from .boa_ce import BOACE
from .fa_boa import FABOA
from .flock import Array, Flock
from .guided import Guided
from .iboa import IBOA
from .lboa import LBOA
from .settings import Settings, check_number
from .task import Task

__all__ = ["METHODS", "Array", "Descent", "Flock", "Method", "Task", "check_number", "find_method"]

METHODS: dict[str, type[Method]] = {
    "guided": Guided,
    "adaptive": Adaptive,
    "boa": BOA,
    "lboa": LBOA,
    "iboa": IBOA,
    "bboa": BBOA,
    "fa-boa": FABOA,
    "boa-ce": BOACE,
}


def find_method(
    method: Any, options: Any, also_valid: Sequence[str] = ()
) -> tuple[type[Method], Settings]:
    """Look a method up and check its options. `also_valid` are the front end's own."""
    if not isinstance(method, str) or method.lower() not in METHODS:
        raise ValueError(f"method must be one of {list(METHODS)}, got {method!r}.")
    if options is not None and not isinstance(options, Mapping):
        raise TypeError(f"options must be a dict, got {options!r}.")
    method_type = METHODS[method.lower()]
    valid = [*method_type.settings_type.names(), *also_valid]
    for name in options or {}:
        if name not in valid:
            raise ValueError(
                f"options has {name!r}, which method {method!r} does not take. "
                f"Its options are {valid}."
            )
    return method_type, method_type.settings_type.parse(options or {})
