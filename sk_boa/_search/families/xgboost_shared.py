"""Shared fits of XGBoost: counts of rounds, and depth limits that no tree felt."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from sklearn.base import clone

from ..._types import Data, Params, Value
from .rounds import (
    Boosted,
    BoosterFit,
    Margins,
    Plan,
    Size,
    first_rows,
    is_plain,
    is_whole,
    largest,
    n_rows,
)
from .sharing import Served, Sharing, Split, answering, twin

#: The fit parameters that are known to leave the first rounds alone.
FIT_PARAMS = ("sample_weight", "base_margin", "feature_weights", "verbose")
#: What XGBoost takes for None.
USUAL_ROUNDS, USUAL_DEPTH = 100, 6
#: Going on from stored margins passes through each tree twice, in twice the calls. It pays once
#: predicting afresh for each count would pass through the average tree more often than this.
PASSES_WORTH_SAVING = 4

#: The values with which a round only adds trees to those before it.
_ADDING = {
    "booster": (None, "gbtree"),
    "process_type": (None, "default"),
    "updater": (None,),
    "early_stopping_rounds": (None,),
    "callbacks": (None,),
    # Newer versions drop trees whatever the booster is called.
    "rate_drop": (None, 0),
    "one_drop": (None, 0),
}
#: The values with which a fitted booster can also be read and cut.
_READABLE = {
    "num_parallel_tree": (None, 1),
    "device": (None, "cpu"),
    "tree_method": (None, "auto", "hist", "approx", "exact"),
}
#: The values with which a depth limit does nothing but refuse splits. A look at a node that is
#: then left whole may draw columns or take a place among the leaves, and "exact" prunes afterwards.
_DEPTH_ONLY_REFUSES = {
    "tree_method": (None, "auto", "hist"),
    "grow_policy": (None, "depthwise"),
    "max_leaves": (None, 0),
    "colsample_bylevel": (None, 1),
    "colsample_bynode": (None, 1),
    "multi_strategy": (None, "one_output_per_tree"),
    "max_cached_hist_node": (None,),
}


def sharing(params: Params) -> Sharing:
    is_adding = all(map(is_plain, params.values())) and _are_among(params, _ADDING | _READABLE)
    if not is_adding or not _is_valid(params["n_estimators"]):
        return Sharing()
    if _are_among(params, _DEPTH_ONLY_REFUSES) and _is_valid(params["max_depth"]):
        return Sharing(frozenset({"n_estimators"}), cheaper=frozenset({"max_depth"}))
    return Sharing(frozenset({"n_estimators"}))


def only_adds_trees(params: Params) -> bool:
    return _are_among(params, _ADDING)


def _are_among(params: Params, allowed: dict[str, tuple[Value, ...]]) -> bool:
    return all(params.get(name) in values for name, values in allowed.items())


def _is_valid(count: Value) -> bool:
    return count is None or is_whole(count)


class XGBoostFit(BoosterFit):
    def __init__(self, model: Value, train: Split, predictions_only: bool) -> None:
        super().__init__(model, train, predictions_only)
        #: The training rows in bins, which the fits of one call to `serve` have in common.
        self._binned: Value = None

    def serve(self, members: Sequence[Params]) -> Iterator[Served]:
        try:
            yield from super().serve(members)
        finally:
            self._binned = None

    def fit(self, settings: Params) -> Value:
        model = clone(self.model).set_params(**settings)
        # Only "hist" may differ in depth, and its bins do not change while it trains.
        if "max_depth" in settings:
            model._create_dmatrix = partial(self._bin_once, model._create_dmatrix)
        model.fit(self.train.X, self.train.y, **self.train.params)
        vars(model).pop("_create_dmatrix", None)
        return model

    def _bin_once(self, create: Callable[..., Value], **options: Value) -> Value:
        if self._binned is None:
            self._binned = create(**options)
        return self._binned

    def plan(self, member: Params) -> Plan:
        depth = (member["max_depth"] or USUAL_DEPTH) if "max_depth" in member else math.inf
        return Plan(Size(depth=depth), int(member["n_estimators"] or USUAL_ROUNDS))

    def boost(self, member: Params, plan: Plan) -> Boosted:
        model = self.fit(member)
        if model.get_booster().num_boosted_rounds() != plan.rounds:
            raise RuntimeError("XGBoost made another number of rounds than was expected.")
        # A slice of a booster forgets how the categories were numbered.
        has_categories = "c" in (model.get_booster().feature_types or ())
        return _Boosted(model, plan, self.train.X, self.predictions_only or not has_categories)

    def n_leaves(self, fit: Boosted) -> float:
        rows, depth = n_rows(self.train.X), fit.model.max_depth
        depth = USUAL_DEPTH if depth is None else depth
        leaves = 2 ** int(depth) if is_whole(depth, 1, rows.bit_length()) else rows
        outputs = max(getattr(fit.model, "n_classes_", 1), *np.shape(self.train.y)[1:], 1)
        return float(fit.plan.rounds * outputs * leaves)


class _Boosted(Boosted):
    def __init__(self, model: Value, plan: Plan, X: Data, can_be_cut: bool) -> None:
        super().__init__(model, plan)
        self.X, self.can_be_cut = X, can_be_cut

    def begins_with(self, rounds: int) -> bool:
        return rounds <= self.plan.rounds if self.can_be_cut else rounds == self.plan.rounds

    def sizes(self, start: int, stop: int) -> list[Size]:
        trees = [_size(text) for text in self.model.get_booster()[start:stop].get_dump()]
        width = len(trees) // (stop - start)
        return [largest(trees[first : first + width]) for first in range(0, len(trees), width)]

    def stand_ins(self, counts: Sequence[int]) -> Callable[[int], Value]:
        if sum(counts) > PASSES_WORTH_SAVING * counts[-1] and self._goes_on_exactly(counts):
            return partial(self._going_on, Margins(counts, self._advance))
        return lambda rounds: self._asking(lambda X: {"iteration_range": (0, rounds)})

    def _asking(self, options: Callable[[Data], Params]) -> Value:
        def ask(name: str, X: Data) -> Data:
            return getattr(self.model, name)(X, **options(X))

        return answering(self.model, **{n: partial(ask, n) for n in ("predict", "predict_proba")})

    def _going_on(self, margins: Margins, rounds: int) -> Value:
        """The library adds the last trees itself, so that it also applies the objective's link."""
        start = max((count for count in margins.counts if count < rounds), default=0)
        return self._asking(
            lambda X: {"iteration_range": (start, rounds), "base_margin": margins(X, start)}
        )

    def _advance(self, X: Data, start: int, stop: int, margin: Data | None) -> Data:
        return self.model.predict(
            X, output_margin=True, iteration_range=(start, stop), base_margin=margin
        )

    def _goes_on_exactly(self, counts: Sequence[int]) -> bool:
        """Margins have single precision, so trees added in another order would move a score."""
        rows = first_rows(self.X)
        in_steps = Margins([counts[0], counts[-1]], self._advance)(rows, counts[-1])
        return np.array_equal(in_steps, self._advance(rows, 0, counts[-1], None))

    def replica(self, member: Params, rounds: int) -> Value:
        whole = self.model.get_booster()
        booster = whole[:rounds] if self.can_be_cut else whole.copy()
        if "max_depth" in member:
            booster.set_param("max_depth", member["max_depth"] or USUAL_DEPTH)
        others = copy.deepcopy(vars(twin(self.model, _Booster=None)))
        model = twin(self.model, **others | member | {"_Booster": booster})
        if model.get_booster() is not booster:
            raise RuntimeError("XGBoost keeps its booster elsewhere.")
        return model


def _size(text: str) -> Size:
    """A tree's size, given its dump: a line for each node, with a tab for each level."""
    lines = text.splitlines()
    depth = max(len(line) - len(line.lstrip("\t")) for line in lines)
    if len(lines) > 1 and not depth:
        raise RuntimeError("XGBoost's dump has changed.")
    return Size((len(lines) + 1) // 2, depth)
