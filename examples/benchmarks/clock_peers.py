"""The peers of the timed search, each set up for a budget in seconds as its own manual advises."""

import logging
import time
from typing import Any

import numpy as np
from jobs import ACCURACY, AUC, LOG_LOSS, RMSE, Job
from sklearn.base import clone, is_classifier
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.model_selection import (
    HalvingRandomSearchCV,
    RandomizedSearchCV,
    check_cv,
    cross_val_score,
)
from sklearn.pipeline import make_pipeline

FLAML_LEARNERS = {"lightgbm": "lgbm", "xgboost": "xgboost", "histogram": "histgb", "forest": "rf"}
FLAML_METRICS = {AUC: "roc_auc", ACCURACY: "accuracy", LOG_LOSS: "log_loss", RMSE: "rmse"}


def untuned(job: Job, X: Any, y: Any, seed: int, share: float, seconds: float) -> Any:
    return job.pipeline_and_space()[0].fit(X, y)


def random(job: Job, X: Any, y: Any, seed: int, share: float, seconds: float) -> Any:
    """It has no clock, so it gets that share of the baseline's candidates."""
    settings = {"n_iter": round(50 * share), "scoring": job.scoring, "random_state": seed + 100}
    return RandomizedSearchCV(*job.pipeline_and_space(), **settings).fit(X, y)


def halving(job: Job, X: Any, y: Any, seed: int, share: float, seconds: float) -> Any:
    """Nor has this. Its last round takes all the rows, and the count is sized to the share."""
    return HalvingRandomSearchCV(
        *job.pipeline_and_space(),
        n_candidates=round(90 * share),
        min_resources="exhaust",
        scoring=job.scoring,
        return_train_score=False,
        random_state=seed,
    ).fit(X, y)


def flaml(job: Job, X: Any, y: Any, seed: int, share: float, seconds: float) -> Any:
    """The same learner and preprocessing, with its own space. It has tree models only."""
    from flaml import AutoML

    if job.learner not in FLAML_LEARNERS:
        return None
    logging.getLogger("flaml").setLevel(logging.ERROR)
    started, prepare = time.time(), job.pipeline_and_space()[0][0]
    table, automl = prepare.fit_transform(X), AutoML()
    automl.fit(
        table,
        y,
        task="regression" if job.regression else "classification",
        estimator_list=[FLAML_LEARNERS[job.learner]],
        metric=FLAML_METRICS[job.scoring],
        time_budget=seconds - (time.time() - started),
        n_jobs=1,
        seed=seed,
        verbose=0,
    )
    return make_pipeline(prepare, automl.model.estimator)


def optuna(job: Job, X: Any, y: Any, seed: int, share: float, seconds: float) -> Any:
    """TPE, with successive halving over the folds, and time kept for the refit."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    started, (pipeline, space) = time.time(), job.pipeline_and_space()
    folds = list(check_cv(5, y, classifier=is_classifier(pipeline)).split(X, y))

    def suggest(trial: optuna.Trial, name: str, values: Any) -> Any:
        if isinstance(values, list):
            return trial.suggest_categorical(name, values)
        if values.dist.name == "randint":
            return trial.suggest_int(name, *map(int, values.support()))
        return trial.suggest_float(name, *values.support(), log=values.dist.name == "loguniform")

    def objective(trial: optuna.Trial) -> float:
        params = {name: suggest(trial, name, values) for name, values in space.items()}
        model, scores = clone(pipeline).set_params(**params), []
        for step, fold in enumerate(folds, start=1):
            if (
                trial.number
                and time.time() - started > seconds - study.best_trial.user_attrs["refit"]
            ):
                study.stop()
                raise optuna.TrialPruned
            before = time.time()
            scores.append(cross_val_score(model, X, y, cv=[fold], scoring=job.scoring)[0])
            trial.set_user_attr("refit", 1.25 * (time.time() - before))
            trial.report(float(np.mean(scores)), step)
            if step < len(folds) and trial.should_prune():
                raise optuna.TrialPruned
        return float(np.mean(scores))

    study = optuna.create_study(
        direction="maximize",
        sampler=optuna.samplers.TPESampler(seed=seed),
        pruner=optuna.pruners.SuccessiveHalvingPruner(min_resource=1),
    )
    study.optimize(objective)
    return pipeline.set_params(**study.best_params).fit(X, y)


PEERS = {peer.__name__: peer for peer in (untuned, random, halving, flaml, optuna)}
