"""Which waiting task a worker gets, and quick fits that go out several at once."""

import pytest
from sklearn.exceptions import FitFailedWarning
from toys import Moody, X, assert_same_search, search

from sk_boa._search.fitting import backlog
from sk_boa._search.fitting.backlog import Backlog, Ticket
from sk_boa._search.fitting.request import request_for
from sk_boa._search.records import FitSpec
from sk_boa._search.space.candidate import Candidate


def line(first_step, n_candidates, n_folds, start_by=None):
    waiting = Backlog(first_step)
    for number in range(n_candidates):
        candidate = Candidate(number, "", {"model__a": number})
        for fold in range(n_folds):
            waiting.add(Ticket(request_for(FitSpec(candidate, fold, start_by=start_by))))
    return waiting


def folds_by_worker(waiting):
    folds = [set(), set()]
    for turn in range(len(waiting)):
        folds[turn % 2].add(waiting.take(turn % 2).first.spec.fold)
    return folds


def test_workers_keep_to_the_folds_whose_leading_steps_they_hold():
    assert folds_by_worker(line("scale", 6, 4)) == [{0, 2}, {1, 3}]
    for in_order in (line(None, 6, 3), line("scale", 6, 3, start_by=9.0)):
        assert folds_by_worker(in_order) == [{0, 1, 2}] * 2


@pytest.mark.parametrize(
    ("seconds", "waiting", "workers", "size"),
    [
        (0.009, 100, 2, 11),
        (0.009, 12, 2, 3),
        (0.009, 4, 2, 0),
        (0.06, 100, 2, 0),
        (0.009, 100, 1, 0),
    ],
)
def test_only_quick_fits_are_bundled_and_never_the_last(seconds, waiting, workers, size):
    tasks = line(None, waiting, 1)
    tasks.note_times([seconds] * 4)
    assert len(tasks.take_bundle(0, workers)) == size
    assert len(tasks) == waiting - size


@pytest.mark.filterwarnings("ignore:One or more of the test scores")
@pytest.mark.parametrize("mood", ["die", "raise"])
def test_a_fit_that_fails_in_a_bundle_fails_alone(mood, monkeypatch):
    monkeypatch.setattr(backlog, "BUNDLE_SECONDS", 1e6)
    grid = {"a": range(40)}
    with pytest.warns(FitFailedWarning):
        fitted, alone = (
            search(grid, Moody(moods={4: mood}), n_iter=40, n_jobs=2, max_fit_time=limit).fit(X)
            for limit in (None, 600)
        )
    assert list(fitted.history_.query("status == 'failed'").index) == [4]
    assert_same_search(fitted, alone)
