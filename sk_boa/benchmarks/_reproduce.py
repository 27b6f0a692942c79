"""Rerun a paper's protocol for its own methods, beside the published figures."""

from __future__ import annotations

from dataclasses import dataclass, field
from importlib import resources
from typing import Any

import numpy as np
import pandas as pd

from .._minimize.minimize import boa_minimize
from .._optimizers import check_number
from .._seeds import root_seed
from ._batch import run_all
from ._problem import Problem
from ._suites import get_problem, get_suite, look_up

#: The quick setting: its runs, and about the most evaluations in each.
QUICK_RUNS, QUICK_EVALUATIONS = 3, 20_000


@dataclass(frozen=True)
class Protocol:
    """One column of a paper's table, and the method that we take it to be."""

    algorithm: str
    method: str
    population: int
    iterations: int
    options: dict[str, Any] = field(default_factory=dict)
    runs: int = 30
    statistic: str = "mean"
    #: For engineering problems, those that it covers.
    problems: tuple[str, ...] = ()

    def quick_iterations(self) -> int:
        rounds = self.options.get("inner_rounds", 2) * self.options.get("samples", 80)
        cost = {"fa-boa": self.population**2, "boa-ce": self.population + rounds}
        return min(self.iterations, QUICK_EVALUATIONS // cost.get(self.method, self.population))


_ZHANG = {"switch_probability": 0.6, "modality_schedule": "growing"}
_LI = {"constraint_handling": "death", "samples": 100, "inner_rounds": 50}

PROTOCOLS = {
    "boa": [Protocol("BOA", "boa", 50, 10_000)],
    # The paper gives no number of runs; its figures imply ten.
    "iboa": [
        Protocol("IBOA", "iboa", 30, 500, runs=10),
        Protocol("BOA", "lboa", 30, 500, runs=10),
        Protocol("IBOA", "iboa", 30, 100, runs=10, statistic="mean_100_iterations"),
        Protocol("BOA", "lboa", 30, 100, runs=10, statistic="mean_100_iterations"),
    ],
    "fa_boa": [
        Protocol("FA-BOA", "fa-boa", 30, 500),
        Protocol("BOA", "iboa", 30, 500, _ZHANG),
        Protocol("LBOA", "lboa", 30, 500, _ZHANG | {"levy_exponent": 1.0}),
    ],
    "bboa": [Protocol("BBOA", "bboa", 100, 100), Protocol("BOA", "boa", 100, 100)],
    "boa_ce": [Protocol("BOA-CE", "boa-ce", 40, 500), Protocol("BOA", "iboa", 100, 1000)],
    # Where a paper gives no settings for its designs, those of its functions are used.
    "engineering": [
        Protocol("BOA", "boa", 50, 10_000, problems=("spring", "welded_beam", "gear_train")),
        Protocol("FA-BOA", "fa-boa", 60, 1000, problems=("three_bar_truss", "speed_reducer")),
        Protocol(
            "BBOA",
            "bboa",
            100,
            100,
            {"constraint_handling": "static"},
            problems=("spring", "welded_beam", "pressure_vessel"),
        ),
        Protocol("BOA-CE", "boa-ce", 100, 50, _LI, problems=("spring",)),
        Protocol("BOA-CE", "boa-ce", 100, 100, _LI, problems=("welded_beam", "pressure_vessel")),
    ],
}


def reproduce(
    paper: str,
    *,
    n_runs: int | None = None,
    quick: bool = False,
    n_jobs: int | None = None,
    rng: Any = 0,
    disp: bool = False,
) -> pd.DataFrame:
    """Rerun one paper's experiments on its own methods.

    Parameters
    ----------
    paper : {"boa", "iboa", "fa_boa", "bboa", "boa_ce", "engineering"}
        The paper's suite, or all the papers' engineering designs.
    n_runs : int, optional
        Runs of each method on each problem; by default, as in the paper.
    quick : bool, default=False
        Make 3 runs, and cut the iterations to about 20,000 evaluations.
    n_jobs, rng, disp
        As in `compare`. The seed also shifts the functions.

    Returns
    -------
    DataFrame
        A row per problem and algorithm, with the ``published`` figure, its ``flag``
        ("impossible", "suspect" or empty) and ``note``, and the runs and budget used.
        For functions, ``ours`` and ``ours_shifted`` are mean values. For designs,
        ``ours`` is the best feasible value, and the published design is re-evaluated.
        ``attrs["interrupted"]`` says whether Ctrl-C cut it short.

    Examples
    --------
    >>> from sk_boa.benchmarks import reproduce
    >>> table = reproduce("bboa", n_runs=1)
    >>> sphere = table.iloc[0]
    >>> sphere["function"], sphere["algorithm"], float(sphere["published"]) < 1e-20
    ('sphere', 'BBOA', True)
    """
    paper = look_up("paper", paper, PROTOCOLS)
    if n_runs is not None:
        n_runs = check_number("n_runs", n_runs, 1, 100_000, whole=True)
    root = root_seed("rng", rng)
    plain, moved = get_suite(paper), get_suite(paper, shift=root)
    cells = [
        (protocol, label, protocol.quick_iterations() if quick else protocol.iterations)
        for protocol in PROTOCOLS[paper]
        for label in protocol.problems or plain
    ]
    keys, calls = [], []
    for cell, (protocol, label, iterations) in enumerate(cells):
        problems = [plain[label], moved[label]] if moved[label].shifted else [plain[label]]
        for run in range(n_runs or (QUICK_RUNS if quick else protocol.runs)):
            keys += [(cell, problem.shifted) for problem in problems]
            calls += [(protocol, problem, iterations, [root, cell, run]) for problem in problems]
    results, interrupted = run_all(_run, calls, n_jobs, disp)
    found: dict[tuple[int, bool], list[tuple[float, int]]] = {}
    for number, result in results.items():
        found.setdefault(keys[number], []).append(result)

    with resources.files(__package__).joinpath("published.csv").open(encoding="utf-8") as file:
        figures = pd.read_csv(file, keep_default_na=False).query("suite == @paper")
    rows = []
    for cell, (protocol, label, iterations) in enumerate(cells):
        if (cell, False) not in found:
            continue
        values, counts = np.array(found[cell, False]).T
        mine = figures[figures["algorithm"] == protocol.algorithm]
        if paper == "engineering":
            row = _design_row(protocol, mine[mine["function"] == label], values)
        else:
            row = _function_row(protocol, mine[mine["label"] == label], values)
            shifted = [value for value, _ in found.get((cell, True), [(np.nan, 0)])]
            row["ours_shifted"] = np.mean(shifted)
        note = row.pop("note")
        tag = note.partition(":")[0]
        row |= {"minimum": plain[label].optimum, "runs": len(values), "iterations": iterations}
        row["evaluations"] = round(counts.mean())
        rows.append(row | {"flag": tag if tag in ("impossible", "suspect") else "", "note": note})
    table = pd.DataFrame(rows)
    table.attrs["interrupted"] = interrupted
    return table


def _run(protocol: Protocol, problem: Problem, iterations: int, seed: Any) -> tuple[float, int]:
    result = boa_minimize(
        problem,
        method=protocol.method,
        options=protocol.options,
        population_size=protocol.population,
        maxiter=iterations,
        init="random",
        rng=seed,
    )
    return (np.inf if result.get("maxcv") else result.fun), result.nfev


def _published(protocol: Protocol, figure: pd.Series) -> dict[str, Any]:
    return {
        "label": figure["label"],
        "function": figure["function"],
        "algorithm": protocol.algorithm,
        "method": protocol.method,
        "published": figure["value"],
        "note": figure["note"],
    }


def _function_row(protocol: Protocol, figures: pd.DataFrame, values: Any) -> dict[str, Any]:
    by_statistic = figures.set_index("statistic")
    return _published(protocol, by_statistic.loc[protocol.statistic]) | {
        "published_sd": by_statistic.loc[protocol.statistic.replace("mean", "sd"), "value"],
        "ours": values.mean(),
        "ours_sd": values.std(ddof=1) if len(values) > 1 else np.nan,
    }


def _design_row(protocol: Protocol, figures: pd.DataFrame, values: Any) -> dict[str, Any]:
    by_statistic = figures.set_index("statistic")
    problem = get_problem(figures["function"].iloc[0])
    design = [by_statistic.loc[f"x{i + 1}", "value"] for i in range(problem.dim)]
    return _published(protocol, by_statistic.loc["best"]) | {
        "design_value": problem(design),
        "design_violation": problem.constraint_values(design).max(initial=0),
        "ours": values.min(),
    }
