"""Each candidate as a line across its parameters."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ._canvas import (
    GREY,
    ORANGE,
    RED,
    axes,
    colour_bar,
    legend,
    pyplot,
)
from ._columns import Column
from ._table import read_table


def parallel_coordinates(
    search: Any, ax: Any = None, *, params: Sequence[str] | None = None
) -> Any:
    """Draw each candidate as a line across its parameters, coloured by its score.

    Dropped, thinly measured and failed candidates are dotted. A parameter that a candidate's
    branch lacks sits at "n/a", below its axis.

    Parameters
    ----------
    search : BOASearchCV or BOATimedSearchCV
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
    ['C', 'kernel', 'accuracy']
    """
    table = read_table(search, params)
    columns, scores = list(table.columns), table.heights.clip(table.floor)
    if not np.isnan(table.scores).all():
        columns = [*columns, Column(table.metric, scores, None, False)]
    ax = axes(ax, (max(6, 1.6 * len(columns)) + 0.8, 4.8))
    heights = np.nan_to_num(np.column_stack([column.unit() for column in columns]), nan=-0.12)
    scored = ~np.isnan(table.scores)
    entries = {}
    for name, rows, colour in (
        (table.unfinished, ~np.isnan(table.partial), GREY),
        ("failed", table.failed, RED),
    ):
        if rows.any():
            entries[name] = ax.plot(heights[rows].T, ":", color=colour, lw=0.8, alpha=0.7)[0]
    order = np.flatnonzero(scored)[np.argsort(table.scores[scored], kind="stable")]
    if len(order):
        plt = pyplot()
        colours = plt.cm.ScalarMappable(plt.Normalize(*scores[order[[0, -1]]]), "viridis_r")
        for row in order[order != table.best]:
            ax.plot(heights[row], color=colours.to_rgba(scores[row]), lw=1, alpha=0.7)
        entries["best"] = ax.plot(heights[table.best], color=ORANGE, lw=3, marker="o")[0]
        colour_bar(
            ax, colours, table.metric, extend="min" if table.far.any() else "neither", pad=0.01
        )

    backing = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
    for place, column in enumerate(columns):
        ax.plot([place, place], [0, 1], color="black", lw=1)
        for height, text in _ticks(column):
            ax.text(place + 0.04, height, text, fontsize=8, va="center", bbox=backing)
    ax.set_xticks(range(len(columns)), [c.title for c in columns], rotation=15, ha="right")
    ax.set(yticks=[], xlim=(-0.2, len(columns) - 0.5))
    ax.spines[:].set_visible(False)
    legend(ax, entries, loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False)
    return ax


def _ticks(column: Column) -> list[tuple[float, str]]:
    absent = [(-0.12, "n/a")] if np.isnan(column.places).any() else []
    distinct = column.on_scale().distinct
    if column.labels is None and len(distinct) > 6:
        spaced = np.geomspace if column.log else np.linspace
        marks = spaced(distinct[0], distinct[-1], 5)
        distinct = np.unique(marks.round()) if (distinct % 1 == 0).all() else marks
    texts = column.labels or [f"{v:.0f}" if 1e3 <= v < 1e5 else f"{v:.3g}" for v in distinct]
    if column.off_scale:
        aside = sorted(column.off_scale)
        texts = [*map(column.off_scale.__getitem__, aside), *texts]
        distinct = np.concatenate([aside, distinct])
    heights = Column("", distinct, None, column.log).unit()
    ticks: list[tuple[float, str]] = []
    for height, text in reversed(list(zip(heights, texts, strict=True))):
        if not ticks or ticks[-1][0] - height > 0.03:  # any closer, and they would overlap
            ticks.append((height, text))
    return ticks + absent
