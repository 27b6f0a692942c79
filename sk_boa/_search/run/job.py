"""What is to be fitted, and on what."""

from __future__ import annotations

from dataclasses import dataclass

from sklearn.base import clone

from ..._types import Data, Estimator, Params, Scorer, Scoring


@dataclass(frozen=True, kw_only=True)
class Job:
    """What all the fits of a search have in common."""

    estimator: Estimator
    X: Data
    y: Data
    #: As the user wrote it, and as a function.
    scoring: Scoring
    scorer: Scorer
    fit_params: Params
    score_params: Params
    return_train_score: bool = False
    error_score: float | str
    verbose: int


def build(estimator: Estimator, params: Params) -> Estimator:
    """A new estimator with some parameters set, which shares nothing with them."""
    model = clone(estimator)
    return model.set_params(**clone(params, safe=False)) if params else model
