"""New candidates for a timed search, one at a time, from scores that keep being revised."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Iterable

import numpy as np

from ..._optimizers import Array, Points
from ..._optimizers.core.task import design
from ..._optimizers.guided.method import Guided, GuidedSettings
from ..._optimizers.guided.score_model import ScoreModel
from ..._workers.threads import one_blas_thread
from ..checkpoint.records import Effort
from ..run.proposer import Draws, task_of
from ..space.candidate import Candidate
from ..space.space import Space
from .board import Board

#: Spread-out candidates before the model takes over.
FIRST = 5
#: With few evaluations in all, there is less to gain from exploring.
SETTINGS = GuidedSettings(exploration=1.2, proposals=400, model_size=80)
#: The share of the workers' time that choosing candidates may take.
THINKING = 0.03


class Advisor:
    def __init__(self, space: Space, board: Board, seed: int, first: Iterable[Candidate]) -> None:
        self.space, self.board, self.rng = space, board, np.random.default_rng(seed)
        self.draws = Draws(space, self.rng)
        self.queue = deque(first)
        self.places = np.empty((0, len(space.levels)))
        self.seconds = 0.0
        self.method: Guided | None = None
        if space.size <= FIRST + 1:
            self.queue += space.enumerate()
        else:
            Guided.check_size(len(space.levels), "the space")
            self.method, self.model = Guided(task_of(space), SETTINGS, self.rng), ScoreModel()
            count = max(FIRST, 2 * len(space.branches))
            self.queue += space.decode(design("latinhypercube", count, len(space.levels), self.rng))

    def ask(self, level: Effort, pace: float) -> Candidate | None:
        """A candidate that is new, or None if there is none. A fit ends every `pace` seconds."""
        if (candidate := self._take()) or self.method is None:
            return candidate
        started = time.time()
        self.queue += self._advise(self.method, level, pace)
        self.seconds = time.time() - started
        return self._take() or self.draws.untried(self.board.by_key)

    def centre(self, best: list[Candidate]) -> Candidate | None:
        """A new candidate at the weighted middle of some, with the categories of the first."""
        branch = self.space.parts(best[0])[0]
        best = [candidate for candidate in best if self.space.parts(candidate)[0] == branch]
        if self.method is None or len(best) < 3:
            return None
        places = np.array([self.space.position(candidate) for candidate in best])
        middle = np.average(places, axis=0, weights=1 / np.arange(2, len(best) + 2))
        (centre,) = self.space.decode(np.where(self.space.unordered > 0, places[0], middle)[None])
        return centre if centre.key not in self.board.by_key and self.space.allows(centre) else None

    def _take(self) -> Candidate | None:
        while self.queue:
            candidate = self.queue.popleft()
            if candidate.key not in self.board.by_key and self.space.allows(candidate):
                return candidate
        return None

    def _advise(self, method: Guided, level: Effort, pace: float) -> list[Candidate]:
        entries, scores = self.board.entries, self.board.estimates(level)
        if np.isnan(scores).all():
            return []
        if new := [self.space.position(entry.candidate) for entry in entries[len(self.places) :]]:
            self.places = np.vstack([self.places, self.space.snap(np.array(new))])
        # A candidate that is still being fitted counts as middling, which keeps others away.
        is_open: Array = np.isnan(scores) & np.array([entry.fate is None for entry in entries])
        scores[is_open] = np.nanmedian(scores)
        count = int(np.clip(np.ceil(self.seconds / (THINKING * max(pace, 1e-4))), 1, 16))
        count = min(count, 1 + len(entries) // 6)
        with one_blas_thread():
            picks = method.advise(self.model, Points.of(self.places, -scores), count)
        return self.space.decode(np.nan_to_num(picks, nan=0.5))
