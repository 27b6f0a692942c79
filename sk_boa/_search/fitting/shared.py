"""One group of fits on one fold, served by its family from work that they share."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from ..._types import Value
from ..families import SharedFit, Split, family_of, twin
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

    @cached_property
    def data_bytes(self) -> int:
        """The fold as the last step sees it, and the fitted leading steps."""
        stage, train = self.stage, self.shared.train
        if stage.prepared is None:
            others = [stage.test.X]
        else:
            others = [stage.prepared.test, stage.prepared.steps]
        # A model may hold the training rows once more, and so may a scorer of them.
        copies = 3 if stage.job.return_train_score else 2
        return copies * (size_of(train.X) + size_of(train.y)) + sum(map(size_of, others))


def run_group(workspace: Workspace, request: GroupRequest) -> dict[int, Result]:
    """The results of the members that could be served, by their places.

    Nothing fails here. The runner gives the others plain fits, which meet any error in their
    own way, each alone and under its own time limit.
    """
    results: dict[int, Result] = {}
    with suppress(Exception):
        stopwatch = Clock()
        for place, result in _results(workspace, request, stopwatch):
            print_line(workspace, request.specs[place], result.fit)
            results[place] = result
    return results


def _results(
    workspace: Workspace, request: GroupRequest, stopwatch: Clock
) -> Iterator[tuple[int, Result]]:
    work = workspace.shared_work.take(request.key)
    if work is None:
        stage = Stage(workspace, request.first, serves_many=True)
        last, train = stage.fit_leading()
        shared = None
        if stage.is_reusable:
            shared = family_of(last).shared_fit(last, train, stage.scores_last_step)
        if shared is None:
            if stage.prepared is not None:  # or the fit of its leading steps would be wasted
                yield from _finish_first(stage, last, train, stopwatch)
            return
        work = _Work(stage, shared)
    yield from _serve(work, request, stopwatch)
    if request.is_kept:
        if work.stage.prepared is not None:
            work.stage.renew_sides()  # lets go of the untransformed rows, which may be far larger
        workspace.shared_work.keep(request.key, work, work.shared.nbytes + work.data_bytes)


def _finish_first(
    stage: Stage, last: Value, train: Split, stopwatch: Clock
) -> Iterator[tuple[int, Result]]:
    """The rest of the first member's plain fit."""
    last_stopwatch = Clock()
    last.fit(train.X, train.y, **train.params)
    result = score_fit(stage, last, stage.request.spec, stopwatch.now(), last_stopwatch.now())
    if not result.fit.failed:
        yield 0, result


def _renew_targets(stage: Stage) -> None:
    """A metric may change `y` in place. X stays, since stand-ins know it by its identity."""
    for side in (stage.test, stage.train) if stage.job.return_train_score else (stage.test,):
        side.y = side.renewed().y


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
                if is_any_model_fine:
                    _renew_targets(stage)
                result = score_fit(stage, model, request.specs[place], seconds, seconds)
            latest = model, result
            is_shared = served.is_shared or place != alike[served.place][0]
            fit = replace(result.fit, fit_time=seconds, model_time=seconds, is_shared=is_shared)
            if not fit.failed:
                yield place, result._replace(fit=fit)
            stopwatch = Clock()
