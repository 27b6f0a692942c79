"""`BOATimedSearchCV`: the best model that can be found in a given time."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Self

import numpy as np
import pandas as pd
from sklearn.utils import indexable

from .._seeds import root_seed
from .._types import CV, Data, Estimator, FilePath, Params, Scoring, Seed, SpaceSpec, Value
from . import _compat, notices
from .base import Search, forget_fit
from .engine import results
from .engine.scores import ScoreTable
from .ensemble.blender import Blender, check_size
from .ensemble.members import Member
from .fitting.clock import Clock
from .fitting.runner import FitRunner
from .fitting.thinning import scored_rows
from .plan import Rules
from .policies.timed.outcome import Outcome
from .policies.timed.plan import TimedPlan
from .policies.timed.policy import TimedPolicy
from .policies.timed.tree_counts import TreeCounts, ladders
from .records import row_numbers
from .session import Session
from .space.sample import Sample
from .space.starts import branches_by_model, starting_points

#: A search that takes more than this many times its budget warns of it.
TOLERATED = 1.1
#: The share of the budget that may go on making stored fits again, for their predictions.
RECOVERY_SHARE = 0.5


class BOATimedSearchCV(Search):
    """Find the best model that a number of seconds allows.

    It decides how many rows, folds and trees each candidate deserves, and keeps time for
    the refit. Because it reads the clock, a seed does not fix its result.

    Parameters
    ----------
    estimator : estimator
        The model or pipeline to tune.
    param_distributions : dict, list of dicts or "auto", default="auto"
        A space as in `BOASearchCV`. ``"auto"`` is `default_space(estimator, X, y)`.
    time_budget : float, default=60
        The seconds within which `fit` returns, the refit included, give or take a tenth.
    ensemble_size : int, default=1
        As in `BOASearchCV`. Time is kept for refitting the members.
    initial_params : list of dicts, optional
        Candidates to try first. The estimator as given is measured in any case.
    constraint, max_fit_time, error_score
        As in `BOASearchCV`.
    target_score : float, optional
        Stop once a candidate's mean over all the folds reaches this.
    callback : callable, optional
        Called with the history after each new candidate. A true result stops the search.
    checkpoint : str or path, optional
        An SQLite file that stores each fit. A second run keeps what the first learned, and
        spends a new `time_budget`.
    scoring : str or callable, optional
        One metric, as in `GridSearchCV`.
    n_jobs : int, optional
        The number of worker processes, each of which takes a new fit as soon as it is free.
    refit : bool, default=True
        Whether to fit the winner on all the data.
    cv : int, splitter or iterable, optional
        As in `GridSearchCV`. Only the training side of a fold is ever thinned.
    verbose : int, default=0
        1 shows a progress bar; 2 and above print a line for each fit.
    random_state : int, RandomState or Generator, optional
        Seeds the candidates and the thinning.

    Attributes
    ----------
    best_params_ : dict
        Complete and inside the space: set on a clone of `estimator` and fitted, they give
        `best_estimator_`.
    best_score_ : float
        The winner's mean score on the most evidence that it got.
    baseline_score_ : float
        The score of the estimator as given, on the same rows and folds. NaN if it failed, or
        if a sixth of the budget did not pay for those. With a written space that does not hold
        its settings it cannot win, and a warning says if it is clearly better.
    cv_results_ : dict
        As in `GridSearchCV`, with ``n_rows`` (training rows in a fold) and ``n_folds``. Means
        are over the folds run, and ranks put more evidence before a higher mean.
    best_estimator_, best_index_, ensemble_, history_, n_iter_, n_fits_
        As in `BOASearchCV`, as are its other attributes.
    stop_reason_ : str
        ``"time_budget"``, ``"exhausted"``, ``"target_score"``, ``"callback"`` or
        ``"interrupted"``.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.neighbors import KNeighborsClassifier
    >>> from sk_boa import BOATimedSearchCV
    >>> X, y = load_iris(return_X_y=True)
    >>> search = BOATimedSearchCV(KNeighborsClassifier(), time_budget=60, target_score=0.96)
    >>> bool(search.fit(X, y).score(X, y) > 0.9)
    True
    """

    def __init__(
        self,
        estimator: Estimator,
        param_distributions: SpaceSpec = "auto",
        *,
        time_budget: float = 60,
        ensemble_size: int = 1,
        initial_params: Sequence[Mapping[str, Value]] | None = None,
        constraint: Callable[[Params], object] | None = None,
        max_fit_time: float | None = None,
        target_score: float | None = None,
        callback: Callable[[pd.DataFrame], object] | None = None,
        checkpoint: FilePath | None = None,
        scoring: Scoring = None,
        n_jobs: int | None = None,
        refit: bool = True,
        cv: CV = None,
        verbose: int = 0,
        random_state: Seed = None,
        error_score: float | str = np.nan,
    ) -> None:
        self.estimator = estimator
        self.param_distributions = param_distributions
        self.time_budget = time_budget
        self.ensemble_size = ensemble_size
        self.initial_params = initial_params
        self.constraint = constraint
        self.max_fit_time = max_fit_time
        self.target_score = target_score
        self.callback = callback
        self.checkpoint = checkpoint
        self.scoring = scoring
        self.n_jobs = n_jobs
        self.refit = refit
        self.cv = cv
        self.verbose = verbose
        self.random_state = random_state
        self.error_score = error_score

    return_train_score = False

    @_compat.fit_context(prefer_skip_nested_validation=False)
    def fit(self, X: Data, y: Data = None, **params: Value) -> Self:
        """Search until the time is nearly up, and refit the winner on all the data.

        Parameters
        ----------
        X : array-like, sparse matrix or data frame
            The training data.
        y : array-like, optional
            The target.
        **params
            ``groups``, ``sample_weight`` and other metadata, as in `GridSearchCV`.

        Returns
        -------
        self
        """
        clock = Clock()
        forget_fit(self)
        self._one_score(self.scoring)
        if not isinstance(self.refit, bool | np.bool_):
            raise ValueError(
                f"refit must be True or False, got {self.refit!r}: the time of the refit is "
                "kept for a winner that the search knows. BOASearchCV takes a function."
            )
        X, y = indexable(X, y)
        space = self._read_space(X, y, params)
        plan = TimedPlan(
            space=space,
            first=self._first(space),
            named={space.find(given).key: set(given) for given in self._given()},
            starts=starting_points(space, Sample.of(X, y, params)),
            models=branches_by_model(space),
            rules=Rules(target_score=self.target_score, callback=self.callback),
            seed=root_seed("random_state", self.random_state),
            checkpoint=self.checkpoint,
            n_jobs=self.n_jobs,
            max_fit_time=self.max_fit_time,
            verbose=self.verbose,
            budget=self.time_budget,
            refits=bool(self.refit),
            ensemble_size=check_size(self.ensemble_size, self.refit),
        )
        hooks = _compat.Hooks(self, X, y, params.get("sample_weight"))
        job, split_params = self._job(X, y, params, space)
        job = replace(job, ladders=ladders(space, job, self._given()))
        session: Session[TimedPolicy] = Session(plan, job, clock, self._one_score)
        try:
            session.run(partial(_timed_policy, plan, session.blender), self.cv, split_params)
        finally:
            if has_winner := any(t.has_score and not t.is_out for t in session.scores.trials):
                self._publish(session, outcome := session.policy.outcome(clock.now()))
        if not has_winner and any(trial.dropped for trial in session.scores.trials):
            raise TimeoutError(
                f"No fit gave a score within time_budget={self.time_budget!r}, or long after it."
            )
        results.report_failures(session.scores, self.error_score, has_winner)
        results.report_infinite(self.cv_results_["mean_test_score"])
        if blender := session.blender:
            refits = [(outcome.costs.refit(t, outcome.room), w) for t, w in blender.chosen]
            members = [Member(r.candidate.params, weight, r.seconds) for r, weight in refits]
            self._refit_blend(session, hooks, blender, members, plan.deadline)
        elif self.refit:
            self._refit(job, hooks)
        hooks.end()
        if clock.now() > TOLERATED * plan.budget:
            notices.warn_of_overrun(self.time_budget, clock.now(), self.n_iter_)
        elif self.stop_reason_ == "time_budget":
            notices.warn_if_alone(
                session.policy.standings.ranking(), "time_budget", self.time_budget
            )
        notices.warn_if_passed_over(outcome, self.time_budget)
        notices.warn_if_worse_than_given(outcome)
        if space.is_ready_made and self.stop_reason_ == "time_budget":
            notices.warn_if_unchecked(outcome, self.time_budget)
        notices.warn_if_too_narrow(self, space)
        return self

    def _written_space(self) -> tuple[SpaceSpec, str]:
        return self.param_distributions, "param_distributions"

    def _one_score(self, scores: Value) -> str:
        if isinstance(scores, dict | list | tuple):
            raise ValueError(
                f"scoring must give one metric, got {self.scoring!r}. BOASearchCV takes several."
            )
        return "score"

    def _publish(self, session: Session[TimedPolicy], outcome: Outcome) -> None:
        self.history_, self.cv_results_ = outcome.history(), outcome.cv_results(self)
        self.n_iter_, self.n_fits_ = len(self.history_), session.scores.n_fits
        self.n_splits_, self.stop_reason_ = session.scores.n_splits, session.stop_reason
        self.multimetric_, self.scorer_ = False, session.job.scorer
        self._fit_spans = session.timeline.table(trial.candidate.key for trial in outcome.trials)
        self._worked_out = outcome.costs.counts.worked_out()
        self.best_index_ = int(outcome.ranks.argmin())
        self.baseline_score_ = outcome.baseline_score()
        self.best_params_ = self.cv_results_["params"][self.best_index_]
        self.best_score_ = self.cv_results_["mean_test_score"][self.best_index_]


def _timed_policy(
    plan: TimedPlan, blender: Blender | None, scores: ScoreTable, runner: FitRunner
) -> TimedPolicy:
    job, folds = runner.job, runner.workspace.folds
    sizes = [(len(row_numbers(train)), len(row_numbers(test))) for train, test in folds]
    counts, n_samples = TreeCounts(plan.space, job, plan.named), _compat.num_samples(job.X)
    plan = replace(plan, scored_rows=scored_rows(job, min(rows for _, rows in sizes)))
    weigh = partial(blender.weigh, runner) if blender else None
    policy = TimedPolicy(plan, scores, counts, sizes, n_samples, runner.workspace.seed, weigh)
    if runner.stored:
        policy.resume(runner.stored.usable(), runner.now())
    if blender and scores.n_fits:  # an earlier run with no ensemble in view stored no predictions
        for specs, seconds in policy.likely_members():
            if runner.now() + seconds / runner.workers <= RECOVERY_SHARE * plan.budget:
                blender.recover(runner, specs)
    return policy
