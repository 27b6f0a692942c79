"""The sentences and table cells of a summary, as plain text for either layout."""

from __future__ import annotations

import math
from typing import NamedTuple

import pandas as pd

from ..._types import Value
from .facts import COLUMNS, Facts
from .names import show

#: A space with more points than this is not counted out in full.
HUGE = 10**9
_STOPS = {
    "n_iter": "It had tried n_iter candidates.",
    "exhausted": "No candidate was left to try.",
    "max_time": "It reached max_time.",
    "time_budget": "It had used its time_budget.",
    "patience": "No candidate had improved on the best within patience.",
    "target_score": "It reached target_score.",
    "callback": "A callback asked it to.",
    "interrupted": "It was interrupted, so there was no refit.",
    "hopeless": "Its candidates kept failing.",
}


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    #: Which columns hold words, and so are set to the left.
    is_text: list[bool]
    #: The place of the row to stress, if it is shown.
    stressed: int | None


def headline(facts: Facts) -> str:
    score, model = (facts.leaderboard.at[facts.winner, name] for name in ("score", "model"))
    return f"{facts.search_name}: {facts.metric} {_score(score)} with {model}"


def findings(facts: Facts) -> list[tuple[str, str]]:
    """Each finding, under a label of one word."""
    found = [
        ("Winner", _winner(facts)),
        ("Gain", _gain(facts)),
        ("Ties", _ties(facts)),
        *(("Edge", text) for text in _edges(facts)),
        ("Ensemble", _ensemble(facts)),
        ("Tried", _tried(facts)),
        ("Stopped", _STOPS.get(facts.stop_reason, facts.stop_reason)),
    ]
    return [(label, text) for label, text in found if text]


def tables(facts: Facts, most_rows: int) -> list[Table]:
    models = [_models(facts, most_rows)] if len(facts.models) else []
    return [*models, _leaders(facts, most_rows)]


def _winner(facts: Facts) -> str:
    text = ", ".join(f"{name}={show(value)}" for name, value in facts.winner_params.items())
    text = text or "No parameter was set."
    return f"{text} (chosen by the function in refit)" if facts.is_chosen_by_function else text


def _gain(facts: Facts) -> str:
    if facts.given == facts.winner:
        return "None: the winner is the estimator as given (marked *)."
    given = "the estimator as given" + ("" if facts.given is None else " (marked *)")
    if facts.given in facts.failed:
        return f"Unknown: {given} failed."
    if math.isnan(facts.baseline):
        if facts.given is not None:
            return f"Unknown: {given} got fewer folds or rows than the winner."
        return "Unknown: there is no score for the estimator as given."
    gain = facts.leaderboard.at[facts.winner, "score"] - facts.baseline
    if math.isclose(facts.baseline + gain, facts.baseline) or math.isnan(gain):
        return f"None: {given} also scores {_score(facts.baseline)}."
    if gain < 0:
        return f"None: {given} scores {_score(facts.baseline)}, {-gain:.3g} more."
    doubt = " That is within the folds' noise." if facts.given in facts.ties.index else ""
    return f"{gain:+.3g} over {given}, which scores {_score(facts.baseline)}.{doubt}"


def _ties(facts: Facts) -> str:
    if not facts.n_rivals:
        return "No other candidate was measured as fully as the winner."
    if facts.leaderboard.at[facts.winner, "n_folds"] < 2:
        return "A single fold cannot show which differences are noise."
    rivals = _count(facts.n_rivals, "other") + (" measured as fully" if facts.n_thinner else "")
    if facts.ties.empty:
        return f"None: the folds tell the winner from the {rivals}."
    some = f"{len(facts.ties):,} of " if len(facts.ties) < facts.n_rivals else ""
    return f"The folds cannot tell {some}the {rivals} from the winner (marked =)."


def _edges(facts: Facts) -> list[str]:
    return [
        f"{edge.name}={show(edge.value)} is {'at' if edge.value == edge.end else 'near'} the "
        f"{edge.side} end of its range, and scores {edge.rise:.3g} more than the best further in, "
        f"at {show(edge.inner)}. Try {'higher' if edge.side == 'high' else 'lower'} values."
        for edge in facts.edges
    ]


def _ensemble(facts: Facts) -> str:
    if facts.n_members > 1:
        return f"A blend of {facts.n_members} candidates predicts. Judge it on held-out rows."
    return "It has a single member." if facts.n_members else ""


def _tried(facts: Facts) -> str:
    text = f"{_count(len(facts.leaderboard), 'candidate')} in {_count(facts.n_fits, 'fit')}"
    text += f", {facts.n_shared_fits:,} of them shared." if facts.n_shared_fits else "."
    if facts.failed:
        text += f" {_count(len(facts.failed), 'candidate')} failed."
    if facts.n_thinner:
        text += f" {facts.n_thinner:,} got fewer folds or rows than the winner."
    if facts.coverage is not None:
        tried, size = facts.coverage
        if tried == size:
            return f"{text} That covers the whole space."
        if size > HUGE:
            return f"{text} The space has more than {HUGE:,} points."
        text += f" That covers {tried:,} of the space's {size:,} points ({_percent(tried / size)})"
        text += ", counting any that constraint rejects." if facts.is_constrained else "."
    return text


def _leaders(facts: Facts, most_rows: int) -> Table:
    board = facts.leaderboard
    rows = list(board.index[:most_rows])
    if facts.winner not in rows:
        rows[-1] = facts.winner
    if facts.given is not None and facts.given not in rows:
        rows.append(facts.given)
    shown = board.loc[rows]
    # What is the same for every candidate would only take room.
    names = [
        name for name in board if name not in ("n_folds", "n_rows", "model") or _varies(board[name])
    ]
    names = [name for name in names if name in COLUMNS or any(map(_cell, shown[name]))]
    formats = {"score": _score, "std": _small, "seconds": _small}
    columns = {name: list(map(formats.get(name, _cell), shown[name])) for name in names}
    for place, row in enumerate(rows):
        if row in facts.ties.index:
            columns["rank"][place] = "= " + columns["rank"][place]
        if row == facts.given:
            columns["rank"][place] = "* " + columns["rank"][place]
        if row in facts.failed:
            columns["score"][place] = "failed"
    return Table(
        _title("Candidates", len(rows), len(board)),
        names,
        [list(cells) for cells in zip(*columns.values(), strict=True)],
        [name == "model" for name in names],
        rows.index(facts.winner),
    )


def _models(facts: Facts, most_rows: int) -> Table:
    shown = facts.models.head(most_rows)
    formats = {"model": str, "best_score": _score, "candidates": str, "seconds": _small}
    if facts.n_members:
        formats["weight"] = _percent
    columns = [map(form, shown[name]) for name, form in formats.items()]  # type: ignore[call-overload]
    return Table(
        _title("Models", len(shown), len(facts.models)),
        list(formats),
        [list(cells) for cells in zip(*columns, strict=True)],
        [name == "model" for name in formats],
        None,
    )


def _title(what: str, shown: int, total: int) -> str:
    return what if shown == total else f"{what} ({shown} of {total:,})"


def _varies(column: pd.Series) -> bool:
    return column.nunique() > 1


def _cell(value: Value) -> str:
    """NaN marks a parameter that the candidate does not have."""
    return "" if isinstance(value, float) and math.isnan(value) else show(value)


def _score(score: float) -> str:
    if math.isnan(score):
        return "-"
    return f"{score:,.0f}" if 1000 <= abs(score) < HUGE else f"{score:#.4g}"


def _small(value: float) -> str:
    if math.isnan(value):
        return "-"
    return f"{value:,.0f}" if 10 <= value < HUGE else f"{value:#.2g}"


def _percent(share: float) -> str:
    if 0 < share < 0.01:
        return "under 1%"
    return "over 99%" if 0.99 < share < 1 and not math.isclose(share, 1) else f"{share:.0%}"


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"
