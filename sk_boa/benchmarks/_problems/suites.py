"""Look problems and suites up by name, and shift them."""

from __future__ import annotations

import difflib
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._optimizers import Array, check_number
from .catalogue import FUNCTIONS, SUITES
from .engineering import DESIGNS
from .problem import Problem

SUITE_NAMES = [*SUITES, "engineering"]
PROBLEM_NAMES = [*FUNCTIONS, *DESIGNS]


def look_up(kind: str, name: Any, known: Iterable[str]) -> str:
    """The known name that was meant, ignoring case and hyphens, or an error with near ones."""
    plain = {option.replace("-", "_"): option for option in known}
    wanted = str(name).lower().replace("-", "_")
    if isinstance(name, str) and wanted in plain:
        return plain[wanted]
    near = [plain[match] for match in difflib.get_close_matches(wanted, plain, n=5, cutoff=0.6)]
    hint = f"Did you mean {', '.join(near)}?" if near else f"Known: {', '.join(plain.values())}."
    raise ValueError(f"Unknown {kind} {name!r}. {hint}")


def get_problem(name: str, dim: int | None = None, shift: int | None = None) -> Problem:
    """Get a test function or an engineering problem.

    Parameters
    ----------
    name : str
        A name from `list_problems`.
    dim : int, optional
        The number of variables; by default, as in the papers.
    shift : int, optional
        A seed that moves the minimum to a random point in the middle 80% of each range.
        The minimum value and the box stay the same.

    Returns
    -------
    Problem

    Examples
    --------
    >>> from sk_boa.benchmarks import get_problem
    >>> sphere = get_problem("sphere", dim=2, shift=1)
    >>> sphere(sphere.x_optimum), sphere([0, 0]) > 0
    (0.0, True)
    """
    name = look_up("problem", name, PROBLEM_NAMES)
    if dim is not None:
        dim = check_number("dim", dim, whole=True)
    if name in DESIGNS:
        problem = Problem(name, **DESIGNS[name])
        if dim not in (None, problem.dim):
            raise ValueError(f"dim={dim} is impossible for {name}; it allows only {problem.dim}.")
    else:
        problem = _build(name, dim, None, shift)
    if shift is not None and not problem.shifted:
        raise ValueError(f"shift={shift!r} was given, but {name} cannot be shifted soundly.")
    return problem


def get_suite(name: str, shift: int | None = None) -> dict[str, Problem]:
    """Get one paper's functions, by the paper's labels.

    Parameters
    ----------
    name : {"boa", "iboa", "fa_boa", "bboa", "boa_ce", "engineering"}
        The suite. The engineering problems are labelled by name.
    shift : int, optional
        As in `get_problem`. A function that cannot be shifted soundly stays where it is,
        with ``shifted`` false.

    Returns
    -------
    dict of str to Problem

    Examples
    --------
    >>> from sk_boa.benchmarks import get_suite
    >>> suite = get_suite("boa", shift=0)
    >>> suite["f1"], suite["f20"]
    (<Problem sphere, 30 variables, shifted>, <Problem schwefel_2_26, 30 variables>)
    """
    name = look_up("suite", name, SUITE_NAMES)
    if name == "engineering":
        return {design: get_problem(design) for design in DESIGNS}
    suite = {}
    for number, item in enumerate(SUITES[name].split(), start=1):
        function, _, half = item.partition(":")
        box = (-float(half), float(half)) if half else None
        suite[f"f{number}"] = _build(function, None, box, shift)
    return suite


def list_problems() -> pd.DataFrame:
    """List every problem.

    Returns
    -------
    DataFrame
        A row per problem: ``name``, ``dim`` (the default), ``dims`` (those allowed),
        ``optimum``, ``constraints``, ``shiftable`` and ``suites``.

    Examples
    --------
    >>> from sk_boa.benchmarks import list_problems
    >>> list_problems().set_index("name").loc["zakharov", "suites"]
    'fa_boa'
    """
    members = {suite: {p.name for p in get_suite(suite).values()} for suite in SUITE_NAMES}
    rows = []
    for name in PROBLEM_NAMES:
        problem, entry = get_problem(name), FUNCTIONS.get(name)
        rows.append(
            {
                "name": name,
                "dim": problem.dim,
                "dims": entry.allowed() if entry else f"only {problem.dim}",
                "optimum": problem.optimum,
                "constraints": len(problem.constraint_values(problem.x_optimum)),
                "shiftable": bool(entry and entry.shiftable),
                "suites": " ".join(suite for suite in members if name in members[suite]),
            }
        )
    return pd.DataFrame(rows)


@dataclass(frozen=True, eq=False)
class _Moved:
    function: Callable[[Array], Array]
    old: Array
    new: Array

    def __call__(self, x: Array) -> Array:
        return self.function(x - self.new[:, None] + self.old[:, None])


def _build(
    name: str, dim: int | None, box: tuple[float, float] | None, shift: int | None
) -> Problem:
    entry = FUNCTIONS[name]
    dim = entry.dim if dim is None else dim
    if dim not in entry.dims:
        raise ValueError(f"dim={dim} is impossible for {name}; it allows {entry.allowed()}.")
    low, high = box or ((-(dim**2), dim**2) if name == "trid" else entry.box)
    function, point = entry.function, entry.x_optimum(dim)
    minimum = function(point[:, None])[0] if entry.minimum is None else entry.minimum
    shifted = shift is not None and entry.shiftable
    if shifted:
        seed = [check_number("shift", shift, 0, whole=True), zlib.crc32(name.encode())]
        moved = low + (high - low) * np.random.default_rng(seed).uniform(0.1, 0.9, dim)
        function, point = _Moved(function, point, moved), moved
    bounds = [(low, high)] * dim
    return Problem(name, function, bounds, minimum, point, noisy=entry.noisy, shifted=shifted)
