"""One run of `fit`: a policy, a runner and a score table, joined by the loop."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import ExitStack
from typing import Generic, TypeVar

from .._progress import tqdm
from .._types import CV, Params
from ._compat import Hooks
from .engine.loop import Policy, search
from .engine.scores import ScoreTable
from .ensemble.blender import Blender
from .fitting.clock import Clock
from .fitting.job import Job
from .fitting.runner import FitRunner, open_runner
from .fitting.timeline import Timeline
from .plan import Plan
from .records import FitSpec, Result, Scores

P = TypeVar("P", bound=Policy)


class Session(Generic[P]):
    """Its scores can be read however `run` ends."""

    policy: P

    def __init__(
        self,
        plan: Plan,
        job: Job,
        clock: Clock,
        metric_of: Callable[[Scores], str | None],
        metric: str | None = "score",
    ) -> None:
        """`metric_of` sees the first scores, and names the one to follow or refuses their form."""
        self.plan, self.job, self.clock = plan, job, clock
        self.scores, self.timeline = ScoreTable(0, metric), Timeline()
        self.stop_reason = "interrupted"
        self.blender = Blender(plan.ensemble_size, job.layout) if job.layout else None
        self._metric_of: Callable[[Scores], str | None] | None = metric_of
        self._bar: tqdm | None = None

    def run(
        self,
        make_policy: Callable[[ScoreTable, FitRunner], P],
        cv: CV,
        split_params: Params,
        hooks: Hooks | None = None,
    ) -> None:
        plan = self.plan
        with ExitStack() as stack:
            opened = open_runner(plan, self.job, cv, split_params, self.clock, hooks)
            runner = stack.enter_context(opened)
            self.scores = ScoreTable(len(runner.workspace.folds), self.scores.metric)
            self.timeline, self.policy = runner.timeline, make_policy(self.scores, runner)
            if plan.shows_bar:
                self._bar = stack.enter_context(tqdm(**plan.bar_settings))
            self.stop_reason = search(self.policy, runner, self.scores, self)
            self.tick(runner.now())
            if self.blender:
                self.blender.choose(self.policy, runner, self.scores.metric, plan.choosing_time)
            if hooks:
                hooks.end_search()

    def see(self, spec: FitSpec, result: Result) -> None:
        if self._metric_of and result.fit.test is not None:
            self.scores.follow(self._metric_of(result.fit.test))
            self._metric_of = None
        if self.blender:
            self.blender.add(spec, result.predictions)

    def tick(self, now: float) -> None:
        if self.blender:
            self.blender.forget_the_rest(self.policy)
        if self._bar is not None:
            done, best = self.policy.progress(now)
            if not math.isnan(best):
                self._bar.set_postfix_str(f"best score {best:.4g}", refresh=False)
            self._bar.update(done - self._bar.n)
