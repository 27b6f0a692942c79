"""`load_checkpoint`: a checkpoint's fits as a table."""

from __future__ import annotations

import json
from collections import Counter
from contextlib import closing

import numpy as np
import pandas as pd

from ..._types import FilePath, Params
from ..records import Fit
from .codec import read_fidelity, read_fit
from .file import as_path, open_to_read, reading


def load_checkpoint(path: FilePath) -> pd.DataFrame:
    """Read the fits stored in a checkpoint, even while a search is writing it.

    Parameters
    ----------
    path : str or path
        The file given as `checkpoint` to a search or a selector.

    Returns
    -------
    DataFrame
        A row per fit: ``search`` (its fingerprint), ``candidate`` (counted from 0 in
        each search), ``fold``, ``params``, ``fit_time``, ``score_time``, ``error``,
        ``test_score`` (or a column per metric), any train scores, and ``param_<name>``.
        Fits that a timed search cheapened have a ``share_of_rows``.
        A value that is not a number, a string or a container of them appears as its repr.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.svm import SVC
    >>> from sk_boa import BOASearchCV, load_checkpoint
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "search.db")
    ...     search = BOASearchCV(SVC(), {"C": [1, 10]}, cv=3, checkpoint=path)
    ...     search = search.fit(*load_iris(return_X_y=True))
    ...     fits = load_checkpoint(path)
    >>> fits["param_C"].tolist()
    [1, 1, 1, 10, 10, 10]
    """
    file = as_path("path", path)
    if not file.exists():
        raise FileNotFoundError(f"path is {str(path)!r}, but there is no such checkpoint.")
    rows = []
    if connection := open_to_read(file):
        with closing(connection), reading(file):
            counts: Counter[str] = Counter()
            numbers = {}
            for key, search in connection.execute("SELECT id, search FROM candidates ORDER BY id"):
                numbers[key] = counts[search]
                counts[search] += 1
            has_effort = connection.execute("PRAGMA user_version").fetchone()[0] > 1
            for key, search, fold, params, result, effort in connection.execute(
                f"SELECT id, search, fold, params, result, {'effort' if has_effort else 'NULL'} "
                "FROM candidates JOIN fits ON candidate = id ORDER BY id, fold"
            ):
                row = {"search": search, "candidate": numbers[key], "fold": fold}
                row |= _columns(dict(json.loads(params)), read_fit(result))
                rows.append(
                    row | ({"share_of_rows": read_fidelity(effort).share} if effort else {})
                )
    fixed = ["search", "candidate", "fold", "params", "fit_time", "score_time", "error"]
    return pd.DataFrame(rows) if rows else pd.DataFrame(columns=[*fixed, "test_score"])


def _columns(params: Params, fit: Fit) -> Params:
    row = {"params": params, "fit_time": fit.fit_time, "score_time": fit.score_time}
    row["error"] = fit.error
    for side in ("test", "train") if fit.has_train else ("test",):
        scores = getattr(fit, side)
        for name, score in (scores if isinstance(scores, dict) else {"score": scores}).items():
            row[f"{side}_{name}"] = np.nan if score is None else score
    return row | {f"param_{name}": value for name, value in params.items()}
