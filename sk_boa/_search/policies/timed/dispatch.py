"""Turn "this trial deserves so many folds" into its next fit, if there is time for that."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from itertools import product

from ...engine.scores import Trial
from ...records import Fidelity, FitSpec
from .costs import Costs


class Dispatcher:
    def __init__(self, costs: Costs) -> None:
        self.costs, self.standings, self.scores = costs, costs.standings, costs.standings.scores
        self.incumbent = self.standings.incumbent
        #: The fits under way, by candidate and fold.
        self._running: set[tuple[Hashable, int]] = set()

    def observe(self, pending: Iterable[FitSpec]) -> None:
        self._running = {(spec.candidate.key, spec.fold) for spec in pending}

    @property
    def is_idle(self) -> bool:
        return not self._running

    def n_running(self, trial: Trial) -> int:
        return sum(key == trial.candidate.key for key, _ in self._running)

    def next_fold(
        self, trial: Trial, rung: Fidelity, wanted: int, left: float, is_final: bool = False
    ) -> FitSpec | None:
        """The next fit that takes a trial towards `wanted` folds, if it ends in `left` seconds."""
        key, fits = trial.candidate.key, trial.rungs.get(rung, {})
        # Until one of its fits has ended, it may be one that hangs, and gets only one worker.
        if trial.is_out or (not trial.rungs and self.n_running(trial)):
            return None
        # A finalist may be the one that can score on a fold that was given up.
        tries_all = is_final and wanted == self.scores.n_splits
        for fold in self.standings.fold_order if tries_all else self.standings.folds_to_try():
            if wanted <= 0:
                return None
            if fold not in fits and (key, fold) not in self._running:
                cost = self.costs.fit(trial, rung)
                is_paid_for = not trial.candidate.is_as_given or self._has_allowance(trial, cost)
                return self._start(trial, fold, rung) if cost <= left and is_paid_for else None
            # A fold on which nobody has scored may be unusable, so another takes its place.
            if fold not in fits or fold not in self.scores.suspects:
                wanted -= 1
        return None

    def incumbents_fit(
        self, rung: Fidelity, wanted: int, left: float, is_final: bool = False
    ) -> FitSpec | None:
        if self.incumbent.allowance <= 0:
            return None
        trial = self.scores.enter(self.incumbent.candidate)
        if not self._has_allowance(trial, self.costs.fit(trial, rung)):
            return None
        return self.next_fold(trial, rung, wanted, left, is_final)

    def second_opinion(self, rung: Fidelity, left: float) -> FitSpec | None:
        """With time to spare, let failed trials try a suspect fold before it is called dead."""
        for fold, trial in product(self.scores.suspects, self.scores.trials):
            key = trial.candidate.key
            is_new = fold not in trial.rungs.get(rung, {}) and (key, fold) not in self._running
            if trial.failed and not trial.lost and is_new and self.costs.fit(trial, rung) <= left:
                return self._start(trial, fold, rung)
        return None

    def _has_allowance(self, trial: Trial, cost: float) -> bool:
        """Whether the incumbent's seconds pay for one more fit, beside those under way."""
        return (self.n_running(trial) + 1) * cost <= self.incumbent.allowance

    def _start(self, trial: Trial, fold: int, rung: Fidelity) -> FitSpec:
        self._running.add((trial.candidate.key, fold))
        fidelity = rung._replace(
            share=max(rung.share, trial.least_share),
            stops_early=self.costs.counts.stops_early(trial.candidate),
        )
        return FitSpec(trial.candidate, fold, fidelity, rung)
