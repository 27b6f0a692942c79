"""The loop of the search and the selector: ask, evaluate, tell, check the rules."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial

from tqdm.auto import tqdm

from ..._optimizers.pareto.guided import GuidedFront
from ..._types import CV, Params
from .. import _compat
from ..checkpoint.records import Fit, Scores
from ..space.candidate import Candidate
from .evaluator import Evaluator, Keeper
from .job import Job
from .ledger import Ledger, Trial
from .plan import CountedPlan
from .proposer import Enumerator, Proposer, distinct
from .session import Session, open_session
from .stopping import Stopping

#: The most points of a grid that are laid out at once.
GRID_BATCH = 10_000


class SearchLoop:
    """One run of `fit`. Its ledger can be read however `run` ends."""

    def __init__(self, plan: CountedPlan, keeper: Keeper | None = None) -> None:
        self.plan, self.space, self.stopping = plan, plan.space, Stopping(plan.rules, plan.tradeoff)
        self.n_iter, self.keeper = plan.n_iter, keeper
        self.ledger = Ledger(metric=None)

    def run(
        self,
        job: Job,
        cv: CV,
        split_params: Params,
        check_scores: Callable[[Scores], None],
        hooks: _compat.Hooks | None = None,
    ) -> None:
        """Search. `check_scores` sees the first scores, to refuse their form early."""
        plan, ledger = self.plan, self.ledger
        self.check_scores: Callable[[Scores], None] | None = check_scores
        total = int(min(self.n_iter, self.space.size))
        with ExitStack() as stack:
            session = stack.enter_context(open_session(plan, job, cv, split_params, most=total))
            ledger.n_splits, ledger.timeline = len(session.folds), session.timeline
            if hooks:
                hooks.begin_search(total * ledger.n_splits)
            self.bar = None
            if plan.shows_bar:
                self.bar = stack.enter_context(tqdm(total=total, unit="candidate"))
            evaluator = Evaluator(
                ledger,
                session,
                racing=plan.racing,
                hooks=hooks,
                on_fit=self._on_fit,
                on_finish=self._on_finish,
                keeper=self.keeper,
            )
            watched = plan.rules.active or plan.racing or (hooks and hooks.root)
            ledger.stop_reason = self._generations(self._source(session, bool(watched)), evaluator)
            if self.keeper:
                self.keeper.finish(ledger, session)
            if hooks:
                hooks.end_search()

    def _source(self, session: Session, watched: bool) -> Enumerator | Proposer:
        plan = self.plan
        if plan.enumerates:
            # With no rule to check between batches, the whole grid goes to the workers at once.
            return Enumerator(self.space, list(plan.first), plan.batch if watched else GRID_BATCH)
        first = self._first(session.stored.candidates)
        if plan.tradeoff:
            costs = partial(plan.tradeoff.costs, self.ledger)
            return Proposer(
                self.space, first, GuidedFront, plan.settings, plan.swarm, session.seed, costs
            )
        return Proposer(
            self.space, first, plan.method_type, plan.settings, plan.swarm, session.seed
        )

    def _first(self, stored: list[Candidate]) -> list[Candidate]:
        """The stored candidates, and then those of the user's that are new."""
        given = {candidate.key: candidate for candidate in self.plan.first}
        kept = [given.get(c.key, c) for c in stored if self.space.allows(c)]
        first = list(distinct([*kept, *given.values()]))
        if late := [c.params for c in first[self.n_iter :] if c.key in given]:
            warnings.warn(
                f"initial_params has {late}, which will not be tried: the checkpoint's candidates "
                f"fill n_iter={self.n_iter}. Raise it to {len(first)}.",
                UserWarning,
                stacklevel=2,
            )
        return first

    def _generations(self, source: Enumerator | Proposer, evaluator: Evaluator) -> str:
        """Run generations, and return why they ended."""
        ledger, generation = self.ledger, 0
        while candidates := source.ask(self.n_iter - len(ledger.trials)):
            evaluator.session.announce(candidates)
            trials = [Trial(candidate, generation) for candidate in candidates]
            reason = self._generation(trials, evaluator)
            told_to = self.stopping.told_to(ledger) or evaluator.stop_requested
            if reason or told_to:
                return reason or "callback"
            if len(ledger.trials) == self.space.size:
                break
            if len(ledger.trials) == self.n_iter:
                return "n_iter"
            if self.stopping.out_of_time(ledger):
                return "max_time"
            source.tell(trials)
            generation += 1
        return "exhausted"

    def _generation(self, trials: list[Trial], evaluator: Evaluator) -> str | None:
        evaluator.start_generation()
        while trials:
            count = self.stopping.room(len(trials))
            batch, trials = trials[:count], trials[count:]
            self.ledger.trials += batch
            evaluator.evaluate(batch, self.stopping.deadline(self.ledger))
            # However short the time, there should be one candidate to return.
            for trial in batch:
                if not trial.finished and not self.stopping.out_of_time(self.ledger):
                    evaluator.evaluate([trial], None)
            if reason := self.stopping.reason(self.ledger, batch):
                return reason
        return None

    def _on_fit(self, fit: Fit) -> None:
        if self.check_scores and fit.test is not None:
            self.check_scores(fit.test)
            self.check_scores = None

    def _on_finish(self, trial: Trial) -> None:
        if self.keeper:
            self.keeper.note(trial)
        if self.bar is not None:
            self.bar.set_postfix_str(f"best score {self.ledger.best_score:.4g}", refresh=False)
            self.bar.update()
