"""How much each parameter matters."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.stats import rankdata
from sklearn.ensemble import ExtraTreesRegressor

from .._optimizers import Array
from ._canvas import BLUE, GREY, as_typed, axes
from ._table import Table, read_table


def importance(search: Any, ax: Any = None, *, params: Sequence[str] | None = None) -> Any:
    """Draw how much each parameter matters, the most important at the top.

    A forest learns the candidates' ranks from their parameters. A bar is the share of
    the error that shuffling one parameter adds. Failed candidates rank last. A parameter
    that was not varied has no bar.

    Parameters
    ----------
    search : BOASearchCV or BOATimedSearchCV
        A fitted search.
    ax : Axes, optional
        Where to draw.
    params : list of str, optional
        The parameters to weigh; by default, all that vary, except the tree count and
        learning rate that a timed search works out.

    Returns
    -------
    Axes

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.svm import SVC
    >>> from sk_boa import BOASearchCV, Real, plot
    >>> space = {"cache_size": Real(100, 200), "gamma": Real(1, 1000, log=True)}
    >>> search = BOASearchCV(SVC(), space, n_iter=15, random_state=0)
    >>> plot.importance(search.fit(*load_iris(return_X_y=True))).get_yticklabels()[0].get_text()
    'gamma'
    """
    table = read_table(search, params)
    if params is None:
        # Early stopping gives good settings more trees, so the count would take their credit.
        searched = [c for c in table.columns if c.name not in getattr(search, "_worked_out", ())]
        table = replace(table, columns=searched or table.columns)
    ax = axes(ax, (6.5, 1.3 + 0.35 * len(table.columns)))
    shares = importances(table)
    order, varied = np.argsort(-shares, kind="stable"), int((~np.isnan(shares)).sum())
    ax.bar_label(ax.barh(range(varied), shares[order[:varied]], color=BLUE), fmt="%.2f", padding=3)
    for place in range(varied, len(order)):
        ax.text(0.01, place, "not varied", va="center", color=GREY)
    ax.set_yticks(range(len(order)), [table.columns[i].title for i in order])
    ax.set(
        xlabel=as_typed(f"importance for {table.metric}"),
        xlim=(0, 1.1),
        ylim=(len(order) - 0.4, -0.6),
    )
    return ax


def importances(table: Table) -> Array:
    """Each column's share; NaN for one that does not vary."""
    ranks = rankdata(np.nan_to_num(table.heights, nan=-np.inf))
    rng = np.random.default_rng(0)
    features = np.column_stack([column.unit() for column in table.columns])
    present = ~np.isnan(features)
    # An absent parameter takes other candidates' values, so that it cannot stand in for the
    # choice of branch and take that choice's credit.
    for column, has in zip(features.T, present.T, strict=True):
        column[~has] = rng.choice(column[has], (~has).sum())
    forest = ExtraTreesRegressor(100, min_samples_leaf=2, random_state=0).fit(features, ranks)
    error = np.mean((forest.predict(features) - ranks) ** 2)
    added, repeats = [], max(1, 1000 // len(ranks))
    for index, has in enumerate(present.T):
        shuffled, rows = np.tile(features, (repeats, 1)), np.tile(has, repeats)
        shuffled[rows, index] = rng.permutation(shuffled[rows, index])
        added.append(np.mean((forest.predict(shuffled) - np.tile(ranks, repeats)) ** 2) - error)
    shares = np.where(np.array(added) > 1e-9, added, 0.0)
    return np.where([c.varies for c in table.columns], shares / (shares.sum() or 1), np.nan)
