"""Turn a ledger into `cv_results_`."""

from __future__ import annotations

import math
import warnings
from typing import Any

import numpy as np
from scipy.stats import rankdata

from .. import _compat
from ..checkpoint.records import Fit
from .ledger import Ledger, Trial


def metric_names(ledger: Ledger) -> list[str] | None:
    """The names of the scores, or None if there is only one."""
    scores = (fit.test for trial in ledger.trials for fit in trial.fits.values())
    return next((list(score) for score in scores if isinstance(score, dict)), None)


def report_failures(ledger: Ledger, error_score: Any) -> None:
    """Warn once about all the failed fits, or raise if no fit succeeded."""
    errors = [{"fit_error": fit.error} for trial in ledger.trials for fit in trial.fits.values()]
    _compat.warn_or_raise_about_fit_failures(errors, error_score)


def cv_results(search: Any, ledger: Ledger) -> dict[str, Any]:
    trials, names = ledger.finished(), metric_names(ledger)
    cells = [
        _cell(trial.fits.get(fold), names, search.error_score)
        for trial in trials
        for fold in range(ledger.n_splits)
    ]
    params = [trial.candidate.params for trial in trials]
    with warnings.catch_warnings(), np.errstate(invalid="ignore"):
        # Dropped and failed candidates are accounted for; see `report_non_finite`.
        warnings.filterwarnings("ignore", "One or more of the .* scores are non-finite")
        results = _compat.format_results(search, params, ledger.n_splits, cells)

    for name in names or ["score"]:
        _rank_failures_last(results, trials, name)
    if search.racing:
        _add_racing_columns(results, trials, ledger.metric)
    return results


def report_non_finite(results: dict[str, Any], ledger: Ledger) -> None:
    """Warn, as `GridSearchCV` does, of non-finite scores that nothing else explains."""
    unexplained = [
        not trial.dropped and all(fit.error is None for fit in trial.fits.values())
        for trial in ledger.finished()
    ]
    for side in ("test", "train"):
        columns = [results[key] for key in results if key.startswith(f"mean_{side}_")]
        odd = next((c for c in columns if not np.isfinite(c[unexplained]).all()), None)
        if odd is not None:
            message = f"One or more of the {side} scores are non-finite: {odd}"
            warnings.warn(message, UserWarning, stacklevel=4)


def _cell(fit: Fit | None, names: list[str] | None, error_score: Any) -> dict[str, Any]:
    missing = math.nan if fit is None else error_score

    def fill(scores: Any) -> Any:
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


def _rank_failures_last(results: dict[str, Any], trials: list[Trial], name: str) -> None:
    """A numeric `error_score` must not let a failed candidate win."""
    means = results[f"mean_test_{name}"]
    failed = np.isnan(means)
    failed |= [any(math.isnan(fit.score(name)) for fit in t.fits.values()) for t in trials]
    if not failed.all():
        ranks = np.full(len(trials), np.count_nonzero(~failed) + 1, dtype=np.int32)
        ranks[~failed] = rankdata(-means[~failed], method="min")
        results[f"rank_test_{name}"] = ranks


def _add_racing_columns(results: dict[str, Any], trials: list[Trial], metric: str | None) -> None:
    run = [[trial.fits[fold] for fold in sorted(trial.fits)] for trial in trials]
    results["n_folds"] = np.array([len(fits) for fits in run])
    results["partial_mean_test_score"] = np.array(
        [np.mean([fit.score(metric) for fit in fits]) for fits in run]
    )
    for name in ("fit_time", "score_time"):
        times = [[getattr(fit, name) for fit in fits] for fits in run]
        results[f"mean_{name}"] = np.array([np.mean(row) for row in times])
        results[f"std_{name}"] = np.array([np.std(row) for row in times])
