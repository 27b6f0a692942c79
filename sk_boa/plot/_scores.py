"""Candidates as dots, by how far they were measured."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._optimizers import Array
from ._canvas import BLUE, GREY, RED, edge_marks
from ._table import Table


def dots(ax: Any, x: Array, table: Table) -> dict[str, Any]:
    """Draw the candidates that have a place in `x`, and return the legend's entries."""
    has, entries = ~np.isnan(x), {}
    shown = has & ~table.far
    entries["candidate"] = ax.scatter(x[shown], table.scores[shown], s=18, color=BLUE, alpha=0.7)
    if not np.isnan(table.partial).all():
        style = {"s": 18, "facecolors": "none", "edgecolors": GREY}
        entries[table.unfinished] = ax.scatter(x[shown], table.partial[shown], **style)
    for name, rows, marker, colour in (
        ("failed", table.failed, "x", RED),
        ("far below", table.far, "v", GREY),
    ):
        if rows.any():
            entries[name] = edge_marks(ax, x[has & rows], 0.025, marker=marker, color=colour, ms=5)
            ax.margins(y=0.09)
    ax.ticklabel_format(axis="y", useOffset=False)
    return entries
