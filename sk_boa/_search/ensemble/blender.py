"""Keep the predictions of the best candidates, and choose a blend of them."""

from __future__ import annotations

import math
from collections.abc import Hashable
from functools import partial

import numpy as np
from sklearn.base import is_classifier, is_regressor
from sklearn.utils import get_tags

from ..._optimizers import Array, check_number
from ..._types import Data, Estimator, Value
from ..engine.loop import Policy
from ..engine.scores import Trial
from ..fitting.job import build
from ..fitting.layout import DECISIONS, PROBABILITIES, VALUES, Layout
from ..fitting.runner import FitRunner
from ..records import FitSpec, Predictions
from ..space.space import Space
from .judge import Judge, Sample
from .selection import choose

#: The candidates that a blend is chosen from: the best by their own scores.
SHORTLIST = 32
MAX_SIZE = 1000
#: Candidates to choose from, for each member. A search's finalists alone are too much alike.
VARIETY = 3


def check_size(size: Value, refit: Value) -> int:
    size = check_number("ensemble_size", size, 1, MAX_SIZE, whole=True)
    if size > 1 and not refit:
        raise ValueError(
            f"ensemble_size={size} needs refit, since the members are refitted; got {refit!r}."
        )
    return size


def layout_for(estimator: Estimator, space: Space, y: Data) -> Layout:
    model = estimator
    if not (is_classifier(model) or is_regressor(model)):  # the space may name the last step
        model = build(estimator, space.find({}).params)
    if not (is_classifier(model) or is_regressor(model)) or y is None:
        kind = get_tags(model).estimator_type or "transformer or other estimator"
        raise ValueError(
            "ensemble_size above 1 needs a classifier or a regressor, and y, to have predictions "
            f"to blend; got {'no y' if is_classifier(model) or is_regressor(model) else kind}: "
            f"{estimator!r}."
        )
    return Layout.of(y, is_classifier(model))


class Blender:
    def __init__(self, size: int, layout: Layout) -> None:
        self.size, self.layout = size, layout
        self.room = max(SHORTLIST, size)
        #: By candidate, and then by fit.
        self.kept: dict[Hashable, dict[Hashable, Predictions]] = {}
        #: How many candidates may be kept before the worst are forgotten.
        self.most_kept = 2 * self.room
        #: The outcome, once the search is over: each member's trial and weight.
        self.chosen: list[tuple[Trial, float]] = []
        self.kind = PROBABILITIES if layout.classes else VALUES

    def add(self, spec: FitSpec, predictions: Predictions | None) -> None:
        if predictions is not None:
            self.kept.setdefault(spec.candidate.key, {})[spec.key] = predictions

    def forget_the_rest(self, policy: Policy) -> None:
        """Now and then, drop the predictions of those who can no longer be chosen."""
        if len(self.kept) > self.most_kept:
            keys = (trial.candidate.key for trial in policy.contenders(self.room))
            self.kept = {key: self.kept[key] for key in keys if key in self.kept}
            self.most_kept = 2 * max(self.room, len(self.kept))

    def choose(self, policy: Policy, runner: FitRunner, metric: str | None, seconds: float) -> None:
        """Settle the members and their weights, in about so many seconds."""
        options = list(policy.comparable_fits(self.room))
        if seconds == math.inf:
            # Stored fits that were made with no ensemble in view have no predictions.
            specs = (spec for option in options for row in option.values() for spec in row)
            for spec, result in runner.repeat([s for s in specs if not self._has(s, runner)]):
                self.add(spec, result.predictions)
        else:
            runner.pool.close()  # fits that are too late would slow the choice
        deadline = runner.now() + seconds
        usable = (
            {t: row for t, row in option.items() if all(self._has(spec, runner) for spec in row)}
            for option in options
        )
        # The most evidence that enough trials share, or else what the most of them do.
        rows = max(usable, key=lambda rows: min(len(rows), VARIETY * self.size), default={})
        if rows:
            weights = self._weights(list(rows.values()), runner, metric, deadline)
            self.chosen = [(t, weight) for t, weight in zip(rows, weights, strict=True) if weight]

    def _has(self, spec: FitSpec, runner: FitRunner) -> bool:
        """Whether a fit's predictions are at hand, or could be read from the checkpoint."""
        if spec.key not in self.kept.get(spec.candidate.key, ()):
            self.add(spec, runner.stored_predictions(spec))
        return spec.key in self.kept.get(spec.candidate.key, ())

    def _weights(
        self, rows: list[list[FitSpec]], runner: FitRunner, metric: str | None, deadline: float
    ) -> Array:
        """A weight for each row of fits, best first. All the rows have the same folds."""
        found = [[self.kept[spec.candidate.key][spec.key] for spec in row] for row in rows]
        if {predictions.kind for row in found for predictions in row} == {DECISIONS}:
            self.kind = DECISIONS
        outputs = np.array(
            [np.vstack([self.layout.as_kind(self.kind, p) for p in row]) for row in found]
        )
        blended = [runner.workspace.blended_rows(spec.fold, of_data=True) for spec in rows[0]]
        judge = Judge(runner.job, self.layout, metric, [Sample.of(runner.job, r) for r in blended])
        score = partial(judge.score, self.kind)
        return choose(outputs, self.size, score, lambda: runner.now() > deadline)
