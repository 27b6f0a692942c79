"""Find the text vectorisers among a pipeline's leading steps, and give each its choices."""

from __future__ import annotations

import math
from collections.abc import Iterator

from ..._types import Params, Value
from ..families import Profile, family_of, settings_of
from ..families.text import Vectoriser, gives_counts, ignores_counts
from .own_settings import holding_own

#: Each combination is vectorised once for each fold. With more, few would come from the cache.
MOST_COMBINATIONS = 24


def text_space(steps: list[tuple[str, Value]], model: Value, data: Profile) -> Params:
    """Choices for the vectorisers in `steps`, which are named by their whole paths."""
    spaces = []
    for path, step, previous in _leaves(steps):
        family = family_of(step)
        if not isinstance(family, Vectoriser):
            continue
        settings, params = settings_of(step), step.get_params(deep=False)
        space = holding_own(family.space(settings, data), settings, data, {})
        if ignores_counts(model) or not gives_counts(previous):
            space.pop("sublinear_tf", None)
        if ignores_counts(model):
            space.pop("use_idf", None)
        spaces.append([(f"{path}__{name}", space[name]) for name in space if name in params])
    # Every step gets its first parameter, and then its next while there is room.
    chosen: Params = {}
    for rank in range(max(map(len, spaces), default=0)):
        for name, values in (items[rank] for items in spaces if rank < len(items)):
            if not rank or math.prod(map(len, [values, *chosen.values()])) <= MOST_COMBINATIONS:
                chosen[name] = values
    return chosen


def _leaves(
    steps: list[tuple[str, Value]], previous: Value = None
) -> Iterator[tuple[str, Value, Value]]:
    """Each step that holds no others, with its path and the step that feeds it."""
    for path, step in steps:
        if not hasattr(step, "get_params") or isinstance(step, type):
            continue
        # A frozen step shows the attributes of the step that it holds, but not its parameters.
        params = step.get_params(deep=False)
        if "steps" in params:
            yield from _leaves([(f"{path}__{n}", inner) for n, inner in step.steps], previous)
        elif branches := params.get("transformers") or params.get("transformer_list"):
            for name, inner, *_ in branches:
                yield from _leaves([(f"{path}__{name}", inner)], previous)
        else:
            yield path, step, previous
        previous = step
