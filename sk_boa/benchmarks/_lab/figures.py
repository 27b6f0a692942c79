"""The figures that the papers print, beside those of our reruns."""

from __future__ import annotations

from importlib import resources
from typing import Any

import numpy as np
import pandas as pd

from ..._optimizers import Array
from .._problems.suites import get_problem
from .protocols import Protocol
from .statistics import rank_sum

#: What the notes say of whole columns of rivals.
RIVAL_NOTES = {"bboa": "suspect: identical to Li et al. 2019, which ran 1000 iterations, not 100"}


class Published:
    def __init__(self, paper: str) -> None:
        self.paper = paper
        self.own = _read("published.csv").query("suite == @paper")
        rivals = _read("published_rivals.csv").query("suite == @paper")
        self.rivals = rivals.set_index(["label", "algorithm"])[["mean", "sd"]]

    def function_row(self, protocol: Protocol, label: str, values: Array) -> dict[str, Any]:
        figures = self.own[self.own["label"] == label]
        if protocol.acceptance:
            figures = figures[figures["algorithm"] == protocol.algorithm].set_index("statistic")
            row = _row(protocol, figures.loc[protocol.statistic])
            sd = figures.loc[protocol.statistic.replace("mean", "sd"), "value"]
        else:
            mean, sd = self.rivals.reindex([(label, protocol.algorithm)]).iloc[0]
            note = "info: not legible" if np.isnan(mean) else RIVAL_NOTES.get(self.paper, "")
            row = _row(protocol, figures.iloc[0]) | {"published": mean, "note": note}
        with np.errstate(all="ignore"):
            spread = values.std(ddof=1) if len(values) > 1 else np.nan
        return row | {"published_sd": sd, "ours": values.mean(), "ours_sd": spread}

    def design_row(self, protocol: Protocol, label: str, values: Array) -> dict[str, Any]:
        is_mine = (self.own["function"] == label) & (self.own["algorithm"] == protocol.algorithm)
        figures, problem = self.own[is_mine].set_index("statistic"), get_problem(label)
        design = [figures.loc[f"x{i + 1}", "value"] for i in range(problem.dim)]
        return _row(protocol, figures.loc["best"]) | {
            "design_value": problem(design),
            "design_violation": problem.constraint_values(design).max(initial=0),
            "ours": values.min(),
        }


def with_ranks(table: pd.DataFrame, samples: list[Array], groups: list[str]) -> pd.DataFrame:
    """Rank the rows of each group, and test its first algorithm against each of the others."""
    grouped, keys = table.groupby(np.array(groups)), np.array(groups)
    tests = [
        rank_sum(samples[int((keys == key).argmax())], mine)
        for key, mine in zip(keys, samples, strict=True)
    ]
    p_values, sides = np.array(tests).T
    is_first = grouped.cumcount() == 0
    outcomes = np.where(p_values >= 0.05, "tie", np.where(sides < 0, "win", "loss"))
    return table.assign(
        published_rank=grouped["published"].rank(),
        rank=grouped["ours"].rank(),
        rank_shifted=grouped["ours_shifted"].rank(),
        p_value=np.where(is_first, np.nan, p_values),
        outcome=np.where(is_first, "", outcomes),
    )


def rank_table(table: pd.DataFrame) -> pd.DataFrame:
    """Each column's mean ranks, and how the paper's own method fared against it."""
    marks = {outcome: table["outcome"] == outcome for outcome in ("win", "tie", "loss")}
    how = dict.fromkeys(["published_rank", "rank", "rank_shifted"], "mean") | dict.fromkeys(
        marks, "sum"
    )
    return table.assign(**marks).groupby("column", sort=False).agg(how).reset_index()


def _read(name: str) -> pd.DataFrame:
    with resources.files(__package__).joinpath(name).open(encoding="utf-8") as file:
        return pd.read_csv(file, keep_default_na=False)


def _row(protocol: Protocol, figure: pd.Series) -> dict[str, Any]:
    return {
        "label": figure["label"],
        "function": figure["function"],
        "algorithm": protocol.algorithm,
        "method": protocol.method,
        "published": figure["value"],
        "note": figure["note"],
    }
