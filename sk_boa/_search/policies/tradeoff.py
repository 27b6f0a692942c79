"""A search over several metrics at once: what it minimises, and which candidates are its front."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

import numpy as np
from moocore import is_nondominated

from ..._optimizers import Array
from ..._types import Params, Value
from ..engine.scores import ScoreTable, Trial

TIMES = ("fit_time", "score_time")


@dataclass(frozen=True)
class Tradeoff:
    #: Scores as `cv_results_` names them, and times.
    names: tuple[str, ...]

    @classmethod
    def read(cls, metric: Value, scoring: Value) -> Tradeoff | None:
        """None if `metric` is not a list of two or more names."""
        if not isinstance(metric, list | tuple):
            return None
        if not metric or not all(isinstance(name, str) for name in metric):
            raise ValueError(f"metric must be a name or a list of names, got {metric!r}.")
        names = ["score" if name == scoring else name for name in metric]
        if max(Counter(names).values()) > 1:
            raise ValueError(f"metric names one metric twice: {metric!r}.")
        return cls(tuple(names)) if len(names) > 1 else None

    @property
    def scores(self) -> list[str]:
        return [name for name in self.names if name not in TIMES]

    @property
    def is_timed(self) -> bool:
        return len(self.scores) < len(self.names)

    @property
    def columns(self) -> list[str]:
        return [f"mean_{name}" if name in TIMES else f"mean_test_{name}" for name in self.names]

    @property
    def signs(self) -> Array:
        """What turns each column into a cost."""
        return np.array([1 if name in TIMES else -1 for name in self.names])

    def check(self, known: list[str]) -> None:
        for name in self.names:
            if name not in (*known, *TIMES):
                raise ValueError(f"metric has {name!r}, which is not one of {[*known, *TIMES]}.")
            if name in known and name in TIMES:
                raise ValueError(
                    f"metric has {name!r}, which scoring names too. Rename that score."
                )

    def costs(self, scores: ScoreTable, trial: Trial) -> Array:
        """What the optimiser is told. Times go by their ratios."""
        if np.isnan(trial.score):
            return np.full(len(self.names), np.nan)
        fits = [trial.fits[fold] for fold in sorted(scores.live)]
        with np.errstate(invalid="ignore"):
            return np.array(
                [
                    np.log(np.mean([getattr(fit, name) for fit in fits]) + 1e-6)
                    if name in TIMES
                    else -np.mean([fit.score(name) for fit in fits])
                    for name in self.names
                ]
            )

    def front(self, results: Params, scores: ScoreTable) -> Array:
        """The rows of `cv_results_` that no other dominates, best first by the first metric."""
        costs = np.column_stack([results[column] for column in self.columns]) * self.signs
        # A numeric `error_score` must not bring a failed candidate in.
        is_whole = [np.isfinite(self.costs(scores, trial)).all() for trial in scores.finished()]
        rows = np.flatnonzero(np.isfinite(costs).all(axis=1) & is_whole)
        rows = rows[is_nondominated(costs[rows], keep_weakly=True)] if len(rows) else rows
        return rows[np.lexsort(costs[rows].T[::-1])]
