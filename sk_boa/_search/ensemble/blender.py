"""Keep the predictions of the best candidates, and choose a blend of them."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Sequence
from functools import partial

import numpy as np
from sklearn.base import is_classifier, is_regressor
from sklearn.utils import get_tags

from ..._optimizers import Array, check_number
from ..._types import Data, Estimator, Value
from ..checkpoint.records import Cell, Predictions
from ..run.fits import FitRequest
from ..run.job import build
from ..run.layout import DECISIONS, PROBABILITIES, VALUES, Layout
from ..run.session import Session
from ..space.space import Space
from .judge import Judge, Sample
from .members import Member
from .selection import choose

#: The candidates that a blend is chosen from: the best by their own scores.
SHORTLIST = 32
MAX_SIZE = 1000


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
        #: The outcome, once the search is over.
        self.members: list[Member] = []
        self.kind = PROBABILITIES if layout.classes else VALUES

    def add(self, cell: Cell, predictions: Predictions | None) -> None:
        if predictions is not None:
            self.kept.setdefault(cell.candidate.key, {})[cell.key] = predictions

    def keep_only(self, keys: Iterable[Hashable]) -> None:
        self.kept = {key: self.kept[key] for key in keys if key in self.kept}

    def has(self, cell: Cell, session: Session) -> bool:
        """Whether a fit's predictions are at hand, or could be read from the checkpoint."""
        if self._get(cell) is None and session.checkpoint:
            shape = len(session.bench.blended_rows(cell.fold)), self.layout.width
            self.add(cell, session.checkpoint.predictions(cell, shape))
        return self._get(cell) is not None

    def make_missing(self, cells: Iterable[Cell], session: Session) -> None:
        """Repeat stored fits that were made with no ensemble in view."""
        for cell in cells:
            if not self.has(cell, session):
                session.start(FitRequest(cell, is_repeat=True))
        while session.running:
            for cell, result in session.collect():
                self.add(cell, result.predictions)

    def weights(
        self,
        table: Sequence[Sequence[Cell]],
        session: Session,
        metric: str | None,
        deadline: float = math.inf,
    ) -> Array:
        """A weight for each row of fits, best first. All the rows have the same folds."""
        weights = np.zeros(len(table))
        found = [[p for p in map(self._get, row) if p is not None] for row in table]
        usable = [k for k, row in enumerate(found) if len(row) == len(table[k])]
        if not usable:
            return weights
        if {p.kind for k in usable for p in found[k]} == {DECISIONS}:
            self.kind = DECISIONS
        outputs = np.array(
            [np.vstack([self.layout.as_kind(self.kind, p) for p in found[k]]) for k in usable]
        )
        rows = [session.bench.blended_rows(cell.fold, of_data=True) for cell in table[0]]
        judge = Judge(session.job, self.layout, metric, [Sample.of(session.job, r) for r in rows])
        weights[usable] = choose(outputs, self.size, partial(judge.score, self.kind), deadline)
        return weights

    def _get(self, cell: Cell) -> Predictions | None:
        return self.kept.get(cell.candidate.key, {}).get(cell.key)
