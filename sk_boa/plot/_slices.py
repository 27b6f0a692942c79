"""The score against each parameter."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._optimizers import Array
from ._canvas import (
    GREY,
    ORANGE,
    as_typed,
    label_choices,
    legend,
    log_ticks,
    pyplot,
)
from ._columns import Column
from ._scores import dots
from ._table import Table, read_table


def slices(search: Any, ax: Any = None, *, params: Sequence[str] | None = None) -> Any:
    """Draw the score against each parameter.

    A dropped or thinly measured candidate is hollow, at an estimate that is never above the
    best. Failed ones, and scores far below the rest, are marks along the bottom. A name that
    varies in several branches of the space gets a panel for each.

    Parameters
    ----------
    search : BOASearchCV or BOATimedSearchCV
        A fitted search.
    ax : Axes or array of Axes, optional
        One for each parameter, or a single Axes to be divided among them.
    params : list of str, optional
        The parameters to draw; by default, all that vary.

    Returns
    -------
    ndarray of Axes

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.svm import SVC
    >>> from sk_boa import BOASearchCV, Real, plot
    >>> search = BOASearchCV(SVC(), {"C": Real(0.01, 100, log=True)}, n_iter=8, random_state=0)
    >>> plot.slices(search.fit(*load_iris(return_X_y=True)))[0].get_xscale()
    'log'
    """
    table = read_table(search, params)
    if np.ndim(ax) and np.size(ax) < len(table.columns):  # then branches share their panels
        table = read_table(search, params, by_branch=False)
    panels = _panels(ax, len(table.columns))
    entries: dict[str, Any] = {}
    for panel, column in zip(panels, table.columns, strict=True):
        entries |= _slice(panel, column, table)
    for panel in panels[:: 3 if ax is None else len(panels)]:
        panel.set_ylabel(as_typed(table.metric))
    legend(panels[0], entries)
    return panels


def _panels(ax: Any, count: int) -> Array:
    across = min(count, 3)
    down = math.ceil(count / across)
    if ax is None:
        size = 3.6 * across + 0.6, 3.1 * down
        grid = pyplot().subplots(down, across, figsize=size, sharey=True, layout="constrained")[1]
    elif np.ndim(ax) == 0 and count > 1 and ax.get_subplotspec() is not None:
        grid = ax.get_subplotspec().subgridspec(down, across).subplots(sharey=True)
        ax.remove()
    elif np.size(ax) < count:
        raise ValueError(f"ax must hold {count} axes, one for each parameter, got {np.size(ax)}.")
    else:
        return np.ravel(ax)[:count]
    for spare in np.ravel(grid)[count:]:
        spare.remove()
    return np.ravel(grid)[:count]


def _slice(ax: Any, column: Column, table: Table) -> dict[str, Any]:
    x, numbers = column.places, column.on_scale().distinct
    if column.labels is not None:
        x = x + np.random.default_rng(0).uniform(-0.12, 0.12, len(x))
    entries, best = dots(ax, x, table), table.best
    entries["best"] = ax.scatter(x[best], table.scores[best], s=130, marker="*", color=ORANGE)
    ax.set_xlabel(column.title if len(column.title) < 36 else column.title.replace(" (", "\n("))
    if column.log:
        ax.set_xscale("log")
        log_ticks(ax.xaxis)
    elif column.labels is not None:
        label_choices(ax.xaxis, column.labels)
        ax.set_xlim(-0.5, len(column.labels) - 0.5)
    else:
        is_whole = (numbers % 1 == 0).all()
        n_bins = 6 if column.off_scale else 4  # some ticks fall before the scale, and are dropped
        ax.xaxis.get_major_locator().set_params(nbins=n_bins, integer=is_whole, min_n_ticks=1)
    if column.off_scale:
        _set_apart(ax, column, numbers[0])
    return entries


def _set_apart(ax: Any, column: Column, lowest: float) -> None:
    """Label the values that are off the scale, and end the scale before them."""
    nearest = max(column.off_scale)
    # A tick just past the border would run into the nearest label.
    border, first = (np.geomspace if column.log else np.linspace)(nearest, lowest, 5)[2:4]
    ax.axvline(border, color=GREY, lw=0.8, ls=":")
    limits, axis = ax.get_xlim(), ax.xaxis
    ticks = [tick for tick in axis.get_majorticklocs() if first < tick <= limits[1]]
    minor = [tick for tick in axis.get_minorticklocs() if border < tick <= limits[1]]
    labels = [*column.off_scale.values(), *(f"{tick:g}" for tick in ticks)]
    ax.set_xticks([*column.off_scale, *ticks], labels)
    ax.set_xticks(minor, [""] * len(minor), minor=True)
    ax.set_xlim(limits)
