"""The settings of a timed search."""

from __future__ import annotations

import math
from collections.abc import Collection, Hashable
from dataclasses import dataclass

from ..run.plan import Plan, check_seconds
from ..space.space import Space


@dataclass(frozen=True, kw_only=True)
class TimedPlan(Plan):
    kind = "timed"

    space: Space
    budget: float
    #: When the budget began, in seconds since the epoch.
    started: float
    #: Whether time must be kept for a refit.
    refits: bool
    ensemble_size: int = 1
    #: For each of `first`, by key, the parameters that the user named. They stay as given.
    exact: dict[Hashable, Collection[str]]

    def __post_init__(self) -> None:
        super().__post_init__()
        if check_seconds("time_budget", self.budget) == math.inf:
            raise ValueError(f"time_budget must be finite, got {self.budget!r}.")

    @property
    def kills(self) -> bool:
        return True
