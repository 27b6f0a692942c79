"""The models whose fits are recorded, and the wide ranges from which their settings are drawn."""

from dataclasses import dataclass, field
from typing import Any

from sklearn import ensemble, neighbors, neural_network, svm

from sk_boa import Integer, Real

#: Boosters are recorded at this learning rate, up to this many trees.
RATE, MOST_TREES = 0.1, 600
FOREST_TREES = 100


def log(low: float, high: float) -> Real:
    return Real(low, high, log=True)


def count(low: int, high: int) -> Integer:
    return Integer(low, high, log=True)


@dataclass(frozen=True)
class Recorded:
    #: The classifier and the regressor.
    kinds: tuple[type, type]
    ranges: dict[str, Any]
    #: The settings that are refitted, and how many of the first are cross-validated too.
    n_settings: int
    n_folded: int = 0
    fixed: dict[str, Any] = field(default_factory=dict)
    #: A booster's name for its number of trees.
    counts: str | None = None

    def model(self, is_regression: bool) -> Any:
        return self.kinds[is_regression](**self.fixed)


def families() -> dict[str, Recorded]:
    """Features have unit variance, as has the target of support vectors and networks.

    `gamma` is given times the number of features.
    """
    from lightgbm import LGBMClassifier, LGBMRegressor
    from xgboost import XGBClassifier, XGBRegressor

    boosted = {"learning_rate": RATE, "random_state": 0}
    forest = {"n_estimators": FOREST_TREES, "random_state": 0}
    leaves = {"max_features": log(0.1, 1), "min_samples_leaf": count(1, 20)}
    return {
        "lightgbm": Recorded(
            (LGBMClassifier, LGBMRegressor),
            {
                "num_leaves": count(3, 128),
                "min_child_samples": count(2, 60),
                "colsample_bytree": Real(0.25, 1),
                "reg_lambda": log(1e-3, 20),
                "subsample": Real(0.6, 1),
                "extra_trees": [False, True],
            },
            48,
            24,
            boosted | {"n_estimators": MOST_TREES, "subsample_freq": 1, "n_jobs": 1, "verbose": -1},
            "n_estimators",
        ),
        "xgboost": Recorded(
            (XGBClassifier, XGBRegressor),
            {
                "max_depth": Integer(2, 10),
                "min_child_weight": log(0.1, 20),
                "subsample": Real(0.6, 1),
                "colsample_bytree": Real(0.3, 1),
                "reg_lambda": log(0.01, 20),
            },
            20,
            fixed=boosted | {"n_estimators": MOST_TREES, "n_jobs": 1},
            counts="n_estimators",
        ),
        "histogram": Recorded(
            (ensemble.HistGradientBoostingClassifier, ensemble.HistGradientBoostingRegressor),
            {
                "max_leaf_nodes": count(3, 64),
                "min_samples_leaf": count(2, 60),
                "l2_regularization": log(1e-3, 10),
                "max_features": Real(0.15, 1),
            },
            14,
            fixed=boosted | {"max_iter": MOST_TREES, "early_stopping": False},
            counts="max_iter",
        ),
        "forest": Recorded(
            (ensemble.RandomForestClassifier, ensemble.RandomForestRegressor),
            leaves,
            10,
            fixed=forest,
        ),
        "extra trees": Recorded(
            (ensemble.ExtraTreesClassifier, ensemble.ExtraTreesRegressor), leaves, 10, fixed=forest
        ),
        "svm": Recorded(
            (svm.SVC, svm.SVR),
            {"C": log(0.1, 100), "gamma": log(0.01, 5), "epsilon": log(0.01, 0.5)},
            24,
            24,
        ),
        "network": Recorded(
            (neural_network.MLPClassifier, neural_network.MLPRegressor),
            {
                "hidden_layer_sizes": [(32,), (100,), (64, 64)],
                "alpha": log(0.01, 10),
                "learning_rate_init": log(1e-3, 2e-2),
            },
            9,
            fixed={"random_state": 0},
        ),
        "neighbours": Recorded(
            (neighbors.KNeighborsClassifier, neighbors.KNeighborsRegressor),
            {"n_neighbors": count(3, 50), "weights": ["uniform", "distance"], "p": [1, 2]},
            8,
        ),
    }
