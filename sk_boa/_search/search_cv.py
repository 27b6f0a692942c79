"""`BOASearchCV`: the scikit-learn face of the search."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import Any, Self

import numpy as np
from sklearn.base import clone
from sklearn.utils import indexable

from .._optimizers import find_method
from .._seeds import root_seed
from . import _compat
from .run import results
from .run.fits import Job
from .run.loop import SearchLoop
from .run.plan import CountedPlan, Rules
from .run.proposer import distinct
from .space.candidate import Candidate
from .space.space import Space


class BOASearchCV(_compat.BaseSearchCV):
    """Tune an estimator by cross-validation, with butterflies choosing the candidates.

    It takes the place of `GridSearchCV` or `RandomizedSearchCV`, and has their
    methods and attributes.

    Parameters
    ----------
    estimator : estimator
        The model or pipeline to tune.
    param_distributions : dict or list of dicts, optional
        Parameter names, each with a list, a `scipy.stats` distribution, or a `Real`,
        `Integer` or `Categorical`. A list of dicts is a conditional space.
    param_grid : dict or list of dicts, optional
        Another name for `param_distributions`. Give exactly one of the two.
    n_iter : int, default=50
        The number of distinct candidates. A space no larger than this is enumerated.
    method : str, default="guided"
        ``"guided"`` or ``"adaptive"`` (our own), or a published method: ``"boa"``,
        ``"lboa"``, ``"iboa"``, ``"bboa"``, ``"fa-boa"`` or ``"boa-ce"``.
    population_size : int, optional
        The number of butterflies; 10 if not given.
    options : dict, optional
        The method's settings, such as ``{"batch_size": 16}``.
    initial_params : list of dicts, optional
        Candidates inside the space, to try first and exactly as given.
    max_time : float, optional
        Seconds after which no new fit starts, once one candidate has succeeded.
    patience : int, optional
        Stop after this many candidates in a row fail to improve on the best.
    target_score : float, optional
        Stop after the generation that reaches this score.
    callback : callable, optional
        Called with the history after each generation. A true result stops the search.
    racing : bool, default=False
        Run folds in order, and drop candidates that fall clearly behind the best.
    checkpoint : str or path, optional
        An SQLite file that stores each fit. Running again resumes from it.
    metric : str, optional
        Which of several metrics to follow. By default, the one that `refit` names.
    scoring, n_jobs, refit, cv, pre_dispatch, return_train_score
        As in `GridSearchCV`.
    verbose : int, default=0
        1 shows a progress bar; 2 and above print a line for each fit.
    random_state : int, RandomState or Generator, optional
        Seeds the search. One seed gives one result for any `n_jobs`.
    error_score : float or "raise", default=np.nan
        The score shown for a failed fit. A failed candidate ranks last regardless.

    Attributes
    ----------
    cv_results_ : dict
        As in `GridSearchCV`, in evaluation order. Racing adds ``n_folds`` and
        ``partial_mean_test_score``.
    best_params_, best_score_, best_index_, best_estimator_
        As in `GridSearchCV`, as are its other attributes.
    history_ : DataFrame
        A row per candidate: ``generation``, ``score``, ``best_score``, and the running
        totals ``n_fits`` and ``elapsed`` (seconds).
    n_iter_ : int
        The number of candidates in `cv_results_`.
    n_fits_ : int
        The fits behind the result, those from a checkpoint included, the refit not.
    stop_reason_ : str
        ``"n_iter"``, ``"exhausted"``, ``"max_time"``, ``"patience"``,
        ``"target_score"``, ``"callback"`` or ``"interrupted"``.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.svm import SVC
    >>> from sk_boa import BOASearchCV, Real
    >>> space = {"C": Real(0.01, 100, log=True), "kernel": ["linear", "rbf"]}
    >>> search = BOASearchCV(SVC(), space, n_iter=15, random_state=0)
    >>> search = search.fit(*load_iris(return_X_y=True))
    >>> search.n_iter_, bool(search.best_score_ > 0.97)
    (15, True)
    """

    def __init__(
        self,
        estimator: Any,
        param_distributions: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
        *,
        param_grid: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
        n_iter: int = 50,
        method: str = "guided",
        population_size: int | None = None,
        options: Mapping[str, Any] | None = None,
        initial_params: Sequence[Mapping[str, Any]] | None = None,
        max_time: float | None = None,
        patience: int | None = None,
        target_score: float | None = None,
        callback: Callable[[Any], Any] | None = None,
        racing: bool = False,
        checkpoint: str | PathLike[str] | None = None,
        metric: str | None = None,
        scoring: Any = None,
        n_jobs: int | None = None,
        refit: bool | str | Callable[[Any], int] = True,
        cv: Any = None,
        verbose: int = 0,
        pre_dispatch: int | str = "2*n_jobs",
        random_state: Any = None,
        error_score: float | str = np.nan,
        return_train_score: bool = False,
    ) -> None:
        super().__init__(
            estimator,
            scoring=scoring,
            n_jobs=n_jobs,
            refit=refit,
            cv=cv,
            verbose=verbose,
            pre_dispatch=pre_dispatch,
            error_score=error_score,
            return_train_score=return_train_score,
        )
        self.param_distributions = param_distributions
        self.param_grid = param_grid
        self.n_iter = n_iter
        self.method = method
        self.population_size = population_size
        self.options = options
        self.initial_params = initial_params
        self.max_time = max_time
        self.patience = patience
        self.target_score = target_score
        self.callback = callback
        self.racing = racing
        self.checkpoint = checkpoint
        self.metric = metric
        self.random_state = random_state

    @_compat.fit_context(prefer_skip_nested_validation=False)
    def fit(self, X: Any, y: Any = None, **params: Any) -> Self:
        """Run the search, and refit the best candidate on all the data.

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
        forget_fit(self)
        scorer = _compat.scorer_of(self)
        space = space_of(self)
        space.check_names(self.estimator)
        method_type, settings = find_method(self.method, self.options)
        plan = CountedPlan(
            space=space,
            first=self._first(space),
            rules=Rules(
                max_time=self.max_time,
                patience=self.patience,
                target_score=self.target_score,
                callback=self.callback,
            ),
            seed=root_seed("random_state", self.random_state),
            checkpoint=self.checkpoint,
            n_jobs=self.n_jobs,
            verbose=self.verbose,
            n_iter=self.n_iter,
            method_type=method_type,
            settings=settings,
            population_size=self.population_size,
            racing=self.racing,
        )
        loop = SearchLoop(plan)
        ledger = loop.ledger

        def choose_metric(scores: Any) -> None:
            ledger.metric = self._metric(scores, plan.needs_metric)

        # A callable scorer shows only by running whether it returns several metrics.
        if not callable(self.scoring):
            choose_metric(_compat.named_scorers(scorer))

        X, y = indexable(X, y)
        hooks = _compat.Hooks(self, X, y, params.get("sample_weight"))
        fit_params, score_params, split_params = _compat.route(self, X, params)
        job = Job(
            clone(self.estimator),
            X,
            y,
            self.scoring,
            scorer,
            fit_params,
            score_params,
            self.return_train_score,
            self.error_score,
            self.verbose,
        )
        try:
            loop.run(job, self.cv, split_params, choose_metric, hooks)
        except BaseException:
            if ledger.has_success:
                self._publish(loop)
            raise
        results.report_failures(ledger, self.error_score)
        self._publish(loop)
        results.report_non_finite(self.cv_results_, ledger)
        if self.refit:
            self._refit(X, y, loop.job.fit_params, hooks)
        hooks.end()
        return self

    def _first(self, space: Space) -> list[Candidate]:
        given: Any = self.initial_params
        if given is None:
            return []
        if isinstance(given, Mapping):
            given = [given]
        if isinstance(given, str) or not isinstance(given, Sequence):
            raise TypeError(f"initial_params must be a list of dicts, got {given!r}.")
        return list(distinct(space.find(params) for params in given))

    def _metric(self, scores: Any, needed: bool) -> str | None:
        """The name of the score to follow, given a dict of them or a single one."""
        if not isinstance(scores, dict):
            if self.metric is not None and self.metric not in ("score", self.scoring):
                raise ValueError(
                    f"metric={self.metric!r} picks among several metrics, but scoring gives one."
                )
            return "score"
        _compat.check_refit(self, scores)
        if self.metric is not None and self.metric not in list(scores):
            raise ValueError(f"metric must be one of {list(scores)}, got {self.metric!r}.")
        metric = self.metric or (self.refit if isinstance(self.refit, str) else None)
        if metric is None and needed:
            raise ValueError(
                f"The search must follow one of the metrics {list(scores)}, and "
                f"refit={self.refit!r} names none. Set metric to one of them."
            )
        return metric

    def _publish(self, loop: SearchLoop) -> None:
        """Set the attributes that need no refit, from the finished candidates."""
        ledger = loop.ledger
        publish_progress(self, loop)
        self.cv_results_ = results.cv_results(self, ledger)
        self.multimetric_ = results.metric_names(ledger) is not None
        self.scorer_ = _compat.named_scorers(loop.job.scorer) or loop.job.scorer
        if self.refit or not self.multimetric_:
            metric = self.refit if self.multimetric_ else "score"
            self.best_index_ = _compat.best_index(self, metric, self.cv_results_)
            self.best_params_ = self.cv_results_["params"][self.best_index_]
            if not callable(self.refit):
                self.best_score_ = self.cv_results_[f"mean_test_{metric}"][self.best_index_]

    def _refit(self, X: Any, y: Any, fit_params: dict[str, Any], hooks: _compat.Hooks) -> None:
        best = clone(self.estimator).set_params(**clone(self.best_params_, safe=False))
        with hooks.refit(best):
            started = time.time()
            best.fit(*((X,) if y is None else (X, y)), **fit_params)
            self.refit_time_ = time.time() - started
            self.best_estimator_ = best
        if hasattr(best, "feature_names_in_"):
            self.feature_names_in_ = best.feature_names_in_


def space_of(search: BOASearchCV) -> Space:
    if (search.param_distributions is None) == (search.param_grid is None):
        raise ValueError(
            "Give exactly one of param_distributions and param_grid, got "
            f"{search.param_distributions!r} and {search.param_grid!r}."
        )
    argument = "param_distributions" if search.param_grid is None else "param_grid"
    return Space(getattr(search, argument), argument)


def forget_fit(estimator: Any) -> None:
    """Remove what an earlier `fit` set, so that none of it outlives a failed one."""
    for name in [n for n in vars(estimator) if n.endswith("_") and not n.startswith("_")]:
        delattr(estimator, name)


def publish_progress(estimator: Any, loop: SearchLoop) -> None:
    ledger = loop.ledger
    estimator.history_ = ledger.history()
    estimator.n_iter_, estimator.n_fits_ = len(estimator.history_), ledger.n_fits()
    estimator.n_splits_, estimator.stop_reason_ = ledger.n_splits, ledger.stop_reason
