"""The `models` argument of `default_space`: estimators for the last step of a pipeline."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import clone, is_classifier, is_regressor
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import (
    ExtraTreesClassifier,
    ExtraTreesRegressor,
    HistGradientBoostingClassifier,
    HistGradientBoostingRegressor,
)
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.neural_network import MLPClassifier, MLPRegressor
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import MaxAbsScaler, StandardScaler
from sklearn.svm import SVR

from ..._types import Data, Estimator, Value
from .nesting import innermost
from .sample import Sample

#: The time of support vectors grows with the square of the rows, so above this they are left out.
MOST_ROWS_FOR_KERNELS = 10_000
#: Enough rounds for a linear model or a network to converge, so that they do not warn.
ROUNDS = 1000
#: A network ends once its loss gains less than this. Its last gains are mostly overfitting.
NETWORK_TOLERANCE = 1e-3
#: LightGBM refuses a column whose name has one of these.
_JSON_MARKS = re.compile(r'[",:\[\]{}]')


def read_models(models: Value, pipeline: Value, sample: Sample) -> list[Estimator]:
    """Copies of the estimators that `models` names, checked."""
    if not isinstance(pipeline, Pipeline):
        raise TypeError(
            f"models replaces the last step of a pipeline, but estimator is {pipeline!r}. "
            "Pass Pipeline([('model', estimator)]), to default_space and to the search."
        )
    own = pipeline.steps[-1][1]
    if isinstance(models, str) and models == "auto":
        if _task(own) is None:
            raise ValueError(
                f"models='auto' needs a pipeline that ends in a classifier or a regressor, got "
                f"{own!r}. Put one there, or list the models."
            )
        return [clone(own), *_others(own, _Traits.of(sample.inside(pipeline)))]
    if not isinstance(models, list | tuple):
        raise TypeError(f"models must be 'auto' or a list of estimators, got {models!r}.")
    if not models:
        raise ValueError(f"models is empty: {models!r}. List some estimators, or use 'auto'.")
    for model in models:
        if isinstance(model, type):
            raise TypeError(f"models has the class {model.__name__}. Write {model.__name__}().")
        if not (hasattr(model, "fit") and hasattr(model, "get_params")):
            raise TypeError(f"models must hold estimators, such as Ridge(), got {model!r}.")
    # The pipeline's own model decides how the folds are drawn, so it must agree too.
    tasks = {task: model for model in [*models, own] if (task := _task(model))}
    if len(tasks) > 1:
        raise ValueError(
            f"models and the pipeline's last step mix the classifier {tasks['classifier']!r} with "
            f"the regressor {tasks['regressor']!r}. Use only the kind that suits the target."
        )
    return [clone(model) for model in models]


def _task(model: Value) -> str | None:
    if not hasattr(model, "__sklearn_tags__") or isinstance(model, type):
        return None
    return "classifier" if is_classifier(model) else "regressor" if is_regressor(model) else None


@dataclass(frozen=True)
class _Traits:
    """What the data that reach the last step ask of a model. Without data, nothing."""

    is_sparse: bool
    is_numeric: bool
    has_several_outputs: bool
    n_rows: int
    #: Whether LightGBM takes them as they are.
    suits_lightgbm: bool

    @classmethod
    def of(cls, sample: Sample) -> _Traits:
        X, y = sample.X, sample.y
        shape = () if y is None else y.shape if hasattr(y, "shape") else np.shape(y)
        has_several_outputs = len(shape) > 1 and shape[1] > 1
        is_numeric = X is None or sparse.issparse(X) or _is_numeric(X)
        n_rows = sample.n_rows or 0
        return cls(sparse.issparse(X), is_numeric, has_several_outputs, n_rows, _suits_lightgbm(X))


def _suits_lightgbm(X: Data) -> bool:
    if sparse.issparse(X):
        return X.dtype in (np.float32, np.float64)
    if isinstance(X, pd.DataFrame) and not all(map(pd.api.types.is_numeric_dtype, X.dtypes)):
        return False
    names = [str(name).replace(" ", "_") for name in getattr(X, "columns", ())]  # as it does
    return len(set(names)) == len(names) and not any(map(_JSON_MARKS.search, names))


def _is_numeric(X: Data) -> bool:
    if isinstance(X, pd.DataFrame) and any(kind == "category" for kind in X.dtypes):
        return False
    try:
        cells = np.asarray(X, dtype=object)
        cells[~pd.isna(cells)].astype(float)
    except (TypeError, ValueError):
        return False
    return cells.ndim == 2


def _others(own: Value, data: _Traits) -> list[Estimator]:
    """The most useful first. Each is wrong in other places than the rest, which a blend needs."""
    if not data.is_numeric:
        return []
    others = _classifiers(data) if is_classifier(own) else _regressors(data)
    return [model for model in others if type(innermost(model)) is not type(innermost(own))]


def _classifiers(data: _Traits) -> list[Estimator]:
    forest = _prepared(ExtraTreesClassifier(random_state=0), data, scales=False)
    if data.has_several_outputs:
        return [forest]
    linear, network = LogisticRegression(max_iter=ROUNDS), _network(MLPClassifier)
    return [*_booster(True, data), _prepared(linear, data), forest, _prepared(network, data)]


def _regressors(data: _Traits) -> list[Estimator]:
    has_kernel = not data.has_several_outputs and data.n_rows <= MOST_ROWS_FOR_KERNELS
    on_scaled_target = [_network(MLPRegressor), *([SVR()] if has_kernel else [])]
    return [
        *([] if data.has_several_outputs else _booster(False, data)),
        _prepared(Ridge(), data),
        _prepared(ExtraTreesRegressor(random_state=0), data, scales=False),
        *(
            _prepared(TransformedTargetRegressor(model, transformer=StandardScaler()), data)
            for model in on_scaled_target
        ),
    ]


def _booster(classifies: bool, data: _Traits) -> list[Estimator]:
    model = _lightgbm(classifies)
    if model is not None and data.suits_lightgbm:
        return [model]
    if not data.is_sparse:
        own = HistGradientBoostingClassifier if classifies else HistGradientBoostingRegressor
        return [own(random_state=0)]
    # The scaler turns counts into the floats that LightGBM wants, and trees ignore the scale.
    return [] if model is None else [Pipeline([("scale", MaxAbsScaler()), ("model", model)])]


def _lightgbm(classifies: bool) -> Estimator | None:
    try:
        import lightgbm
    except (ImportError, OSError):  # it may be installed without the OpenMP that it loads
        return None
    kind = lightgbm.LGBMClassifier if classifies else lightgbm.LGBMRegressor
    return kind(verbose=-1, random_state=0)


def _network(kind: Value) -> Estimator:
    return kind(max_iter=ROUNDS, tol=NETWORK_TOLERANCE, random_state=0)


def _prepared(model: Estimator, data: _Traits, scales: bool = True) -> Pipeline:
    """Missing values may come with new rows, even if the training rows have none."""
    imputer = SimpleImputer(strategy="median", add_indicator=True, keep_empty_features=True)
    scaler = [("scale", StandardScaler(with_mean=not data.is_sparse))] if scales else []
    return Pipeline([("impute", imputer), *scaler, ("model", model)])
