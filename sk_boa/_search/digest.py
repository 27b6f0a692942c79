"""A hash of what an object is: its plain data, its parameters, and the user's own code.

No hash of arbitrary objects is both complete and stable. This one prefers to be stable: it
leaves out what changes with use, such as counters, caches and the globals that code reads.
A checkpoint checks the rest by experiment. What is fed here is part of its format.
"""

from __future__ import annotations

import hashlib
import inspect
import types
from collections.abc import Mapping

import joblib
import numpy as np
import pandas as pd
from scipy import sparse

from .._types import Estimator, Params, Value
from ._compat import CLONED_STATE
from .families import family_of
from .own_code import fixed_numbers, name_of, own_code, package_of

#: Parameters that change how a fit runs but not its result, in the libraries that we know.
_NEUTRAL = frozenset(
    {"n_jobs", "nthread", "thread_count", "pre_dispatch", "verbose", "verbosity"}
    | {"memory", "cache_size", "train_dir", "checkpoint"}
)
_KNOWN = frozenset({"sklearn", "imblearn", "lightgbm", "xgboost", "catboost", "sk_boa"})
_PLAIN = (bool, int, float, complex, str, bytes, range)


def digest(value: Value, *, in_use: bool = False) -> str:
    """`in_use` is for objects that a fit writes to, whose lists and dicts are then logs."""
    return Hasher([], in_use).of(value)


def former_digest(value: Value) -> str:
    """The hash from before every alias of a thread count was left out. Stored searches have it."""
    return _FormerHasher([]).of(value)


class Hasher:
    def __init__(self, parents: list[int], in_use: bool = False) -> None:
        self.hash, self.parents, self.in_use = hashlib.sha256(), parents, in_use

    def of(self, value: Value) -> str:
        self.feed(value)
        return self.hash.hexdigest()

    def word(self, *words: object) -> None:
        for word in words:
            data = str(word).encode("utf-8", "surrogatepass")
            self.hash.update(b"%d:%b" % (len(data), data))

    def feed(self, value: Value) -> None:
        if isinstance(value, np.generic) and value.dtype.kind in "biufUS":
            value = value.item()
        if value is None or type(value) in _PLAIN:
            self.word(type(value).__name__, value if type(value) is not bytes else value.hex())
        elif id(value) in self.parents:
            self.word("cycle")
        else:
            self.parents.append(id(value))
            try:
                if not self.feed_container(value) and not self.feed_data(value):
                    self.feed_object(value)
            finally:
                self.parents.pop()

    def feed_container(self, value: Value) -> bool:
        if isinstance(value, list | tuple):
            self.word("list" if isinstance(value, list) else "tuple", len(value))
            for item in value:
                self.feed(item)
        elif isinstance(value, Mapping | set | frozenset):
            items = value.items() if isinstance(value, Mapping) else value
            marks = (type(self)(self.parents, self.in_use).of(item) for item in items)
            self.word("unordered", *sorted(marks))
        else:
            return False
        return True

    def feed_data(self, value: Value) -> bool:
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

    def feed_object(self, value: Value) -> None:
        try:
            self.feed(self._parts(value))
        except Exception:  # an object that resists inspection is left to the experiment
            self.word("opaque", name_of(type(value)))

    def _parts(self, value: Value) -> list[Value]:
        if isinstance(value, type):
            return [name_of(value), own_code(value)]
        if isinstance(value, types.ModuleType):
            return ["module", value.__name__]
        if isinstance(value, types.MethodType):
            return ["method", value.__func__, value.__self__]
        if isinstance(value, types.FunctionType):
            return [name_of(value), own_code(value), fixed_numbers(value)]
        if isinstance(value, joblib.Memory):
            return ["cache"]
        if hasattr(value, "py_func"):  # compiled by Numba
            return [value.py_func]
        if inspect.isroutine(value) or isinstance(value, np.ufunc):
            return ["compiled", name_of(value)]
        if hasattr(value, "get_params"):
            return _estimator(value, self.neutral(value))
        return [type(value), self._arguments(value)]

    def neutral(self, estimator: Estimator) -> frozenset[str]:
        return _NEUTRAL | set(family_of(estimator).thread_params)

    def _arguments(self, value: Value) -> Value:
        """What an object was made from, if it keeps that by name; else all that it holds."""
        if not isinstance(type(value).__init__, types.FunctionType):
            return pickled_state(value)
        names = list(inspect.signature(type(value).__init__).parameters)[1:]
        kept = {
            name: getattr(value, spelling)
            for name in names
            for spelling in (f"_{name}", name)
            if hasattr(value, spelling)
        }
        if self.in_use:
            return {k: v for k, v in kept.items() if not isinstance(v, list | dict | set)}
        return kept if len(kept) == len(names) else pickled_state(value)


class _FormerHasher(Hasher):
    def neutral(self, estimator: Estimator) -> frozenset[str]:
        return _NEUTRAL


def _estimator(estimator: Estimator, neutral: frozenset[str]) -> list[Value]:
    state = getattr(estimator, "__dict__", {})
    # Fitted state survives `clone` in a frozen estimator.
    fitted = {k: v for k, v in state.items() if k.endswith("_") and not k.startswith("_")}
    config = [str(state.get(name) or "") for name in CLONED_STATE]
    return ["estimator", type(estimator), _chosen_params(estimator, neutral), fitted, config]


def _chosen_params(estimator: Estimator, may_be_neutral: frozenset[str]) -> Params:
    """The parameters that were set. Leaving defaults out lets a library add parameters."""
    defaults: Params = {}
    neutral: set[str] = set()
    for base in reversed(type(estimator).__mro__):
        if isinstance(init := vars(base).get("__init__"), types.FunctionType):
            parameters = inspect.signature(init).parameters
            defaults |= {name: parameter.default for name, parameter in parameters.items()}
            if package_of(base) in _KNOWN:
                takes_any = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
                neutral |= may_be_neutral if takes_any else may_be_neutral & parameters.keys()
    return {
        name: value
        for name, value in estimator.get_params(deep=False).items()
        if name not in neutral and not _is_default(value, defaults.get(name))
    }


def _is_default(value: Value, default: Value) -> bool:
    is_plain = value is None or type(value) in (*_PLAIN, tuple)
    return value is default or (is_plain and repr(value) == repr(default))


def pickled_state(value: Value) -> Value:
    """What pickling would save of an object. Nothing is pickled or unpickled."""
    try:
        reduced = value.__reduce_ex__(2)
    except Exception:  # locks, files, ufuncs and the like: whatever they raise
        return [getattr(value, "__name__", None), getattr(value, "__dict__", None)]
    if isinstance(reduced, str):
        return [reduced, getattr(value, "__wrapped__", None)]
    return [*reduced[1:3], *(list(items or ()) for items in reduced[3:5])]
