"""Rerun a paper's experiments, beside the published figures."""

from __future__ import annotations

import time
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._extras import require
from ..._minimize.minimize import boa_minimize
from ..._optimizers import Array, check_number
from ..._seeds import root_seed
from ..._workers import check_jobs
from .._problems.problem import Problem
from .._problems.suites import get_suite, look_up
from .batch import run_all
from .comparison import Comparison
from .figures import Published, with_ranks
from .one_run import Run, counts_up_to, crashed_run, row_of, run_method
from .protocols import PROTOCOLS, QUICK_RUNS, RIVAL_PROTOCOLS, Protocol
from .rivals import RIVALS


def reproduce(
    paper: str,
    *,
    n_runs: int | None = None,
    quick: bool = False,
    rivals: bool = False,
    n_jobs: int | None = None,
    rng: Any = 0,
    disp: bool = False,
) -> pd.DataFrame:
    """Rerun one paper's experiments, under that paper's reading of which moves are kept.

    Parameters
    ----------
    paper : {"boa", "iboa", "fa_boa", "bboa", "boa_ce", "engineering"}
        The paper's suite, or all the papers' engineering designs.
    n_runs : int, optional
        Runs of each method on each problem; by default, as in the paper.
    quick : bool, default=False
        Make 3 runs, and cut the iterations to about 20,000 evaluations.
    rivals : bool, default=False
        Also run the other optimisers in the paper's table, which needs the ``rivals`` extra.
        ``attrs["comparison"]`` is then a `Comparison` of the unshifted runs, for `plot`.
    n_jobs, rng, disp
        As in `compare`. The seed also shifts the functions.

    Returns
    -------
    DataFrame
        A row per problem and algorithm, with the ``published`` figure, its ``flag``
        ("impossible", "suspect" or empty) and ``note``, and the runs and budget used.
        For functions, ``ours`` and ``ours_shifted`` are mean values. For designs,
        ``ours`` is the best feasible value, and the published design is re-evaluated.
        Where ``acceptance`` is "always", ``ours_greedy`` is the figure under the other reading.
        Functions also have ``published_rank``, ``rank`` and ``rank_shifted``, and the
        ``p_value`` and ``outcome`` of the paper's own method against each row, by Wilcoxon's
        rank-sum test. ``attrs["interrupted"]`` says whether Ctrl-C cut it short.

    Examples
    --------
    >>> from sk_boa.benchmarks import reproduce
    >>> table = reproduce("bboa", n_runs=1)
    >>> sphere = table.iloc[0]
    >>> sphere["function"], sphere["algorithm"], float(sphere["published"]) < 1e-20
    ('sphere', 'BBOA', True)
    """
    table, comparison = rerun(paper, n_runs, quick, rivals, n_jobs, rng, disp)
    if rivals:
        table.attrs["comparison"] = comparison
    return table


def rerun(
    paper: str,
    n_runs: int | None,
    quick: bool,
    rivals: bool,
    n_jobs: int | None,
    rng: Any,
    disp: bool,
) -> tuple[pd.DataFrame, Comparison]:
    paper, n_jobs = look_up("paper", paper, PROTOCOLS), check_jobs("n_jobs", n_jobs)
    if n_runs is not None:
        n_runs = check_number("n_runs", n_runs, 1, 100_000, whole=True)
    root = root_seed("rng", rng)
    plain, moved = get_suite(paper), get_suite(paper, shift=root)
    protocols = _protocols(paper, n_runs, quick, rivals)
    cells = [(protocol, label) for protocol in protocols for label in protocol.problems or plain]
    counts = counts_up_to(max(p.population * (p.iterations + 1) for p in protocols))

    keys, calls = [], []
    for cell, (protocol, label) in enumerate(cells):
        forms = {"plain": (protocol, plain[label])}
        if moved[label].shifted:
            forms["shifted"] = protocol, moved[label]
        if protocol.acceptance == "always":
            greedy = replace(protocol, options=protocol.options | {"acceptance": "greedy"})
            forms["greedy"] = greedy, plain[label]
        for run in range(protocol.runs):
            keys += [(cell, form) for form in forms]
            calls += [(*form, counts, [root, cell, run]) for form in forms.values()]
    results, interrupted = run_all(_run, calls, n_jobs, disp, crashed_run(counts))
    found: dict[tuple[int, str], list[Run]] = {}
    for number, result in results.items():
        found.setdefault(keys[number], []).append(result)

    table = _table(paper, cells, found, plain)
    table.attrs["interrupted"] = interrupted
    runs, curves = [], []
    for cell, (protocol, label) in enumerate(cells):
        for number, (row, curve) in enumerate(found.get((cell, "plain"), [])):
            runs.append({"method": protocol.title, "problem": label, "run": number} | row)
            curves.append(curve)
    optima = {label: problem.optimum for label, problem in plain.items()}
    return table, Comparison(pd.DataFrame(runs), counts, np.array(curves), optima, interrupted)


def _protocols(paper: str, n_runs: int | None, quick: bool, rivals: bool) -> list[Protocol]:
    others = RIVAL_PROTOCOLS[paper] if rivals else []
    for protocol in others:
        require(str(RIVALS[protocol.method].package), "rivals", f"The rival {protocol.algorithm}")
    return [
        replace(
            protocol,
            iterations=protocol.quick_iterations() if quick else protocol.iterations,
            runs=n_runs or (QUICK_RUNS if quick else protocol.runs),
        )
        for protocol in [*PROTOCOLS[paper], *others]
    ]


def _run(protocol: Protocol, problem: Problem, counts: Array, seed: list[int]) -> Run:
    if not protocol.acceptance:
        budget = protocol.population * (protocol.iterations + 1)
        return run_method(RIVALS[protocol.method].run, problem, budget, counts, seed)
    started = time.perf_counter()
    result = boa_minimize(
        problem,
        method=protocol.method,
        options=protocol.options,
        population_size=protocol.population,
        maxiter=protocol.iterations,
        init="random",
        rng=seed,
    )
    row = row_of(result.fun, not result.get("maxcv"), result.nfev, time.perf_counter() - started)
    # The papers draw curves by iteration, and some methods' iterations cost more than others'.
    pace = max(result.nfev / (protocol.population * (protocol.iterations + 1)), 1)
    reached = np.searchsorted(result.history[:, 0], counts * pace, side="right")
    return row, np.append(np.inf, result.history[:, 1])[reached]


def _values(runs: list[Run]) -> Array:
    """Failed runs are left out, unless all failed. An infeasible one counts as infinite."""
    kept = [row["value"] if row["feasible"] else np.inf for row, _ in runs if not row["failed"]]
    return np.array(kept or [np.nan])


def _table(
    paper: str,
    cells: list[tuple[Protocol, str]],
    found: dict[tuple[int, str], list[Run]],
    problems: dict[str, Problem],
) -> pd.DataFrame:
    published, rows, samples, groups = Published(paper), [], [], []
    for cell, (protocol, label) in enumerate(cells):
        if not (runs := found.get((cell, "plain"))):
            continue
        shifted, greedy = (_values(found.get((cell, form), [])) for form in ("shifted", "greedy"))
        values = _values(runs)
        if paper == "engineering":
            row = published.design_row(protocol, label, values) | {"ours_greedy": greedy.min()}
        else:
            row = published.function_row(protocol, label, values)
            row |= {"ours_shifted": shifted.mean(), "ours_greedy": greedy.mean()}
        note = row.pop("note")
        tag = note.partition(":")[0]
        row |= {
            "acceptance": protocol.acceptance,
            "minimum": problems[label].optimum,
            "runs": sum(not run["failed"] for run, _ in runs),
            "iterations": protocol.iterations,
            "evaluations": round(np.mean([run["nfev"] for run, _ in runs])),
            "flag": tag if tag in ("impossible", "suspect") else "",
        }
        rows.append(row | {"note": note, "column": protocol.title})
        samples.append(values)
        groups.append(f"{label} {protocol.statistic}")
    table = pd.DataFrame(rows)
    return table if paper == "engineering" else with_ranks(table, samples, groups)
