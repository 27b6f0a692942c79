"""Pictures of progress and of spread, for searches, results and comparisons."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from .._optimizers import Array
from ._canvas import BLUE, GREY, ORANGE, RED, as_typed, axes, edge_marks, legend, spans_decades
from ._table import history_of, metric_of


def convergence(source: Any, ax: Any = None, *, problem: str | None = None) -> Any:
    """Draw the best score or value so far against the work done.

    Parameters
    ----------
    source : BOASearchCV, BOAFeatureSelector, OptimizeResult or Comparison
        For a search, each candidate is a dot, and one with no score a mark along the
        bottom. For several runs, each is a line. For a comparison, each method's median.
    ax : Axes, optional
        Where to draw.
    problem : str, optional
        Which of a comparison's problems to draw. By default, the geometric mean over all.

    Returns
    -------
    Axes

    Examples
    --------
    >>> from scipy.optimize import rosen
    >>> from sk_boa import boa_minimize, plot
    >>> plot.convergence(boa_minimize(rosen, [(-2, 2)] * 2, maxfev=300, rng=0)).get_xlabel()
    'evaluations'
    """
    if isinstance(source, OptimizeResult):
        return _result_curves(source, axes(ax))
    if hasattr(source, "friedman"):
        return _comparison_curves(_select(source.curves, problem), axes(ax), problem)
    history, ax = history_of(source), axes(ax)
    x, scores = np.arange(1, len(history) + 1), history["score"].to_numpy()
    best = ax.step(x, history["best_score"], where="post", color=ORANGE, lw=2)[0]
    entries = {"best so far": best, "candidate": ax.scatter(x, scores, s=14, color=BLUE, alpha=0.7)}
    partial = getattr(source, "cv_results_", {}).get("partial_mean_test_score", scores)
    dropped = np.isnan(scores) & ~np.isnan(partial)
    for name, rows, style in (
        ("dropped", dropped, {"marker": "|", "color": GREY}),
        ("failed", np.isnan(scores) & ~dropped, {"marker": "x", "color": RED}),
    ):
        if rows.any():
            entries[name] = edge_marks(ax, x[rows], 0.025, **style)
            ax.margins(y=0.09)
    ax.set(xlabel="candidates", ylabel="score")
    ax.xaxis.get_major_locator().set_params(integer=True)
    legend(ax, entries)
    return ax


def _result_curves(result: OptimizeResult, ax: Any) -> Any:
    runs = result.get("runs", [])
    for run in runs:
        other = ax.step(*run.history.T, where="post", color=BLUE, lw=0.8, alpha=0.4)[0]
    best = ax.step(*result.history.T, where="post", color=ORANGE if runs else BLUE, lw=2)[0]
    if runs:
        legend(ax, {"best run": best, "other runs": other})
    values = result.history[:, 1]
    if spans_decades(values[values != 0]):
        ax.set_yscale("log")
    ax.set(xlabel="evaluations", ylabel="best value", title=as_typed(result.method))
    return ax


def _select(table: Any, problem: str | None) -> Any:
    labels = list(table["problem"].unique())
    if problem is not None and problem not in labels:
        raise ValueError(f"problem must be one of {labels}, got {problem!r}.")
    return table if problem is None else table[table["problem"] == problem]


def _comparison_curves(curves: Any, ax: Any, problem: str | None) -> Any:
    medians = curves.groupby(["method", "nfev", "problem"], sort=False)["error"].median().unstack()
    positive, entries = bool((medians.fillna(1) > 0).all(axis=None)), {}
    errors = np.exp(np.log(medians).mean(axis=1)) if positive else medians.mean(axis=1)
    for number, method in enumerate(curves["method"].unique()):
        line = errors[method].sort_index()
        style = {"color": f"C{number % 10}", "ls": ["-", "--", ":"][number // 10 % 3]}
        entries[method] = ax.plot(line.index, line.to_numpy(), **style)[0]
    if spans_decades(errors.to_numpy()):
        ax.set_yscale("log")
    over = f", {'geometric ' * positive}mean over problems" if medians.shape[1] > 1 else ""
    ax.set(xlabel="evaluations", ylabel=f"median error{over}", title=as_typed(problem or ""))
    legend(ax, entries, loc="upper left", bbox_to_anchor=(1, 1), ncols=1 + len(entries) // 20)
    return ax


def boxes(source: Any, ax: Any = None, *, problem: str | None = None) -> Any:
    """Draw box plots of how far results spread.

    Parameters
    ----------
    source : BOASearchCV, OptimizeResult or Comparison
        For a search, the fold scores of its ten best candidates. For a result, its runs'
        values. For a comparison, each method's errors; failed and infeasible runs are
        counted in its label.
    ax : Axes, optional
        Where to draw.
    problem : str, optional
        Which of a comparison's problems to draw. By default, all of them pooled.

    Returns
    -------
    Axes

    Examples
    --------
    >>> from sk_boa import benchmarks, plot
    >>> result = benchmarks.compare(["iboa", "random"], ["booth"], n_runs=5, maxfev=300, rng=0)
    >>> [label.get_text() for label in plot.boxes(result).get_xticklabels()]
    ['iboa', 'random']
    """
    samples, xlabel, ylabel = _samples(source, problem)
    ax = axes(ax)
    finite = [values[np.isfinite(values)] for values in samples.values()]
    labels = [
        as_typed(name) + f"\n({len(values) - len(kept)} missing)" * (len(kept) < len(values))
        for (name, values), kept in zip(samples.items(), finite, strict=True)
    ]
    style = {"boxprops": {"facecolor": "#d5e4f3"}, "medianprops": {"color": ORANGE, "lw": 2}}
    if finite:
        ax.boxplot(finite, patch_artist=True, **style)
        if spans_decades(np.concatenate(finite)):
            ax.set_yscale("log")
    slant = {"rotation": 45, "ha": "right"} if sum(map(len, labels)) > 50 else {}
    ax.set_xticks(range(1, len(labels) + 1), labels, **slant)
    ax.set(xlabel=xlabel, ylabel=as_typed(ylabel), title=as_typed(problem or ""))
    return ax


def _samples(source: Any, problem: str | None) -> tuple[dict[str, Array], str, str]:
    if isinstance(source, OptimizeResult):
        values = [np.inf if run.get("maxcv") else run.fun for run in source.get("runs", [source])]
        return {source.method: np.array(values)}, "", "best value"
    if hasattr(source, "friedman"):
        runs = _select(source.runs, problem).groupby("method", sort=False)["error"]
        return {method: errors.to_numpy() for method, errors in runs}, "", "error"
    metric, results = metric_of(source), source.cv_results_
    folds = np.column_stack([results[f"split{k}_test_{metric}"] for k in range(source.n_splits_)])
    best = source.history_["score"].dropna().nlargest(10).index
    return {str(row): folds[row] for row in best}, "candidate, best first", f"{metric} by fold"
