"""Pictures of how the score depends on the parameters."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.stats import rankdata
from sklearn.ensemble import ExtraTreesRegressor

from .._optimizers import Array
from ._canvas import BLUE, GREY, ORANGE, RED, as_typed, axes, edge_marks, legend, pyplot
from ._table import Column, Table, read_table


def slices(search: Any, ax: Any = None, *, params: Sequence[str] | None = None) -> Any:
    """Draw the score against each parameter.

    Dropped candidates are hollow, at their partial means. Failed ones are crosses along
    the bottom. A conditional parameter shows only the candidates that have it.

    Parameters
    ----------
    search : BOASearchCV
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
    panels = _panels(ax, len(table.columns))
    entries: dict[str, Any] = {}
    for panel, column in zip(panels, table.columns, strict=True):
        entries |= _slice(panel, column, table)
    panels[0].set_ylabel(as_typed(table.metric))
    legend(panels[0], entries)
    return panels


def _panels(ax: Any, count: int) -> Array:
    across = min(count, 3)
    down = math.ceil(count / across)
    if ax is None:
        size = 3.6 * across + 0.6, 3.2 * down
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
    x, has = column.places, ~np.isnan(column.places)
    entries = {}
    if column.labels is not None:
        x = x + np.random.default_rng(0).uniform(-0.12, 0.12, len(x))
    entries["candidate"] = ax.scatter(x[has], table.scores[has], s=18, color=BLUE, alpha=0.7)
    if not np.isnan(table.partial).all():
        style = {"s": 18, "facecolors": "none", "edgecolors": GREY}
        entries["dropped"] = ax.scatter(x[has], table.partial[has], **style)
    if table.failed.any():
        entries["failed"] = edge_marks(ax, x[has & table.failed], 0.025, marker="x", color=RED)
        ax.margins(y=0.09)
    best = int(np.nan_to_num(table.scores, nan=-np.inf).argmax())
    entries["best"] = ax.scatter(x[best], table.scores[best], s=130, marker="*", color=ORANGE)
    ax.set_xlabel(as_typed(column.name))
    if column.log:
        ax.set_xscale("log")
    if column.labels is not None:
        slant = {"rotation": 25, "ha": "right"} if sum(map(len, column.labels)) > 30 else {}
        ax.set_xticks(range(len(column.labels)), column.labels, **slant)
        ax.set_xlim(-0.5, len(column.labels) - 0.5)
    elif not column.log and (column.places[has] % 1 == 0).all():
        ax.xaxis.get_major_locator().set_params(integer=True)
    return entries


def importance(search: Any, ax: Any = None, *, params: Sequence[str] | None = None) -> Any:
    """Draw how much each parameter matters, the most important at the top.

    A forest learns the candidates' ranks from their parameters. A bar is the share of
    the error that shuffling one parameter adds. Failed candidates rank last.

    Parameters
    ----------
    search : BOASearchCV
        A fitted search.
    ax : Axes, optional
        Where to draw.
    params : list of str, optional
        The parameters to weigh; by default, all that vary.

    Returns
    -------
    Axes

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.svm import SVC
    >>> from sk_boa import BOASearchCV, Real, plot
    >>> space = {"cache_size": Real(100, 200), "gamma": Real(1, 1000, log=True)}
    >>> search = BOASearchCV(SVC(), space, n_iter=15, random_state=0)
    >>> plot.importance(search.fit(*load_iris(return_X_y=True))).get_yticklabels()[0].get_text()
    'gamma'
    """
    table = read_table(search, params)
    ax = axes(ax, (6.5, 1.3 + 0.35 * len(table.columns)))
    shares = _shares(table)
    order = np.argsort(-shares, kind="stable")
    bars = ax.barh(range(len(order)), shares[order], color=BLUE)
    ax.bar_label(bars, fmt="%.2f", padding=3)
    ax.set_yticks(range(len(order)), [as_typed(table.columns[i].name) for i in order])
    ax.set(xlabel="importance", xlim=(0, 1.1), ylim=(len(order) - 0.4, -0.6))
    return ax


def _shares(table: Table) -> Array:
    ranks = rankdata(np.nan_to_num(np.fmax(table.scores, table.partial), nan=-np.inf))
    rng = np.random.default_rng(0)
    features = np.column_stack([column.unit() for column in table.columns])
    present = ~np.isnan(features)
    # An absent parameter takes other candidates' values, so that it cannot stand in for the
    # choice of branch and take that choice's credit.
    for column, has in zip(features.T, present.T, strict=True):
        column[~has] = rng.choice(column[has], (~has).sum())
    forest = ExtraTreesRegressor(100, min_samples_leaf=2, random_state=0).fit(features, ranks)
    error = np.mean((forest.predict(features) - ranks) ** 2)
    added, repeats = [], max(1, 1000 // len(ranks))
    for index, has in enumerate(present.T):
        shuffled, rows = np.tile(features, (repeats, 1)), np.tile(has, repeats)
        shuffled[rows, index] = rng.permutation(shuffled[rows, index])
        added.append(np.mean((forest.predict(shuffled) - np.tile(ranks, repeats)) ** 2) - error)
    shares = np.where(np.array(added) > 1e-9, added, 0.0)
    return shares / (shares.sum() or 1)


def parallel_coordinates(
    search: Any, ax: Any = None, *, params: Sequence[str] | None = None
) -> Any:
    """Draw each candidate as a line across its parameters, coloured by its rank.

    Dropped and failed candidates are dotted. A parameter that a candidate's branch lacks
    sits at "n/a", below its axis.

    Parameters
    ----------
    search : BOASearchCV
        A fitted search.
    ax : Axes, optional
        Where to draw.
    params : list of str, optional
        The parameters to draw; by default, all that vary.

    Returns
    -------
    Axes

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.svm import SVC
    >>> from sk_boa import BOASearchCV, plot
    >>> search = BOASearchCV(SVC(), {"C": [0.1, 1, 10], "kernel": ["linear", "rbf"]})
    >>> ax = plot.parallel_coordinates(search.fit(*load_iris(return_X_y=True)))
    >>> [label.get_text() for label in ax.get_xticklabels()]
    ['C', 'kernel', 'score']
    """
    table = read_table(search, params)
    columns = table.columns
    if not np.isnan(table.scores).all():
        columns = [*columns, Column(table.metric, table.scores, None, False)]
    ax = axes(ax, (max(6, 1.7 * len(columns)), 4.8))
    heights = np.nan_to_num(np.column_stack([column.unit() for column in columns]), nan=-0.12)
    scored = ~np.isnan(table.scores)
    entries = {}
    for name, rows, colour in (
        ("dropped", ~np.isnan(table.partial), GREY),
        ("failed", table.failed, RED),
    ):
        if rows.any():
            entries[name] = ax.plot(heights[rows].T, ":", color=colour, lw=0.8, alpha=0.7)[0]
    colours = pyplot().get_cmap("viridis_r")
    order = np.flatnonzero(scored)[np.argsort(table.scores[scored], kind="stable")]
    for rank, row in enumerate(order[:-1]):
        ax.plot(heights[row], color=colours(rank / len(order)), lw=1, alpha=0.7)
    if len(order):
        entries["best"] = ax.plot(heights[order[-1]], color=ORANGE, lw=3, marker="o")[0]

    backing = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
    for place, column in enumerate(columns):
        ax.plot([place, place], [0, 1], color="black", lw=1)
        for height, text in _ticks(column):
            ax.text(place + 0.04, height, text, fontsize=8, va="center", bbox=backing)
    ax.set_xticks(range(len(columns)), [as_typed(c.name) for c in columns], rotation=15, ha="right")
    ax.set(yticks=[], xlim=(-0.2, len(columns) - 0.5))
    ax.spines[:].set_visible(False)
    legend(ax, entries, loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False)
    return ax


def _ticks(column: Column) -> list[tuple[float, str]]:
    absent = [(-0.12, "n/a")] if np.isnan(column.places).any() else []
    distinct = np.unique(column.places[~np.isnan(column.places)])
    if column.labels is None and len(distinct) > 6:
        spaced = np.geomspace if column.log else np.linspace
        marks = spaced(distinct[0], distinct[-1], 5)
        distinct = np.unique(marks.round()) if (distinct % 1 == 0).all() else marks
    texts = column.labels or [f"{value:.3g}" for value in distinct]
    heights = Column("", distinct, None, column.log).unit()
    ticks: list[tuple[float, str]] = []
    for height, text in reversed(list(zip(heights, texts, strict=True))):
        if not ticks or ticks[-1][0] - height > 0.03:  # any closer, and they would overlap
            ticks.append((height, text))
    return ticks + absent
