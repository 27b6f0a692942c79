"""What every picture shares: axes, colours, and text that appears as typed."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._extras import require
from .._optimizers import Array

BLUE, ORANGE, RED, GREY = "#2a6fb0", "#e08214", "#c0392b", "#8a8a8a"


def pyplot() -> Any:
    require("matplotlib", "plot", "sk_boa.plot")
    import matplotlib.pyplot as plt

    return plt


def axes(ax: Any, size: tuple[float, float] = (7, 4.4)) -> Any:
    return pyplot().subplots(figsize=size, layout="constrained")[1] if ax is None else ax


def as_typed(text: Any) -> str:
    """Keep matplotlib from reading text between dollar signs as mathematics."""
    return str(text).replace("$", r"\$")


def legend(ax: Any, entries: dict[str, Any], **style: Any) -> None:
    # Matplotlib hides labels that start with an underscore, so they are set afterwards.
    box = ax.legend(list(entries.values()), ["x"] * len(entries), fontsize="small", **style)
    for text, label in zip(box.get_texts(), entries, strict=True):
        text.set_text(as_typed(label))


def spans_decades(values: Array) -> bool:
    """Whether the finite values are positive and read better on a log scale."""
    finite = values[np.isfinite(values)]
    return bool(len(finite) and finite.min() > 0 and finite.max() > 100 * finite.min())


def edge_marks(ax: Any, x: Any, height: float, **style: Any) -> Any:
    """Mark places that have no value, at a share of the axes' height."""
    where = np.full(len(x), height)
    return ax.plot(x, where, ls="", transform=ax.get_xaxis_transform(), **style)[0]


def log_ticks(axis: Any) -> None:
    """Label a log axis with a few round numbers. Matplotlib's own overprint on a short range."""
    from matplotlib import ticker

    low, high = sorted(axis.get_view_interval())
    if high < 4 * low:
        axis.set_major_locator(ticker.MaxNLocator(4))
    else:
        steps = (1, 2, 5) if high < 60 * low else (1,)
        axis.set_major_locator(ticker.LogLocator(subs=steps, numticks=5))
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(ticker.NullFormatter())


def label_choices(axis: Any, labels: list[str]) -> None:
    """Label the places 0, 1, ... with as many of the labels as there is room for."""
    every = -(-len(labels) // 12)
    shown = labels[::every]
    is_crowded = axis.axis_name == "x" and len(shown) * (max(map(len, shown)) + 1) > 36
    slant = {"rotation": 25 if len(shown) < 6 else 55, "ha": "right", "rotation_mode": "anchor"}
    axis.set_ticks(range(0, len(labels), every), shown, **(slant if is_crowded else {}))


def colour_bar(ax: Any, colours: Any, label: str, **style: Any) -> Any:
    return ax.figure.colorbar(colours, ax=ax, label=as_typed(label), format="%.4g", **style)
