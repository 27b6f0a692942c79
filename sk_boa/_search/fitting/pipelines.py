"""Take a pipeline apart into its leading steps and its last, where that changes nothing."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from sklearn.pipeline import Pipeline

from ..._types import Estimator, Params, Value
from .. import _compat

#: What a subclass may define, and still be sure to act as a `Pipeline` does.
_HARMLESS = frozenset({"__init__", "__module__", "__doc__", "__dict__", "__repr__"})


@dataclass(frozen=True)
class Step:
    """A leading step, which may lie in a pipeline that is the last step of another."""

    pipeline: Pipeline
    place: int
    #: Its fit parameters, by method.
    params: Params
    #: The full names of the steps after it in its pipeline.
    later: tuple[str, ...]

    @property
    def transformer(self) -> Value:
        return self.pipeline.steps[self.place][1]

    def replace(self, transformer: Value) -> None:
        self.pipeline.steps[self.place] = self.pipeline.steps[self.place][0], transformer

    def depends_on(self, name: str) -> bool:
        """Any parameter may change a step's output, unless it is addressed to a later step."""
        return not any(name == later or name.startswith(f"{later}__") for later in self.later)


class Parts(NamedTuple):
    leading: list[Step]
    last: Value
    #: The last step's fit parameters.
    params: Params


def can_take_apart(model: Estimator) -> bool:
    """Whether it is a pipeline that does nothing but run its steps in turn."""
    if not isinstance(model, Pipeline) or not _acts_as_pipeline(type(model)):
        return False
    try:
        is_plain = model.transform_input is None and not model.verbose
        return is_plain and hasattr(model.steps[-1][1], "fit")
    except Exception:  # its steps are malformed, which its own `fit` will say
        return False


def last_step(model: Value) -> tuple[str, Value]:
    """The step that is left once the leading ones are fitted, and the prefix of its parameters."""
    prefix = ""
    for pipeline in _nested(model):
        name, model = pipeline.steps[-1]
        prefix += f"{name}__"
    return prefix, model


def take_apart(model: Value, params: Params) -> Parts:
    """The pipelines judge their own steps and arguments here, and raise as their `fit` would."""
    leading, prefix = [], ""
    for pipeline in _nested(model):
        pipeline.steps = list(pipeline.steps)
        routed = _compat.route_to_steps(pipeline, params)
        names = [name for name, _ in pipeline.steps]
        for place, (name, step) in enumerate(pipeline.steps[:-1]):
            if step is not None and step != "passthrough":
                later = tuple(prefix + other for other in names[place + 1 :])
                leading.append(Step(pipeline, place, routed[name], later))
        model, params = pipeline.steps[-1][1], dict(routed[names[-1]]["fit"])
        prefix += f"{names[-1]}__"
    return Parts(leading, model, params)


def put_last(model: Value, last: Value) -> Value:
    """The model with another last step. A pipeline is changed in place."""
    pipelines = list(_nested(model))
    if not pipelines:
        return last
    pipelines[-1].steps[-1] = pipelines[-1].steps[-1][0], last
    return model


def _nested(model: Value) -> Iterator[Pipeline]:
    while can_take_apart(model):
        yield model
        model = model.steps[-1][1]


def _acts_as_pipeline(kind: type) -> bool:
    added = [base for base in kind.__mro__ if base not in Pipeline.__mro__]
    overridden = {name for base in added for name in vars(base) if hasattr(Pipeline, name)}
    # scikit-learn and Python themselves put some names into every subclass.
    by_user = {name for name in overridden if not name.startswith(("set_", "_abc", "_sklearn"))}
    is_set_alike = "set_params" not in overridden
    return is_set_alike and by_user <= _HARMLESS | {"__abstractmethods__", "__annotations__"}
