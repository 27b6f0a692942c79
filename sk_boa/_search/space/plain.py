"""Values that mean the same after a trip through JSON, so that a later space can know them."""

from __future__ import annotations

import re
from collections.abc import Mapping

from ..._types import Params, Value
from ..dimensions import Integer, Real

#: JSON holds any other object as its repr, and no setting in text looks like one.
_REPR = re.compile(r"^<.*>$|^[\w.]+\(.*\)$", re.DOTALL)
_RANGES = {"Real": Real, "Integer": Integer}


def is_plain(value: Value) -> bool:
    """Whether a value that was read from JSON is more than a picture of an object."""
    if isinstance(value, list):
        return all(map(is_plain, value))
    # The keys of a dict have become text, whatever they were.
    return not isinstance(value, dict) and not (isinstance(value, str) and _REPR.match(value))


def with_tuples(value: Value) -> Value:
    return tuple(map(with_tuples, value)) if isinstance(value, list) else value


def write_space(space: Mapping[str, Value]) -> Params:
    """A ready-made space without our classes, so that a saved search needs none of them."""
    return {
        name: {type(spec).__name__: vars(spec)} if isinstance(spec, Real | Integer) else spec
        for name, spec in space.items()
    }


def read_space(written: Params) -> Params:
    def read(spec: Value) -> Value:
        if not isinstance(spec, dict):
            return spec
        ((kind, fields),) = spec.items()
        return _RANGES[kind](**fields)

    return {name: read(spec) for name, spec in written.items()}
