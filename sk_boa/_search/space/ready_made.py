"""`default_space`: ranges that are known to work, for the common estimators.

Narrow ranges around good settings beat wide ones on any budget that people wait for. These
draw on the published spaces of TabArena (Erickson et al. 2025) and FLAML (Wang et al. 2021).
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable

from ..._types import Estimator, Params, Value
from ..dimensions import Integer, Real
from ..own_code import class_names


def _log(low: float, high: float) -> Real:
    return Real(low, high, log=True)


def _count(low: int, high: int) -> Integer:
    return Integer(low, high, log=True)


def _name(params: Params, *spellings: str) -> str:
    """The spelling that the user has set, since a library refuses two; or else the first."""
    return next((name for name in spellings if params.get(name) is not None), spellings[0])


def _logistic(params: Params) -> Params:
    if params.get("penalty", "l2") is None or params["C"] == float("inf"):
        return {"fit_intercept": [True, False]}
    return {"C": _log(1e-3, 1e3)}


def _support_vectors(params: Params) -> Params:
    kernel = params["kernel"]
    space: Params = (
        {"C": _log(0.1, 300) if kernel == "rbf" else _log(0.01, 30)} if "C" in params else {}
    )
    if kernel in ("rbf", "sigmoid"):
        space["gamma"] = _log(3e-4, 1)
    if kernel == "poly":
        space |= {"degree": [2, 3], "coef0": Real(0, 2)}
    return space


def _svr(params: Params) -> Params:
    return _support_vectors(params) | {"epsilon": _log(0.003, 0.5)}


def _nu_svc(params: Params) -> Params:
    # Only a `nu` below a bound that depends on the classes is feasible, so we only lower it.
    return _support_vectors(params) | {"nu": _log(params["nu"] / 20, params["nu"])}


def _sgd(params: Params) -> Params:
    mix = {"l1_ratio": Real(0, 1)} if params["penalty"] == "elasticnet" else {}
    return {"alpha": _log(1e-7, 0.1)} | mix


def _neighbours(params: Params) -> Params:
    space = {"n_neighbors": _count(1, 50), "weights": ["uniform", "distance"]}
    takes_p = params["metric"] == "minkowski" and not params["metric_params"]
    return space | ({"p": [1, 2]} if takes_p else {})


def _tree(params: Params) -> Params:
    return {"max_depth": _count(2, 30), "min_samples_leaf": _count(1, 100)}


def _forest(params: Params) -> Params:
    space = {
        "n_estimators": Integer(100, 500),
        "max_features": _log(0.1, 1),
        "min_samples_leaf": _count(1, 12),
    }
    if params["criterion"] == "gini":
        space["criterion"] = ["gini", "entropy"]
    return space


def _gradient_boosting(params: Params) -> Params:
    return {
        "n_estimators": _count(30, 1000),
        "learning_rate": _log(0.01, 0.2),
        "max_depth": Integer(2, 8),
        "min_samples_leaf": _count(2, 50),
        "subsample": Real(0.6, 1),
        "max_features": Real(0.2, 1),
    }


def _histogram(params: Params) -> Params:
    space = {
        "max_iter": _count(30, 1000),
        "learning_rate": _log(0.01, 0.2),
        "max_leaf_nodes": _count(4, 96),
        "min_samples_leaf": _count(2, 60),
        "l2_regularization": _log(1e-3, 10),
        "max_features": Real(0.15, 1),
    }
    # Left on "auto", it would give up a tenth of the rows to find a count that we have chosen.
    return space | ({"early_stopping": [False]} if params["early_stopping"] == "auto" else {})


def _mlp(params: Params) -> Params:
    space = {
        "hidden_layer_sizes": [(32,), (100,), (256,), (64, 64), (128, 128)],
        "alpha": _log(1e-5, 10),
    }
    rate = {} if params["solver"] == "lbfgs" else {"learning_rate_init": _log(3e-4, 2e-2)}
    return space | rate


def _lightgbm(params: Params) -> Params:
    leaf = _name(params, "min_data_in_leaf", "min_child_samples")
    space = {
        "n_estimators": _count(30, 1500),
        "learning_rate": _log(0.01, 0.2),
        "num_leaves": _count(4, 128),
        leaf: _count(2, 60),
        _name(params, "feature_fraction", "colsample_bytree"): Real(0.25, 1),
        _name(params, "lambda_l2", "reg_lambda"): _log(1e-3, 20),
    }
    kinds = {params.get(name) for name in ("boosting_type", "boosting", "data_sample_strategy")}
    if kinds.isdisjoint({"goss", "rf"}):
        space[_name(params, "bagging_fraction", "subsample")] = Real(0.6, 1)
        if not (params["subsample_freq"] or params.get("bagging_freq")):
            space["subsample_freq"] = [1]
    return space


def _xgboost(params: Params) -> Params:
    space = {
        "n_estimators": _count(30, 1500),
        _name(params, "learning_rate", "eta"): _log(0.01, 0.2),
        "reg_lambda": _log(0.01, 20),
    }
    return space | ({} if params.get("booster") == "gblinear" else _xgboost_trees())


def _xgboost_trees() -> Params:
    return {
        "max_depth": Integer(2, 10),
        "min_child_weight": _log(0.1, 20),
        "subsample": Real(0.6, 1),
        "colsample_bytree": Real(0.3, 1),
    }


def _catboost(params: Params) -> Params:
    count = _name(params, "iterations", "n_estimators", "num_boost_round", "num_trees")
    return {
        count: _count(50, 1500),
        _name(params, "learning_rate", "eta"): _log(0.01, 0.2),
        _name(params, "depth", "max_depth"): Integer(3, 8),
        _name(params, "l2_leaf_reg", "reg_lambda"): _log(0.3, 20),
        "random_strength": _log(0.1, 5),
    }


def _both(family: str, rule: Callable[[Params], Params]) -> dict[str, Callable[[Params], Params]]:
    return {f"{family}Classifier": rule, f"{family}Regressor": rule}


_RULES: dict[str, Callable[[Params], Params] | None] = {
    "sklearn.LogisticRegressionCV": None,  # it tunes itself, and has no C
    "sklearn.LogisticRegression": _logistic,
    "sklearn.Ridge": lambda _: {"alpha": _log(1e-3, 1e3)},
    "sklearn.RidgeClassifier": lambda _: {"alpha": _log(1e-3, 1e3)},
    "sklearn.Lasso": lambda _: {"alpha": _log(1e-5, 10)},
    "sklearn.MultiTaskLasso": lambda _: {"alpha": _log(1e-5, 10)},
    "sklearn.ElasticNet": lambda _: {"alpha": _log(1e-5, 10), "l1_ratio": Real(0.05, 1)},
    "sklearn.PoissonRegressor": lambda _: {"alpha": _log(1e-5, 10)},
    "sklearn.GammaRegressor": lambda _: {"alpha": _log(1e-5, 10)},
    "sklearn.TweedieRegressor": lambda _: {"alpha": _log(1e-5, 10)},
    "sklearn.HuberRegressor": lambda _: {"alpha": _log(1e-5, 100), "epsilon": Real(1.05, 3)},
    "sklearn.LinearSVC": lambda _: {"C": _log(1e-3, 100)},
    "sklearn.LinearSVR": lambda _: {"C": _log(1e-3, 100)},
    "sklearn.SVC": _support_vectors,
    "sklearn.SVR": _svr,
    "sklearn.NuSVC": _nu_svc,
    "sklearn.NuSVR": lambda params: _support_vectors(params) | {"nu": Real(0.1, 0.9)},
    "sklearn.MultinomialNB": lambda _: {"alpha": _log(1e-3, 10)},
    "sklearn.ComplementNB": lambda _: {"alpha": _log(1e-3, 10)},
    "sklearn.BernoulliNB": lambda _: {"alpha": _log(1e-3, 10)},
    **_both("sklearn.SGD", _sgd),
    **_both("sklearn.KNeighbors", _neighbours),
    **_both("sklearn.DecisionTree", _tree),
    **_both("sklearn.RandomForest", _forest),
    **_both("sklearn.ExtraTrees", _forest),
    **_both("sklearn.GradientBoosting", _gradient_boosting),
    **_both("sklearn.HistGradientBoosting", _histogram),
    **_both("sklearn.MLP", _mlp),
    **_both("xgboost.XGBRF", lambda _: _xgboost_trees() | {"max_depth": Integer(4, 16)}),
    "lightgbm.LGBMModel": _lightgbm,
    "xgboost.XGBModel": _xgboost,
    "catboost.CatBoost": _catboost,
}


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
    prefix = ""
    model: Value = estimator
    while hasattr(model, "get_params") and not isinstance(model, type):
        names = class_names(model)
        if rule := next((_RULES[name] for name in names if name in _RULES), None):
            if space := _apply(rule, model, names):
                return {prefix + name: values for name, values in space.items()}
            break
        # A search would tune its own model again, and a frozen one cannot be tuned.
        if not {"sklearn.BaseSearchCV", "sklearn.FrozenEstimator"}.isdisjoint(names):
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


def _apply(rule: Callable[[Params], Params], model: Estimator, names: list[str]) -> Params:
    """A subclass may hide parameters of its base, which it then still holds as attributes."""
    params = model.get_params(deep=False)
    space = rule(defaultdict(lambda: None, vars(model) | params))
    takes_any = not {"lightgbm.LGBMModel", "xgboost.XGBModel", "catboost.CatBoost"}.isdisjoint(
        names
    )
    return {name: values for name, values in space.items() if takes_any or name in params}
