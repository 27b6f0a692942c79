"""One group of fits on one fold, served by its family from work that they share."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from ..._types import Value
from ..families import SharedFit, family_of, twin
from ..records import Result
from .clock import Clock
from .request import GroupRequest
from .scoring import print_line, score_fit
from .stage import Stage
from .step_cache import size_of
from .workspace import Workspace


@dataclass(frozen=True)
class _Work:
    stage: Stage
    shared: SharedFit


def run_group(workspace: Workspace, request: GroupRequest) -> dict[int, Result]:
    """The results of the members that could be served, by their places.

    Nothing fails here. The runner gives the others plain fits, which meet any error in their
    own way, each alone and under its own time limit.
    """
    results: dict[int, Result] = {}
    with suppress(Exception):
        stopwatch = Clock()
        work = workspace.shared_work.take(request.key) or _begin(workspace, request)
        if work is not None:
            for place, result in _serve(work, request, stopwatch):
                print_line(workspace, request.specs[place], result.fit)
                results[place] = result
            if request.is_kept:
                data = size_of(work.shared.train.X) * 2  # the other side, and the untransformed
                workspace.shared_work.keep(request.key, work, work.shared.nbytes + data)
    return results


def _begin(workspace: Workspace, request: GroupRequest) -> _Work | None:
    stage = Stage(workspace, request.first, serves_many=True)
    last, train = stage.fit_leading()
    if not stage.is_reusable:
        return None
    shared = family_of(last).shared_fit(last, train, stage.scores_last_step)
    return None if shared is None else _Work(stage, shared)


def _serve(work: _Work, request: GroupRequest, stopwatch: Clock) -> Iterator[tuple[int, Result]]:
    stage, is_any_model_fine = work.stage, work.shared.predictions_only
    # Members that differ only in inert settings are one model.
    by_mark: dict[Hashable, list[int]] = {}
    for place, member in enumerate(request.members):
        by_mark.setdefault(member.mark, []).append(place)
    alike = list(by_mark.values())
    latest: tuple[Value, Result] | None = None
    for served in work.shared.serve([request.members[places[0]].settings for places in alike]):
        for place in alike[served.place]:
            model, seconds = served.model, stopwatch.now()
            if not is_any_model_fine:
                model = twin(model, **request.members[place].inert)
                stage.renew_sides()
            if latest is not None and latest[0] is model:
                result = latest[1]._replace(fit=replace(latest[1].fit, score_time=0.0))
            else:
                result = score_fit(stage, model, request.specs[place], seconds, seconds)
            latest = model, result
            is_shared = served.is_shared or place != alike[served.place][0]
            fit = replace(result.fit, fit_time=seconds, model_time=seconds, is_shared=is_shared)
            if not fit.failed:
                yield place, result._replace(fit=fit)
            stopwatch = Clock()
