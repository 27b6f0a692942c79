"""Let the search's own scorer judge predictions that are already made."""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.utils.metaestimators import available_if

from ..._optimizers import Array
from ..._types import Data, Params, Scorer, Value
from .. import _compat
from ..digest import digest
from ..families import family_of
from ..fitting.job import Job
from ..fitting.layout import DECISIONS, PROBABILITIES, VALUES, Layout

#: Libraries whose `score` is accuracy or R2, however they compute it, unless a family denies it.
_KNOWN = ("sklearn.", "catboost.", "lightgbm.", "xgboost.")


class _Made(BaseEstimator):
    """Stands in for a model whose predictions for some rows are known."""

    def __init__(self, layout: Layout, kind: str, matrix: Array, X: Data) -> None:
        self.layout, self.kind, self.matrix, self.X = layout, kind, matrix, X

    def __sklearn_is_fitted__(self) -> bool:
        return True

    def _known(self, X: Data) -> Array:
        if X is not self.X and digest(np.asarray(X)) != digest(np.asarray(self.X)):
            raise ValueError("it asks for predictions of other rows than those it was given")
        return self.matrix

    def predict(self, X: Data) -> Array:
        return self.layout.predict(self._known(X))


class _MadeValues(RegressorMixin, _Made):
    pass


class _MadeClasses(ClassifierMixin, _Made):
    @property
    def classes_(self) -> Array | list[Array]:
        return self.layout.classes[0] if self.layout.n_outputs == 1 else list(self.layout.classes)

    @available_if(lambda self: self.kind != DECISIONS)
    def predict_proba(self, X: Data) -> Array | list[Array]:
        blocks = [b / b.sum(axis=1, keepdims=True) for b in self.layout.blocks(self._known(X))]
        return blocks[0] if len(blocks) == 1 else blocks

    @available_if(lambda self: self.kind != DECISIONS)
    def predict_log_proba(self, X: Data) -> Array:
        return np.log(self.predict_proba(X))

    def decision_function(self, X: Data) -> Array:
        return self.layout.decisions(self.kind, self._known(X))


def blend_scorer(estimator: Value, scorer: Scorer) -> Scorer:
    """A scorer that means for a blend what `scorer` means for the estimator."""
    if not _compat.uses_own_score(scorer):
        return scorer
    while hasattr(estimator, "steps"):
        estimator = estimator.steps[-1][1]
    own = getattr(type(estimator), "score", None)
    module = getattr(own, "__module__", "sklearn.")
    is_usual = module.startswith(_KNOWN) and family_of(estimator).has_usual_score
    return scorer if own is None or is_usual else own


@dataclass
class Sample:
    """Some validation rows of one fold."""

    X: Data
    y: Data
    params: Params

    @classmethod
    def of(cls, job: Job, rows: Array) -> Sample:
        X, y = (_compat.safe_indexing(data, rows) for data in (job.X, job.y))
        return cls(X, y, _compat.params_of_rows(job.X, job.score_params, rows))


class Judge:
    def __init__(self, job: Job, layout: Layout, metric: str | None, samples: list[Sample]) -> None:
        self.layout, self.metric, self.samples = layout, metric, samples
        self.scorer = blend_scorer(job.estimator, job.scorer)
        self.ends = np.cumsum([_compat.num_samples(sample.X) for sample in samples])[:-1]

    def targets(self) -> Array:
        return np.vstack([self.layout.targets(sample.y) for sample in self.samples])

    def score(self, kind: str, matrix: Array) -> float:
        """The mean over the folds that can be scored, of predictions for all the samples."""
        scores = []
        for sample, part in zip(self.samples, np.split(matrix, self.ends), strict=True):
            try:
                scores.append(self.score_one(kind, part, sample))
            except ValueError:  # as when the sample lacks a class; so it is for every blend
                continue
        scores = [score for score in scores if not np.isnan(score)]
        return float(np.mean(scores)) if scores else -np.inf

    def score_one(self, kind: str, matrix: Array, sample: Sample) -> float:
        made = _MadeValues if kind == VALUES else _MadeClasses
        model = made(self.layout, kind, matrix.astype(float), sample.X)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the fits have given them already
            found = self.scorer(model, sample.X, sample.y, **sample.params)
        if isinstance(found, dict):
            if errors := [text for text in found.values() if isinstance(text, str)]:
                raise ValueError(errors[0].strip().splitlines()[-1])
            return found[self.metric] if self.metric in found else next(iter(found.values()))
        return float(found)


def check_scorer(job: Job, layout: Layout) -> None:
    """Raise unless predictions are enough for the scorer, by showing it the true answers."""
    count = _compat.num_samples(job.X)
    rows = np.arange(count)[:: max(count // 2000, 1)]
    if layout.classes:  # with a row of every class
        for column in np.asarray(layout.predict(layout.targets(job.y))).reshape(count, -1).T:
            rows = np.union1d(rows, np.unique(column, return_index=True)[1])
    judge = Judge(job, layout, None, [sample := Sample.of(job, rows)])
    try:
        judge.score_one(PROBABILITIES if layout.classes else VALUES, judge.targets(), sample)
    except Exception as error:
        what = "the estimator's own score" if job.scoring is None else f"scoring={job.scoring!r}"
        raise ValueError(
            f"ensemble_size above 1 needs a scorer that judges predictions alone, but {what} "
            f"failed when it was given only those: {error}. Set another scoring."
        ) from error
