"""The rules that every family keeps, and estimators that resist being cloned or set."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from sklearn.datasets import make_classification
from sklearn.ensemble import RandomForestClassifier
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import FixedThresholdClassifier, GridSearchCV
from sklearn.utils import all_estimators
from toys import assert_same_search

from sk_boa import BOASearchCV, BOATimedSearchCV, Integer, load_checkpoint
from sk_boa._search.families import FAMILIES, Profile, family_of, settings_of

X, y = make_classification(80, 5, random_state=0)
SKLEARN = dict(all_estimators())
CLASSES = [name for family in FAMILIES for name in family.classes]


def make(name, **params):
    package, _, kind = name.partition(".")
    if package == "sklearn":
        return SKLEARN[kind](**params)
    return getattr(pytest.importorskip(package), kind)(**params)


def test_no_class_is_claimed_twice():
    assert len(CLASSES) == len(set(CLASSES))


@pytest.mark.filterwarnings("ignore:Class PassiveAggressive:FutureWarning")
@pytest.mark.parametrize("name", CLASSES)
def test_every_name_that_a_family_gives_is_real(name):
    model = make(name)
    family = family_of(model)
    assert name in family.classes
    space = family.space(settings_of(model), Profile())
    if not family.takes_any_name:
        assert {*space, *family.counts, *family.rates} <= model.get_params().keys()
    if name != "catboost.CatBoost":  # it takes one dict, and so cannot be subclassed plainly
        assert family_of(type("Mine", (type(model),), {})()) is family


@pytest.mark.parametrize("inner", ["sklearn.RandomForestClassifier", "lightgbm.LGBMClassifier"])
def test_a_frozen_estimator_keeps_its_threads_in_a_worker(inner):
    quiet = {"verbose": -1} if "lightgbm" in inner else {}
    fitted = make(inner, n_estimators=3, n_jobs=1, **quiet).fit(X, y).set_params(n_jobs=-1)
    arguments = FixedThresholdClassifier(FrozenEstimator(fitted)), {"threshold": [0.3, 0.5]}
    ours = BOASearchCV(*arguments, cv=2, n_jobs=2, refit=False).fit(X, y)
    assert fitted.n_jobs == -1
    fitted.set_params(n_jobs=1)  # so that this process starts no threads
    assert_same_search(ours, GridSearchCV(*arguments, cv=2, refit=False).fit(X, y))


class Unsettable(RandomForestClassifier):
    def set_params(self, **params):
        if "n_jobs" in params:
            raise AttributeError("n_jobs is fixed")
        return super().set_params(**params)


def test_a_thread_count_that_cannot_be_set_is_left():
    search = BOASearchCV(Unsettable(2, n_jobs=-1), {"max_depth": [1, 2]}, cv=2, n_jobs=2)
    assert search.set_params(refit=False, error_score="raise").fit(X, y).n_iter_ == 2


def test_catboost_takes_a_list_from_the_space():
    settings = {"verbose": 0, "thread_count": 1, "allow_writing_files": False, "depth": 2}
    model = make("catboost.CatBoostClassifier", iterations=5, **settings)
    grid, options = {"class_weights": [[1, 1], [1, 5]]}, {"cv": 2, "error_score": "raise"}
    blend = BOASearchCV(model, grid, ensemble_size=2, **options).fit(X, y)
    assert_same_search(blend, GridSearchCV(model, grid, **options).fit(X, y))
    before = blend.predict_proba(X)
    np.testing.assert_allclose(blend.ensemble_.fit(X, y).predict_proba(X), before)
    space = grid | {"iterations": Integer(2, 9)}
    model.set_params(learning_rate=0.1)  # without it, the count would be searched
    assert BOATimedSearchCV(model, space, time_budget=1e4, **options).fit(X, y).n_iter_ == 2


def lightgbm_search(path, **threads):
    model = make("lightgbm.LGBMClassifier", n_estimators=3, verbose=-1, **threads)
    return BOASearchCV(model, {"num_leaves": [2, 4]}, cv=2, refit=False, checkpoint=path)


def test_a_thread_count_under_any_alias_leaves_a_checkpoint_valid(tmp_path):
    for alias in ("n_jobs", "num_threads", "num_thread", "nthread", "nthreads"):
        lightgbm_search(tmp_path / "db", **{alias: 1}).fit(X, y)
    assert load_checkpoint(tmp_path / "db")["search"].nunique() == 1


def test_a_checkpoint_that_hashed_such_an_alias_still_resumes(tmp_path):
    path = shutil.copy(Path(__file__).parent / "saved" / "checkpoint_2_threads.db", tmp_path)
    rows = np.arange(120.0)
    data = np.column_stack([rows % 7, rows % 11]), rows % 7 > 2
    for threads in ({"num_threads": 1}, {"n_jobs": 1}):
        lightgbm_search(path, **threads).fit(*data)
    assert len(load_checkpoint(path)) == 4
