"""Stopping rules and racing."""

import numpy as np
import pytest
from sklearn.exceptions import FitFailedWarning
from toys import Bowl, X, assert_same_search, logged, search


@pytest.mark.parametrize("space", [{"a": range(-50, 50)}, {"a": range(-500, 500)}])
@pytest.mark.parametrize("patience", [1, 6])
def test_patience_is_exact(space, patience):
    fitted = search(space, n_iter=100, patience=patience).fit(X)
    assert fitted.stop_reason_ == "patience"
    assert fitted.n_iter_ == fitted.best_index_ + 1 + patience


def test_target_score_stops_after_the_generation_that_reaches_it():
    fitted = search(n_iter=200, target_score=-0.05).fit(X)
    reached = fitted.history_.query("score >= -0.05")["generation"]
    assert fitted.stop_reason_ == "target_score"
    assert reached.min() == fitted.history_["generation"].max() > 0


def test_callback_sees_the_history_and_can_stop():
    sizes = []
    fitted = search(callback=lambda history: sizes.append(len(history)) or len(sizes) == 3).fit(X)
    assert sizes == [8, 12, 16]
    assert (fitted.n_iter_, fitted.stop_reason_) == (16, "callback")


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize("racing", [False, True])
def test_with_no_time_one_candidate_still_completes(n_jobs, racing):
    with pytest.warns(UserWarning, match="only one candidate"):
        fitted = search(max_time=0, n_jobs=n_jobs, racing=racing, refit=True, cv=3).fit(X)
    assert (fitted.n_iter_, fitted.n_fits_, fitted.stop_reason_) == (1, 3, "max_time")
    assert fitted.best_estimator_.fitted_


def test_no_fit_starts_after_max_time(tmp_path):
    # The second fit of the second candidate cannot start before 1.2 seconds.
    with pytest.warns(UserWarning, match="only one candidate"):
        fitted = search(estimator=Bowl(log=tmp_path / "log", pause=0.4), max_time=1).fit(X)
    assert len(logged(tmp_path / "log")) <= 3
    assert (fitted.n_iter_, fitted.stop_reason_) == (1, "max_time")


def test_max_time_goes_past_failures_to_a_first_success():
    first = [{"a": 4, "b": 0}, {"a": 1, "b": 0}]
    with pytest.warns(FitFailedWarning), pytest.warns(UserWarning, match="only one candidate"):
        fitted = search(estimator=Bowl(fail_above=3), max_time=0, initial_params=first).fit(X)
    assert fitted.best_params_ == first[1]


def test_a_scikit_learn_callback_can_stop_the_search():
    pytest.importorskip("sklearn.callback")

    class StopAtTenthFit:
        def setup(self, estimator, context):
            self.fits = 0

        def teardown(self, estimator, context):
            self.done = True

        def on_fit_task_begin(self, estimator, context):
            self.fits += context.task_name == "candidate-split-evaluation"

        def on_fit_task_end(self, estimator, context):
            return self.fits >= 10

    stopper = StopAtTenthFit()
    fitted = search().set_callbacks(stopper).fit(X)
    assert (fitted.n_iter_, fitted.stop_reason_, stopper.done) == (8, "callback", True)


def test_racing_drops_hopeless_candidates_quietly(tmp_path):
    noisy = Bowl(noise=0.5, log=tmp_path / "log")
    fitted = search(estimator=noisy, cv=5, n_iter=40, racing=True).fit(X)
    results = fitted.cv_results_
    folds = np.column_stack([results[f"split{k}_test_score"] for k in range(5)])
    dropped = results["n_folds"] < 5
    assert len(logged(tmp_path / "log")) == fitted.n_fits_ == results["n_folds"].sum() < 150
    np.testing.assert_array_equal(np.isnan(folds), np.arange(5) >= results["n_folds"][:, None])
    np.testing.assert_array_equal(np.isnan(results["mean_test_score"]), dropped)
    np.testing.assert_allclose(results["partial_mean_test_score"], np.nanmean(folds, axis=1))
    assert set(results["rank_test_score"][dropped]) == {(~dropped).sum() + 1}
    assert np.isfinite(results["mean_fit_time"]).all()
    assert not dropped[fitted.best_index_]
    assert fitted.best_score_ > -0.2


def test_racing_keeps_a_candidate_that_is_behind_only_by_noise():
    scores = {0: [5, 5, 5], 1: [3, 4, 7], 2: [7, 4, 3], 3: [4.5, 7, 7], 4: [-9, 50, 50]}
    fitted = search(
        {"a": list(scores)},
        scoring=lambda model, X: scores[model.a][int(X[0, 0])],
        cv=[([9], [fold]) for fold in range(3)],
        racing=True,
    ).fit(X)
    assert fitted.cv_results_["n_folds"].tolist() == [3, 3, 3, 3, 1]
    assert fitted.best_params_ == {"a": 3}


def test_racing_with_one_split_or_equal_scores_changes_nothing():
    for settings in ({"cv": [([0], [1])]}, {"scoring": lambda *_: 1.0}):
        assert_same_search(search(**settings).fit(X), search(racing=True, **settings).fit(X))


def test_racing_spends_one_fit_on_a_failing_candidate():
    with pytest.warns(FitFailedWarning):
        fitted = search(estimator=Bowl(fail_above=2), cv=4, n_iter=40, racing=True).fit(X)
    results = fitted.cv_results_
    assert set(results["n_folds"][8:][results["param_a"][8:] > 2]) == {1}
