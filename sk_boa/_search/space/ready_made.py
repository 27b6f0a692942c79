"""`default_space`: ranges that are known to work, for the common estimators.

Narrow ranges around good settings beat wide ones on any budget that people wait for. These
draw on the published spaces of TabArena (Erickson et al. 2025) and FLAML (Wang et al. 2021).
"""

from __future__ import annotations

from ..._types import Data, Estimator, Params, Value
from ..families import Profile, family_of, settings_of
from ..own_code import class_names


def default_space(estimator: Estimator) -> Params:
    """A ready-made search space for a common model.

    It knows scikit-learn's linear models, support vectors, neighbours, trees, forests,
    boosting and MLPs, LightGBM, XGBoost and CatBoost, and their subclasses.

    Parameters
    ----------
    estimator : estimator
        The model. It may be the last step of a pipeline, or inside a wrapper such as
        `TransformedTargetRegressor`.

    Returns
    -------
    dict
        An ordinary space, to print, edit or pass on. The ranges of linear models, support
        vectors and MLPs assume that the features are scaled.

    Raises
    ------
    ValueError
        If the estimator is not known.

    Examples
    --------
    >>> from sklearn.linear_model import Ridge
    >>> from sklearn.pipeline import make_pipeline
    >>> from sklearn.preprocessing import StandardScaler
    >>> from sk_boa import default_space
    >>> default_space(make_pipeline(StandardScaler(), Ridge()))
    {'ridge__alpha': Real(low=0.001, high=1000.0, log=True)}
    """
    return ready_space(estimator, None, None, {})


def ready_space(estimator: Estimator, X: Data, y: Data, fit_params: Params) -> Params:
    """`default_space` for a search, which knows the estimator's fit parameters too."""
    prefix = ""
    model: Value = estimator
    while hasattr(model, "get_params") and not isinstance(model, type):
        if space := _own_space(model):
            return {prefix + name: values for name, values in space.items()}
        # A search would tune its own model again, and a frozen one cannot be tuned.
        if not {"sklearn.BaseSearchCV", "sklearn.FrozenEstimator"}.isdisjoint(class_names(model)):
            break
        inner = model.steps[-1:] if hasattr(model, "steps") else _wrapped(model)
        if not inner:
            break
        prefix, model = f"{prefix}{inner[0][0]}__", inner[0][1]
    raise ValueError(
        f"There is no ready-made space for estimator {model!r}. Write one, as in "
        f"param_distributions={{'{prefix}alpha': Real(0.001, 10, log=True), "
        f"'{prefix}kind': ['a', 'b']}}."
    )


def _wrapped(model: Estimator) -> list[tuple[str, Estimator]]:
    params = model.get_params(deep=False)
    names = ("estimator", "regressor", "base_estimator")
    return [(name, params[name]) for name in names if hasattr(params.get(name), "get_params")]


def _own_space(model: Estimator) -> Params:
    """Its family's ranges, without those that a subclass has hidden."""
    family, params = family_of(model), model.get_params(deep=False)
    space = family.space(settings_of(model), Profile())
    return {name: space[name] for name in space if family.takes_any_name or name in params}
