"""Independent runs of one problem, in parallel."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult
from tqdm.auto import tqdm

from .._workers import open_pool, value_of
from .engine import Setup, run_once


def run_many(
    setup: Setup, seeds: list[np.random.SeedSequence], n_jobs: int | None, disp: bool
) -> OptimizeResult:
    """The best run's result, with all the runs and their summary."""
    runs: list[Any] = [None] * len(seeds)
    with (
        open_pool(n_jobs, setup, most=len(seeds)) as pool,
        tqdm(total=len(seeds), unit="run", disable=not disp) as bar,
    ):
        for outcome in pool.each(run_once, seeds):
            runs[outcome.ticket] = value_of(outcome)
            bar.update()
    best = min(runs, key=lambda run: (run.get("maxcv", 0.0), run.fun))
    return OptimizeResult(best, runs=runs, summary=_summary(runs))


def _summary(runs: list[OptimizeResult]) -> dict[str, float]:
    """Statistics of the feasible runs only, since an infeasible value may be too low."""
    values = np.array([run.fun for run in runs if run.get("maxcv", 0.0) == 0])
    share = len(values) / len(runs)
    if not len(values):
        values = np.array([np.nan])
    with np.errstate(invalid="ignore", over="ignore"):
        return {
            "best": float(values.min()),
            "median": float(np.median(values)),
            "worst": float(values.max()),
            "mean": float(values.mean()),
            "sd": float(values.std(ddof=1)) if len(values) > 1 else np.nan,
            "feasible": share,
        }
