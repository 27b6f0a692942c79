"""The score over two parameters."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import QhullError

from .._optimizers import Array
from ._canvas import ORANGE, RED, axes, colour_bar, label_choices, legend, log_ticks, pyplot
from ._columns import Column
from ._importance import importances
from ._table import Table, read_table

#: A parameter with no more values than this gets a cell for each.
CELLS = 12


def contour(search: Any, ax: Any = None, *, params: Sequence[str] | None = None) -> Any:
    """Draw the score over two parameters.

    Between the candidates, colours are interpolated. Choices and short lists give a heat map,
    with the best score in each cell. The other parameters vary too, and add noise.

    Parameters
    ----------
    search : BOASearchCV or BOATimedSearchCV
        A fitted search.
    ax : Axes, optional
        Where to draw.
    params : pair of str, optional
        The parameters to draw; by default, the most important two that occur together.

    Returns
    -------
    Axes

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.svm import SVC
    >>> from sk_boa import BOASearchCV, plot
    >>> search = BOASearchCV(SVC(), {"C": [0.1, 1, 10], "gamma": [0.1, 1]})
    >>> plot.contour(search.fit(*load_iris(return_X_y=True)), params=["C", "gamma"]).get_ylabel()
    'gamma'
    """
    if params is not None and (
        isinstance(params, str) or len(set(params)) != 2 or len(params) != 2
    ):
        raise ValueError(f"params must be two different names, got {params!r}.")
    table = read_table(search, params)
    pair = _pair(table, params is None)
    across, up = (column.on_scale() for column in pair)
    ax, has = axes(ax, (6.2, 4.8)), ~np.isnan(across.places + up.places)
    scores = np.where(has, table.heights.clip(table.floor), np.nan)
    known = scores[~np.isnan(scores)]
    style = {
        "cmap": "Blues",
        "norm": pyplot().Normalize(*((known.min(), known.max()) if len(known) else (0, 1))),
    }
    few = [column.labels is not None or len(column.distinct) <= CELLS for column in (across, up)]
    pairs = np.unique(np.column_stack([across.places, up.places])[has], axis=0)
    is_grid = all(few) and len(pairs) > 0.35 * len(across.distinct) * len(up.distinct)
    if is_grid or across.labels is not None or up.labels is not None:
        x, y = _cells(across, ax.xaxis), _cells(up, ax.yaxis)
        cells = pd.Series(scores).groupby([y, x]).max().unstack()
        cells = cells.reindex(
            index=np.arange(np.nanmax(y) + 1), columns=np.arange(np.nanmax(x) + 1)
        )
        colours, entries = ax.imshow(cells, origin="lower", aspect="auto", **style), {}
        ax.set_facecolor("#d9d9d9")
    else:
        from matplotlib.patheffects import withStroke

        x, y = across.places, up.places
        _interpolate(ax, across, up, scores, style)
        colours = ax.scatter(x, y, c=scores, s=24, edgecolors="black", linewidths=0.6, **style)
        colours.set_path_effects([withStroke(linewidth=2.4, foreground="white")])  # on dark blue
        entries = {"candidate": colours}
        for column, axis, scale in (
            (across, ax.xaxis, ax.set_xscale),
            (up, ax.yaxis, ax.set_yscale),
        ):
            if column.log:
                scale("log")
                log_ticks(axis)
    if (failed := has & table.failed).any():
        entries["failed"] = ax.scatter(x[failed], y[failed], marker="x", color=RED)
    if has[best := table.best]:
        entries["best"] = ax.scatter(
            x[best], y[best], s=170, marker="*", color=ORANGE, edgecolors="black"
        )
    elif aside := [
        f"{c.title}={c.off_scale[c.places[best]]}" for c in pair if c.places[best] in c.off_scale
    ]:
        label = f"best, off the scale at {', '.join(aside)}"
        entries[label] = ax.scatter([], [], s=170, marker="*", color=ORANGE, edgecolors="black")
    ax.set(xlabel=across.title, ylabel=up.title)
    colour_bar(ax, colours, table.metric, extend="min" if table.far.any() else "neither")
    legend(ax, entries, loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False)
    return ax


def _pair(table: Table, by_importance: bool) -> tuple[Column, Column]:
    columns = list(table.columns)
    if by_importance and len(columns) > 2:
        columns = [columns[k] for k in np.argsort(-importances(table), kind="stable")]
    pairs = [
        (a, b)
        for a, b in combinations(columns, 2)
        if a.name != b.name and not np.isnan(a.on_scale().places + b.on_scale().places).all()
    ]
    if not pairs:
        names = [column.name for column in columns]
        raise ValueError(f"contour needs two params that one candidate has together, got {names}.")
    # The winner's branch comes first, and a pair that varies within its branch before that.
    return min(
        pairs,
        key=lambda pair: (_is_flat(*pair), np.isnan(pair[0].places + pair[1].places)[table.best]),
    )


def _is_flat(a: Column, b: Column) -> bool:
    both = ~np.isnan(a.on_scale().places + b.on_scale().places)
    return not (np.ptp(a.places[both]) and np.ptp(b.places[both]))


def _cells(column: Column, axis: Any) -> Array:
    """Each candidate's cell along one axis, which it labels. Many numbers are put into bins."""
    if column.labels is not None:
        cells, labels = column.places, column.labels
    elif len(column.distinct) <= CELLS:
        cells, labels = (
            column.distinct.searchsorted(column.places),
            [f"{v:.4g}" for v in column.distinct],
        )
    else:
        middles = column.spaced(17)[1::2]
        cells, labels = np.minimum(np.floor(column.unit() * 8), 7), [f"≈{v:.3g}" for v in middles]
    label_choices(axis, labels)
    return np.where(np.isnan(column.places), np.nan, cells)


def _interpolate(ax: Any, across: Column, up: Column, scores: Array, style: dict[str, Any]) -> None:
    points, steps = np.column_stack([across.unit(), up.unit()]), np.linspace(0, 1, 120)
    # Of candidates in one place, the best stands for it.
    best = pd.Series(scores).groupby([*points.T]).max().dropna()
    try:
        surface = LinearNDInterpolator(np.array(best.index.tolist()), best)(
            *np.meshgrid(steps, steps)
        )
    except (QhullError, ValueError, IndexError):  # too few, or all in one line
        return
    x, y = across.spaced(120), up.spaced(120)
    if np.ptp(best.to_numpy()) and np.isfinite(surface).any():
        ax.contourf(x, y, surface, levels=12, **style)
    ax.use_sticky_edges = False
