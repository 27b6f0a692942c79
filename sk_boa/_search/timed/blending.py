"""The ensemble of a timed search, whose candidates ran on different folds and rows."""

from __future__ import annotations

import time

import numpy as np

from ..checkpoint.records import Cell, Effort, Predictions
from ..ensemble.blender import Blender
from ..ensemble.members import Member
from ..run.layout import Layout
from ..run.session import Session
from .board import Entry
from .costs import Costs

#: The most of the budget that is kept for a blend, and that may go on choosing it.
REFITS, CHOOSING = 0.4, 0.05


class TimedBlender(Blender):
    def __init__(self, size: int, layout: Layout, costs: Costs) -> None:
        super().__init__(size, layout)
        self.costs, self.board = costs, costs.board
        #: Each fit as it was ordered, by its candidate's row, its level and its fold.
        self.cells: dict[tuple[int, Effort, int], Cell] = {}

    def note(self, cell: Cell, level: Effort, predictions: Predictions | None) -> None:
        self.cells[self.board.by_key[cell.candidate.key].row, level, cell.fold] = cell
        self.add(cell, predictions)
        if len(self.kept) > 2 * self.room:
            self.keep_only(entry.candidate.key for entry in self.board.standings()[: self.room])

    def reserve(self, workers: int) -> float:
        """The seconds to keep for choosing the members and refitting them."""
        times = [self.costs.refit(entry)[1] for entry in self.board.standings()[: self.size]]
        wanted = sum(times) / min(workers, len(times) or 1) + CHOOSING * self.costs.plan.budget
        return min(wanted, REFITS * self.costs.plan.budget)

    def finish(self, session: Session) -> None:
        entries, table = self._table(session)
        weights = self.weights(
            table, session, "score", time.time() + CHOOSING * self.costs.plan.budget
        )
        self.chosen = [(entry, w) for entry, w in zip(entries, weights, strict=True) if w]

    def settle(self, room: float) -> None:
        """Settle the members' trees, once the time that is left is known."""
        for entry, weight in self.chosen:
            candidate, seconds = self.costs.refit(entry, room)
            self.members.append(Member(candidate.params, weight, seconds))

    def _table(self, session: Session) -> tuple[list[Entry], list[list[Cell]]]:
        """The most evidence that enough candidates share, or else what the most of them do."""
        best, options = self.board.standings()[: self.room], []
        folds = [fold for fold in self.board.order if fold not in self.board.failures]
        for level in self.board.levels():
            for depth in range(len(folds), 0, -1):
                scored = ~np.isnan(self.board.means(level, depth))
                rows = {
                    entry: [self.cells[entry.row, level, fold] for fold in folds[:depth]]
                    for entry in best
                    if scored[entry.row]
                }
                options.append(
                    {e: row for e, row in rows.items() if all(self.has(c, session) for c in row)}
                )
        # The finalists alone are too much alike to blend well.
        found = max(options, key=lambda rows: min(len(rows), 3 * self.size), default={})
        return list(found), list(found.values())
