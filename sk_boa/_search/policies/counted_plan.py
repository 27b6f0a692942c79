"""The settings of a search of `n_iter` candidates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._optimizers import Method, check_number
from ..._optimizers.core.settings import Settings
from ..._types import Value
from ..plan import Plan
from ..space.candidate import Candidate
from ..space.space import Space
from .tradeoff import Tradeoff

#: The usual swarms of 30 to 100 would spend a tuning budget before their first move.
SWARM = 10
#: The most points of a grid that are laid out at once, and the most that `n_iter="all"` takes.
GRID_BATCH, MAX_GRID = 10_000, 10**7


def read_n_iter(n_iter: Value, space: Space, first: Sequence[Candidate]) -> Value:
    """The size of the space in place of "all". Anything else is for the plan to check."""
    if not isinstance(n_iter, str):
        return n_iter
    if n_iter != "all":
        raise ValueError(f'n_iter must be a number of candidates or "all", got {n_iter!r}.')
    if space.continuous:
        raise ValueError(
            f"n_iter='all' needs a finite space, but {sorted(space.continuous)} have continuous "
            "ranges. List their values, or give n_iter a number."
        )
    if space.size > MAX_GRID:
        raise ValueError(
            f"n_iter='all' would try {space.size:.3g} candidates; the limit is {MAX_GRID:,}. "
            "Give n_iter a number, and the search will choose that many."
        )
    return space.size + sum(candidate.is_outside for candidate in first)


@dataclass(frozen=True, kw_only=True)
class CountedPlan(Plan):
    """A search of `n_iter` candidates, in generations."""

    n_iter: int
    method_type: type[Method]
    settings: Settings
    population_size: int | None = None
    racing: bool
    tradeoff: Tradeoff | None = None
    #: Whether scikit-learn's callbacks are attached, which may ask for a stop.
    has_callbacks: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        # Budgets are often written as floats, such as 1e3.
        object.__setattr__(self, "n_iter", check_number("n_iter", self.n_iter, 1, whole=True))
        if (count := sum(not candidate.is_as_given for candidate in self.first)) > self.n_iter:
            raise ValueError(
                f"initial_params has {count} candidates, more than n_iter={self.n_iter}."
            )
        if self.population_size is not None:
            size = check_number("population_size", self.population_size, 2, 100_000, whole=True)
            object.__setattr__(self, "population_size", size)
        for name, flag in {"racing": self.racing, "share_fits": self.share_fits}.items():
            if not isinstance(flag, bool | np.bool_):
                raise ValueError(f"{name} must be True or False, got {flag!r}.")
        if self.tradeoff and (self.racing or self.rules.target_score is not None):
            name = "racing" if self.racing else "target_score"
            raise ValueError(
                f"{name} goes by one score, so it cannot be used with a list in metric: a "
                "candidate that is behind on one metric may lead on another."
            )

    @property
    def batch(self) -> int:
        """The candidates in a generation."""
        return getattr(self.settings, "batch_size", self.population_size or SWARM)

    @property
    def swarm(self) -> int | None:
        return self.population_size if hasattr(self.settings, "batch_size") else self.batch

    @property
    def size(self) -> float:
        """The candidates that there are to try."""
        return self.space.size + sum(candidate.is_outside for candidate in self.first)

    @property
    def enumerates(self) -> bool:
        return self.size <= self.n_iter

    @property
    def needs_metric(self) -> bool:
        return bool(not self.enumerates or self.racing or self.rules.need_score)

    @property
    def is_watched(self) -> bool:
        """Whether something must be checked between one generation and the next."""
        return bool(self.rules.active or self.racing or self.has_callbacks)

    @property
    def comes_in_batches(self) -> bool:
        return not self.enumerates or self.is_watched or self.space.size > GRID_BATCH

    @property
    def most_candidates(self) -> int:
        return int(min(self.n_iter, self.size))
