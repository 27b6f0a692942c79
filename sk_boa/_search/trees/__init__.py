"""What we know of tree ensembles, so that their tree counts need not be searched.

Libraries are recognised by their classes' names, and none is imported here.
"""

from __future__ import annotations

from ..._types import Estimator, Params
from ..own_code import class_names
from .adapter import Booster, Split
from .catboost import CatBoost
from .lightgbm import LightGBM
from .scikit_learn import Histogram, WarmStart
from .xgboost import XGBoost

__all__ = ["Booster", "Split", "find_booster", "is_forest"]

_BOOSTERS: dict[str, Booster] = {
    "lightgbm.LGBMClassifier": LightGBM(),
    "lightgbm.LGBMRegressor": LightGBM(),
    "xgboost.XGBClassifier": XGBoost(),
    "xgboost.XGBRegressor": XGBoost(),
    "catboost.CatBoostClassifier": CatBoost(),
    "catboost.CatBoostRegressor": CatBoost(),
    "sklearn.HistGradientBoostingClassifier": Histogram(),
    "sklearn.HistGradientBoostingRegressor": Histogram(),
    "sklearn.GradientBoostingClassifier": WarmStart(),
    "sklearn.GradientBoostingRegressor": WarmStart(),
}
_FORESTS = {
    f"{family}{task}"
    for family in ("sklearn.RandomForest", "sklearn.ExtraTrees", "xgboost.XGBRF")
    for task in ("Classifier", "Regressor")
}


def is_forest(model: Estimator) -> bool:
    """Whether it averages `n_estimators` trees, so that more never do harm."""
    return not _FORESTS.isdisjoint(class_names(model))


def find_booster(model: Estimator, fit_params: Params) -> Booster | None:
    """The adapter that can stop this model early, as it is configured."""
    found = next((_BOOSTERS[name] for name in class_names(model) if name in _BOOSTERS), None)
    if found is None or is_forest(model) or not found.applies(model.get_params(), fit_params):
        return None
    return found
