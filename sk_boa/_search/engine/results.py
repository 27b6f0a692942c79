"""Turn a score table into `cv_results_`, `history_` and the warnings about failures."""

from __future__ import annotations

import math
import warnings

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from ..._optimizers import Array
from ..._types import Params, Value
from .. import _compat
from ..records import Fit
from ..space.candidate import Candidate
from .scores import ScoreTable, Trial


def metric_names(table: ScoreTable) -> list[str] | None:
    """The names of the scores, or None if there is only one."""
    scores = (fit.test for trial in table.trials for fit in trial.fits.values())
    return next((list(score) for score in scores if isinstance(score, dict)), None)


def history(table: ScoreTable) -> pd.DataFrame:
    """The finished trials of a search that gives every fit full fidelity."""
    trials = table.finished()
    scores = np.array([trial.score for trial in trials], dtype=float)
    return pd.DataFrame(
        {
            "generation": np.array([trial.generation for trial in trials], dtype=int),
            "score": scores,
            "best_score": np.fmax.accumulate(scores),
            "n_fits": np.cumsum([len(trial.fits) for trial in trials], dtype=int),
            "elapsed": np.maximum.accumulate([trial.finished_at for trial in trials], dtype=float),
            "params": pd.Series([_shown(trial.candidate) for trial in trials], dtype=object),
            "status": pd.Series([_status(table, trial) for trial in trials], dtype=object),
        }
    )


def _status(table: ScoreTable, trial: Trial) -> str:
    if trial.dropped:
        return "dropped"
    return "complete" if table.is_complete(trial) else "failed"


def _shown(candidate: Candidate) -> Params:
    return dict(candidate.params) if candidate.columns is None else {"features": candidate.columns}


def report_failures(table: ScoreTable, error_score: float | str, has_winner: bool) -> None:
    """Warn once about the failed fits and once about dead folds, and raise if nothing scored."""
    if errors := table.errors():
        _compat.warn_or_raise_about_fit_failures([{"fit_error": e} for e in errors], error_score)
    if not has_winner:
        tried = sum(bool(trial.rungs) for trial in table.trials)
        raise ValueError(
            f"None of the {tried} candidates got a score, so there is no best one: their "
            "fits failed, or scoring raised or gave NaN. Check scoring and cv (R2 needs two rows "
            'in each fold), or set error_score="raise" to see the first error.'
        )
    _report_dead_folds(table.dead_folds(), table.n_splits)


def _report_dead_folds(dead: set[int], n_splits: int) -> None:
    if dead:
        shown = ", ".join(map(str, sorted(dead)[:20])) + ", ..." * (len(dead) > 20)
        warnings.warn(
            f"No candidate got a score on fold {shown} (counted from 0), so the means and ranks "
            f"use the other {n_splits - len(dead)}. A class or a category that is missing from "
            "one side of a fold is the usual cause.",
            UserWarning,
            stacklevel=5,
        )


def cv_results(search: _compat.BaseSearchCV, table: ScoreTable, racing: bool) -> Params:
    trials, names = table.finished(), metric_names(table)
    params = [trial.candidate.params for trial in trials]
    results = format_fits(search, [t.fits for t in trials], params, table.n_splits, names)
    for name in names or ["score"]:
        _rank(results, trials, name, table.n_splits)
    if racing:
        _add_racing_columns(results, trials, table)
    return results


def format_fits(
    search: _compat.BaseSearchCV,
    rows: list[dict[int, Fit]],
    params: list[Params],
    n_splits: int,
    names: list[str] | None,
) -> Params:
    """The columns that `GridSearchCV` would give, with NaN for the folds not run."""
    cells = []
    for fits in rows:
        is_lost = any(fit.lost for fit in fits.values())
        cells += [_cell(fits.get(k), names, search.error_score, is_lost) for k in range(n_splits)]
    with warnings.catch_warnings(), np.errstate(invalid="ignore"):
        # Dropped and failed candidates are accounted for; see `report_non_finite`.
        warnings.filterwarnings("ignore", "One or more of the .* scores are non-finite")
        results = _compat.format_results(search, params, n_splits, cells)
    _mend_times(results, rows, n_splits)
    return results


def report_non_finite(results: Params, table: ScoreTable) -> None:
    """Warn, as `GridSearchCV` does, of non-finite scores that nothing else explains."""
    unexplained = [
        len(trial.fits) == table.n_splits and all(fit.error is None for fit in trial.fits.values())
        for trial in table.finished()
    ]
    for side in ("test", "train"):
        columns = [results[key] for key in results if key.startswith(f"mean_{side}_")]
        odd = next((c for c in columns if not np.isfinite(c[unexplained]).all()), None)
        if odd is not None:
            _warn_non_finite(side, odd)


def report_infinite(means: Array) -> None:
    """The same for a timed search, where NaN only marks a candidate that is out."""
    if np.isinf(means).any():
        _warn_non_finite("test", means)


def _warn_non_finite(side: str, means: Array) -> None:
    message = f"One or more of the {side} scores are non-finite: {means}"
    warnings.warn(message, UserWarning, stacklevel=5)


def _cell(fit: Fit | None, names: list[str] | None, error_score: float | str, lost: bool) -> Params:
    is_blank = (fit is None and not lost) or error_score == "raise"
    missing = math.nan if is_blank else error_score

    def fill(scores: Value) -> Value:
        if names is None:
            return missing if scores is None else scores
        found = (scores or {}).get
        return {name: missing if found(name) is None else found(name) for name in names}

    return {
        "test_scores": fill(fit and fit.test),
        "train_scores": fill(fit and fit.train),
        "fit_time": fit.fit_time if fit else math.nan,
        "score_time": fit.score_time if fit else math.nan,
    }


def _rank(results: Params, trials: list[Trial], name: str, n_splits: int) -> None:
    """Rank on the live folds. A numeric `error_score` must not let a failed candidate win."""
    scores = np.full((len(trials), n_splits), np.nan)
    for row, trial in zip(scores, trials, strict=True):
        row[list(trial.fits)] = [fit.score(name) for fit in trial.fits.values()]
    live = (scores > -np.inf).any(axis=0)
    if not live.any():
        return
    if not live.all():
        _average(results, name, np.flatnonzero(live))
    unfinished = np.array([len(trial.fits) < n_splits or trial.lost for trial in trials])
    means = results[f"mean_test_{name}"]
    failed = np.isnan(means) | np.isnan(scores[:, live]).any(axis=1) | unfinished
    ranks = np.full(len(trials), np.count_nonzero(~failed) + 1, dtype=np.int32)
    ranks[~failed] = rankdata(-means[~failed], method="min")
    results[f"rank_test_{name}"] = ranks


def _average(results: Params, name: str, folds: Array) -> None:
    for side in ("test", "train"):
        if f"mean_{side}_{name}" in results:
            shown = np.column_stack([results[f"split{fold}_{side}_{name}"] for fold in folds])
            with np.errstate(invalid="ignore"):
                results[f"mean_{side}_{name}"] = shown.mean(axis=1)
                results[f"std_{side}_{name}"] = shown.std(axis=1)


def _add_racing_columns(results: Params, trials: list[Trial], table: ScoreTable) -> None:
    results["n_folds"] = np.array([len(trial.fits) for trial in trials])
    scores = map(table.fold_scores, trials)
    results["partial_mean_test_score"] = np.array([s.mean() if len(s) else np.nan for s in scores])


def _mend_times(results: Params, rows: list[dict[int, Fit]], n_splits: int) -> None:
    """Take the times of a candidate that skipped folds over those that it ran."""
    for row, fits in enumerate(rows):
        for name in ("fit_time", "score_time") if len(fits) < n_splits else ():
            times = [getattr(fit, name) for fit in fits.values()]
            results[f"mean_{name}"][row], results[f"std_{name}"][row] = (
                np.mean(times),
                np.std(times),
            )


def has_scores(table: ScoreTable, name: str) -> bool:
    return any(fit.score(name) > -math.inf for t in table.finished() for fit in t.fits.values())
