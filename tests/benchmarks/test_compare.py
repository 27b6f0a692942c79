"""`compare`, its statistics, and `reproduce`."""

import itertools
import random
import sys
from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sk_boa.benchmarks import Problem, compare, get_problem, reproduce

LINE = Problem("line", lambda x: x[0], [(0, 1000)], optimum=0)


def scripted(*values):
    """An optimiser whose runs on LINE end at these values in turn."""
    upcoming = itertools.cycle(values)
    return lambda func, bounds, maxfev, rng: func([next(upcoming)])


@pytest.mark.parametrize(
    ("package", "names"),
    [
        ("scipy", "random scipy-de adaptive bboa"),
        ("cma", "pycma"),
        ("niapy", "abc cs de fa ga mbo pso gwo ba"),
        ("opytimizer", "woa goa csa ssa"),
    ],
)
def test_rivals_spend_the_budget_repeatably_and_quietly(
    package, names, tmp_path, monkeypatch, capfd
):
    if not find_spec(package):
        pytest.skip(f"{package} is not installed")
    monkeypatch.chdir(tmp_path)
    problems = [get_problem("quartic_noise", dim=3), "welded_beam"]
    states = np.random.get_state(), random.getstate()
    first, second = (compare(names.split(), problems, n_runs=2, maxfev=211, rng=0) for _ in "12")
    np.testing.assert_equal((np.random.get_state(), random.getstate()), states)
    assert first.runs["message"].tolist() == [""] * len(first.runs)
    assert set(first.runs["nfev"]) == {211}
    pd.testing.assert_frame_equal(first.curves, second.curves)
    noisy = first.runs.query("problem == 'quartic_noise'")
    assert set(noisy.groupby("method")["value"].nunique()) == {2}
    assert (first.runs.query("problem == 'welded_beam'")["value"] > 1.7248).all()
    assert capfd.readouterr() == ("", "")
    assert not list(tmp_path.iterdir())


def test_results_depend_on_neither_the_jobs_nor_the_other_methods():
    def global_draws(func, bounds, maxfev, rng):
        func(np.random.uniform(*bounds.T))

    settings = {"problems": ["booth"], "n_runs": 3, "maxfev": 100, "rng": 1}
    alone = compare([global_draws], **settings).runs
    together = compare(["iboa", global_draws], n_jobs=2, **settings).runs
    assert alone["value"].tolist() == together.query("method == 'global_draws'")["value"].tolist()


def test_the_budget_and_the_box_are_enforced_and_crashes_are_recorded():
    def greedy(func, bounds, maxfev, rng):
        try:
            func(np.arange(100.0, 0, -1)[None])
        except Exception:
            func([0])

    def crashing(func, bounds, maxfev, rng):
        func([0])
        raise OSError("boom")

    methods = {"greedy": greedy, "outside": scripted(-5), "crash": crashing, "idle": lambda *_: 0}
    result = compare(methods, [LINE], n_runs=1, maxfev=10)
    np.testing.assert_array_equal(result.runs["value"], [91, 0, np.nan, np.nan])
    assert result.runs["failed"].tolist() == [False, False, True, True]
    assert result.runs["message"][2] == "OSError: boom"
    assert result.friedman["mean_rank"].tolist() == [1, 2, 3.5, 3.5]
    assert result.curves.query("method == 'greedy'")["error"].tolist() == list(range(100, 90, -1))


def test_statistics_match_scipy():
    a, b, c = np.random.default_rng(0).uniform(0, 50, (3, 12)) + np.array([[0], [60], [4]])
    methods = {"a": scripted(*a), "b": scripted(*b), "c": scripted(*c)}
    result = compare(methods, {"one": LINE, "two": LINE}, n_runs=6, maxfev=1)
    a, b, c = a[::2], b[::2], c[::2]  # the runs on the first problem
    row = result.summary.iloc[0]
    assert (row["best"], row["median"], row["sd"]) == pytest.approx(
        (min(a), np.median(a), a.std(ddof=1))
    )
    for name, test in (("signed-rank", stats.wilcoxon), ("rank-sum", stats.mannwhitneyu)):
        rows = result.wilcoxon.query(f"problem == 'one' and test == {name!r}")
        p = np.array([test(*pair).pvalue for pair in ((a, b), (a, c), (b, c))])
        np.testing.assert_allclose(rows["p_value"], p)
        np.testing.assert_allclose(rows["p_holm"], [3 * p[0], p[1], 3 * p[0]])
    wins = result.wins("b").query("test == 'rank-sum'")
    assert wins[["other", "win", "tie", "loss"]].values.tolist() == [["a", 0, 0, 2], ["c", 0, 0, 2]]
    medians = result.summary.pivot(index="method", columns="problem", values="median").to_numpy()
    assert result.friedman["p_value"][0] == pytest.approx(stats.friedmanchisquare(*medians).pvalue)


def test_ties_and_all_equal_samples():
    methods = {"a": scripted(0), "b": scripted(1e-12), "c": scripted(0)}
    result = compare(methods, {"one": LINE, "two": LINE}, n_runs=5, maxfev=1)
    assert set(result.wilcoxon["p_holm"]) == set(result.friedman["p_value"]) == {1}
    assert set(result.wins()["tie"]) == set(result.friedman["mean_rank"]) == {2}


def test_ctrl_c_keeps_the_finished_runs():
    def impatient(func, bounds, maxfev, rng):
        raise KeyboardInterrupt

    with pytest.warns(UserWarning, match="1 finished runs of 6"):
        result = compare(["random", impatient], [LINE], n_runs=3, maxfev=5)
    assert result.interrupted
    assert result.summary["method"].tolist() == ["random"]


def test_bad_requests_raise_before_any_run(monkeypatch):
    def never(*arguments):
        pytest.fail("a run was started")

    monkeypatch.setitem(sys.modules, "niapy", None)
    with pytest.raises(ImportError, match=r"'pso' needs niapy.*\[rivals\]"):
        compare([never, "pso"], "bboa")
    for methods, problems, message in [
        ([never, "adaptiv"], "bboa", "Did you mean adaptive"),
        ([never], "sphear", "Did you mean sphere"),
        ([never, never], "bboa", "twice"),
        ([], "bboa", "methods must not be empty"),
    ]:
        with pytest.raises(ValueError, match=message):
            compare(methods, problems)


def test_reproduce_marks_impossible_figures():
    table = reproduce("iboa", n_runs=1).query("algorithm == 'IBOA' and iterations == 500")
    rows = table.set_index("function")
    assert rows.loc["easom", "flag"] == "impossible"
    assert np.isnan(rows.loc["schwefel_2_26", "ours_shifted"])
    assert rows.loc["sphere", "ours"] < 1e-9 < 1e4 < rows.loc["sphere", "ours_shifted"]
    assert set(rows["evaluations"]) == {30 * 501}


def test_reproduce_evaluates_the_published_designs():
    rows = reproduce("engineering", n_runs=1, quick=True).set_index(["algorithm", "function"])
    spring = rows.loc["BOA", "spring"]
    assert (spring["published"], spring["flag"]) == (0.0119656, "impossible")
    assert spring["design_value"] == pytest.approx(0.0131731, abs=1e-7)
    assert spring["design_violation"] == pytest.approx(0.0272, abs=1e-4)
    assert (rows["ours"] >= rows["minimum"] * (1 - 1e-9)).all()


def test_reproduce_reads_each_paper_its_own_way():
    rows = reproduce("boa", n_runs=1, quick=True).set_index("function")
    assert set(rows["acceptance"]) == {"always"}
    assert rows.loc["sphere", "ours"] != rows.loc["sphere", "ours_greedy"]
    assert rows["ours_greedy"].notna().all()


def test_reproduce_runs_and_ranks_the_rivals(monkeypatch):
    pytest.importorskip("niapy")
    monkeypatch.setattr("sk_boa.benchmarks._lab.protocols.QUICK_EVALUATIONS", 120)
    table = reproduce("iboa", n_runs=1, quick=True, rivals=True)
    booth = table.query("function == 'booth'").set_index("column").iloc[2:]
    assert booth["published"].tolist() == pytest.approx([1.99e-3, 0.155, 2.07e4, 4.64e-10, 4.68e-9])
    assert booth["published_rank"].tolist() == [3, 4, 5, 1, 2]
    assert booth["rank"].tolist() == booth["ours"].rank().tolist()
    assert booth["outcome"].tolist() == ["", "tie", "tie", "tie", "tie"]
    ends = table.attrs["comparison"].curves.query("problem == 'f1'").groupby("method")["error"]
    np.testing.assert_allclose(ends.last()[booth.index], booth["ours"])
