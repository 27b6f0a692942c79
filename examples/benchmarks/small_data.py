"""Held-out error on small data: 800 rows, 30 candidates and 3 folds for every tuner.

A ratio is a tuner's held-out error over that of `RandomizedSearchCV`. Each case is added to
--results as it ends, and is not run again. Its fits are kept in checkpoints beside that file.
"""

from shared import arguments, interval, show  # isort: skip

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from jobs import ACCURACY, AUC, RMSE, Job
from sklearn.base import clone
from sklearn.ensemble import BaggingClassifier, BaggingRegressor
from sklearn.model_selection import ParameterSampler

from sk_boa import BOASearchCV

DATA = {
    "adult": AUC,
    "credit_data": AUC,
    "wa_churn": AUC,
    "cells": AUC,
    "hpc_data": ACCURACY,
    "ames": RMSE,
    "hotel_rates": RMSE,
    "diamonds": RMSE,
    "gss_wages": RMSE,
}
#: Which data each learner gets. Trees take minutes on the wide tables, so those are left out.
NARROW = ["adult", "credit_data", "wa_churn", "diamonds", "gss_wages", "hotel_rates"]
LEARNERS = {"svm": list(DATA), "lightgbm": NARROW, "xgboost": NARROW, "forest": NARROW[:3]}
CASES = {
    f"{learner}-{data}": Job(learner, data, DATA[data], 800)
    for learner, names in LEARNERS.items()
    for data in names
}


def searches(job: Job, seed: int, folder: Path, spaces: list[str]) -> dict[str, BOASearchCV]:
    pipeline, space = job.pipeline_and_space()
    # The very candidates that RandomizedSearchCV would draw, and so its very winner.
    drawn = ParameterSampler(space, 30, random_state=seed)
    listed = [{name: [value] for name, value in params.items()} for params in drawn]
    return {
        name: BOASearchCV(
            pipeline,
            chosen,
            n_iter=30,
            cv=3,
            ensemble_size=8,
            scoring=job.scoring,
            random_state=seed,
            checkpoint=folder / f"{job.name}-{seed}-{name}.db",
        )
        for name, chosen in {"random": listed, "boa": space, "auto": "auto"}.items()
        if name in ("random", *spaces)
    }


def run(job: Job, seed: int, file: Path, spaces: list[str]) -> None:
    warnings.simplefilter("ignore")
    X, X_test, y, y_test = job.split(seed)
    X_test, y_test = X_test[:5000], y_test[:5000]
    models: dict[str, Any] = {"untuned": job.pipeline_and_space()[0].fit(X, y)}
    for name, search in searches(job, seed, file.parent / "small", spaces).items():
        models[f"{name}+ensemble"] = search.fit(X, y)
        models[name] = search.best_estimator_
    if "boa" in spaces:
        bag = BaggingRegressor if job.regression else BaggingClassifier
        bagged = bag(clone(models["boa"][-1]), 8, random_state=seed)
        models["boa+bagging"] = clone(models["boa"]).set_params(model=bagged).fit(X, y)
    errors = {name: job.error(model, X_test, y_test) for name, model in models.items()}
    with file.open("a") as results:
        for name, error in errors.items():
            print(job.name, seed, name, error / errors["random"], file=results)


def read(file: Path) -> pd.DataFrame:
    names = ["case", "seed", "tuner", "ratio"]
    return pd.read_csv(file, sep=" ", names=names) if file.exists() else pd.DataFrame(columns=names)


if __name__ == "__main__":
    args = arguments(
        __doc__,
        names=list(CASES),
        seeds=[1],
        spaces=["boa", "auto"],
        results="results/small_data.txt",
    )
    file = Path(args.results)
    (file.parent / "small").mkdir(parents=True, exist_ok=True)
    done = set(read(file)[["case", "seed"]].itertuples(index=False, name=None))
    todo = [(name, seed) for seed in args.seeds for name in args.names if (name, seed) not in done]
    Parallel(args.jobs)(delayed(run)(CASES[name], seed, file, args.spaces) for name, seed in todo)
    runs = read(file)
    summary = runs.groupby("tuner")["ratio"].agg(
        ratio=interval, won=lambda ratios: (ratios < 1).mean(), cases="size"
    )
    show("Held-out error over random search's", summary)
    logs = runs.assign(log=np.log(runs["ratio"]), learner=runs["case"].str.split("-").str[0])
    show("By learner", np.exp(logs.pivot_table("log", "tuner", "learner")))
