"""Turn a ledger into `cv_results_`."""

from __future__ import annotations

import math
import warnings

import numpy as np
from scipy.stats import rankdata

from ..._optimizers import Array
from ..._types import Params, Value
from .. import _compat
from ..checkpoint.records import Fit
from .ledger import Ledger, Trial


def metric_names(ledger: Ledger) -> list[str] | None:
    """The names of the scores, or None if there is only one."""
    scores = (fit.test for trial in ledger.trials for fit in trial.fits.values())
    return next((list(score) for score in scores if isinstance(score, dict)), None)


def report_failures(ledger: Ledger, error_score: float | str) -> None:
    errors = [fit.error for trial in ledger.trials for fit in trial.fits.values()]
    ran = {fold for trial in ledger.trials for fold in trial.fits}
    report_errors(errors, error_score, ledger.has_success, len(ledger.finished()))
    report_dead_folds(ran - ledger.live, len(ledger.live))


def report_errors(
    errors: list[str | None], error_score: float | str, has_score: bool, n_candidates: int
) -> None:
    """Warn once about the failed fits, and raise if nothing scored."""
    if errors:
        _compat.warn_or_raise_about_fit_failures([{"fit_error": e} for e in errors], error_score)
    if not has_score:
        raise ValueError(
            f"None of the {n_candidates} candidates got a score, so there is no best one: their "
            "fits failed, or scoring raised or gave NaN. Check scoring and cv (R2 needs two rows "
            'in each fold), or set error_score="raise" to see the first error.'
        )


def report_dead_folds(dead: set[int], n_live: int) -> None:
    if dead:
        shown = ", ".join(map(str, sorted(dead)[:20])) + ", ..." * (len(dead) > 20)
        warnings.warn(
            f"No candidate got a score on fold {shown} (counted from 0), so the means and ranks "
            f"use the other {n_live}. A class or a category that is missing from one side of a "
            "fold is the usual cause.",
            UserWarning,
            stacklevel=5,
        )


def cv_results(search: _compat.BaseSearchCV, ledger: Ledger, racing: bool) -> Params:
    trials, names = ledger.finished(), metric_names(ledger)
    params = [trial.candidate.params for trial in trials]
    results = format_trials(search, trials, params, ledger.n_splits, names)
    for name in names or ["score"]:
        _rank(results, trials, name, ledger.n_splits)
    if racing:
        _add_racing_columns(results, trials, ledger)
    return results


def format_trials(
    search: _compat.BaseSearchCV,
    trials: list[Trial],
    params: list[Params],
    n_splits: int,
    names: list[str] | None,
) -> Params:
    """The columns that `GridSearchCV` would give, with NaN for the folds not run."""
    cells = [
        _cell(trial.fits.get(fold), names, search.error_score, trial.lost)
        for trial in trials
        for fold in range(n_splits)
    ]
    with warnings.catch_warnings(), np.errstate(invalid="ignore"):
        # Dropped and failed candidates are accounted for; see `report_non_finite`.
        warnings.filterwarnings("ignore", "One or more of the .* scores are non-finite")
        results = _compat.format_results(search, params, n_splits, cells)
    _mend_times(results, trials, n_splits)
    return results


def report_non_finite(results: Params, ledger: Ledger) -> None:
    """Warn, as `GridSearchCV` does, of non-finite scores that nothing else explains."""
    unexplained = [
        len(trial.fits) == ledger.n_splits and all(fit.error is None for fit in trial.fits.values())
        for trial in ledger.finished()
    ]
    for side in ("test", "train"):
        columns = [results[key] for key in results if key.startswith(f"mean_{side}_")]
        odd = next((c for c in columns if not np.isfinite(c[unexplained]).all()), None)
        if odd is not None:
            message = f"One or more of the {side} scores are non-finite: {odd}"
            warnings.warn(message, UserWarning, stacklevel=4)


def _cell(fit: Fit | None, names: list[str] | None, error_score: float | str, lost: bool) -> Params:
    missing = math.nan if fit is None and not lost else error_score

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


def _add_racing_columns(results: Params, trials: list[Trial], ledger: Ledger) -> None:
    results["n_folds"] = np.array([len(trial.fits) for trial in trials])
    scores = map(ledger.fold_scores, trials)
    results["partial_mean_test_score"] = np.array([s.mean() if len(s) else np.nan for s in scores])


def _mend_times(results: Params, trials: list[Trial], n_splits: int) -> None:
    """Take the times of a candidate that skipped folds over those that it ran."""
    for row, trial in enumerate(trials):
        for name in ("fit_time", "score_time") if len(trial.fits) < n_splits else ():
            times = [getattr(fit, name) for fit in trial.fits.values()]
            results[f"mean_{name}"][row], results[f"std_{name}"][row] = (
                np.mean(times),
                np.std(times),
            )


def has_scores(ledger: Ledger, name: str) -> bool:
    return any(fit.score(name) > -math.inf for t in ledger.finished() for fit in t.fits.values())
