"""One metered run of one optimiser on one problem."""

from __future__ import annotations

import random
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

import numpy as np

from ..._minimize.minimize import boa_minimize
from ..._optimizers import Array
from .._problems.problem import Problem
from .meter import BudgetSpent, Meter

#: A run's row of `Comparison.runs`, and its best value at each of the counts.
Run: TypeAlias = tuple[dict[str, Any], Array]

_GLOBAL_STATE = threading.RLock()


def counts_up_to(maxfev: int) -> Array:
    """The numbers of evaluations at which curves are kept."""
    spread = np.append(np.geomspace(1, maxfev, 40), np.linspace(1, maxfev, 41))
    return np.unique(spread.round()).astype(int)


def row_of(
    value: float, feasible: bool, nfev: int, seconds: float, message: str = ""
) -> dict[str, Any]:
    return {
        "value": np.nan if message else value,
        "feasible": not message and feasible,
        "nfev": nfev,
        "seconds": seconds,
        "failed": bool(message),
        "message": message,
    }


def crashed_run(counts: Array) -> Run:
    message = "Its process died. It may have crashed or run out of memory."
    return row_of(np.nan, False, 0, np.nan, message), np.full(len(counts), np.inf)


@contextmanager
def _seeded_globals(rng: np.random.Generator) -> Iterator[None]:
    """Seed the global generators, which some libraries use, and then put them back."""
    with _GLOBAL_STATE:
        saved = np.random.get_state(), random.getstate()
        seed = int(rng.integers(2**32))
        np.random.seed(seed)
        random.seed(seed)
        try:
            yield
        finally:
            np.random.set_state(saved[0])
            random.setstate(saved[1])


def run_method(method: Any, problem: Problem, maxfev: int, counts: Array, seed: list[int]) -> Run:
    rng, noise = np.random.default_rng(seed).spawn(2)
    meter, message = Meter(problem, maxfev, noise), ""
    started = time.perf_counter()
    try:
        if isinstance(method, str):
            boa_minimize(meter, method=method, maxfev=meter.maxfev, rng=rng)
        else:
            with _seeded_globals(rng), warnings.catch_warnings():
                warnings.simplefilter("ignore")  # thousands of runs would repeat them
                method(meter.penalised, problem.bounds.copy(), meter.maxfev, rng)
    except BudgetSpent:
        pass
    except (Exception, SystemExit) as error:
        message = f"{type(error).__name__}: {error}"
    if not message and not meter.nfev:
        message = "It never called the objective."
    seconds = time.perf_counter() - started
    row = row_of(meter.value, meter.violation == 0, meter.nfev, seconds, message)
    return row, meter.curve(counts)
