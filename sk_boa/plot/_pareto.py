"""The trade-off between objectives."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from .._optimizers import Array
from .._search.policies.tradeoff import TIMES, Tradeoff
from ._canvas import (
    BLUE,
    GREY,
    ORANGE,
    as_typed,
    axes,
    colour_bar,
    legend,
    log_ticks,
    spans_decades,
)
from ._table import metric_title, read_scores


@dataclass(frozen=True)
class _Front:
    #: Each objective as `objectives` may name it, with its axis label.
    titles: dict[Any, str]
    values: Array
    behind: Array
    chosen: Array | None = None


def pareto(source: Any, ax: Any = None, *, objectives: Sequence[Any] | None = None) -> Any:
    """Draw a front, the dominated points behind it, and a search's chosen model.

    Parameters
    ----------
    source : BOASearchCV or OptimizeResult
        A search fitted with a list in `metric`, or a result of `boa_pareto`. Dominated points
        far from the front are left out, and counted in the legend.
    ax : Axes, optional
        Where to draw.
    objectives : sequence, optional
        Two or three: names for a search, and numbers from 0 for a result. The third is the
        colour. By default, the first ones.

    Returns
    -------
    Axes

    Examples
    --------
    >>> from sk_boa import boa_pareto, plot
    >>> result = boa_pareto(lambda x: (x[0] ** 2, (x[0] - 1) ** 2), [(-2, 2)], maxfev=100, rng=0)
    >>> plot.pareto(result).get_xlabel()
    'objective 0'
    """
    front = _of_result(source) if isinstance(source, OptimizeResult) else _of_search(source)
    names = list(front.titles)
    wanted = names[:3] if objectives is None else list(objectives)
    if not 2 <= len(set(wanted)) == len(wanted) <= 3 or not set(wanted) <= set(names):
        raise ValueError(f"objectives must be two or three of {names}, got {objectives!r}.")
    if not len(front.values):
        raise ValueError("source has an empty front: no point was feasible and finite.")
    shown, ax = [names.index(name) for name in wanted], axes(ax, (6.2, 4.6))
    values, behind = front.values[:, shown], front.behind[:, shown[:2]]
    low, high = values[:, :2].min(axis=0), values[:, :2].max(axis=0)
    # The view takes in the front, as much again, and at least the nearer third of the rest.
    distances = np.maximum(low - behind, behind - high)
    reach = np.maximum(
        high - low, np.quantile(distances, 0.6, axis=0) if 0 < len(behind) < 500 else 0
    )
    is_near, entries = (distances <= reach).all(axis=1), {}
    if len(behind):
        label = "dominated" + f" ({(~is_near).sum()} more out of view)" * int(not is_near.all())
        entries[label] = ax.scatter(*behind[is_near].T, s=12, color=GREY, alpha=0.5, linewidths=0)
    style = {"c": values[:, 2], "cmap": "viridis"} if len(shown) == 3 else {"color": BLUE}
    entries["front"] = ax.scatter(*values[:, :2].T, s=28 if len(values) < 100 else 8, **style)
    if len(shown) == 3:
        colour_bar(ax, entries["front"], front.titles[wanted[2]])
    if front.chosen is not None:
        star = {"s": 190, "marker": "*", "color": ORANGE, "edgecolors": "black", "linewidths": 0.6}
        entries["chosen"] = ax.scatter(*front.chosen[shown[:2]], **star)
    drawn = np.vstack([values[:, :2], behind[is_near]])
    for k, (axis, scale) in enumerate(((ax.xaxis, ax.set_xscale), (ax.yaxis, ax.set_yscale))):
        if wanted[k] in TIMES and spans_decades(drawn[:, k] ** 2):
            scale("log")
            log_ticks(axis)
        else:
            axis.get_major_locator().set_params(nbins=6)
        axis.set_label_text(as_typed(front.titles[wanted[k]]))
    legend(ax, entries, loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False)
    return ax


def _of_result(result: OptimizeResult) -> _Front:
    if "dominated" not in result:
        raise TypeError("source has one objective. Give a result of boa_pareto.")
    titles = {k: f"objective {k}" for k in range(max(result.fun.shape[1], 2))}
    return _Front(titles, result.fun, result.dominated)


def _of_search(search: Any) -> _Front:
    table = read_scores(search)
    if getattr(search, "_front", None) is None:
        raise ValueError("source has no front: fit a BOASearchCV with a list in metric.")
    names, rows = search._front
    values = np.column_stack([search.cv_results_[column] for column in Tradeoff(names).columns])
    is_behind = ~table.failed & np.isfinite(values).all(axis=1)
    is_behind[rows] = False
    titles = {n: f"{n} (seconds)" if n in TIMES else metric_title(search, n) for n in names}
    chosen = values[search.best_index_] if hasattr(search, "best_index_") else None
    return _Front(titles, values[rows], values[is_behind], chosen)
