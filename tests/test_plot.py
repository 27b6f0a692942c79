"""What the pictures show."""

import io
import sys
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.optimize import rosen
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import Ridge
from sklearn.svm import SVR
from toys import Bowl, X, search

from sk_boa import BOAFeatureSelector, Real, benchmarks, boa_minimize, plot

SEARCH_PLOTS = [
    plot.convergence,
    plot.slices,
    plot.importance,
    plot.parallel_coordinates,
    plot.boxes,
]


class Anything(Bowl):
    """Takes parameters of any name, and ignores all but `a` and `b`."""

    def set_params(self, **params):
        vars(self).update(params)
        return self


def drawn(axes):
    """Render, which is when bad mathematical text fails, and return the first axes."""
    ax = np.ravel(axes)[0]
    ax.figure.savefig(io.BytesIO(), format="raw", dpi=30)
    return ax


def labels(texts):
    return [text.get_text() for text in texts]


@pytest.fixture(scope="module")
def awkward():
    space = [
        {
            "a": Real(-5, 5),
            "model": [Ridge(), SVR(), SVR(C=3), None],
            r"$\cost_$": [0.01, 0.1, 1, 10],
        },
        {"a": Real(-5, 5), "_rate": Real(1e-4, 1, log=True), "depth": [None, 2, 5]},
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return search(space, Anything(noise=0.2, fail_above=3), n_iter=40, cv=4, racing=True).fit(X)


@pytest.mark.parametrize("draw", SEARCH_PLOTS)
def test_every_search_draws_and_an_unfitted_one_is_refused(draw, awkward):
    drawn(draw(awkward))
    ax = plt.subplots()[1]
    assert drawn(draw(search({"a": [1]}).fit(X), ax=ax)) is ax
    with pytest.raises(NotFittedError):
        draw(search())
    with pytest.raises(TypeError):
        draw("search")


def test_equal_estimators_in_two_branches_are_one_choice():
    space = [{"a": [1, 2], "model": [Ridge(), None]}, {"b": [1, 2], "model": [Ridge(), None]}]
    (ax,) = plot.slices(search(space, Anything()).fit(X), params=["model"])
    assert labels(ax.get_xticklabels()) == ["None", "Ridge"]


def test_slices(awkward):
    panels = {ax.get_xlabel(): ax for ax in plot.slices(awkward, ax=plt.subplots()[1])}
    scales = {name: ax.get_xscale() for name, ax in panels.items()}
    assert [name for name in sorted(scales) if scales[name] == "log"] == [r"\$\cost_\$", "_rate"]
    assert labels(panels["model"].get_xticklabels()) == ["None", "Ridge", "SVR()", "SVR(C=3)"]
    assert labels(panels["depth"].get_xticklabels()) == ["2", "5", "None"]
    (only,) = plot.slices(awkward, params=["a"])
    assert labels(only.get_legend().get_texts()) == ["candidate", "dropped", "failed", "best"]
    assert (only.lines[0].get_xdata() > 3).all()
    with pytest.raises(ValueError, match=r"params.*'z'"):
        plot.slices(awkward, params=["z"])


@pytest.mark.parametrize("seed", range(3))
def test_importance_ranks_first_the_parameter_that_matters(seed):
    space = {"b": Real(-1.5, -0.5), "idle": Real(0, 1), "kind": list("xyz"), "a": Real(-9, 9)}
    ax = plot.importance(search(space, Anything(), n_iter=30, random_state=seed).fit(X))
    assert labels(ax.get_yticklabels())[0] == "a"
    assert ax.patches[0].get_width() > 0.6


def test_convergence_shows_the_best_so_far(awkward):
    line = plot.convergence(awkward).lines[0]
    np.testing.assert_array_equal(line.get_ydata(), awkward.history_["best_score"])
    selector = BOAFeatureSelector(Bowl(), cv=2).fit(np.hstack([X, X]))
    assert len(plot.convergence(selector).lines[0].get_ydata()) == 3
    result = boa_minimize(rosen, [(-2, 2)] * 2, maxfev=300, n_runs=3, rng=0)
    ax = drawn(plot.convergence(result))
    assert (len(ax.lines), ax.get_yscale()) == (4, "log")
    assert labels(drawn(plot.boxes(result)).get_xticklabels()) == ["adaptive"]


def test_comparisons():
    methods = {"_$mine^$": "iboa", "broken": lambda *_: 1 / 0}
    result = benchmarks.compare(methods, ["booth", "spring"], n_runs=2, maxfev=100, rng=0)
    for problem in (None, "booth"):
        legend = drawn(plot.convergence(result, problem=problem)).get_legend()
        assert labels(legend.get_texts()) == [r"_\$mine^\$", "broken"]
    ticks = drawn(plot.boxes(result, problem="booth")).get_xticklabels()
    assert labels(ticks)[1] == "broken\n(2 missing)"
    with pytest.raises(ValueError, match=r"problem.*'f1'"):
        plot.boxes(result, problem="f1")


def test_swarm():
    truss = benchmarks.get_problem("three_bar_truss")
    assert (
        drawn(plot.swarm(boa_minimize(truss, maxiter=2, rng=0), truss)).get_xlabel() == "outer_area"
    )
    result = boa_minimize(rosen, [(-2, 2)] * 2, maxiter=2, rng=0)
    ax = drawn(plot.swarm(result, rosen, [(-2, 2)] * 2))
    np.testing.assert_array_equal(ax.collections[-2].get_offsets(), result.population)
    with pytest.raises(ValueError, match="2 variables"):
        plot.swarm(result, rosen, [(-2, 2)] * 3)


def test_without_matplotlib_it_names_the_extra(monkeypatch, awkward):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    for draw in SEARCH_PLOTS:
        with pytest.raises(ImportError, match=r"sk-boa\[plot\]"):
            draw(awkward)
