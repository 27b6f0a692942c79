"""What both searches owe to their one loop and one score table, and the policies' own rules."""

import warnings

import fake_clock
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from sklearn.base import BaseEstimator
from sklearn.datasets import load_iris
from sklearn.model_selection import GridSearchCV
from sklearn.svm import SVC
from toys import PLANE, Bowl, X, logged, search, y

from sk_boa import BOASearchCV, BOATimedSearchCV, Real
from sk_boa._search.policies.timed import settings as rules

SETTINGS = rules.TimedSettings()


class Scripted(BaseEstimator):
    """`script[a][fold]` is its score, or None if the fit raises."""

    def __init__(self, a=0, script=None):
        self.a, self.script = a, script

    def fit(self, X, y=None):
        (fold,) = set(range(4)) - set(X[:, 0] // 15)
        self.score_ = self.script[self.a][fold]
        if self.score_ is None:
            raise ValueError("scripted")
        return self

    def score(self, X, y=None):
        return self.score_


@st.composite
def scripts(draw):
    script = np.random.default_rng(draw(st.integers(0, 99))).random((4, 4)).astype(object)
    faults = st.sampled_from([None, np.nan, -np.inf])
    for fold in draw(st.sets(st.integers(0, 3))):
        script[:, fold] = draw(faults)
    for place in draw(st.sets(st.tuples(st.integers(0, 3), st.integers(0, 3)), max_size=4)):
        script[place] = draw(faults | st.just(0.5))
    return script.tolist()


def verdict(kind, script, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            model = Scripted(script=script)
            fitted = kind(model, {"a": [0, 1, 2, 3]}, cv=4, refit=False, **options).fit(X)
        except ValueError:
            return "no candidate has a score"
    rows = fitted.history_.assign(a=[p["a"] for p in fitted.history_["params"]]).sort_values("a")
    means = rows["score"].round(9).fillna(99).tolist()
    dead = [str(w.message)[:60] for w in caught if "No candidate got a score" in str(w.message)]
    return means, rows["status"].tolist(), round(fitted.best_score_, 9), dead


@settings(max_examples=60)
@given(scripts())
@example([[np.nan, 1, 1, 1], [2, np.nan, 2, 2], [3, 3, np.nan, 3], [None, 4, 4, 4]])
def test_the_searches_agree_on_failures_dead_folds_and_infinities(script):
    timed = verdict(BOATimedSearchCV, script, time_budget=1e4)
    assert timed == verdict(BOASearchCV, script)


def test_a_hopeless_search_raises_long_before_its_budget(tmp_path, monkeypatch):
    model = Bowl(fail_above=-np.inf, log=tmp_path / "log")
    with pytest.raises(ValueError, match="a is too large"):
        search(estimator=model, n_iter=1000).fit(X, y)
    assert len(logged(tmp_path / "log")) < 2 * 100

    fake_clock.install(monkeypatch, tmp_path)
    hopeless = fake_clock.Costly(fixed=1, least=999)
    with pytest.raises(ValueError, match="too few rows"):
        BOATimedSearchCV(hopeless, {"a": Real(-5, 5)}, time_budget=600).fit(X, y)
    assert fake_clock.now() < 30


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.FitFailedWarning")
@pytest.mark.parametrize("seed", range(4))
def test_a_small_valid_corner_is_still_found(seed):
    model = Bowl(fail_above=-4)
    assert search(estimator=model, n_iter=80, random_state=seed).fit(X, y).best_params_["a"] <= -4
    timed = BOATimedSearchCV(model, PLANE, time_budget=1e4, target_score=-99, random_state=seed)
    assert timed.fit(X, y).best_params_["a"] <= -4


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.FitFailedWarning")
def test_a_grid_is_run_to_its_last_point():
    fitted = search({"a": range(40, -1, -1)}, Bowl(fail_above=0), n_iter=50, patience=5).fit(X, y)
    assert fitted.best_params_ == {"a": 0}


@pytest.mark.filterwarnings("ignore")
def test_one_valid_combination_or_a_narrow_feasible_band_is_not_given_up():
    def only_one(model, X, y):
        return 1 / ((model.a, model.b) == (2, 5))

    grid = {"a": range(7), "b": range(7)}
    timed = BOATimedSearchCV(Bowl(), grid, scoring=only_one, cv=2, time_budget=1e4, random_state=0)
    assert timed.fit(X, y).best_params_ == {"a": 2, "b": 5}
    never = search(scoring=lambda *_: -np.inf, n_iter=90, estimator=Bowl())
    with pytest.raises(ValueError, match="None of the 90 candidates"):
        never.fit(X, y)


@pytest.mark.filterwarnings("ignore:Scoring failed")
def test_one_error_from_the_scorer_or_about_one_parameter_is_hopeless_too():
    with pytest.raises(ValueError, match=r"None of the \d\d candidates"):
        search(scoring=lambda *_: 1 / 0, n_iter=1000).fit(X, y)
    with pytest.raises(ValueError, match=r"All the \d\d\d? fits failed"):
        search({"C": Real(-5, -1)}, SVC(), n_iter=1000).fit(X, y)


@pytest.mark.parametrize("grid", [{}, [{}], [{}, {"C": [0.01]}]])
@pytest.mark.parametrize("kind", [BOASearchCV, BOATimedSearchCV])
def test_an_empty_grid_is_the_estimator_as_given(kind, grid, tmp_path):
    data = load_iris(return_X_y=True)
    theirs = GridSearchCV(SVC(), grid).fit(*data)
    for _ in range(2):
        ours = kind(SVC(), grid, checkpoint=tmp_path / "db").fit(*data)
        assert (ours.best_params_, ours.n_iter_) == ({}, len(theirs.cv_results_["params"]))
        assert ours.best_score_ == pytest.approx(theirs.best_score_)


def test_a_bare_pair_warns_only_in_a_space_written_for_scikit_optimize():
    with pytest.warns(UserWarning, match=r"bare pairs \{'a': \(1, 100\)\}"):
        search({"a": (1, 100), "b": (0.1, 1.0, "uniform")}, n_iter=2).fit(X, y)
    search({"a": (1, 100), "b": Real(0.1, 1)}, n_iter=2).fit(X, y)
    search({"a": [1, 100], "b": (0.1, 1.0, "uniform"), "other": (0, 1)}, n_iter=2).fit(X, y)


def test_small_folds_are_taken_together_and_the_last_count_is_all():
    assert rules.fold_counts(500, 5, SETTINGS) == [1, 2, 3, 4, 5]
    assert rules.fold_counts(20, 10, SETTINGS) == [3, 6, 9, 10]
    assert rules.fold_counts(500, 1, SETTINGS) == [1]
    assert all(rules.fold_counts(99, n, SETTINGS)[-1] == n for n in range(1, 500))


def test_a_blend_wants_enough_rows_and_leaves_out_a_model_that_is_too_slow_for_them():
    assert [rules.blend_folds(rows, 5, SETTINGS) for rows in (100, 2000, 9000)] == [5, 3, 1]
    assert [rules.longest_look(80, n, SETTINGS) for n in (1, 5)] == pytest.approx([10, 4])


def test_the_reserve_covers_either_leader_unless_that_would_take_the_search_too():
    assert rules.refit_reserve([10, 30], 100, SETTINGS) == 30
    assert rules.refit_reserve([10, 90], 100, SETTINGS) == 10
    assert rules.refit_reserve([80, 90], 100, SETTINGS) == 50
    assert rules.blend_reserve([4] * 8, 2, 100, SETTINGS) == pytest.approx(21)
