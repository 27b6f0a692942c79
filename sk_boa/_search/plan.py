"""All that a search knows of its front end: the settings, checked and frozen."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import pandas as pd

from .._optimizers import check_number
from .._types import FilePath, Params, Value
from .._workers import check_jobs
from .space.candidate import Candidate, CandidateSpace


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
    #: Learned starting points, which come next.
    starts: Sequence[Candidate] = ()
    rules: Rules
    seed: int
    checkpoint: FilePath | None
    n_jobs: int | None
    max_fit_time: float | None
    verbose: int
    ensemble_size: int = 1
    share_fits: bool = False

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

    @property
    def bar_settings(self) -> Params:
        """The arguments for the progress bar."""
        return {"total": self.most_candidates, "unit": "candidate"}

    @property
    def most_candidates(self) -> int:
        """The most candidates that will be tried; 0 if that is not known."""
        return 0

    @property
    def comes_in_batches(self) -> bool:
        """Whether some candidates are handed out only after others have been scored."""
        return True

    @property
    def choosing_time(self) -> float:
        """The seconds that choosing a blend may take."""
        return math.inf
