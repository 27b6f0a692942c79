"""A hash of any object by its content, the same in every process.

Checkpoints are found by this hash, so what it feeds for an object is part of their
format and must never change. When in doubt it feeds more: a needless refit is
better than a wrong score.
"""

from __future__ import annotations

import dis
import hashlib
import inspect
import os
import site
import sys
import sysconfig
import types
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ._compat import CLONED_STATE

#: Parameters that change how a fit runs but not its result.
_NEUTRAL = frozenset({"n_jobs", "verbose", "pre_dispatch", "checkpoint"})


def digest(value: Any) -> str:
    return _Hasher([]).of(value)


class _Hasher:
    def __init__(self, parents: list[int]) -> None:
        self.hash, self.parents = hashlib.sha256(), parents

    def of(self, value: Any) -> str:
        self.feed(value)
        return self.hash.hexdigest()

    def word(self, *words: Any) -> None:
        for word in words:
            data = str(word).encode("utf-8", "surrogatepass")
            self.hash.update(b"%d:%b" % (len(data), data))

    def feed(self, value: Any) -> None:
        if isinstance(value, np.generic) and value.dtype.kind in "biufUS":
            value = value.item()
        if value is None or type(value) in (bool, int, float, complex, str, bytes, range):
            self.word(type(value).__name__, value if type(value) is not bytes else value.hex())
        elif id(value) in self.parents:
            self.word("cycle")
        else:
            self.parents.append(id(value))
            if not self.feed_container(value) and not self.feed_data(value):
                self.feed_object(value)
            self.parents.pop()

    def feed_container(self, value: Any) -> bool:
        if isinstance(value, list | tuple):
            self.word("list" if isinstance(value, list) else "tuple", len(value))
            for item in value:
                self.feed(item)
        elif isinstance(value, Mapping | set | frozenset):
            items = value.items() if isinstance(value, Mapping) else value
            self.word("unordered", *sorted(_Hasher(self.parents).of(item) for item in items))
        else:
            return False
        return True

    def feed_data(self, value: Any) -> bool:
        if isinstance(value, np.ma.MaskedArray):
            self.feed(["masked", value.data, np.ma.getmaskarray(value)])
        elif isinstance(value, np.ndarray):
            self.word("array", value.dtype.descr, value.shape)
            if value.dtype.hasobject:
                self.feed(value.ravel().tolist())
            else:  # in blocks, so that a large array in another order is never copied whole
                rows = np.atleast_1d(value)
                step = max(1, len(rows) * 2**24 // max(rows.nbytes, 1))
                for start in range(0, len(rows), step):
                    self.hash.update(rows[start : start + step].tobytes())
        elif sparse.issparse(value):
            table = value.tocsr().sorted_indices()
            places = [table.indices.astype("<i8"), table.indptr.astype("<i8")]
            self.feed(["sparse", table.shape, table.data, places])
        elif isinstance(value, pd.DataFrame):
            columns = [[name, column.array] for name, column in value.items()]
            self.feed(["frame", value.index, columns])
        elif isinstance(value, pd.Series):
            self.feed(["series", value.index, value.array])
        elif isinstance(value, pd.Categorical):
            self.feed(["categories", value.categories, value.ordered, value.codes.astype("<i8")])
        elif isinstance(value, pd.Index | pd.api.extensions.ExtensionArray):
            self.feed(np.asarray(value))
        elif type(value).__module__.startswith("polars.") and hasattr(value, "to_numpy"):
            series = value.get_columns() if hasattr(value, "get_columns") else [value]
            self.feed(["polars", [[s.name, str(s.dtype), s.to_numpy()] for s in series]])
        else:
            return False
        return True

    def feed_object(self, value: Any) -> None:
        if isinstance(value, type):
            self.feed_class(value)
        elif isinstance(value, types.ModuleType):
            self.word("module", value.__name__)
        elif isinstance(value, types.MethodType):
            self.feed(["method", value.__func__, value.__self__])
        elif isinstance(value, types.FunctionType):
            self.feed_function(value)
        elif isinstance(value, types.CodeType):
            self.feed(["code", value.co_code, value.co_consts, value.co_names])
        elif hasattr(value, "get_params"):
            self.feed_estimator(value)
        else:
            self.feed([type(value), _state(value)])

    def feed_class(self, cls: type) -> None:
        self.word("class", _name(cls))
        for base in cls.__mro__:
            if not _is_installed(base.__module__):
                members = {name: _own_code(member) for name, member in vars(base).items()}
                self.feed({name: code for name, code in members.items() if code})

    def feed_function(self, function: types.FunctionType) -> None:
        self.word("function", _name(function))
        if _is_installed(function.__module__) and "<" not in function.__qualname__:
            return
        cells = []
        for cell in function.__closure__ or ():
            try:
                cells.append(cell.cell_contents)
            except ValueError:  # not assigned yet
                cells.append(None)
        known = function.__globals__
        used = {name: known[name] for name in _global_names(function.__code__) if name in known}
        self.feed([function.__code__, function.__defaults__, function.__kwdefaults__, cells, used])

    def feed_estimator(self, estimator: Any) -> None:
        params = {k: v for k, v in estimator.get_params(deep=False).items() if k not in _NEUTRAL}
        if _package(type(estimator)) == "sk_boa":
            # Leaving defaults out lets later releases add parameters.
            defaults = inspect.signature(type(estimator)).parameters
            params = {k: v for k, v in params.items() if digest(v) != digest(defaults[k].default)}
        state = getattr(estimator, "__dict__", {})
        # Fitted state survives `clone` in a frozen estimator, and in a scorer's closure.
        fitted = {k: v for k, v in state.items() if k.endswith("_") and not k.startswith("_")}
        config = [str(state.get(name) or "") for name in CLONED_STATE]
        self.feed(["estimator", type(estimator), params, fitted, config])


def _state(value: Any) -> Any:
    """What pickling would save of an object. Nothing is pickled or unpickled."""
    try:
        reduced = value.__reduce_ex__(2)
    except Exception:  # locks, files, ufuncs and the like: whatever they raise
        return [getattr(value, "__name__", None), getattr(value, "__dict__", None)]
    if isinstance(reduced, str):
        return [reduced, getattr(value, "__wrapped__", None)]
    return [*reduced[1:3], *(list(items or ()) for items in reduced[3:5])]


def _own_code(member: Any) -> list[types.CodeType]:
    """The code of a method, and of the user's own functions that it calls by name."""
    member = getattr(member, "fget", None) or getattr(member, "__func__", member)
    found: list[types.CodeType] = []
    waiting = [member]
    while waiting:
        function = waiting.pop()
        if isinstance(function, types.FunctionType):
            function = inspect.unwrap(function)
        is_own = isinstance(function, types.FunctionType) and not _is_installed(function.__module__)
        if is_own and function.__code__ not in found:
            found.append(function.__code__)
            waiting += map(function.__globals__.get, sorted(_global_names(function.__code__)))
    return found


def _global_names(code: types.CodeType) -> set[str]:
    names = {step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL"}
    inner = (const for const in code.co_consts if isinstance(const, types.CodeType))
    return names.union(*map(_global_names, inner))


def _package(thing: Any) -> str:
    return (thing.__module__ or "").partition(".")[0]


def _name(thing: Any) -> str:
    # Libraries move things between private modules, and a script's module goes by several
    # names in worker processes, so only an installed package's name is kept.
    package = _package(thing) if _is_installed(thing.__module__) else ""
    return f"{package}:{thing.__name__}"


@cache
def _is_installed(module: str | None) -> bool:
    """Whether a module is library code, which is known by name, or the user's own."""
    package = (module or "__main__").partition(".")[0]
    if package == "sk_boa" or package in sys.stdlib_module_names:
        return True
    path = getattr(sys.modules.get(module or ""), "__file__", None)
    homes = [sysconfig.get_path("purelib"), site.getusersitepackages(), *site.getsitepackages()]
    inside = path is not None and path.startswith(tuple(home + os.sep for home in homes))
    return inside and not package.startswith("__")
