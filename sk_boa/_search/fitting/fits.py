"""One fit of one candidate on one fold: the work that a worker does."""

from __future__ import annotations

import traceback
from contextlib import suppress

import numpy as np

from ..._types import Data, Params, Value
from .. import _compat
from ..digest import digest
from ..families import Split, family_of
from ..records import Fit, Result, Scores
from .clock import Clock
from .curves import fit_curve
from .request import BUNDLE_SECONDS, FitRequest
from .scoring import print_line, score_fit
from .stage import Stage
from .workspace import Workspace

#: What a forest takes where no count is set.
USUAL_COUNT = 100


def run_fit(workspace: Workspace, request: FitRequest) -> Result:
    job, stage = workspace.job, Stage(workspace, request)
    watch, stopwatch = _compat.Watch(), Clock()
    try:
        with _compat.watched(request.hook, stage.model, lambda: _shown(stage)) as watch:
            last, train = stage.fit_leading()
            last_stopwatch = Clock()
            is_curve = request.spec.fidelity.stops_early
            grown = fit_curve(stage, last, train, stopwatch) if is_curve else None
            if grown is None:
                _fit_last(last, train, stage)
    except Exception:
        if job.raises_for(request.spec.candidate):
            raise
        named = _compat.named_scorers(job.scorer)
        nothing: Scores = dict.fromkeys(named) if named else None
        error = traceback.format_exc()
        result = Result(Fit(nothing, nothing, stopwatch.now(), 0.0, error, job.return_train_score))
    else:
        model_time = last_stopwatch.now()
        result = grown or score_fit(stage, last, request.spec, stopwatch.now(), model_time)
    print_line(workspace, request.spec, result.fit)
    mark = ""
    if request.is_probe:  # a booster that was scored as it grew leaves only its curve
        curve = result.fit.curve
        mark = digest(np.array(curve)) if curve else _outputs(stage.model, stage.test.take())
    return result._replace(stop=watch.stop, mark=mark)


def run_bundle(workspace: Workspace, requests: list[FitRequest]) -> list[Result]:
    """The first results. If the fits prove slow, the rest go back for any worker to take."""
    results, stopwatch = [], Clock()
    for request in requests:
        results.append(run_fit(workspace, request))
        if stopwatch.now() > 2 * BUNDLE_SECONDS:
            break
    return results


def _shown(stage: Stage) -> Params:
    """The data that scikit-learn's callbacks see."""
    weights = stage.train.params.get("sample_weight")
    metadata = None if weights is None else {"sample_weight": weights}
    return {"X": stage.train.X, "y": stage.train.y, "metadata": metadata}


def _fit_last(last: Value, train: Split, stage: Stage) -> None:
    fidelity = stage.request.spec.fidelity
    if fidelity.trees and family_of(last).is_forest:
        last.set_params(n_estimators=min(fidelity.trees, last.n_estimators or USUAL_COUNT))
    omits_y = train.y is None and last is stage.model  # a pipeline passes None on
    last.fit(*((train.X,) if omits_y else (train.X, train.y)), **train.params)


def _outputs(model: Value, X: Data) -> str:
    """A finer trace of a model than its score, which two random fits may well share."""
    outputs = []
    for name in ("predict_proba", "decision_function", "predict"):
        with suppress(Exception):
            outputs.append(np.asarray(getattr(model, name)(X), dtype=np.float32))
    with suppress(Exception):
        last = model.steps[-1][1] if hasattr(model, "steps") else model
        outputs.append(np.asarray(last.feature_importances_, dtype=np.float32))
    return digest(outputs)
