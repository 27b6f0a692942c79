"""Which of a search's metrics it follows."""

from __future__ import annotations

from .._optimizers import Method
from .._optimizers.guided.method import Guided
from .._types import Value
from . import _compat
from .policies.tradeoff import Tradeoff


def read_tradeoff(search: Value, method_type: type[Method]) -> Tradeoff | None:
    tradeoff = Tradeoff.read(search.metric, search.scoring)
    if tradeoff and method_type is not Guided:
        raise ValueError(
            f'method={search.method!r} follows one metric. A list in metric needs "guided".'
        )
    if tradeoff and search.ensemble_size != 1:
        raise ValueError(
            f"ensemble_size={search.ensemble_size!r} cannot be used with a list in metric: a "
            "blend is chosen by one score, and is slower than any of its members."
        )
    return tradeoff


def followed(search: Value, scores: Value, needed: bool, tradeoff: Tradeoff | None) -> str | None:
    """The name of the score in `history_`, given a dict of scores or a single one."""
    metric = search.metric
    names = list(scores) if isinstance(scores, dict) else ["score"]
    if tradeoff:
        tradeoff.check(names)
        metric = (tradeoff.scores or names)[0]
    elif isinstance(metric, list | tuple):
        (metric,) = metric
    if not isinstance(scores, dict):
        if metric is not None and metric not in ("score", search.scoring):
            raise ValueError(
                f"metric={metric!r} picks among several metrics, but scoring gives one."
            )
        return "score"
    _compat.check_refit(search, scores)
    if metric is not None and metric not in names:
        raise ValueError(f"metric must be one of {names}, got {metric!r}.")
    metric = metric or (search.refit if isinstance(search.refit, str) else None)
    if metric is None and needed:
        raise ValueError(
            f"The search must follow one of the metrics {names}, and "
            f"refit={search.refit!r} names none. Set metric to one of them."
        )
    return metric
