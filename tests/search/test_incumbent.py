"""The estimator as given, and the warnings about what a search decided."""

import time

import fake_clock
import numpy as np
import pytest
from fake_clock import Costly
from sklearn.datasets import load_digits, load_iris
from sklearn.ensemble import RandomForestClassifier
from sklearn.exceptions import FitFailedWarning
from sklearn.model_selection import ShuffleSplit, cross_val_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier
from toys import Bowl, column, logged, search

from sk_boa import BOASearchCV, BOATimedSearchCV, Real
from sk_boa._search.policies.timed.incumbent import Duel
from sk_boa._search.policies.timed.settings import TimedSettings

IRIS = load_iris(return_X_y=True)
X = np.arange(20_000.0)[:, None]
y = np.arange(20_000) % 2


@pytest.fixture
def clock(monkeypatch, tmp_path):
    fake_clock.install(monkeypatch, tmp_path)
    monkeypatch.setattr("sk_boa._workers.launch._has_native_threads", lambda: False)


def auto(model, **settings):
    return BOASearchCV(model, "auto", **{"n_iter": 6, "cv": 3, "random_state": 0} | settings)


def timed(model, space, **settings):
    return BOATimedSearchCV(model, space, **{"time_budget": 100, "random_state": 0} | settings)


@pytest.mark.parametrize(
    "model",
    [SVC(), make_pipeline(StandardScaler(), SVC(C=3)), DecisionTreeClassifier(random_state=0)],
)
def test_auto_tries_the_estimator_as_given_first(model):
    fitted = auto(model).fit(*IRIS)
    first, own = fitted.cv_results_["params"][0], model.get_params()
    assert first == {name: own[name] for name in fitted.cv_results_["params"][1]}
    assert fitted.baseline_score_ == pytest.approx(cross_val_score(model, *IRIS, cv=3).mean())
    assert fitted.best_score_ >= fitted.baseline_score_
    assert fitted.n_iter_ == 6


def test_when_it_wins_best_params_has_its_own_values():
    def likes_scale(model, X, y):
        return float(model.gamma == "scale")

    fitted = auto(SVC(), scoring=likes_scale).fit(*IRIS)
    assert fitted.best_params_ == {"C": 1.0, "gamma": "scale"}
    assert fitted.best_estimator_.get_params() == SVC().get_params()


def test_the_baseline_is_by_the_metric_of_best_score():
    fitted = auto(SVC(), scoring=["accuracy", "f1_macro"], refit="f1_macro").fit(*IRIS)
    expected = cross_val_score(SVC(), *IRIS, cv=3, scoring="f1_macro").mean()
    assert fitted.baseline_score_ == pytest.approx(expected, abs=1e-12)


def test_initial_params_still_come_first():
    fitted = auto(SVC(), initial_params=[{"C": 2.0, "gamma": 0.1}]).fit(*IRIS)
    assert column(fitted, "gamma")[:2] == [0.1, "scale"]


def test_a_counted_search_of_a_written_space_does_not_fit_it(tmp_path):
    fitted = search({"a": [1, 3]}, Bowl(a=2, log=tmp_path / "log")).fit(X[:20])
    assert np.isnan(fitted.baseline_score_)
    assert {fit[0] for fit in logged(tmp_path / "log")} == {"1", "3"}


@pytest.mark.filterwarnings("ignore:Scoring failed", "ignore:One or more of the test scores")
@pytest.mark.parametrize("error_score", [np.nan, "raise"])
def test_an_estimator_that_fails_as_given_is_still_tuned(error_score):
    with pytest.warns(FitFailedWarning):
        fitted = auto(SVC(gamma="wrong"), error_score=error_score).fit(*IRIS)
    assert np.isnan(fitted.baseline_score_)
    assert fitted.score(*IRIS) > 0.9


def test_one_that_the_constraint_rejects_cannot_win():
    model = KNeighborsClassifier(5)
    fitted = auto(model, constraint=lambda params: params["n_neighbors"] > 10).fit(*IRIS)
    assert min(column(fitted, "n_neighbors")) > 10


def test_a_timed_search_of_pixels_keeps_up_with_the_estimator_as_given(monkeypatch):
    fake_clock.tick_on_reading(monkeypatch.setattr)
    pixels, digits = (part[:300] for part in load_digits(return_X_y=True))
    fitted = BOATimedSearchCV(SVC(), time_budget=30, cv=3, random_state=0).fit(pixels * 16, digits)
    assert fitted.cv_results_["params"][0] == {"C": 1.0, "gamma": "scale"}
    assert fitted.best_score_ >= fitted.baseline_score_ > 0.8


class Sharp(Costly):
    """A larger `a` wants more rows: the best is 1 on a quarter of them, and 4 on all."""

    def score(self, X, y):
        return -((self.a - len(self.rows_) / 4000) ** 2)


def test_what_wins_on_thinned_rows_must_beat_it_on_the_rows_of_the_finals(clock):
    fitted = timed(Sharp(a=4.0, each=3e-4), {"a": Real(0, 5)}).fit(X, y)
    assert fitted.cv_results_["n_rows"].min() <= 4000
    assert fitted.best_params_ == {"a": 4.0}
    assert fitted.baseline_score_ == fitted.best_score_


def test_outside_a_written_space_it_cannot_win_and_a_warning_gives_both_scores(clock, tmp_path):
    model = Costly(a=2.0, fixed=1, log=tmp_path / "log")
    with pytest.warns(UserWarning, match=r"as given scored -?0\.0.*space only -(1|0\.9)"):
        fitted = timed(model, {"a": Real(3, 5)}).fit(X[:500], y[:500])
    assert min(column(fitted, "a")) >= 3
    assert fitted.baseline_score_ == pytest.approx(0, abs=0.011)
    assert sum(fit[0] == "2.0" for fit in logged(tmp_path / "log")) == 5


def test_a_worse_one_is_reported_without_a_warning(clock):
    fitted = timed(Costly(a=-1.0, fixed=1), {"a": Real(0, 5)}).fit(X[:500], y[:500])
    assert fitted.baseline_score_ == pytest.approx(-9, abs=0.011)


class SlowAsGiven(Costly):
    def fit(self, X, y):
        fake_clock.advance(7 * (self.a < 0))
        return super().fit(X, y)


def test_a_slow_one_gets_about_a_sixth_of_the_budget(clock, tmp_path):
    model = SlowAsGiven(a=-1.0, fixed=1, log=tmp_path / "log")
    fitted = timed(model, {"a": Real(0, 5)}).fit(X[:500], y[:500])
    assert sum(fit[0] == "-1.0" for fit in logged(tmp_path / "log")) == 2
    assert np.isnan(fitted.baseline_score_)  # it lacks three of the winner's folds
    assert time.time() <= 110


@pytest.mark.parametrize(
    ("first", "second", "is_clear"),
    [
        ([0.9, 0.8, 0.7], [0.88, 0.78, 0.69], True),
        ([0.9, 0.8, 0.7], [0.8, 0.85, 0.69], False),
        ([0.9, 0.8], [0.8999, 0.7999], False),
        ([0.9], [0.89], False),
        ([0.9], [0.5], True),
        ([0.9, 0.9], [-np.inf, 1.0], True),
        ([0.5, 0.5], [0.9, 0.9], False),
    ],
)
def test_a_lead_is_clear_only_beyond_the_folds_noise(first, second, is_clear):
    assert Duel(np.array(first), np.array(second)).is_clear(TimedSettings()) == is_clear


def test_both_searches_warn_if_they_had_time_for_one_candidate_only(clock):
    with pytest.warns(UserWarning, match="time_budget=100 left time to score only one") as caught:
        timed(Costly(fixed=40), {"a": Real(-5, 5)}).fit(X[:500], y[:500])
    assert caught[0].filename == __file__
    counted = BOASearchCV(Costly(fixed=5), {"a": Real(-5, 5)}, max_time=8, cv=2)
    with pytest.warns(UserWarning, match="max_time=8 left time to score only one") as caught:
        counted.fit(X[:500], y[:500])
    assert caught[0].filename == __file__


def test_a_better_candidate_that_is_too_slow_to_refit_is_named(clock):
    space = [{"a": [0.0], "each": [0.0]}, {"a": [2.0], "each": [0.5]}]
    cv = ShuffleSplit(1, train_size=20, test_size=100, random_state=0)
    with pytest.warns(UserWarning, match=r"'a': 2\.0.*passed over"):
        assert timed(Costly(), space, cv=cv).fit(X[:400], y[:400]).best_params_["a"] == 0
    assert timed(Costly(), space, cv=cv, refit=False).fit(X[:400], y[:400]).best_params_["a"] == 2


@pytest.mark.filterwarnings("ignore:The ready-made space may be too narrow")
def test_a_given_forest_is_judged_on_as_few_trees_as_its_challengers(monkeypatch):
    def size(model, X, y):
        return len(model.estimators_) + model.min_samples_leaf / 100

    fake_clock.tick_on_reading(monkeypatch.setattr)
    search = BOATimedSearchCV(RandomForestClassifier(), time_budget=8, scoring=size, cv=2)
    assert search.set_params(refit=False).fit(*IRIS).best_params_["min_samples_leaf"] > 1


class Dear(Costly):
    """Better the larger `a` is, up to 2. But above 1 its time grows too fast for a refit."""

    def fit(self, X, y):
        fake_clock.advance(1e-6 * len(X) ** 2 * (self.a > 1))
        return super().fit(X, y)


def test_candidates_that_could_never_be_refitted_do_not_take_over_the_search(clock):
    cv = ShuffleSplit(2, train_size=700, test_size=100, random_state=0)
    with pytest.warns(UserWarning, match="passed over"):
        fitted = timed(Dear(fixed=0.01), {"a": Real(-5, 5)}, cv=cv, time_budget=20).fit(X, y)
    assert 0.7 < fitted.best_params_["a"] <= 1
    assert 16 < time.time() <= 22
