"""Small estimators whose scores are known, and helpers for reading a search."""

import os
import subprocess
import sys
import time

import numpy as np
from sklearn.base import BaseEstimator

from sk_boa import BOASearchCV, Real

X = np.arange(60.0).reshape(-1, 1)
y = np.arange(60) % 2
PLANE = {"a": Real(-5, 5), "b": Real(-5, 5)}


class Bowl(BaseEstimator):
    """Scores best at a=2, b=-1, plus noise that depends only on the fold and the point.

    Each fit appends a line to the file `log`, and fails where `a` exceeds `fail_above`.
    """

    def __init__(self, a=0.0, b=0.0, other=None, noise=0.0, fail_above=np.inf, log=None, pause=0):
        self.a, self.b, self.other, self.noise = a, b, other, noise
        self.fail_above, self.log, self.pause = fail_above, log, pause

    def fit(self, X, y=None):
        if self.log:
            with open(self.log, "a") as file:
                file.write(f"{self.a!r} {self.b!r} {X.sum()} {os.getpid()} {time.time()}\n")
        time.sleep(self.pause)
        if self.a > self.fail_above:
            raise ValueError("a is too large")
        self.fitted_ = True
        return self

    def score(self, X, y=None):
        wobble = self.noise * np.sin(X.sum() * (1 + self.a) + 7 * self.b)
        return -((self.a - 2) ** 2) - (self.b + 1) ** 2 + wobble


def search(space=PLANE, estimator=None, **settings):
    defaults = {"cv": 2, "n_iter": 20, "random_state": 0, "refit": False}
    return BOASearchCV(Bowl() if estimator is None else estimator, space, **defaults | settings)


def column(fitted, name):
    return [params[name] for params in fitted.cv_results_["params"]]


def logged(path):
    """The logged fits, each as [a, b, a mark of the fold, process, time]."""
    return [line.split() for line in path.read_text().splitlines()] if path.exists() else []


def assert_same_search(first, second):
    assert first.cv_results_["params"] == second.cv_results_["params"]
    for key in first.cv_results_:
        if "test" in key:
            np.testing.assert_array_equal(first.cv_results_[key], second.cv_results_[key])


def polars_frame(*arguments, **options):
    import polars  # only now, since the import starts a thread

    return polars.DataFrame(*arguments, **options)


def wait_until(condition, timeout=90):
    give_up = time.monotonic() + timeout
    while not condition():
        assert time.monotonic() < give_up, "the awaited event never came"
        time.sleep(0.005)


def python(*arguments, **options):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=240, **options)


class Moody(BaseEstimator):
    """Scores `a`, unless `moods` gives that value another fate. It logs [a, fold, process]."""

    def __init__(self, a=0, moods=None, log=None):
        self.a, self.moods, self.log = a, moods, log

    def fit(self, X, y=None):
        if self.log:
            with open(self.log, "a") as file:
                file.write(f"{self.a} {int(X[0, 0] == 0)} {os.getpid()}\n")
        mood = (self.moods or {}).get(self.a)
        if mood == "hang":
            time.sleep(600)
        if mood == "die":
            os._exit(1)
        if mood == "raise":
            raise ValueError("not today")
        self.value_ = np.nan if mood == "nan" else self.a
        return self

    def score(self, X, y=None):
        return self.value_
