"""New candidates for a timed search, one at a time, from scores that keep being revised."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable

import numpy as np

from ...._optimizers import Array, Points
from ...._optimizers.core.task import design
from ...._optimizers.guided.method import Guided, GuidedSettings
from ...._optimizers.guided.score_model import ScoreModel
from ...._workers.threads import one_blas_thread
from ...engine.hopeless import CELLS
from ...records import Fidelity
from ...space.candidate import Candidate
from ...space.space import Space
from ..proposer import Draws, task_of
from .costs import Costs

#: Candidates beside the first before the model takes over: starting points, or spread-out ones.
FIRST = 5
#: With few evaluations in all, there is less to gain from exploring.
SETTINGS = GuidedSettings(exploration=1.2, proposals=400, model_size=80)
#: The share of the workers' time that choosing candidates may take.
THINKING = 0.03
#: To keep within that, several are chosen at once: at most so many, and one for so many trials.
MOST_AT_ONCE, TRIALS_PER_PICK = 16, 6


class Advisor:
    def __init__(
        self,
        space: Space,
        costs: Costs,
        seed: int,
        first: Iterable[Candidate],
        insists: bool,
    ) -> None:
        """One that `insists` looks long for its first valid candidate."""
        self.insists = insists or not space.constrained
        #: Whether the constraint seems to reject the whole space.
        self.is_barred = False
        self.space, self.costs, self.standings = space, costs, costs.standings
        self.scores = self.standings.scores
        self.rng = np.random.default_rng(seed)
        self.draws = Draws(space, self.rng)
        self.queue = deque(first)
        #: The table's rows that lie in this space, of the first `n_read`, and their places in it.
        self.rows: list[int] = []
        self.n_read = 0
        self.places = np.empty((0, len(space.levels)))
        #: The seconds that the last advice took, and whether it is yet to be timed.
        self.seconds, self.has_advised = 0.0, False
        self.method: Guided | None = None
        if space.size <= FIRST + 1:
            self.queue += space.enumerate()
        else:
            Guided.check_size(len(space.levels), "the space")
            self.method, self.model = Guided(task_of(space), SETTINGS, self.rng), ScoreModel()
            count = max(FIRST + 1 - len(self.queue), 2 * len(space.branches))
            self.queue += space.decode(design("latinhypercube", count, len(space.levels), self.rng))

    def ask(self, rung: Fidelity, interval: float) -> Candidate | None:
        """A new candidate, or None if there is none. A fit ends every `interval` seconds."""
        if (candidate := self._take()) or self.method is None:
            return candidate
        if not self.insists and not self._own_rows():
            candidate = None if self.is_barred else self.draws.glance()
            self.is_barred = candidate is None
            return candidate
        self.queue += self._advise(self.method, rung, interval)
        self.has_advised = True
        return self._take() or self.draws.untried(self.scores.by_key)

    def insist(self) -> None:
        self.insists, self.is_barred = True, False

    def charge(self, seconds: float) -> None:
        """Hear how long the policy took over its last answer."""
        if self.has_advised:
            self.seconds, self.has_advised = seconds, False

    def is_exhausted(self) -> bool:
        is_listed = self.method is None or self.draws.barren or self.is_barred
        return is_listed or len(self._own_rows()) >= self.space.size

    def _own_rows(self) -> list[int]:
        new = self.scores.trials[self.n_read :]
        self.rows += [trial.row for trial in new if self.space.holds(trial.candidate)]
        self.n_read += len(new)
        return self.rows

    def _take(self) -> Candidate | None:
        while self.queue:
            candidate = self.queue.popleft()
            if candidate.key not in self.scores.by_key and self.space.allows(candidate):
                return candidate
        return None

    def _advise(self, method: Guided, rung: Fidelity, interval: float) -> list[Candidate]:
        rows = self._own_rows()
        trials, scores = [self.scores.trials[r] for r in rows], self.standings.estimates(rung)[rows]
        if np.isnan(scores).all():  # with nothing to go by, cover every range evenly
            cube = design("latinhypercube", CELLS, len(self.space.levels), self.rng)
            return self.space.decode(cube)
        if new := [self.space.position(trial.candidate) for trial in trials[len(self.places) :]]:
            self.places = np.vstack([self.places, self.space.snap(np.array(new))])
        # A candidate that is still being fitted counts as middling, which keeps others away.
        is_open: Array = np.isnan(scores) & np.array([not trial.is_out for trial in trials])
        scores[is_open] = middling = np.nanmedian(scores)
        # So does one that could not be refitted in time, since none near it could win.
        for place in np.flatnonzero(scores > middling):
            if not self.costs.could_refit(trials[place]):
                scores[place] = middling
        count = math.ceil(self.seconds / (THINKING * max(interval, 1e-4)))
        count = max(1, min(count, MOST_AT_ONCE, 1 + len(trials) // TRIALS_PER_PICK))
        with one_blas_thread():
            picks = method.advise(self.model, Points.of(self.places, -scores), count)
        return self.space.decode(np.nan_to_num(picks, nan=0.5))
