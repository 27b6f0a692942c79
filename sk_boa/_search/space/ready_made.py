"""`default_space`: ranges that are known to work, for the common estimators.

Narrow ranges around good settings beat wide ones on any budget that people wait for. These
draw on the published spaces of TabArena (Erickson et al. 2025) and FLAML (Wang et al. 2021).
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import overload

from sklearn.base import clone

from ..._types import Data, Estimator, Params, Value
from ..families import Profile, family_of, settings_of
from ..families.linear import Untunable
from .nesting import is_open, layers
from .own_settings import holding_own
from .sample import Sample, count_rows
from .several_models import read_models
from .text_steps import text_space


class _NoSpaceError(ValueError):
    """The estimator is not known, or has nothing to tune."""


@overload
def default_space(
    estimator: Estimator, X: Data = ..., y: Data = ..., *, models: None = ...
) -> Params: ...
@overload
def default_space(
    estimator: Estimator, X: Data = ..., y: Data = ..., *, models: Sequence[Estimator] | str
) -> list[Params]: ...
def default_space(
    estimator: Estimator,
    X: Data = None,
    y: Data = None,
    *,
    models: Sequence[Estimator] | str | None = None,
) -> Params | list[Params]:
    """A ready-made search space for a common model.

    It knows scikit-learn's linear models, support vectors, kernel ridge, neighbours, trees,
    forests, bagging, boosting, MLPs and naive Bayes on counts, LightGBM, XGBoost and CatBoost,
    and their subclasses. Text vectorisers among a pipeline's leading steps are tuned too.

    Parameters
    ----------
    estimator : estimator
        The model. It may be the last step of a pipeline, or inside a wrapper such as
        `TransformedTargetRegressor`.
    X : array-like, sparse matrix or DataFrame, optional
        The training data. Ranges that have units then follow the features as they reach the
        model, for which clones of the leading steps are fitted on at most 1,000 rows.
        Without it, the ranges assume scaled features.
    y : array-like, optional
        The target. Without it, the ranges assume a target whose spread is about 1.
    models : list of estimators or "auto", optional
        Models for the last step of a pipeline, each of which may be a pipeline itself. One that
        has no ready-made space is tried as it is. ``"auto"`` is the pipeline's own model and a
        few others that can take the data, each with the imputing and scaling that it needs.

    Returns
    -------
    dict, or with `models` a list of dicts
        An ordinary space, to print, edit or pass on. Its ranges are widened to hold the
        estimator's own settings.

    Raises
    ------
    ValueError
        If the estimator is not known or has nothing to tune, if `X` and `y` do not match, or if
        `models` is empty or mixes classifiers with regressors.
    TypeError
        If `models` holds anything but estimators, or `estimator` is then no pipeline.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn.linear_model import Lasso, Ridge
    >>> from sklearn.pipeline import make_pipeline
    >>> from sklearn.preprocessing import StandardScaler
    >>> from sk_boa import default_space
    >>> default_space(make_pipeline(StandardScaler(), Ridge()))
    {'ridge__alpha': Real(low=0.001, high=1000.0, log=True)}

    This target has a spread of 77, and the lasso's penalty follows it:

    >>> X, y = load_diabetes(return_X_y=True)
    >>> default_space(make_pipeline(StandardScaler(), Lasso()), X, y)
    {'lasso__alpha': Real(low=0.0077, high=77.0, log=True)}

    With `models`, there is a branch for each:

    >>> pipeline = make_pipeline(StandardScaler(), Ridge())
    >>> [branch["ridge"] for branch in default_space(pipeline, models=[Ridge(), Lasso()])]
    [[Ridge()], [Lasso()]]
    """
    _check_data(X, y)
    if models is None:
        return ready_space(estimator, X, y, {})
    listed = read_models(models, estimator, Sample.of(X, y, {}))
    return [_branch(estimator, model, X, y) for model in listed]


def _branch(pipeline: Value, model: Estimator, X: Data, y: Data) -> Params:
    name = pipeline.steps[-1][0]
    branch: Params = {name: [model]}
    with suppress(_NoSpaceError):
        branch |= ready_space(clone(pipeline).set_params(**{name: clone(model)}), X, y, {})
    return branch


def ready_space(estimator: Estimator, X: Data, y: Data, fit_params: Params) -> Params:
    """`default_space` for a search, which knows the estimator's fit parameters too."""
    sample = Sample.of(X, y, fit_params)
    space: Params = {}
    leading: list[tuple[str, Value]] = []
    for prefix, model in layers(estimator):
        if not is_open(model):
            break
        if family_of(model).classes:
            own = _own_space(model, sample.profile(model))
            space |= {prefix + name: values for name, values in own.items()}
        leading += [(prefix + name, step) for name, step in getattr(model, "steps", [])[:-1]]
        sample = sample.inside(model)
    # To tune only the steps before an unknown model would hide that the model is left as it is.
    if space or isinstance(family_of(model), Untunable):
        space |= text_space(leading, model, Profile(n_rows=sample.n_rows))
    if not space:
        raise _NoSpaceError(_refusal(model, prefix))
    return space


def _check_data(X: Data, y: Data) -> None:
    if X is None and y is not None:
        raise ValueError("y was given without X. Pass both, or neither.")
    for name, data in (("X", X), ("y", y)):
        if data is not None and not count_rows(data):
            raise ValueError(
                f"{name} must be an array, table or list with at least one row, "
                f"got {type(data).__name__}."
            )
    if y is not None and count_rows(X) != count_rows(y):
        raise ValueError(f"X has {count_rows(X)} rows, but y has {count_rows(y)}.")


def _refusal(model: Value, prefix: str) -> str:
    family = family_of(model)
    reason = f" It has nothing to tune: {family.reason}." if isinstance(family, Untunable) else ""
    return (
        f"There is no ready-made space for estimator {model!r}.{reason} Write one, as in "
        f"param_distributions={{'{prefix}alpha': Real(0.001, 10, log=True), "
        f"'{prefix}kind': ['a', 'b']}}."
    )


def _own_space(model: Estimator, data: Profile) -> Params:
    """Its family's ranges, without those that a subclass has hidden."""
    family, params, settings = family_of(model), model.get_params(deep=False), settings_of(model)
    space = family.space(settings, data)
    space = {name: space[name] for name in space if family.takes_any_name or name in params}
    return holding_own(space, settings, data, family.ceilings(settings, data))
