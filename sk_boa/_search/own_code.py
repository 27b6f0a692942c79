"""Find the code that a user wrote, as opposed to a library's, which is known by name."""

from __future__ import annotations

import dis
import numbers
import os
import site
import sys
import sysconfig
import types
from collections.abc import Iterator
from contextlib import suppress
from functools import cache

from .._types import Params, Value


def own_code(start: type | types.FunctionType) -> set[tuple[Value, ...]]:
    """The code of a class or function, and of the user's helpers that it reaches by name."""
    found: set[tuple[Value, ...]] = set()
    seen: dict[int, Value] = {}
    waiting: list[Value] = [start]
    while waiting:
        thing = waiting.pop()
        if id(thing) in seen:
            continue
        seen[id(thing)] = thing
        if isinstance(thing, type):
            own = [base for base in thing.__mro__ if not is_installed(base.__module__)]
            waiting += [member for base in own for member in vars(base).values()]
        elif isinstance(thing, property):
            waiting.append(thing.fget)
        elif isinstance(thing, staticmethod | classmethod):
            waiting.append(thing.__func__)
        elif isinstance(thing, types.FunctionType):
            waiting.append(getattr(thing, "__wrapped__", None))
            is_lambda = thing is start and thing.__name__ == "<lambda>"
            if is_lambda or not is_installed(thing.__module__):
                found.add(_body(thing.__code__))
                waiting += _reached(thing)
    return found


def fixed_numbers(function: types.FunctionType) -> Params:
    """The numbers that a function was made with: its defaults, and what it closes over."""
    code = function.__code__
    if is_installed(function.__module__) and "<" not in function.__qualname__:
        return {}
    values = {str(place): value for place, value in enumerate(function.__defaults__ or ())}
    values |= (function.__kwdefaults__ or {}) | _closure(function)
    counters = _names(code, "STORE_DEREF")
    return {k: v for k, v in values.items() if isinstance(v, numbers.Number) and k not in counters}


def global_names(code: types.CodeType) -> set[str]:
    return _names(code, "LOAD_GLOBAL")


def package_of(thing: Value) -> str:
    return (getattr(thing, "__module__", None) or "").partition(".")[0]


def name_of(thing: Value) -> str:
    # Libraries move things between private modules, and a script's module goes by several
    # names in worker processes, so only an installed package's name is kept.
    package = package_of(thing) if is_installed(getattr(thing, "__module__", None)) else ""
    return f"{package}:{getattr(thing, '__name__', '')}"


@cache
def is_installed(module: str | None) -> bool:
    """Whether a module is library code, which is known by name, or the user's own."""
    package = (module or "__main__").partition(".")[0]
    if package == "sk_boa" or package in sys.stdlib_module_names:
        return True
    path = getattr(sys.modules.get(module or ""), "__file__", None)
    homes = [sysconfig.get_path("purelib"), site.getusersitepackages(), *site.getsitepackages()]
    inside = path is not None and path.startswith(tuple(home + os.sep for home in homes))
    return inside and not package.startswith("__")


def _body(code: types.CodeType) -> tuple[Value, ...]:
    constants = (_body(c) if isinstance(c, types.CodeType) else c for c in code.co_consts)
    return code.co_code, tuple(constants), code.co_names


def _names(code: types.CodeType, *operations: str) -> set[str]:
    names = {step.argval for step in dis.get_instructions(code) if step.opname in operations}
    inner = (const for const in code.co_consts if isinstance(const, types.CodeType))
    return names.union(*(_names(const, *operations) for const in inner))


def _closure(function: types.FunctionType) -> Params:
    cells = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not assigned yet
            cells[name] = cell.cell_contents
    return cells


def _reached(function: types.FunctionType) -> Iterator[Value]:
    attributes = _names(function.__code__, "LOAD_ATTR", "LOAD_METHOD")
    named = map(function.__globals__.get, global_names(function.__code__))
    for value in [*named, *_closure(function).values()]:
        if isinstance(value, types.ModuleType):
            if not is_installed(value.__name__):
                yield from map(vars(value).get, attributes)
        else:
            yield value


def class_names(thing: object) -> list[str]:
    """Its classes as "package.Class", nearest first."""
    return [f"{base.__module__.partition('.')[0]}.{base.__name__}" for base in type(thing).__mro__]
