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
