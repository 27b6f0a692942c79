"""`compare`: run several optimisers on several problems, on equal budgets."""

from __future__ import annotations

import warnings
import zlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._extras import require
from ..._optimizers import METHODS, check_number
from ..._seeds import root_seed
from ..._workers import check_jobs
from .._problems.problem import Problem
from .._problems.suites import PROBLEM_NAMES, SUITE_NAMES, get_problem, get_suite, look_up
from .batch import run_all
from .comparison import Comparison
from .one_run import counts_up_to, crashed_run, run_method
from .rivals import RIVALS

MAX_EVALUATIONS = 10**12


def compare(
    methods: Any,
    problems: Any,
    *,
    n_runs: int = 30,
    maxfev: int = 10_000,
    n_jobs: int | None = None,
    rng: Any = None,
    disp: bool = False,
) -> Comparison:
    """Run each method on each problem, on the same budget of evaluations.

    Evaluations are counted here, and a run's result is the best feasible point that it
    evaluated, whatever the optimiser reports. A run that raises, or whose worker dies,
    is recorded as failed.
    After Ctrl-C the finished runs are returned, with a warning and ``interrupted`` set.

    Parameters
    ----------
    methods : list or dict
        Names of our methods or of rivals, or callables ``f(func, bounds, maxfev, rng)``.
        A callable minimises `func`, which takes (variables,) or (variables, points) and
        ends the run when the budget is spent. A dict gives each its label.
    problems : str, list or dict
        A suite's name, or problems and their names. A dict gives each its label.
    n_runs : int, default=30
        Runs of each method on each problem.
    maxfev : int, default=10_000
        Evaluations in each run.
    n_jobs : int, optional
        How many runs joblib makes at once. The results do not depend on it.
    rng : int or Generator, optional
        The seed. A run's own seed depends on this, its problem's label and its number.
    disp : bool, default=False
        Show a progress bar.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> from sk_boa.benchmarks import compare
    >>> result = compare(["adaptive", "random"], ["booth", "beale"], n_runs=3, maxfev=500, rng=0)
    >>> result.friedman["method"].tolist()
    ['adaptive', 'random']
    """
    return run_comparison(methods, problems, n_runs, maxfev, n_jobs, rng, disp)


def run_comparison(
    methods: Any,
    problems: Any,
    n_runs: int,
    maxfev: int,
    n_jobs: int | None,
    rng: Any,
    disp: bool,
    isolated: bool = False,
) -> Comparison:
    entrants, cases = read_methods(methods), read_problems(problems)
    n_runs = check_number("n_runs", n_runs, 1, 100_000, whole=True)
    maxfev = check_number("maxfev", maxfev, 1, MAX_EVALUATIONS, whole=True)
    n_jobs, root, counts = check_jobs("n_jobs", n_jobs), root_seed("rng", rng), counts_up_to(maxfev)

    # Run by run, so that an interrupted comparison is still an even one.
    keys = [(m, p, run) for run in range(n_runs) for p in cases for m in entrants]
    calls = [
        (entrants[m], cases[p], maxfev, counts, [root, zlib.crc32(p.encode()), run])
        for m, p, run in keys
    ]
    results, interrupted = run_all(run_method, calls, n_jobs, disp, crashed_run(counts), isolated)
    if interrupted:
        message = f"Interrupted: keeping the {len(results)} finished runs of {len(keys)}."
        warnings.warn(message, UserWarning, stacklevel=3)
    rows = [
        dict(zip(("method", "problem", "run"), keys[number], strict=True)) | row
        for number, (row, _) in results.items()
    ]
    curves = np.array([curve for _, curve in results.values()])
    optima = {label: problem.optimum for label, problem in cases.items()}
    return Comparison(pd.DataFrame(rows), counts, curves, optima, interrupted)


def read_methods(methods: Any) -> dict[str, Any]:
    """Labels, each with the name of one of our methods or with a callable."""
    entrants: dict[str, Any] = {}
    for label, method in _labelled("methods", methods):
        if not callable(method):
            method = look_up("method", method, [*METHODS, *RIVALS])
            label = label or method
            if method in RIVALS:
                if package := RIVALS[method].package:
                    require(package, "rivals", f"The method {method!r}")
                method = RIVALS[method].run
        _add("methods", entrants, label or getattr(method, "__name__", repr(method)), method)
    return entrants


def read_problems(problems: Any) -> dict[str, Problem]:
    if isinstance(problems, str):
        name = look_up("suite or problem", problems, [*SUITE_NAMES, *PROBLEM_NAMES])
        problems = get_suite(name) if name in SUITE_NAMES else name
    cases: dict[str, Problem] = {}
    for label, item in _labelled("problems", problems):
        problem = item if isinstance(item, Problem) else get_problem(item)
        name = f"{problem.name}{' shifted' * problem.shifted}"
        _add("problems", cases, label or name, problem)
    return cases


def _labelled(argument: str, given: Any) -> list[tuple[str | None, Any]]:
    pairs: list[tuple[str | None, Any]]
    if isinstance(given, Mapping):
        pairs = [(str(label), item) for label, item in given.items()]
    else:
        listed = isinstance(given, Iterable) and not isinstance(given, str)
        pairs = [(None, item) for item in (given if listed else [given])]
    if not pairs:
        raise ValueError(f"{argument} must not be empty, got {given!r}.")
    return pairs


def _add(argument: str, found: dict[str, Any], label: str, item: Any) -> None:
    if label in found:
        raise ValueError(f"{argument} has {label!r} twice. Use a dict to give each a label.")
    found[label] = item
