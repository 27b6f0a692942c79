"""Declare a method's options once, with their ranges, and check a user's dict."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any, Self

import numpy as np


def brief(value: Any) -> str:
    """A value as an error may quote it, however long it is."""
    text = repr(value)
    return text if len(text) <= 200 else f"{text[:150]} ... {text[-40:]}"


def check_number(
    name: str, value: Any, low: float = -math.inf, high: float = math.inf, *, whole: bool = False
) -> Any:
    """Return the value as a plain number, or raise an error that names it."""
    usable = isinstance(value, Real) and not isinstance(value, bool | np.timedelta64)
    if usable and whole and not isinstance(value, Integral):
        usable = float(value).is_integer()  # budgets are often written as 1e5
    if not usable or not low <= value <= high:
        kind = "an integer" if whole else "a number"
        if high < math.inf:
            kind += f" from {low:g} to {high:g}"
        elif low > -math.inf:
            kind += f" of at least {low:g}"
        raise ValueError(f"{name} must be {kind}, got {value!r}.")
    return int(value) if whole else float(value)


def number(
    default: float | None,
    low: float,
    high: float = math.inf,
    *,
    whole: bool = False,
    optional: bool = False,
) -> Any:
    """Declare a finite numeric option. None is allowed if optional, or the default."""

    def check(name: str, value: Any) -> Any:
        if value is None and (optional or default is None):
            return None
        if check_number(name, value, low, high, whole=whole) == math.inf:
            raise ValueError(f"{name} must be finite, got {value!r}.")
        return int(value) if whole else float(value)

    return field(default=default, metadata={"check": check})


def choice(default: Any, *others: Any) -> Any:
    """Declare an option that takes one of a few values."""
    allowed = (default, *others)

    def check(name: str, value: Any) -> Any:
        if not isinstance(value, type(default)) or value not in allowed:
            raise ValueError(f"{name} must be one of {list(allowed)}, got {value!r}.")
        return value

    return field(default=default, metadata={"check": check})


@dataclass(frozen=True)
class Settings:
    """Base of every method's options."""

    @classmethod
    def names(cls) -> list[str]:
        return [option.name for option in fields(cls)]

    @classmethod
    def parse(cls, options: Mapping[str, Any]) -> Self:
        """Check and take the options that this class declares; ignore the rest."""
        checks = {option.name: option.metadata["check"] for option in fields(cls)}
        return cls(
            **{
                name: checks[name](f"options[{name!r}]", value)
                for name, value in options.items()
                if name in checks
            }
        )
