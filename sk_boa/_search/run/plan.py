"""All that the loop knows of a front end: its settings, checked and frozen."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from ..._optimizers import Method, check_number
from ..._optimizers.core.settings import Settings
from ..._types import FilePath, Value
from ..._workers import check_jobs
from ..space.candidate import Candidate, CandidateSpace
from .tradeoff import Tradeoff

#: The usual swarms of 30 to 100 would spend a tuning budget before their first move.
SWARM = 10


def check_seconds(name: str, value: Value) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not float(value) > 0:
        raise ValueError(f"{name} must be a number of seconds above 0, got {value!r}.")
    return float(value)


@dataclass(frozen=True, kw_only=True)
class Rules:
    """When to stop early."""

    max_time: float | None = None
    patience: int | None = None
    target_score: float | None = None
    callback: Callable[[pd.DataFrame], object] | None = None

    def __post_init__(self) -> None:
        if self.max_time is not None:
            check_number("max_time", self.max_time, 0)
        if self.patience is not None:
            check_number("patience", self.patience, 1, whole=True)
        if self.target_score is not None:
            check_number("target_score", self.target_score)
        if self.callback is not None and not callable(self.callback):
            raise TypeError(f"callback must be a function of the history, got {self.callback!r}.")

    @property
    def need_score(self) -> bool:
        return self.patience is not None or self.target_score is not None

    @property
    def active(self) -> bool:
        return self.need_score or self.max_time is not None or self.callback is not None


@dataclass(frozen=True, kw_only=True)
class Plan:
    """What any search needs: where to look, and with what means."""

    #: Sets the checkpoints of a kind of search apart from those of the others.
    kind: ClassVar[str] = ""

    space: CandidateSpace
    #: Candidates to try before any other.
    first: Sequence[Candidate] = ()
    rules: Rules
    seed: int
    checkpoint: FilePath | None
    n_jobs: int | None
    max_fit_time: float | None
    verbose: int

    def __post_init__(self) -> None:
        check_jobs("n_jobs", self.n_jobs)
        if self.max_fit_time is not None:
            limit = check_seconds("max_fit_time", self.max_fit_time)
            object.__setattr__(self, "max_fit_time", None if limit == math.inf else limit)

    @property
    def kills(self) -> bool:
        """Whether a fit may have to be killed."""
        return self.max_fit_time is not None

    @property
    def shows_bar(self) -> bool:
        return isinstance(self.verbose, numbers.Integral) and self.verbose == 1


@dataclass(frozen=True, kw_only=True)
class CountedPlan(Plan):
    """A search of `n_iter` candidates, in generations."""

    n_iter: int
    method_type: type[Method]
    settings: Settings
    population_size: int | None = None
    racing: bool
    tradeoff: Tradeoff | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        # Budgets are often written as floats, such as 1e3.
        object.__setattr__(self, "n_iter", check_number("n_iter", self.n_iter, 1, whole=True))
        if len(self.first) > self.n_iter:
            raise ValueError(
                f"initial_params has {len(self.first)} candidates, more than n_iter={self.n_iter}."
            )
        if self.population_size is not None:
            size = check_number("population_size", self.population_size, 2, 100_000, whole=True)
            object.__setattr__(self, "population_size", size)
        if not isinstance(self.racing, bool | np.bool_):
            raise ValueError(f"racing must be True or False, got {self.racing!r}.")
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
    def enumerates(self) -> bool:
        return self.space.size <= self.n_iter

    @property
    def needs_metric(self) -> bool:
        return bool(not self.enumerates or self.racing or self.rules.need_score)
