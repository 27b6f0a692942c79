"""Grids as people write them, on real data. Four of them have no fits to share."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from jobs import load, preprocessing
from lightgbm import LGBMClassifier
from sklearn import datasets, ensemble
from sklearn.decomposition import PCA
from sklearn.feature_extraction.text import CountVectorizer, TfidfTransformer
from sklearn.linear_model import ElasticNet, LogisticRegression
from sklearn.naive_bayes import MultinomialNB
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, SVR
from sklearn.tree import DecisionTreeClassifier
from xgboost import XGBRegressor


@dataclass(frozen=True)
class Grid:
    model: Any
    points: Any
    data: str
    rows: int
    scoring: str | None = None
    is_seeded: bool = True

    def table(self) -> tuple[Any, np.ndarray]:
        bundled = getattr(datasets, f"load_{self.data}", None)
        X, y = bundled(return_X_y=True) if bundled else load(self.data)
        rows = np.random.default_rng(0).permutation(len(y))[: self.rows]
        return X.iloc[rows] if hasattr(X, "iloc") else X[rows], y[rows]


def piped(kind: str, model: Any, **points: Any) -> tuple[Pipeline, dict[str, Any]]:
    """A model after the imputing and encoding that its kind needs."""
    pipeline = Pipeline([("prepare", preprocessing(kind)), ("model", model)])
    return pipeline, {f"model__{name}": values for name, values in points.items()}


def catboost_grid() -> Grid:
    from catboost import CatBoostClassifier  # only now: after it, workers cannot be forked

    model = CatBoostClassifier(verbose=0, thread_count=1, allow_writing_files=False)
    points = {"iterations": [50, 100, 150], "depth": [3, 4], "learning_rate": [0.03, 0.1]}
    return Grid(model, points, "wine", 178)


GRIDS = {
    "forest": lambda: Grid(
        ensemble.RandomForestClassifier(random_state=0),
        {"n_estimators": [25, 50, 100], "max_depth": [None, 5, 10], "min_samples_split": [2, 5]},
        "breast_cancer",
        569,
    ),
    "unseeded forest": lambda: Grid(
        *piped(
            "forest",
            ensemble.RandomForestClassifier(),
            n_estimators=[50, 100],
            max_depth=[4, 8, 12, None],
            max_features=["sqrt", 0.5],
        ),
        "credit_data",
        800,
        "roc_auc",
        is_seeded=False,
    ),
    "extra trees": lambda: Grid(
        ensemble.ExtraTreesRegressor(random_state=0),
        {"n_estimators": [25, 50, 75, 100], "min_samples_leaf": [1, 3, 5]},
        "diabetes",
        442,
    ),
    "one tree": lambda: Grid(
        *piped(
            "forest",
            DecisionTreeClassifier(random_state=0),
            criterion=["gini", "entropy"],
            max_depth=[3, 5, 10, 20, None],
            min_samples_split=[2, 5, 10],
            min_samples_leaf=[1, 4],
        ),
        "hpc_data",
        3000,
        "f1_macro",
    ),
    "gradient boosting": lambda: Grid(
        ensemble.GradientBoostingRegressor(random_state=0),
        {"n_estimators": [50, 100, 150], "learning_rate": [0.05, 0.1], "max_depth": [2, 3]},
        "diabetes",
        442,
        "neg_mean_squared_error",
    ),
    "histogram boosting": lambda: Grid(
        *piped(
            "histogram",
            ensemble.HistGradientBoostingClassifier(random_state=0),
            max_iter=[25, 50, 100],
            learning_rate=[0.05, 0.1],
            max_depth=[3, 5],
        ),
        "wa_churn",
        2000,
        "roc_auc",
    ),
    "AdaBoost": lambda: Grid(
        ensemble.AdaBoostClassifier(random_state=0),
        {"n_estimators": [10, 25, 50, 100], "learning_rate": [0.1, 0.5, 1.0]},
        "wine",
        178,
    ),
    "LightGBM": lambda: Grid(
        *piped(
            "lightgbm",
            LGBMClassifier(n_jobs=1, verbose=-1, random_state=0),
            n_estimators=[50, 100, 200],
            num_leaves=[15, 31],
            learning_rate=[0.05, 0.1],
        ),
        "adult",
        4000,
        "roc_auc",
    ),
    "XGBoost": lambda: Grid(
        *piped(
            "xgboost",
            XGBRegressor(n_jobs=1, random_state=0),
            n_estimators=[50, 100, 200],
            max_depth=[3, 5],
            learning_rate=[0.05, 0.1],
            subsample=[0.8, 1.0],
        ),
        "diamonds",
        2000,
        "neg_root_mean_squared_error",
    ),
    "neighbours": lambda: Grid(
        KNeighborsClassifier(),
        {"n_neighbors": range(1, 21), "weights": ["uniform", "distance"]},
        "digits",
        1797,
    ),
    "neighbours, regression": lambda: Grid(
        *piped(
            "svm",
            KNeighborsRegressor(),
            n_neighbors=[3, 5, 7, 9, 11, 15],
            weights=["uniform", "distance"],
            p=[1, 2],
        ),
        "diamonds",
        3000,
    ),
    "support vectors": lambda: Grid(
        SVC(),
        {"C": [0.1, 1, 10, 100], "gamma": [0.01, 0.001, 0.0001], "kernel": ["rbf", "linear"]},
        "digits",
        1200,
    ),
    "support vectors, regression": lambda: Grid(
        *piped("svm", SVR(), C=[0.1, 1, 10], epsilon=[0.05, 0.1], gamma=["scale", 0.001]),
        "ames",
        1200,
    ),
    "text": lambda: Grid(
        make_pipeline(CountVectorizer(), TfidfTransformer(), MultinomialNB()),
        {
            "countvectorizer__ngram_range": [(1, 1), (1, 2)],
            "tfidftransformer__use_idf": [True, False],
            "multinomialnb__alpha": [0.01, 0.1, 1],
        },
        "reviews",
        2500,
    ),
    "components and logistic": lambda: Grid(
        make_pipeline(StandardScaler(), PCA(random_state=0), LogisticRegression(max_iter=500)),
        {"pca__n_components": [5, 15, 30], "logisticregression__C": [0.01, 0.1, 1, 10]},
        "digits",
        1797,
    ),
    "CatBoost": catboost_grid,
    "logistic": lambda: Grid(
        LogisticRegression(solver="liblinear", random_state=0),
        {"C": np.logspace(-3, 3, 13), "class_weight": [None, "balanced"]},
        "breast_cancer",
        569,
    ),
    "elastic net": lambda: Grid(
        ElasticNet(),
        {"alpha": np.logspace(-4, 1, 12), "l1_ratio": [0.1, 0.3, 0.5, 0.7, 0.9]},
        "diabetes",
        442,
    ),
    "network": lambda: Grid(
        MLPClassifier(max_iter=30, random_state=0),
        {"hidden_layer_sizes": [(20,), (50,)], "alpha": [1e-4, 1e-3, 1e-2, 0.1, 1]},
        "breast_cancer",
        569,
    ),
}
