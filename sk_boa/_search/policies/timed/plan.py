"""The settings that a user gives a timed search."""

from __future__ import annotations

import math
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field

from ...._types import Params
from ...plan import Plan, check_seconds
from ...space.space import Space
from .settings import TimedSettings


@dataclass(frozen=True, kw_only=True)
class TimedPlan(Plan):
    kind = "timed"

    space: Space
    budget: float
    #: Whether time must be kept for a refit.
    refits: bool
    #: For each of `first`, by key, the parameters that the user named. They stay as given.
    named: Mapping[Hashable, Collection[str]]
    #: The numbers of the branches, grouped by their kind of model.
    models: list[list[int]]
    #: About how many of a fold's validation rows a fit is scored on; 0 for all.
    scored_rows: int = 0
    settings: TimedSettings = field(default_factory=TimedSettings)

    def __post_init__(self) -> None:
        super().__post_init__()
        if check_seconds("time_budget", self.budget) == math.inf:
            raise ValueError(f"time_budget must be finite, got {self.budget!r}.")

    @property
    def kills(self) -> bool:
        return True

    @property
    def bar_settings(self) -> Params:
        return {"total": self.budget, "bar_format": "{l_bar}{bar}| {n:.0f}/{total:.0f} s{postfix}"}

    @property
    def choosing_time(self) -> float:
        return self.settings.blend_choosing * self.budget

    @property
    def deadline(self) -> float:
        """Seconds into the search by which the refit should end."""
        return (1 + self.settings.overrun) * self.budget
