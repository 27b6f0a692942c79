"""Decide which fit a free worker gets next.

The search has three stages. *Pacing* times the first candidate on growing samples. *Exploring*
gives each new candidate a cheap first look, and the better ones more folds. The *finals*
spend what is left on the best few, with more rows if there is time for them.
"""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Hashable, Iterator
from dataclasses import replace
from itertools import islice, pairwise

import numpy as np

from ..._optimizers import Array
from ..checkpoint.records import Cell, Effort
from ..space.candidate import Candidate
from .advisor import Advisor
from .board import Board, Entry
from .costs import Costs
from .pacing import Pace, first_pace, next_step, shares

#: The share of the time that goes into exploring, if first looks are on thinned rows, and if not.
EXPLORING_THIN, EXPLORING_FULL = 0.6, 0.7
#: With this many validation rows, one fold says much, and time is better spent on exploring.
PLENTY_CHECKED = 1500
#: Validation rows that a first look needs. Folds that are smaller are taken together.
FEWEST_CHECKED = 50


class Scheduler:
    def __init__(self, costs: Costs, n_rows: int, n_checked: int, seed: int) -> None:
        """`n_rows` and `n_checked` are the sizes of a fold's two sides."""
        self.costs, self.plan, self.counts = costs, costs.plan, costs.counts
        self.board: Board = costs.board
        self.n_rows, self.seed, self.workers = n_rows, seed, 1
        base, total = math.ceil(FEWEST_CHECKED / max(n_checked, 1)), self.board.n_splits
        #: The numbers of folds at which candidates are compared.
        self.depths = sorted({min(base * round(1.6**k), total) for k in range(30)})
        #: The fits under way, by candidate and fold, each with the effort at which it counts.
        self.running: dict[tuple[Hashable, int], Effort] = {}
        self.is_precise = n_checked >= PLENTY_CHECKED
        self.is_paced = False
        self.final: Effort | None = None
        self.finalists = 0
        #: Finalists that have had no first look.
        self.guests: list[Entry] = []
        self.recent: deque[float] = deque([0.0], maxlen=15)
        self._set(first_pace(n_rows, any(trees.is_forest for trees in self.counts.branches)))

    def resume(self) -> None:
        """Go on at the effort and rate of the stored fits, so that old and new compare."""
        looks = Counter(level for entry in self.board.entries for level in entry.fits)
        if looks and max(looks.values()) > 2:
            rates = Counter(
                entry.candidate.params[name]
                for entry in self.board.entries
                if (name := self.counts.of(entry.candidate).rate)
            )
            self._set(Pace(looks.most_common(1)[0][0], *(rate for rate, _ in rates.most_common(1))))
            self.is_paced = True

    def next(self, spent: float, left: float) -> Cell | None:
        """The next fit, given the seconds used and left. None if nothing is worth starting."""
        if not self.is_paced and (cell := self._pacing()):
            return cell
        level = self.pace.effort
        share = (EXPLORING_FULL if level.share == 1 else EXPLORING_THIN) + 0.1 * self.is_precise
        if self.is_paced and self.final is None and spent > share * (spent + left):
            self._open_finals(left)
        if self.final is None:
            for entry, depth in self._promotions():
                if cell := self._cell(entry, level, depth, left):
                    return cell
            if cell := self._newcomer(left):
                return cell
            if not self.is_paced or self.running or not self.board.live:
                return None
            self._open_finals(left)
        return self._finals(left)

    def _set(self, pace: Pace) -> None:
        self.pace, space = pace, self.plan.space
        pins = self.counts.pins(pace.rate)

        def pinned(candidate: Candidate) -> Candidate:
            named = self.plan.exact.get(candidate.key, ())
            tokens = {k: v for k, v in pins[space.parts(candidate)[0]].items() if k not in named}
            changed = space.changed(candidate, tokens)
            self.plan.exact.setdefault(changed.key, named)
            return changed

        first = [*self.plan.first, space.find({})]
        self.advisor = Advisor(space.pinned(pins), self.board, self.seed, map(pinned, first))
        #: Candidates that lack their first look.
        self.unseen = deque(entry for entry in self.board.entries if self._is_pinned(entry, pins))

    def _is_pinned(self, entry: Entry, pins: list[dict[str, float]]) -> bool:
        branch, tokens = self.plan.space.parts(entry.candidate)
        named = self.plan.exact.get(entry.candidate.key, ())
        return all(
            tokens[name] == token for name, token in pins[branch].items() if name not in named
        )

    def _pacing(self) -> Cell | None:
        timed = next(
            (e for e in self.board.entries if not e.fate and self.board.has_score(e)), None
        )
        if timed is None or any(key == timed.candidate.key for key, _ in self.running):
            return None
        step = next_step(timed, self.costs, self.n_rows, self.workers)
        if isinstance(step, Effort) and (cell := self._cell(timed, step, 1, math.inf)):
            return cell
        self._set(step if isinstance(step, Pace) else Pace(self.board.best_fits(timed)[0]))
        self.is_paced = True
        return None

    def _newcomer(self, left: float) -> Cell | None:
        typical = float(np.median(self.recent))
        if typical > left:
            return None
        candidate = self.advisor.ask(self.pace.effort, typical / self.workers)
        if candidate is None:
            return None
        self.unseen.append(self.board.enter(candidate))
        return self._cell(self.unseen[-1], self.pace.effort, self.depths[0], left)

    def _promotions(self) -> Iterator[tuple[Entry, int]]:
        """Who deserves more folds, and how many."""
        level = self.pace.effort
        seen = ~np.isnan(self.board.means(level, self.depths[0]))
        self.unseen = deque(e for e in self.unseen if not e.fate and not seen[e.row])
        yield from ((entry, self.depths[0]) for entry in list(self.unseen))
        if not self.is_paced:
            return
        # The cheaper the fits, the more of them go into making sure.
        looks = self.plan.budget * self.workers / max(float(np.median(self.recent)), 1e-3)
        share = float(np.clip((0.12 if self.is_precise else 0.2) * (looks / 70) ** 0.5, 0.1, 0.6))
        target = self.plan.rules.target_score
        for depth, deeper in pairwise(self.depths):
            means = self.board.means(level, depth)
            ranked = _ranked(means)
            count = int(share * len(ranked)) if len(ranked) > 6 or depth > self.depths[0] else 0
            if target is not None and len(ranked) and means[ranked[0]] >= target:
                count = max(count, 1)
            lacking = np.isnan(self.board.means(level, deeper))
            yield from ((self.board.entries[r], deeper) for r in ranked[:count] if lacking[r])
            share = max(share, 0.5)

    def _open_finals(self, left: float) -> None:
        level, best = self.pace.effort, self._contenders(3)
        if not best:
            return
        # More rows first, and then more trees.
        ladder = [replace(level, share=s) for s in reversed(shares(self.n_rows)) if s > level.share]
        ladder += [Effort(1.0, 3 * level.trees), Effort()] if level.trees else []
        self.final, fits = level, self._fits(best, level, left)
        for effort in ladder:
            affordable = self._fits(best, effort, left)
            if affordable < (5 if effort.trees == level.trees else 12):
                break
            self.final, fits = effort, affordable
        self.finalists = int(np.clip(fits / 3, 2, 40))
        # Each of the best was partly lucky, and the point between them is often better than all.
        if centre := self.advisor.centre([entry.candidate for entry in self._contenders(4)]):
            self.guests.append(self.board.enter(centre))

    def _fits(self, entries: list[Entry], effort: Effort, seconds: float) -> float:
        cost = np.mean([self.costs.fit(entry, effort) for entry in entries])
        return seconds * self.workers / max(float(cost), 1e-6)

    def _contenders(self, count: int) -> list[Entry]:
        """The best by their first looks, leaving out any that could never be refitted in time."""
        ranked = [
            self.board.entries[row] for row in _ranked(self.board.estimates(self.pace.effort))
        ]
        limit = self.plan.budget / 2 if self.plan.refits else math.inf
        return (
            list(islice((e for e in ranked if self.costs.refit(e)[1] <= limit), count))
            or ranked[:1]
        )

    def _finals(self, left: float) -> Cell | None:
        level, board = self.final or self.pace.effort, self.board
        while True:
            field = self._contenders(self.finalists)
            field[1:1] = [guest for guest in self.guests if guest not in field]
            for depth in self.depths:
                for entry in field:
                    if cell := self._cell(entry, level, depth, left):
                        return cell
                means = board.means(level, depth)
                field = sorted(
                    (e for e in field if means[e.row] == means[e.row]), key=lambda e: -means[e.row]
                )
                if self.finalists <= len(board.entries):
                    field = field[: max(2, math.ceil(0.65 * len(field)))]
            # All is done and time is left: look further, or else let more take part.
            if level == self.pace.effort and (
                cell := self._newcomer(left / (1 + len(self.depths)))
            ):
                return cell
            if self.finalists > len(board.entries):
                return None
            self.finalists += 1 + self.finalists // 4

    def _cell(self, entry: Entry, level: Effort, depth: int, left: float) -> Cell | None:
        """The next fit that takes a candidate towards `depth` folds, if it would end in time."""
        key, fits = entry.candidate.key, entry.fits.get(level, {})
        # Until one of its fits has ended, it may be one that hangs, and gets only one worker.
        if not entry.fits and any(other == key for other, _ in self.running):
            return None
        for fold in self.board.order:
            if entry.fate or depth <= 0:
                return None
            if fold not in fits and (key, fold) not in self.running:
                if self.costs.fit(entry, level) > left:
                    return None
                self.running[key, fold] = level
                return Cell(entry.candidate, fold, self._effort(entry, level))
            depth -= fold not in self.board.failures or fold not in fits
        return None

    def _effort(self, entry: Entry, level: Effort) -> Effort:
        trees = self.counts.of(entry.candidate)
        is_free = trees.count not in self.plan.exact.get(entry.candidate.key, ())
        return Effort(max(level.share, entry.least_share), level.trees, trees.boosts and is_free)


def _ranked(scores: Array) -> Array:
    """The rows that have a score, best first."""
    return np.argsort(-scores, kind="stable")[: np.count_nonzero(~np.isnan(scores))]
