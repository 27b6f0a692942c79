"""Each worker's fits against time."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._canvas import BLUE, GREY, ORANGE, RED, axes, legend
from ._table import read_scores


def timeline(search: Any, ax: Any = None) -> Any:
    """Draw each fit as a bar, in a row for each worker.

    Gaps are time in which a worker waited. Fits that came from a checkpoint, those that were
    still running at the end, and the refit are not drawn.

    Parameters
    ----------
    search : BOASearchCV, BOATimedSearchCV or BOAFeatureSelector
        A fitted search.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.svm import SVC
    >>> from sk_boa import BOASearchCV, plot
    >>> search = BOASearchCV(SVC(), {"C": [0.1, 1, 10]}).fit(*load_iris(return_X_y=True))
    >>> plot.timeline(search).get_xlabel()
    'seconds'
    """
    table = read_scores(search)
    if not hasattr(search, "_fit_spans"):
        raise ValueError("search was saved before fits were timed one by one. Fit it again.")
    rows, lanes, starts, ends = search._fit_spans.T
    rows, workers = rows.astype(int), int(lanes.max(initial=0)) + 1
    ax, entries = axes(ax, (7, min(1.5 + 0.45 * workers, 9))), {}
    is_best = rows == table.best
    for name, chosen, colour in (
        ("candidate", ~np.isnan(table.scores)[rows] & ~is_best, BLUE),
        (table.unfinished, ~np.isnan(table.partial)[rows], GREY),
        ("failed", table.failed[rows], RED),
        ("best", is_best, ORANGE),
    ):
        for lane in np.unique(lanes[chosen]):
            bars = np.column_stack([starts, ends - starts])[chosen & (lanes == lane)]
            edge = {"edgecolor": "white", "linewidth": 0.4 * (len(rows) < 200 * workers)}
            entries[name] = ax.broken_barh(bars, (lane + 0.6, 0.8), facecolor=colour, **edge)
    if not entries:
        ax.text(0.5, 0.5, "every fit came from the checkpoint", ha="center", transform=ax.transAxes)
    ax.set(xlabel="seconds", ylabel="worker", ylim=(workers + 0.6, 0.4), xlim=(0, None))
    ax.set_yticks(range(1, workers + 1, -(-workers // 16)))
    legend(ax, entries, loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False)
    return ax
