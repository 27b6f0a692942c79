"""Workers that cannot be forked outlive their pool, and bring nothing stale to the next."""

import importlib
import os
import signal
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import psutil
import pytest
import sklearn
from processes import has_ended
from threadpoolctl import threadpool_info, threadpool_limits
from toys import Bowl, X, assert_same_search, logged, python, search, wait_until

from sk_boa._workers import handle, open_pool, value_of
from sk_boa._workers.freshness import Surroundings
from sk_boa._workers.reserve import RESERVE

pytestmark = [
    pytest.mark.skipif(sys.platform == "win32", reason="it sends POSIX signals"),
    pytest.mark.usefixtures("another_thread"),
]


def ask(question, shared=None):
    """The process id of a new pool's one worker, and what `question()` gives there."""
    with open_pool(1, shared, kills=True) as pool:
        (outcome,) = pool.each(lambda *_: (os.getpid(), question()), [None])
    return value_of(outcome)


def test_the_second_search_finds_its_workers_ready(tmp_path):
    with open_pool(2, None) as pool:
        first = {worker.process.pid for worker in pool.workers}
        list(pool.each(lambda *_: None, [0]))  # so one of them may still be starting
    pool.close()
    fitted = search(estimator=Bowl(log=tmp_path / "log"), n_jobs=2).fit(X)
    assert {int(fit[3]) for fit in logged(tmp_path / "log")} <= first
    assert not any(map(has_ended, first))
    assert_same_search(fitted, search().fit(X))


def test_a_worker_that_was_not_ready_for_one_pool_serves_the_next(tmp_path):
    class SlowForOne:
        def __reduce__(self):
            return load_slowly, ()

    def load_slowly():
        try:
            (tmp_path / "first").touch(exist_ok=False)
        except FileExistsError:
            wait_until((tmp_path / "closed").exists)

    with open_pool(2, SlowForOne()) as pool:
        pids = {worker.process.pid for worker in pool.workers}
        list(pool.each(lambda *_: None, [0]))
    (tmp_path / "closed").touch()
    with open_pool(2, "new") as pool:
        wait_until(lambda: not pool.wait() and pool.free == 2)
        answers = set(map(value_of, pool.each(lambda shared, _: (os.getpid(), shared), [0, 1])))
    assert answers == {(pid, "new") for pid in pids}


def test_settings_follow_the_parent_without_a_new_worker():
    def settings():
        try:
            warnings.warn("probe", stacklevel=1)
            raises = False
        except UserWarning:
            raises = True
        threads = {library["num_threads"] for library in threadpool_info()}
        return sklearn.get_config()["assume_finite"], raises, threads

    pid, usual = ask(settings)
    with (
        sklearn.config_context(assume_finite=True),
        warnings.catch_warnings(),
        threadpool_limits(1),
    ):
        warnings.simplefilter("ignore")
        assert ask(settings) == (pid, (True, False, {1}))
    ask(lambda: bool(threadpool_limits(3)))  # a fit that changes them for good
    assert ask(settings) == (pid, usual)
    assert usual[:2] == (False, True)


def test_a_redefined_class_and_a_changed_global_reach_the_same_worker():
    cells, answers = {"__name__": "__main__"}, []
    definition = "class Model:\n    def answer(self): return {} + offset"
    for cell in [f"offset = 0\n{definition.format(1)}", definition.format(2), "offset = 10"]:
        exec(cell, cells)
        answers.append(ask(cells["Model"]().answer))
    assert answers == [(answers[0][0], value) for value in (1, 2, 12)]


@pytest.mark.parametrize("change", ["folder", "environment", "path"])
def test_each_change_of_surroundings_is_noticed(change, tmp_path, monkeypatch):
    before = Surroundings.now()
    assert Surroundings.now() == before
    if change == "folder":
        monkeypatch.chdir(tmp_path)
    elif change == "environment":
        monkeypatch.setenv("SK_BOA_PROBE", "new")
    else:
        monkeypatch.syspath_prepend(tmp_path)
    assert Surroundings.now() != before


def test_a_worker_is_reused_only_with_its_own_share_of_the_cores():
    def threads(*_):
        return os.getenv("POLARS_MAX_THREADS")

    with open_pool(2, None) as pool:
        assert value_of(*pool.each(threads, [0])) == str(max(1, joblib.cpu_count() // 2))
    assert ask(threads)[1] == threads()


def test_an_idle_worker_holds_neither_the_data_nor_what_a_fit_started():
    def parcels(pid):
        maps = psutil.Process(pid).memory_maps()
        return [part.path for part in maps if "/#" in part.path or "(deleted)" in part.path]

    sleeper = [sys.executable, "-c", "import time; time.sleep(600)"]
    with open_pool(1, np.ones(10**6), kills=True) as pool:
        (outcome,) = pool.each(lambda *_: os.spawnv(os.P_NOWAIT, sys.executable, sleeper), [0])
        pid = pool.workers[0].process.pid
        assert sys.platform != "linux" or parcels(pid)
    wait_until(lambda: has_ended(outcome.value) and (sys.platform != "linux" or not parcels(pid)))
    assert ask(int)[0] == pid


def test_a_worker_prints_to_the_present_output(capfd):
    with capfd.disabled():
        pid, _ = ask(int)
    search({"a": [1]}, max_fit_time=60, verbose=2).fit(X)
    assert capfd.readouterr().out.count("[CV] END a=1") == 2
    assert ask(int)[0] == pid


def test_a_dead_idle_worker_is_replaced_by_one_that_outlives_its_thread(capfd):
    dead, _ = ask(int)
    os.kill(dead, signal.SIGKILL)
    with ThreadPoolExecutor(1) as threads:
        pid, _ = threads.submit(ask, int).result()
    assert ask(int)[0] == pid != dead
    assert capfd.readouterr() == ("", "")


def test_searches_in_two_threads_do_not_mix_their_data():
    together = threading.Barrier(2, timeout=90)

    def scores(offset):
        settings = {"scoring": lambda model, X: X.min(), "max_fit_time": 60}
        fitted = search({"a": [0]}, callback=lambda _: together.wait() < 0, **settings)
        return [fitted.fit(X * 0 + offset + turn).best_score_ for turn in range(3)]

    with ThreadPoolExecutor(2) as threads:
        assert list(threads.map(scores, [10, 20])) == [[10, 11, 12], [20, 21, 22]]


@pytest.mark.parametrize(
    "spoil",
    [
        lambda data: setattr(sys, "hoard", data),
        lambda data: os.chdir(os.pardir),
        lambda data: threading.Thread(target=time.sleep, args=(600,)).start(),
    ],
    ids=["data", "folder", "thread"],
)
def test_a_worker_that_a_fit_has_spoilt_leaves(spoil):
    with open_pool(1, np.ones(100), kills=True) as pool:
        (outcome,) = pool.each(lambda data, _: spoil(data) or os.getpid(), [0])
    wait_until(lambda: has_ended(value_of(outcome)))


def test_new_surroundings_and_an_edited_or_reloaded_module_reach_the_workers(tmp_path, monkeypatch):
    def answer():
        return importlib.import_module("changing").ANSWER

    source, data = tmp_path / "changing.py", tmp_path / "data"
    source.write_text("import os; ANSWER = os.getcwd(), os.getenv('SK_BOA_PROBE')")
    ask(int)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SK_BOA_PROBE", "new")
    pid, _ = ask(answer)
    assert ask(answer) == (pid, (os.getcwd(), "new"))

    source.write_text(f"import pathlib; ANSWER = pathlib.Path({str(data)!r}).read_text()")
    data.write_text("edited")
    assert ask(answer)[1] == "edited"  # though the parent has never imported it

    module = importlib.import_module("changing")
    try:
        assert ask(answer)[1] == "edited"
        data.write_text("reloaded")
        importlib.reload(module)
        assert ask(answer)[1] == "reloaded"
    finally:
        del sys.modules["changing"]


def test_a_worker_whose_pool_never_loaded_is_not_kept():
    class Endless:
        def __reduce__(self):
            return time.sleep, (600,)

    with open_pool(1, Endless(), kills=True) as pool:
        pid = pool.workers[0].process.pid
    assert has_ended(pid)


def test_an_idle_worker_leaves(monkeypatch):
    RESERVE.dismiss_all()
    monkeypatch.setattr(handle, "IDLE_SECONDS", 0.1)
    pid, _ = ask(int)
    wait_until(lambda: has_ended(pid))


def test_a_fork_neither_uses_nor_ends_its_parents_workers():
    program = """
import os, sys
from sk_boa._workers import launch, open_pool
launch._has_native_threads = lambda: True
def worker(pool):
    with pool:
        return next(pool.each(lambda *_: os.getpid(), [0])).value
first = worker(open_pool(1, None, kills=True))
if not os.fork():
    with open_pool(1, None, kills=True) as pool:
        sys.exit(pool.workers[0].process.pid == first)
assert os.wait()[1] == 0
pool = open_pool(1, None, kills=True)
if not os.fork():
    sys.exit(pool.close())
assert os.wait()[1] == 0
assert worker(pool) == first
print(first)
"""
    done = python("-W", "error::ResourceWarning", "-c", program)
    assert (done.returncode, done.stderr) == (0, "")
    assert has_ended(int(done.stdout))
