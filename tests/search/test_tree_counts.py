"""A timed search counts trees by its own scorer, and refits what it scored."""

import json
from dataclasses import replace

import fake_clock
import numpy as np
import pytest
from sklearn import ensemble
from sklearn.base import clone, is_classifier
from sklearn.datasets import make_classification, make_friedman1
from sklearn.metrics import check_scoring, make_scorer, r2_score

from sk_boa import BOASearchCV, BOATimedSearchCV, Integer, Real
from sk_boa._search.checkpoint.codec import read_fit, write_fit
from sk_boa._search.engine.joint_count import at_joint_count, joint_count
from sk_boa._search.fitting.fits import run_fit
from sk_boa._search.fitting.job import Job
from sk_boa._search.fitting.request import request_for
from sk_boa._search.fitting.workspace import Workspace
from sk_boa._search.policies.timed.tree_counts import TreeCounts, ladders
from sk_boa._search.records import Fidelity, Fit, FitSpec, Point
from sk_boa._search.space.space import Space

X, y = make_friedman1(240, 5, noise=2, random_state=0)
TRAIN, TEST = np.arange(160), np.arange(160, 240)
COUNTS = {
    "lightgbm": "n_estimators",
    "xgboost": "n_estimators",
    "catboost": "iterations",
    "histogram": "max_iter",
    "classic": "n_estimators",
}
#: For each library, settings that draw random numbers or change what a round does.
VARIANTS = {
    "lightgbm": {
        "colsample_bytree": 0.6,
        "bagging_fraction": 0.7,
        "bagging_freq": 2,
        "extra_trees": True,
        "linear_tree": True,
        "metric": "None",
    },
    "xgboost": {
        "subsample": 0.7,
        "colsample_bynode": 0.6,
        "num_parallel_tree": 2,
        "tree_method": "exact",
        "gamma": 2,
    },
    "catboost": {"rsm": 0.6, "bootstrap_type": "Bernoulli", "random_strength": 3},
    "histogram": {"max_features": 0.5, "max_bins": 16, "warm_start": True},
    "classic": {"subsample": 0.7, "max_features": 2, "init": "zero"},
}


@pytest.fixture(autouse=True)
def clock(monkeypatch, tmp_path):
    fake_clock.install(monkeypatch, tmp_path)


def booster(name, kind="Regressor", **settings):
    settings = {"max_depth": 2, "learning_rate": 0.1, "random_state": 0} | settings
    if name in ("histogram", "classic"):
        stem = "HistGradientBoosting" if name == "histogram" else "GradientBoosting"
        return getattr(ensemble, stem + kind)(**settings)
    stem, quiet = {
        "lightgbm": ("LGBM", {"n_jobs": 1, "verbose": -1}),
        "xgboost": ("XGB", {"n_jobs": 1}),
        "catboost": ("CatBoost", {"thread_count": 1, "verbose": 0, "allow_writing_files": False}),
    }[name]
    return getattr(pytest.importorskip(name), stem + kind)(**quiet | settings)


def prepared(model, ranges, target=y, scoring=None, given=(), **fit_params):
    space = Space(ranges, "param_distributions", model, None, False)
    job = Job(
        estimator=model,
        X=X,
        y=target,
        scoring=scoring,
        scorer=check_scoring(model, scoring),
        fit_params=fit_params,
        score_params={},
        error_score="raise",
        verbose=0,
    )
    return space, replace(job, ladders=ladders(space, job, given))


def grown(space, job, params, replays=None):
    spec = FitSpec(space.find(params), 0, Fidelity(stops_early=True), replays=replays)
    return run_fit(Workspace(job, [(TRAIN, TEST)], 0), request_for(spec)).fit


def plain_score(job, params):
    model = clone(job.estimator).set_params(**params)
    given = {k: v[TRAIN] if k == "sample_weight" else v for k, v in job.fit_params.items()}
    return job.scorer(model.fit(X[TRAIN], job.y[TRAIN], **given), X[TEST], job.y[TEST])


def assert_curve_is_plain(model, count, target=y, scoring=None, **fit_params):
    space, job = prepared(model, {count: Integer(1, 14)}, target, scoring, **fit_params)
    fit = grown(space, job, {count: 14})
    # With a fit for each count, there would be fewer of them.
    assert [point.trees for point in fit.curve] == [1, 2, 4, 8, 14]
    expected = [plain_score(job, {count: point.trees}) for point in fit.curve]
    np.testing.assert_allclose([point.score for point in fit.curve], expected, rtol=1e-6)
    assert fit.test == pytest.approx(max(expected))


def timed(model, space, **settings):
    settings = {"time_budget": 1000, "cv": [(TRAIN, TEST)], "error_score": "raise"} | settings
    return BOATimedSearchCV(model, space, **settings)


def by_function(model, X, y):
    """A scorer that gets a whole model, and not a stand-in that only predicts."""
    return model.predict_proba(X)[:, 0].std() if is_classifier(model) else model.score(X, y)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", COUNTS)
def test_each_count_scores_as_a_plain_fit_would(name, seed):
    rng = np.random.default_rng([seed, len(name)])
    settings = {key: value for key, value in VARIANTS[name].items() if rng.random() < 0.5}
    n_classes, scoring = [(0, None), (2, "roc_auc"), (3, "neg_log_loss"), (0, by_function)][seed]
    target = np.argsort(np.argsort(y)) * n_classes // len(y) if n_classes else y
    model = booster(name, "Classifier" if n_classes else "Regressor", **settings)
    weights = {"sample_weight": rng.uniform(0.5, 2, len(y))} if rng.random() < 0.5 else {}
    assert_curve_is_plain(model, COUNTS[name], target, scoring, **weights)


@pytest.mark.parametrize(("name", "old"), [("lightgbm", "init_model"), ("xgboost", "xgb_model")])
def test_a_count_leaves_out_the_trees_of_a_model_that_is_continued(name, old):
    first = booster(name, n_estimators=9).fit(X[:50], y[:50])
    trees = first.booster_ if name == "lightgbm" else first.get_booster()
    assert_curve_is_plain(booster(name), "n_estimators", **{old: trees})


@pytest.mark.parametrize(
    ("name", "alias"), [("lightgbm", "num_round"), ("catboost", "num_boost_round")]
)
def test_a_count_is_found_under_another_name(name, alias):
    assert_curve_is_plain(booster(name, **{alias: 5}), alias)


def test_a_short_catboost_run_is_not_cut_from_a_long_one():
    """From 200 rounds on, it takes more steps to find a leaf's value."""
    model, labels = booster("catboost", "Classifier"), (y > np.median(y)).astype(int)
    space, job = prepared(model, {"iterations": Integer(8, 400)}, labels, "neg_log_loss")
    point = grown(space, job, {"iterations": 400}).curve[1]
    assert point.score == pytest.approx(plain_score(job, {"iterations": point.trees}))


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("lightgbm", {"boosting_type": "dart"}),
        ("lightgbm", {"early_stopping_round": 3}),
        ("lightgbm", {"num_iterations": 50}),
        ("xgboost", {"booster": "dart"}),
        ("xgboost", {"early_stopping_rounds": 3}),
        ("catboost", {"learning_rate": None}),
        ("catboost", {"model_shrink_rate": 0.1}),
        ("catboost", {"counter_calc_method": "Full"}),
        ("histogram", {"early_stopping": True}),
        ("classic", {"n_iter_no_change": 3}),
    ],
)
def test_a_count_is_searched_where_the_first_rounds_are_another_model(name, settings):
    ranges = {COUNTS[name]: Integer(1, 50)}
    assert prepared(booster(name), ranges)[1].ladders
    assert not prepared(booster(name, **settings), ranges)[1].ladders


@pytest.mark.parametrize("name", COUNTS)
def test_the_scorer_chooses_the_count_against_the_loss(name):
    """This scorer wants predictions with half the target's spread, which few trees give."""
    count, model = COUNTS[name], booster(name, learning_rate=0.05)
    scoring = make_scorer(lambda true, guess: -abs(guess.std() / true.std() - 0.5))
    fit = grown(*prepared(model, {count: Integer(1, 150)}, scoring=scoring), {count: 150})
    assert fit.trees < min(fit.curve, key=lambda point: point.loss).trees
    model.set_params(**{count: fit.trees}).fit(X[TRAIN], y[TRAIN])
    assert model.predict(X[TEST]).std() / y[TEST].std() == pytest.approx(0.5, abs=0.05)


def test_weights_on_a_rare_class_do_not_stop_at_the_first_tree():
    data, labels = make_classification(500, 6, weights=[0.93], flip_y=0.04, random_state=0)
    model = booster("lightgbm", "Classifier", is_unbalance=True, learning_rate=0.03)
    space = {"n_estimators": Integer(1, 200)}
    search = timed(model, space, cv=2, scoring="balanced_accuracy").fit(data, labels)
    assert search.score(data, labels) > 0.75


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("xgboost", {"early_stopping_rounds": 3}, "early stopping"),
        ("histogram", {"validation_fraction": 1.5}, "validation_fraction"),
    ],
)
def test_a_booster_that_cannot_be_refitted_fails_in_the_search(name, settings, message):
    search = timed(booster(name, **settings), {COUNTS[name]: Integer(5, 50)}, refit=False)
    with pytest.raises(ValueError, match=message):
        search.fit(X, y)


@pytest.mark.parametrize("search", [BOASearchCV, timed])
def test_a_name_that_an_alias_overrides_is_reported(search):
    with pytest.warns(UserWarning, match="n_estimators has no effect, since num_round is set"):
        search(booster("lightgbm", num_round=3), {"n_estimators": [1, 2]}, cv=2).fit(X, y)


def curve_fit(*points):
    return Fit(0.0, None, 0.0, 0.0, None, False, curve=tuple(Point(*point) for point in points))


def test_one_count_serves_all_folds_and_a_loss_breaks_ties():
    first = curve_fit((1, 0.9, 1), (2, 0.8, 0.7), (4, 0.7, 0.5), (8, 1.0, 0.1))
    second = curve_fit((1, 0.3, 1), (2, 0.7, 0.7), (4, 0.8, 0.5))
    dead = curve_fit((1, np.nan, np.nan))
    agreed = at_joint_count({0: first, 1: second, 2: dead})
    assert {k: (fit.trees, fit.test) for k, fit in agreed.items()} == {0: (4, 0.7), 1: (4, 0.8)}
    assert joint_count([[Point(1, 0.5, 1), Point(2, 0.5, 1)]]) == 1


def test_the_best_score_is_that_of_one_count_on_every_fold():
    model = booster("classic", learning_rate=0.5, n_estimators=1)
    search = timed(model, {"n_estimators": [2, 8, 14, 32, 55]}, cv=3).fit(X, y)
    grid = BOASearchCV(model, search.param_distributions, cv=3).fit(X, y)
    assert search.best_score_ == pytest.approx(grid.best_score_)


def test_a_slow_scorer_is_called_at_fewer_counts():
    def slow(true, guess):
        fake_clock.advance(0.5)
        return r2_score(true, guess)

    model, ranges = booster("classic", learning_rate=0.01), {"n_estimators": Integer(1, 60)}
    every, few = (
        grown(*prepared(model, ranges, scoring=make_scorer(metric)), {"n_estimators": 60}).curve
        for metric in (r2_score, slow)
    )
    assert len(few) <= len(every) / 3 + 1
    assert {point.trees for point in few} < {point.trees for point in every}
    assert few[-1] == pytest.approx(every[-1])


@pytest.mark.parametrize("name", COUNTS)
def test_a_stored_fit_is_checked_at_its_own_count(name):
    count = COUNTS[name]
    space, job = prepared(booster(name), {count: Integer(1, 40)})
    score = plain_score(job, {count: 11})
    stored = replace(curve_fit((11, score, 0)), test=score, trees=11)
    # Without a curve, it was scored some trees past the count that it names.
    for fit in stored, replace(stored, curve=(), trees=7):
        assert grown(space, job, {count: 40}, fit).test == pytest.approx(score)
    assert grown(space, job, {count: 40}, replace(stored, test=2.0)).test < 1


def test_a_curve_survives_a_checkpoint():
    fit = curve_fit((1, 0.5, 2.0), (2, -np.inf, 1.0))
    assert read_fit(write_fit(fit)) == fit
    with pytest.raises(ValueError, match="curve"):
        read_fit(json.dumps(json.loads(write_fit(fit)) | {"curve": [[1, None, 2]]}))


@pytest.mark.parametrize(
    ("counts", "rates"),
    [
        (Integer(30, 500), Real(0.01, 0.2, log=True)),
        ([50, 100, 500], Real(0.001, 0.2, log=True)),
        ([50, 100, 500], [0.01, 0.1]),
        (Integer(30, 500), [0.01, 0.1]),
    ],
)
@pytest.mark.parametrize("affordable", [100, 320, 1000])
def test_the_refit_goes_as_far_as_the_model_that_was_scored(counts, rates, affordable):
    space, job = prepared(booster("classic"), {"n_estimators": counts, "learning_rate": rates})
    scored = space.find({"n_estimators": 500, "learning_rate": 0.1})
    refit = TreeCounts(space, job, {}).final(scored, 100, affordable).params
    assert refit["n_estimators"] * refit["learning_rate"] == pytest.approx(10, rel=0.05)


@pytest.mark.filterwarnings("ignore:time_budget=.* was too small")
@pytest.mark.parametrize("rates", [[0.1], Real(0.01, 0.2)])
def test_a_search_that_is_out_of_time_still_refits_what_it_scored(rates):
    def use_up_the_time(history):
        fake_clock.advance(20)

    space = {"n_estimators": Integer(1, 60), "learning_rate": rates}
    model = booster("classic", n_estimators=61)
    search = timed(model, space, time_budget=10, callback=use_up_the_time).fit(X, y)
    again = clone(search.best_estimator_).fit(X[TRAIN], y[TRAIN])
    assert again.score(X[TEST], y[TEST]) == pytest.approx(search.best_score_, abs=0.05)


def test_counts_outside_the_range_are_scored_only_if_the_rate_can_make_up_for_them():
    def fewest(rates, given=()):
        ranges = {"n_estimators": Integer(20, 26), "learning_rate": rates}
        fit = grown(*prepared(booster("classic"), ranges, given=given), params)
        return fit.curve[0].trees

    params = {"n_estimators": 26, "learning_rate": 0.1}
    assert fewest(Real(0.02, 0.2)) == 4
    assert fewest([0.02, 0.1]) == fewest(Real(0.02, 0.2), [{"learning_rate": 0.1}]) == 20
