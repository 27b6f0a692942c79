"""What holds for the fits of all scikit-learn's models that are made of trees."""

from __future__ import annotations

import numpy as np
import sklearn

from ..._types import Value
from .sharing import Split, has_only


def can_share(model: Value, train: Split, predictions_only: bool) -> bool:
    """A generator is fine, as each fit has a copy, unless a scorer could see how far it got."""
    shows_generator = isinstance(model.random_state, np.random.RandomState) and not predictions_only
    return has_only(train.params, "sample_weight") and not shows_generator


def fit_checking_once(booster: Value, train: Split, **params: Value) -> Value:
    """A plain fit, but for checking the same settings again for every tree."""
    for part in booster, getattr(booster, "estimator", None):
        if part is not None:
            part._validate_params()
    with sklearn.config_context(skip_parameter_validation=True):
        return booster.fit(train.X, train.y, **train.params | params)
