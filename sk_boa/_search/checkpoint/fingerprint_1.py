"""The fingerprint of format 1, by which its searches are found. It must never change."""

from __future__ import annotations

import inspect
import types

from ..._types import Value
from .._compat import CLONED_STATE
from ..digest import Hasher, pickled_state
from ..dimensions import Integer
from ..own_code import global_names, is_installed, name_of, package_of

_NEUTRAL = frozenset({"n_jobs", "verbose", "pre_dispatch", "checkpoint"})


def digest(value: Value) -> str:
    return _Hasher([]).of(value)


class _Hasher(Hasher):
    def feed_object(self, value: Value) -> None:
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
        elif isinstance(value, Integer) and value.step == 1:  # it had no step then
            arguments, state, *rest = pickled_state(value)
            state = {name: field for name, field in state.items() if name != "step"}
            self.feed([type(value), [arguments, state, *rest]])
        else:
            self.feed([type(value), pickled_state(value)])

    def feed_class(self, cls: type) -> None:
        self.word("class", name_of(cls))
        for base in cls.__mro__:
            if not is_installed(base.__module__):
                members = {name: _own_code(member) for name, member in vars(base).items()}
                self.feed({name: code for name, code in members.items() if code})

    def feed_function(self, function: types.FunctionType) -> None:
        self.word("function", name_of(function))
        if is_installed(function.__module__) and "<" not in function.__qualname__:
            return
        cells = []
        for cell in function.__closure__ or ():
            try:
                cells.append(cell.cell_contents)
            except ValueError:  # not assigned yet
                cells.append(None)
        known = function.__globals__
        used = {name: known[name] for name in global_names(function.__code__) if name in known}
        self.feed([function.__code__, function.__defaults__, function.__kwdefaults__, cells, used])

    def feed_estimator(self, estimator: Value) -> None:
        params = {k: v for k, v in estimator.get_params(deep=False).items() if k not in _NEUTRAL}
        if package_of(type(estimator)) == "sk_boa":
            # Leaving defaults out lets later releases add parameters.
            defaults = inspect.signature(type(estimator)).parameters
            params = {k: v for k, v in params.items() if digest(v) != digest(defaults[k].default)}
        state = getattr(estimator, "__dict__", {})
        # Fitted state survives `clone` in a frozen estimator, and in a scorer's closure.
        fitted = {k: v for k, v in state.items() if k.endswith("_") and not k.startswith("_")}
        config = [str(state.get(name) or "") for name in CLONED_STATE]
        self.feed(["estimator", type(estimator), params, fitted, config])


def _own_code(member: Value) -> list[types.CodeType]:
    """The code of a method, and of the user's own functions that it calls by name."""
    member = getattr(member, "fget", None) or getattr(member, "__func__", member)
    found: list[types.CodeType] = []
    waiting = [member]
    while waiting:
        function = waiting.pop()
        if isinstance(function, types.FunctionType):
            function = inspect.unwrap(function)
        is_own = isinstance(function, types.FunctionType) and not is_installed(function.__module__)
        if is_own and function.__code__ not in found:
            found.append(function.__code__)
            waiting += map(function.__globals__.get, sorted(global_names(function.__code__)))
    return found
