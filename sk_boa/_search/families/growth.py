"""How a booster shows its model at rising counts of rounds, while it is being fitted."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

from ..._types import Value
from .sharing import Split


class Watcher(Protocol):
    """Scores a growing booster, and says when it has grown enough."""

    #: The rising counts at which it may want to see the model.
    counts: Sequence[int]
    #: Whether a stand-in that only predicts will do, as for a `SharedFit`.
    predictions_only: bool
    #: Whether the refit may have a lower rate, and so many more trees than were scored.
    trades_rate: bool
    #: The rounds without a gain in a smooth loss after which there is unlikely to be another.
    patience: int
    valid: Split

    def wants(self, count: int) -> bool:
        """Whether it would score the model of `count` rounds now."""

    def see(self, count: int, model: Value) -> bool:
        """Score the model of `count` rounds, which need not last. True means "stop"."""

    def is_rising(self) -> bool:
        """Whether the score may well go on to improve, whatever a loss says."""
