"""A clock that only fits advance, shared by a search and its workers through a file."""

import itertools
import os
import time
from pathlib import Path

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin

VARIABLE = "SK_BOA_FAKE_CLOCK"
#: A millisecond is one byte of the file.
TICKS = 1000


def now():
    return os.path.getsize(os.environ[VARIABLE]) / TICKS


def advance(seconds):
    with open(os.environ[VARIABLE], "ab") as file:
        file.write(b"." * max(1, round(seconds * TICKS)))


def install(monkeypatch, folder):
    Path(folder, "clock").touch()
    monkeypatch.setenv(VARIABLE, str(Path(folder, "clock")))
    monkeypatch.setattr(time, "time", now)


class Costly(ClassifierMixin, BaseEstimator):
    """Scores best at a=2, and takes `fixed + each * rows**power` fake seconds to fit.

    It logs [a, training rows, their classes, process], and needs `least` rows.
    """

    def __init__(self, a=0.0, fixed=0.0, each=0.0, power=1, least=0, hang_above=np.inf, log=None):
        self.a, self.fixed, self.each, self.power = a, fixed, each, power
        self.least, self.hang_above, self.log = least, hang_above, log

    def fit(self, X, y):
        self.classes_, self.rows_ = np.unique(y), np.asarray(X)[:, 0]
        if self.log:
            with open(self.log, "a") as file:
                file.write(f"{self.a} {len(X)} {len(self.classes_)} {os.getpid()}\n")
        if self.a > self.hang_above:
            time.sleep(600)
        advance(self.fixed + self.each * len(X) ** self.power)
        if len(X) < self.least:
            raise ValueError("too few rows")
        return self

    def score(self, X, y):
        return -((self.a - 2) ** 2) + 0.01 * np.sin(np.asarray(X)[0, 0] + 5 * self.a)


if VARIABLE in os.environ:  # in a worker that started afresh
    time.time = now


def tick_on_reading(set_attribute=setattr):
    """Another kind of clock, for programs whose estimators are not ours: each look advances it."""
    ticks = itertools.count(time.time(), 0.06)
    set_attribute(time, "time", ticks.__next__)
