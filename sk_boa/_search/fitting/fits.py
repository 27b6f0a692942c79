"""One fit of one candidate on one fold: the work that a worker does."""

from __future__ import annotations

import copy
import traceback
from contextlib import suppress

import numpy as np

from ..._types import Data, Params, Value
from .. import _compat
from ..digest import digest
from ..families import Split, family_of
from ..records import Fit, Result, Scores
from .clock import Clock
from .request import FitRequest
from .scoring import print_line, score_fit
from .stage import Stage
from .step_cache import copy_of
from .workspace import Workspace

#: Early stopping waits for this much of `rate * trees` without a gain, within these counts.
PATIENCE, LEAST_PATIENCE, MOST_PATIENCE = 1.5, 10, 50
#: What the libraries take where no learning rate or count is set.
USUAL_RATE, USUAL_COUNT = 0.1, 100


def run_fit(workspace: Workspace, request: FitRequest) -> Result:
    job, stage = workspace.job, Stage(workspace, request)
    watch, stopwatch = _compat.Watch(), Clock()
    try:
        with _compat.watched(request.hook, stage.model, lambda: _shown(stage)) as watch:
            last, train = stage.fit_leading()
            last_stopwatch = Clock()
            trees = _fit_last(last, train, stage)
    except Exception:
        if job.raises_for(request.spec.candidate):
            raise
        named = _compat.named_scorers(job.scorer)
        nothing: Scores = dict.fromkeys(named) if named else None
        error = traceback.format_exc()
        result = Result(Fit(nothing, nothing, stopwatch.now(), 0.0, error, job.return_train_score))
    else:
        model_time = last_stopwatch.now()
        result = score_fit(stage, last, request.spec, stopwatch.now(), model_time, trees=trees)
    print_line(workspace, request.spec, result.fit)
    mark = _outputs(stage.model, stage.test.take()) if request.is_probe else ""
    return result._replace(stop=watch.stop, mark=mark)


def _shown(stage: Stage) -> Params:
    """The data that scikit-learn's callbacks see."""
    weights = stage.train.params.get("sample_weight")
    metadata = None if weights is None else {"sample_weight": weights}
    return {"X": stage.train.X, "y": stage.train.y, "metadata": metadata}


def _fit_last(last: Value, train: Split, stage: Stage) -> int | None:
    """Fit the last step. The result is the tree count, if early stopping chose one."""
    fidelity = stage.request.spec.fidelity
    if fidelity.trees and family_of(last).is_forest:
        last.set_params(n_estimators=min(fidelity.trees, last.n_estimators or USUAL_COUNT))
    trees = _stop_early(last, train, stage) if fidelity.stops_early else None
    if trees is None:
        omits_y = train.y is None and last is stage.model  # a pipeline passes None on
        last.fit(*((train.X,) if omits_y else (train.X, train.y)), **train.params)
    return trees


def _stop_early(last: Value, train: Split, stage: Stage) -> int | None:
    """Fit with the validation fold in view. None means that the model is not yet fitted."""
    family, valid = family_of(last), stage.validation()
    if valid is None or not family.can_stop_early(last, train.params):
        return None
    settings, most = last.get_params(), stage.request.spec.fidelity.trees
    rate = next(filter(None, map(settings.get, family.rates)), USUAL_RATE)
    unfitted = copy.deepcopy(last)  # CatBoost cannot be cloned once a list has been set on it
    for name in family.counts:
        if most and settings.get(name):  # a third of the range, if the rung allows even fewer
            last.set_params(**{name: min(settings[name], max(most, settings[name] // 3))})
    try:
        patience = round(np.clip(PATIENCE / rate, LEAST_PATIENCE, MOST_PATIENCE))
        rows = Split(copy_of(valid.X), valid.y, valid.params)
        return family.fit_stopping_early(last, train, rows, patience)
    except Exception:  # as when the fold has a class that training lacks; a plain fit decides
        last.__dict__ = vars(unfitted)
        return None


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
