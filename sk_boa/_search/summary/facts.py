"""Gather what a summary says. The text and the HTML only lay it out."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._types import Params, Value
from ..space.axes import identity, is_number
from ..space.space import Space
from .branches import branches_of, coverage
from .candidates import Candidates
from .comparison import find_ties, overlap_of
from .edges import Edge, edges_among
from .names import final_model, metric_title, model_name, short_names, show

#: The leaderboard's own columns, before the parameters. Only a timed search has `n_rows`.
COLUMNS = ("rank", "score", "std", "n_folds", "n_rows", "seconds", "model")
MODEL_COLUMNS = ("model", "best_score", "candidates", "seconds", "weight")


@dataclass(frozen=True)
class Facts:
    search_name: str
    metric: str
    #: Both are indexed by the rows of `cv_results_`.
    leaderboard: pd.DataFrame
    ties: pd.DataFrame
    models: pd.DataFrame
    edges: list[Edge]
    #: The winner's row, and its parameters by their short names.
    winner: int
    winner_params: Params
    #: Whether a function in `refit` chose the winner.
    is_chosen_by_function: bool
    baseline: float
    #: The row of the estimator as given, if it was a candidate.
    given: int | None
    failed: frozenset[int]
    #: The others that were measured as fully as the winner, and those that were measured less.
    n_rivals: int
    n_thinner: int
    #: The points of a finite space that were tried, and all that it has.
    coverage: tuple[int, int] | None
    is_constrained: bool
    n_fits: int
    n_shared_fits: int
    #: The members of the ensemble; 0 if there is none.
    n_members: int
    stop_reason: str


def gather(search: Value) -> Facts:
    candidates, space = Candidates.of(search), search._space()
    rows, winner = candidates.params, candidates.winner
    branches = branches_of(space, rows)
    names = _shown_names(search.estimator, rows)
    board = _leaderboard(search, candidates, names)
    is_tied = find_ties(candidates, overlap_of(search))
    is_level = candidates.measured_like(winner)
    worked_out = getattr(search, "_worked_out", ())
    # Earlier releases did not keep the ready-made space, and theirs may have been another.
    is_known = not space.is_ready_made or hasattr(search, "_ready_space")
    return Facts(
        search_name=type(search).__name__,
        metric=metric_title(search, candidates.metric, rows[winner]),
        leaderboard=board,
        ties=board[is_tied[board.index]],
        models=_models(search, space, board, branches),
        edges=edges_among(search, candidates, space, branches),
        winner=winner,
        winner_params={names[k]: value for k, value in rows[winner].items() if k in names},
        is_chosen_by_function=callable(search.refit),
        baseline=float(getattr(search, "baseline_score_", math.nan)),
        given=_given_row(space, rows) if is_known else None,
        failed=frozenset(np.flatnonzero(candidates.failed).tolist()),
        n_rivals=int(np.delete(is_level, winner).sum()),
        n_thinner=int((~is_level & ~candidates.failed).sum()),
        coverage=coverage(space, rows, branches, worked_out) if is_known else None,
        is_constrained=space.constrained,
        n_fits=search.n_fits_,
        n_shared_fits=getattr(search, "n_shared_fits_", 0),
        n_members=len(search.ensemble_.weights_) if hasattr(search, "ensemble_") else 0,
        stop_reason=search.stop_reason_,
    )


def _given_row(space: Space, rows: list[Params]) -> int | None:
    if not space.is_ready_made or (given := space.as_given()).is_reference:
        return None
    key = identity(given.params)
    return next((row for row, params in enumerate(rows) if identity(params) == key), None)


def _shown_names(estimator: Value, rows: list[Params]) -> dict[str, str]:
    """The column of each parameter, but for a choice of model that its class tells in full."""
    choices: dict[str, dict[type, set[int]]] = {}
    for row in rows:
        model, chosen_by = final_model(estimator, row)
        for name in chosen_by:
            choices.setdefault(name, {}).setdefault(type(model), set()).add(id(row[name]))
    by_id = {id(row[name]): row[name] for row in rows for name in choices if name in row}
    told = {
        name
        for name, classes in choices.items()
        if all(len({repr(by_id[key]) for key in same}) == 1 for same in classes.values())
    }
    return short_names([{k: v for k, v in row.items() if k not in told} for row in rows], COLUMNS)


def _leaderboard(search: Value, candidates: Candidates, names: dict[str, str]) -> pd.DataFrame:
    columns: Params = {
        "rank": candidates.ranks,
        "score": candidates.scores,
        "std": candidates.spreads,
        "n_folds": candidates.n_folds,
        "n_rows": candidates.n_rows,
        "seconds": candidates.seconds,
        "model": [model_name(search.estimator, row) for row in candidates.params],
    }
    if "n_rows" not in search.cv_results_:
        del columns["n_rows"]
    rows = [{names[k]: v for k, v in row.items() if k in names} for row in candidates.params]
    for name in dict.fromkeys(names.values()):
        columns[name] = _column([row.get(name, math.nan) for row in rows])
    return pd.DataFrame(columns).iloc[candidates.in_rank_order()]


def _column(values: list[Value]) -> pd.Series:
    """Numbers of one type get their dtype. Anything else, such as None or a tuple, stays itself."""
    cells = np.empty(len(values), dtype=object)
    for place, value in enumerate(values):
        cells[place] = value
    column = pd.Series(cells, dtype=object)
    is_real = all(isinstance(value, float) for value in values)
    is_whole = all(is_number(value) and not isinstance(value, float) for value in values)
    return column.infer_objects() if is_real or is_whole else column


def _models(
    search: Value, space: Space, board: pd.DataFrame, branches: list[int | None]
) -> pd.DataFrame:
    """A row for each branch, in the order of their best candidates; none for a plain space."""
    if len(space.branches) == 1:
        return pd.DataFrame(columns=list(MODEL_COLUMNS))
    rows: dict[int, list[int]] = {}
    for row in board.index:
        if (branch := branches[row]) is not None:
            rows.setdefault(branch, []).append(row)
    order = [*rows, *(branch for branch in range(len(space.branches)) if branch not in rows)]
    labels, weights = _branch_labels(space), _weights(search, space)
    records = [
        (
            labels[branch],
            board.at[rows[branch][0], "score"] if branch in rows else math.nan,
            len(rows.get(branch, [])),
            board["seconds"].loc[rows.get(branch, [])].sum(),
            weights[branch],
        )
        for branch in order
    ]
    return pd.DataFrame(records, columns=list(MODEL_COLUMNS), index=pd.Index(order, name="branch"))


def _weights(search: Value, space: Space) -> list[float]:
    if not hasattr(search, "ensemble_"):
        return [math.nan] * len(space.branches)
    ensemble, weights = search.ensemble_, [0.0] * len(space.branches)
    for branch, weight in zip(branches_of(space, ensemble.params_), ensemble.weights_, strict=True):
        if branch is not None:
            weights[branch] += float(weight)
    return weights


def _branch_labels(space: Space) -> list[str]:
    """Each branch's models, with the fixed values that tell it from others of the same models."""
    titles, fixed = [], []
    for branch in space.branches:
        first = {name: axis.value(next(iter(axis.tokens()))) for name, axis in branch.items()}
        chosen_by = final_model(space.estimator, first)[1]
        options = [
            first | {name: branch[name].value(token)}
            for name in chosen_by
            for token in branch[name].tokens()
        ]
        models = (model_name(space.estimator, params) for params in options or [first])
        titles.append(" or ".join(dict.fromkeys(models)))
        fixed.append({k: v for k, v in first.items() if branch[k].size == 1 and k not in chosen_by})
    n_titled = Counter(titles)
    pairs = list(zip(titles, fixed, strict=True))
    n_having = Counter((title, k, identity(v)) for title, own in pairs for k, v in own.items())
    labels = []
    for title, own in pairs:
        telling = [k for k, v in own.items() if n_having[title, k, identity(v)] < n_titled[title]]
        settings = ", ".join(f"{k.rpartition('__')[2]}={show(own[k])}" for k in telling)
        labels.append(f"{title} ({settings})" if settings else title)
    n_labelled = Counter(labels)
    return [
        label if n_labelled[label] == 1 else f"{label}, branch {number}"
        for number, label in enumerate(labels)
    ]
