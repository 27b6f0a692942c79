"""`BOAFeatureSelector`: choose features by cross-validation, with binary butterflies."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, MetaEstimatorMixin, clone, is_classifier
from sklearn.feature_selection import SelectorMixin
from sklearn.metrics import check_scoring
from sklearn.pipeline import Pipeline
from sklearn.utils import Tags, get_tags, indexable
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping
from sklearn.utils.validation import check_is_fitted, validate_data

from .._optimizers import Array, check_number
from .._optimizers.guided.binary import Binary, BinarySettings
from .._seeds import root_seed
from .._types import CV, Data, Estimator, FilePath, Scoring, Seed, Value
from . import _compat
from .base import counted_policy, forget_fit, publish_progress
from .engine import results
from .fitting.clock import Clock
from .fitting.job import Job
from .pitfalls import refuse_listed_columns
from .plan import Rules
from .policies.counted_plan import CountedPlan
from .saved import Saved
from .screening import screen
from .session import Session
from .space.subsets import Subsets


class BOAFeatureSelector(Saved, SelectorMixin, MetaEstimatorMixin, BaseEstimator):
    """Select the subset of features on which an estimator cross-validates best.

    Parameters
    ----------
    estimator : estimator
        The model or pipeline that judges a subset. A data frame reaches it as a data
        frame, with only the subset's columns.
    n_iter : int, default=200
        The number of distinct subsets. If there are no more than this, all are tried.
    min_features : int, default=1
        The fewest features to keep.
    max_features : int, optional
        The most features to keep; by default, all.
    size_penalty : float, default=0.01
        Taken off a subset's score in proportion to the share of features that it keeps,
        in the units of the score. Among equals, the smaller subset wins.
    scoring : str or callable, optional
        One metric, as in `BOASearchCV`.
    cv, n_jobs, verbose, random_state, error_score
        As in `BOASearchCV`.
    max_time, max_fit_time, patience, target_score, callback, racing, checkpoint
        As in `BOASearchCV`. The scores that they see include the penalty.

    Attributes
    ----------
    support_ : ndarray of bool
        Which features are kept.
    best_score_ : float
        The mean cross-validated score of that subset, without the penalty.
    subsets_ : ndarray of bool, shape (n_iter_, n_features_in_)
        Every subset tried, in the order of `history_`.
    history_ : DataFrame
        As in `BOASearchCV`, with the penalty in its scores.
    n_iter_, n_fits_, n_splits_, stop_reason_
        As in `BOASearchCV`.
    n_features_in_, feature_names_in_
        As in other scikit-learn estimators.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.naive_bayes import GaussianNB
    >>> from sk_boa import BOAFeatureSelector
    >>> X, y = load_iris(return_X_y=True, as_frame=True)
    >>> BOAFeatureSelector(GaussianNB(), max_features=1).fit(X, y).get_feature_names_out().tolist()
    ['petal width (cm)']
    """

    history_: pd.DataFrame

    def __init__(
        self,
        estimator: Estimator,
        *,
        n_iter: int = 200,
        min_features: int = 1,
        max_features: int | None = None,
        size_penalty: float = 0.01,
        max_time: float | None = None,
        max_fit_time: float | None = None,
        patience: int | None = None,
        target_score: float | None = None,
        callback: Callable[[pd.DataFrame], object] | None = None,
        racing: bool = False,
        checkpoint: FilePath | None = None,
        scoring: Scoring = None,
        cv: CV = None,
        n_jobs: int | None = None,
        verbose: int = 0,
        random_state: Seed = None,
        error_score: float | str = np.nan,
    ) -> None:
        self.estimator = estimator
        self.n_iter = n_iter
        self.min_features = min_features
        self.max_features = max_features
        self.size_penalty = size_penalty
        self.max_time = max_time
        self.max_fit_time = max_fit_time
        self.patience = patience
        self.target_score = target_score
        self.callback = callback
        self.racing = racing
        self.checkpoint = checkpoint
        self.scoring = scoring
        self.cv = cv
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.random_state = random_state
        self.error_score = error_score

    def fit(self, X: Data, y: Data = None, **params: Value) -> Self:
        """Search for the best subset.

        Parameters
        ----------
        X : array-like, sparse matrix or data frame
            The training data.
        y : array-like, optional
            The target.
        **params
            ``groups``, ``sample_weight`` and other metadata, as in `BOASearchCV`.

        Returns
        -------
        self
        """
        forget_fit(self)
        _compat.check_params(self)
        self._one_score(self.scoring)
        refuse_listed_columns(self.estimator)
        X, y = indexable(self._table(X, y), y)
        plan = CountedPlan(
            space=self._subsets(),
            rules=Rules(
                max_time=self.max_time,
                patience=self.patience,
                target_score=self.target_score,
                callback=self.callback,
            ),
            seed=root_seed("random_state", self.random_state),
            checkpoint=self.checkpoint,
            n_jobs=self.n_jobs,
            max_fit_time=self.max_fit_time,
            verbose=self.verbose,
            n_iter=self.n_iter,
            method_type=Binary,
            settings=BinarySettings(),
            racing=self.racing,
        )
        scorer = check_scoring(self.estimator, self.scoring)
        fit_params, score_params, split_params = _compat.route_for(self, scorer, X, params)
        job = Job(
            estimator=clone(self.estimator),
            X=X,
            y=y,
            scoring=self.scoring,
            scorer=scorer,
            fit_params=fit_params,
            score_params=score_params,
            error_score=self.error_score,
            verbose=self.verbose,
        )
        if not plan.enumerates:
            hints = screen(X, y, is_classifier(self.estimator))
            plan = replace(plan, settings=BinarySettings(hints=hints))
        session: Session = Session(plan, job, Clock(), self._one_score)
        try:
            session.run(partial(counted_policy, plan), self.cv, split_params)
        finally:
            if session.scores.has_complete:
                self._publish(session)
        results.report_failures(session.scores, self.error_score, session.scores.has_complete)
        scored = self.subsets_[self.history_["status"] != "failed"]
        if self.n_iter_ > 2 and scored.all():
            forget_fit(self)
            raise ValueError(
                "estimator failed on every subset but the whole, so nothing was compared. It may "
                'name its columns; set error_score="raise" to see why.'
            )
        return self

    def _one_score(self, scores: Value) -> str:
        if isinstance(scores, dict | list | tuple):
            raise ValueError(f"scoring must give one metric, got {self.scoring!r}.")
        return "score"

    def _table(self, X: Data, y: Data) -> Data:
        """Check the data. A frame stays a frame, so that its strings and names survive."""
        if hasattr(X, "columns"):
            validate_data(self, X, y, skip_check_array=True)
            return X
        if y is None and get_tags(self).target_tags.required:
            validate_data(self, X, y)  # raises scikit-learn's usual error
        takes = get_tags(self).input_tags
        checks = {"dtype": None if takes.string else "numeric", "accept_sparse": "csr"}
        return validate_data(self, X, ensure_all_finite=not takes.allow_nan, **checks)

    def _subsets(self) -> Subsets:
        total = self.n_features_in_
        least = check_number("min_features", self.min_features, 1, whole=True)
        most = total
        if self.max_features is not None:
            most = check_number("max_features", self.max_features, 1, whole=True)
        if max(least, most) > total or least > most:
            raise ValueError(
                f"min_features={self.min_features} and max_features={self.max_features} are "
                f"impossible for X with {total} feature(s)."
            )
        if check_number("size_penalty", self.size_penalty, 0) == math.inf:
            raise ValueError(f"size_penalty must be finite, got {self.size_penalty!r}.")
        return Subsets(total, least, most, self.size_penalty)

    def _publish(self, session: Session) -> None:
        publish_progress(self, session)
        trials = session.scores.finished()
        self.subsets_ = np.zeros((len(trials), self.n_features_in_), dtype=bool)
        for subset, trial in zip(self.subsets_, trials, strict=True):
            subset[trial.candidate.columns] = True
        # NaN sorts last, and the smaller subset wins a tie.
        best = np.lexsort((self.subsets_.sum(axis=1), -self.history_["score"].to_numpy()))[0]
        self.support_ = self.subsets_[best].copy()
        fits = trials[best].fits
        self.best_score_ = float(
            np.mean([fits[fold].score("score") for fold in sorted(session.scores.live)])
        )

    def _get_support_mask(self) -> Array:
        check_is_fitted(self)
        return self.support_

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "support_")

    def __sklearn_tags__(self) -> Tags:
        tags, inner = super().__sklearn_tags__(), get_tags(self.estimator)
        # A pipeline's tags do not say that it starts with an imputer or an encoder.
        is_pipeline = isinstance(self.estimator, Pipeline)
        tags.input_tags.allow_nan = inner.input_tags.allow_nan or is_pipeline
        tags.input_tags.string = inner.input_tags.string or is_pipeline
        tags.input_tags.sparse = inner.input_tags.sparse
        tags.target_tags.required = inner.target_tags.required
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def get_metadata_routing(self) -> MetadataRouter:
        """Say where the arguments of `fit` go, when metadata routing is enabled."""
        router = MetadataRouter(owner=type(self).__name__)
        scorer = check_scoring(self.estimator, self.scoring)
        for name, part, callee in [
            ("estimator", self.estimator, "fit"),
            ("scorer", scorer, "score"),
            ("splitter", self.cv, "split"),
        ]:
            mapping = MethodMapping().add(caller="fit", callee=callee)
            router.add(method_mapping=mapping, **{name: part})
        return router
