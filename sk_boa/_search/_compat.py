"""Every private scikit-learn name that we use, and every branch on its version."""

from __future__ import annotations

import copy
import inspect
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import sklearn
from scipy import sparse
from sklearn.base import _fit_context as fit_context
from sklearn.metrics._scorer import _MultimetricScorer, _PassthroughScorer, _Scorer
from sklearn.model_selection._search import BaseSearchCV
from sklearn.model_selection._validation import _score as score
from sklearn.model_selection._validation import (
    _warn_or_raise_about_fit_failures as warn_or_raise_about_fit_failures,
)
from sklearn.pipeline import Pipeline, _fit_transform_one
from sklearn.utils import _safe_indexing, get_tags
from sklearn.utils._param_validation import validate_parameter_constraints
from sklearn.utils.fixes import parse_version
from sklearn.utils.metadata_routing import process_routing
from sklearn.utils.metaestimators import _safe_split
from sklearn.utils.validation import _check_method_params, _is_arraylike
from sklearn.utils.validation import _num_samples as num_samples

from .._types import Data, Estimator, Params, Scorer, Value

__all__ = [
    "BaseSearchCV",
    "Hooks",
    "fit_context",
    "num_samples",
    "score",
    "warn_or_raise_about_fit_failures",
]

#: Attributes that `clone` carries over and that change what an estimator does.
CLONED_STATE = ("_sklearn_output_config", "_metadata_request")
#: How scikit-learn words the error for a splitter that miscounts its folds.
MISCOUNTED = "cv.split and cv.get_n_splits {} inconsistent results.".format(
    "return" if parse_version(sklearn.__version__).release >= (1, 9) else "returned"
)


#: A search, and scikit-learn's callback context for one of its fits.
Hook: TypeAlias = tuple[BaseSearchCV, Value]


def scorer_of(search: BaseSearchCV) -> Scorer:
    return search._get_scorers()[0]


def named_scorers(scorer: Scorer) -> dict[str, Scorer] | None:
    """The scorers by name, if several were listed."""
    return scorer._scorers if isinstance(scorer, _MultimetricScorer) else None


def route(search: BaseSearchCV, X: Data, params: Params) -> tuple[Params, Params, Params]:
    """Share the arguments of `fit` among the estimator, the scorer and the splitter."""
    routed = search._get_routed_params_for_fit(_check_method_params(X, params=params))
    return dict(routed.estimator.fit), dict(routed.scorer.score), dict(routed.splitter.split)


def route_for(
    owner: Estimator, scorer: Scorer, X: Data, params: Params
) -> tuple[Params, Params, Params]:
    """The same, for an estimator that is no search."""
    params = _check_method_params(X, params=params)
    if sklearn.get_config()["enable_metadata_routing"]:
        routed = process_routing(owner, "fit", **params)
        return dict(routed.estimator.fit), dict(routed.scorer.score), dict(routed.splitter.split)
    groups, weights, scored = params.pop("groups", None), params.get("sample_weight"), {}
    # Early releases weigh only the fit, and we follow the installed one's searches.
    if weights is not None and hasattr(BaseSearchCV, "_check_scorers_accept_sample_weight"):
        takes = getattr(scorer, "_accept_sample_weight", None)
        if takes() if takes else "sample_weight" in inspect.signature(scorer).parameters:
            scored = {"sample_weight": weights}
        else:
            warnings.warn(f"The scoring {scorer} does not support sample_weight.", stacklevel=3)
    return params, scored, {"groups": groups}


def follows_rows(value: Value, X: Data) -> bool:
    """Whether a fit parameter is split with the rows."""
    return (_is_arraylike(value) or sparse.issparse(value)) and num_samples(value) == num_samples(X)


def accepts(estimator: Estimator, name: str, value: Value) -> bool | None:
    """Whether an estimator takes a value for its own parameter; None if it does not say."""
    declared = getattr(estimator, "_parameter_constraints", {})
    if declared.get(name, "no_validation") == "no_validation":
        return None
    try:
        validate_parameter_constraints(declared, {name: value}, "")
    except (ValueError, TypeError):
        return False
    return True


def check_params(owner: Estimator) -> None:
    """Check the parameters that an estimator shares with `GridSearchCV`."""
    params = owner.get_params(deep=False)
    validate_parameter_constraints(
        BaseSearchCV._parameter_constraints, params, type(owner).__name__
    )


def check_refit(search: BaseSearchCV, metrics: Params) -> None:
    search._check_refit_for_multimetric(metrics)


def format_results(
    search: BaseSearchCV, params: list[Params], n_splits: int, cells: list[Params]
) -> Params:
    return search._format_results(params, n_splits, cells)


def best_index(search: BaseSearchCV, metric: str, results: Params) -> int:
    return search._select_best_index(search.refit, metric, results)


def safe_indexing(data: Data, places: Data, axis: int = 0) -> Data:
    """Some rows or columns. For a plain array, finding out what it is would take the longest."""
    is_plain = type(data) is np.ndarray and isinstance(places, np.ndarray) and axis == 0
    if is_plain and places.dtype.kind in "iub":
        return data[places, ...]
    return _safe_indexing(data, places, axis=axis)


def take_rows(model: Estimator, X: Data, rows: Data, train: Data) -> Data:
    """Some rows of X; of a precomputed kernel, only the training rows' columns too."""
    if not get_tags(model).input_tags.pairwise:
        return safe_indexing(X, rows)
    return _safe_split(model, X, None, rows, None if rows is train else train)[0]


def params_of_rows(X: Data, params: Params, rows: Data) -> Params:
    return _check_method_params(X, params=params, indices=rows)


def only_predicts(scorer: Scorer) -> bool:
    """Whether a scorer does no more with a model and X than ask for predictions or a score."""
    scorers = named_scorers(scorer) or {"": scorer}
    return all(type(one) in (_Scorer, _PassthroughScorer) for one in scorers.values())


def may_score_labels(scorer: Scorer) -> bool:
    """False only if a scorer is known to ask for probabilities or decisions."""
    known: Value = scorer
    return type(scorer) is not _Scorer or "predict" in np.atleast_1d(known._response_method)


def with_metrics(scorer: Scorer, replace: Callable[[Scorer], Scorer]) -> Scorer:
    """A copy of a scorer, in which each metric of predictions is replaced."""
    if type(scorer) not in (_Scorer, _MultimetricScorer):
        return scorer
    twin: Value = copy.copy(scorer)
    if named := named_scorers(scorer):
        twin._scorers = {name: with_metrics(one, replace) for name, one in named.items()}
    else:
        twin._score_func = replace(twin._score_func)
    return twin


def predicts_once(scorer: Scorer) -> bool:
    return type(scorer) in (_Scorer, _PassthroughScorer)


def route_to_steps(pipeline: Pipeline, params: Params) -> Params:
    """Each step's fit parameters by method, after the checks with which `Pipeline.fit` begins."""
    if not sklearn.get_config()["skip_parameter_validation"]:
        pipeline._validate_params()
    routed = pipeline._check_method_params(method="fit", props=params)
    pipeline._validate_steps()
    return routed


def fit_transform_step(transformer: Estimator, X: Data, y: Data, params: Params) -> Data:
    return _fit_transform_one(transformer, X, y, weight=None, params=params)[0]


def uses_own_score(scorer: Scorer) -> bool:
    return isinstance(scorer, _PassthroughScorer)


@dataclass
class Watch:
    #: Whether a scikit-learn callback asked to stop the search.
    stop: bool = False


@contextmanager
def watched(hook: Hook | None, model: Estimator, data: Callable[[], Params]) -> Iterator[Watch]:
    """Show one fit to scikit-learn's callbacks, as its own searches do."""
    watch = Watch()
    if hook is None:
        yield watch
        return
    search, context = hook
    try:
        with context.propagate_callback_context(model):
            context.call_on_fit_task_begin(estimator=search, **data())
            yield watch
    finally:
        watch.stop = context.call_on_fit_task_end(estimator=search, **data())


class Hooks:
    """The tree of tasks that scikit-learn's callbacks see, shaped as in `GridSearchCV`.

    It does nothing before scikit-learn 1.9, or when no callback is attached. The tree
    travels with every fit, so it is not built unless someone listens.
    """

    def __init__(self, search: BaseSearchCV, X: Data, y: Data, sample_weight: Data) -> None:
        self.search, self.root, self.fits, self.count = search, None, None, 0
        metadata = None if sample_weight is None else {"sample_weight": sample_weight}
        self.data = {"estimator": search, "X": X, "y": y, "metadata": metadata}
        if getattr(search, "_skl_callbacks", None):
            root = search._init_callback_context(max_subtasks=1 + (search.refit is not False))
            self.root = root.call_on_fit_task_begin(**self.data)

    def begin_search(self, most_fits: int) -> None:
        if self.root is not None:
            self.fits = self.root.subcontext(
                task_name="search", max_subtasks=most_fits, sequential_subtasks=False
            ).call_on_fit_task_begin(estimator=self.search)

    def next_fit(self) -> Hook | None:
        if self.fits is None:
            return None
        self.count += 1
        name = "candidate-split-evaluation"
        return self.search, self.fits.subcontext(task_name=name, task_id=self.count - 1)

    def end_search(self) -> None:
        if self.fits is not None:
            self.fits.call_on_fit_task_end(estimator=self.search)

    @contextmanager
    def refit(self, estimator: Estimator) -> Iterator[None]:
        if self.root is None:
            yield
            return
        context = self.root.subcontext(task_name="refit-with-best-params")
        with context.propagate_callback_context(estimator):
            context.call_on_fit_task_begin(**self.data)
            yield
        context.call_on_fit_task_end(**self.data)

    def end(self) -> None:
        if self.root is not None:
            self.root.call_on_fit_task_end(**self.data)
