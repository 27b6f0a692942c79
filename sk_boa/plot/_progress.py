"""Pictures of progress and of spread, for searches, results and comparisons."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from .._optimizers import Array
from .._search.own_code import class_names
from ._canvas import BLUE, ORANGE, as_typed, axes, legend, spans_decades
from ._scores import dots
from ._table import fold_scores, followed_metric, read_scores


def _is_comparison(source: Any) -> bool:
    """Known by name, since the lab draws its reports with these plots."""
    return "sk_boa.Comparison" in class_names(source)


def convergence(source: Any, ax: Any = None, *, problem: str | None = None) -> Any:
    """Draw the best score or value so far against the work done.

    Parameters
    ----------
    source : search, BOAFeatureSelector, OptimizeResult or Comparison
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
    if _is_comparison(source):
        return _comparison_curves(_select(source.curves, problem), axes(ax), problem)
    table, ax = read_scores(source), axes(ax)
    x = np.arange(1.0, len(table.scores) + 1)
    record = np.fmax.accumulate(table.scores)
    entries = {"best so far": ax.step(x, record, where="post", color=ORANGE, lw=2)[0]}
    entries |= dots(ax, x, table)
    if table.far.any():
        margin = 0.09 * (record[-1] - table.floor)
        ax.set_ylim(table.floor - margin, record[-1] + margin)
    ax.set(xlabel="candidates", ylabel=as_typed(table.metric))
    ax.xaxis.get_major_locator().set_params(integer=True)
    legend(ax, entries)
    return ax


def _result_curves(result: OptimizeResult, ax: Any) -> Any:
    if "history" not in result:
        raise TypeError("source has no history of best values. A front is drawn by plot.pareto.")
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
    source : search, OptimizeResult or Comparison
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
        if np.ndim(source.fun):
            raise TypeError("source has several objectives. A front is drawn by plot.pareto.")
        values = [np.inf if run.get("maxcv") else run.fun for run in source.get("runs", [source])]
        return {source.method: np.array(values)}, "", "best value"
    if _is_comparison(source):
        runs = _select(source.runs, problem).groupby("method", sort=False)["error"]
        return {method: errors.to_numpy() for method, errors in runs}, "", "error"
    table = read_scores(source)
    if not hasattr(source, "cv_results_"):
        raise TypeError("source must be a search, a result or a comparison, got a selector.")
    folds = fold_scores(source, followed_metric(source))
    scores = np.where(table.far, np.nan, table.scores)
    best = [row for row in np.argsort(-scores, kind="stable")[:10] if not np.isnan(scores[row])]
    ran = ~np.isnan(folds[table.best])
    return (
        {str(row): folds[row, ran] for row in best},
        "candidate, best first",
        f"{table.metric} by fold",
    )
