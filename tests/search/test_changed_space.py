"""A checkpoint outlives a change of space."""

import shutil
from pathlib import Path

import fake_clock
import numpy as np
import pytest
from fake_clock import Costly
from sklearn.datasets import load_iris
from sklearn.model_selection import KFold
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from toys import Bowl, X, assert_same_search, column, logged, search

from sk_boa import BOASearchCV, BOATimedSearchCV, Real, load_checkpoint

SAVED = Path(__file__).with_name("saved")
IRIS = load_iris(return_X_y=True)
#: The stored fits that a resumed search makes again, to see that they still hold.
CHECKS = 2


@pytest.fixture
def log(tmp_path):
    return tmp_path / "log"


@pytest.fixture
def run(tmp_path, log):
    """Search a space with the one checkpoint, and give the search and the fits that it made."""

    def run(space, data=X, **settings):
        before = len(logged(log))
        fitted = search(space, Bowl(noise=0.1, log=log), checkpoint=tmp_path / "db", **settings)
        return fitted.fit(data), len(logged(log)) - before

    return run


def test_a_wider_grid_pays_only_for_its_new_points(run):
    run({"a": [1, 2, 3]})
    wider = {"a": [0, 1, 2, 3, 4]}
    fitted, n_fits = run(wider)
    assert n_fits == 2 * 2 + CHECKS
    assert_same_search(fitted, search(wider, Bowl(noise=0.1)).fit(X))
    assert run(wider)[1] == CHECKS
    assert run({"a": [1, 2, 3]})[1] == CHECKS


def test_a_wider_range_goes_on_from_the_stored_candidates(run):
    first, _ = run({"a": Real(0, 1)}, n_iter=6)
    second, n_fits = run({"a": Real(0, 5)}, n_iter=10)
    assert column(second, "a")[:6] == column(first, "a")
    assert n_fits == 4 * 2 + CHECKS


def test_a_narrower_space_leaves_out_what_it_does_not_hold(run):
    run({"a": Real(-5, 5)}, n_iter=12)
    fitted, _ = run({"a": Real(-5, 0)}, n_iter=12)
    assert max(column(fitted, "a")) <= 0


def test_it_warns_if_the_stored_candidates_leave_no_room(run):
    run({"a": Real(0, 1)}, n_iter=6)
    with pytest.warns(UserWarning, match="fill n_iter=6"):
        run({"a": Real(0, 5)}, n_iter=6)


def test_shuffled_folds_come_along(run):
    first, _ = run({"a": [1, 2]}, cv=KFold(2, shuffle=True), random_state=None)
    second, n_fits = run({"a": [1, 2, 3]}, cv=KFold(2, shuffle=True), random_state=None)
    assert n_fits == 2 + CHECKS
    scores = [fitted.cv_results_["split0_test_score"][:2] for fitted in (first, second)]
    np.testing.assert_array_equal(*scores)


@pytest.mark.filterwarnings("ignore:The checkpoint .* do not apply")
@pytest.mark.parametrize(
    ("old", "new"),
    [(1, 1.0), (1, True), ("1", 1), (StandardScaler(), "StandardScaler()"), ({1: 2}, {"1": 2})],
)
def test_values_that_only_look_alike_are_fitted_again(run, old, new):
    run({"other": [old]})
    assert run({"other": [new, "more"]})[1] == 4


def test_other_data_are_still_a_new_search(run):
    run({"a": [1, 2]})
    with pytest.warns(UserWarning, match="do not apply"):
        assert run({"a": [1, 2, 3]}, data=X + 1)[1] == 6


def test_a_changed_global_is_still_found(run, monkeypatch):
    run({"a": [1, 2]})
    monkeypatch.setattr(np, "sin", np.cos)
    with pytest.warns(UserWarning, match="do not apply"):
        fitted, _ = run({"a": [1, 2, 3]})
    assert_same_search(fitted, search({"a": [1, 2, 3]}, Bowl(noise=0.1)).fit(X))


def test_a_timed_search_keeps_its_fits_too(monkeypatch, tmp_path):
    fake_clock.install(monkeypatch, tmp_path)
    rows, settings = np.arange(500.0)[:, None], {"time_budget": 30, "checkpoint": tmp_path / "db"}
    first, second = (
        BOATimedSearchCV(Costly(fixed=1), {"a": Real(0, top)}, **settings).fit(rows, rows[:, 0] % 2)
        for top in (1, 5)
    )
    assert set(column(first, "a")) < set(column(second, "a"))
    assert second.best_params_["a"] > 1


def test_an_earlier_releases_auto_search_resumes_with_every_candidate(tmp_path):
    path = shutil.copy(SAVED / "checkpoint_2_auto.db", tmp_path)
    stored = load_checkpoint(path).groupby("candidate")
    fitted = BOASearchCV(SVC(), "auto", n_iter=9, cv=2, checkpoint=path)
    fitted.fit(IRIS[0] * 1000, IRIS[1])
    kept = [fitted.cv_results_["params"].index(params) for params in stored["params"].first()]
    assert len(kept) == 6
    # Equal times show that these were not fitted again.
    np.testing.assert_allclose(fitted.cv_results_["mean_fit_time"][kept], stored["fit_time"].mean())
    assert fitted.best_score_ >= fitted.baseline_score_ > 0.9
