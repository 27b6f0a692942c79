"""Shared fits of LightGBM: counts of rounds, limits that no tree felt, and unused bagging."""

from __future__ import annotations

import copy
import math
import numbers
import re
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

import numpy as np
from sklearn.base import clone

from ..._types import Data, Params, Value
from .lightgbm_trees import LINKS, LeafSums, tree_sizes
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
from .sharing import Sharing, answering, twin

#: The fit parameters that are known to leave the first rounds alone.
FIT_PARAMS = ("sample_weight", "init_score", "categorical_feature", "feature_name", "eval_metric")
#: LightGBM refuses more.
MOST_LEAVES = 2**17
#: Reading the leaves' values takes as long as predicting about a thousand rows. It pays once the
#: passes through the trees that it saves, times the training rows, are this many.
ROW_PASSES_WORTH_SAVING = 6000


def _names(text: str) -> frozenset[str]:
    return frozenset(text.split())


#: The other names for `n_estimators`. Each wins over it, and `num_iterations` over them all.
COUNTS = _names(
    "num_iterations num_iteration n_iter num_tree num_trees num_round num_rounds nrounds"
    " num_boost_round max_iter"
)
_KINDS = _names("boosting_type boosting boost")
#: They end training or prediction early, or bring in files or other machines.
_FORBIDDEN = _names(
    "early_stopping_round early_stopping_rounds early_stopping n_iter_no_change pred_early_stop"
    " input_model model_input model_in config config_file num_machines num_machine machines"
    " workers nodes"
)
#: The settings under which limits and bagging are understood. Among those left out are the
#: aliases of the limits and of bagging's frequency, and all that draws at each node.
_ORDINARY = (
    COUNTS
    | _KINDS
    | _names(
        "n_estimators num_leaves max_depth learning_rate eta shrinkage_rate subsample_for_bin"
        " objective class_weight min_split_gain min_gain_to_split min_child_weight"
        " min_sum_hessian_in_leaf min_child_samples min_data_in_leaf min_data subsample"
        " bagging_fraction subsample_freq bagging_freq colsample_bytree feature_fraction reg_alpha"
        " lambda_l1 reg_lambda lambda_l2 random_state seed random_seed bagging_seed"
        " feature_fraction_seed n_jobs num_threads nthread importance_type verbose verbosity silent"
        " metric max_bin min_data_in_bin is_unbalance scale_pos_weight num_class deterministic"
        " force_col_wise force_row_wise boost_from_average max_delta_step path_smooth alpha"
        " tweedie_variance_power cat_smooth cat_l2 min_data_per_group max_cat_to_onehot"
    )
)
#: The names for the share of rows in a bag. The first wins.
_BAG_SHARES = ("bagging_fraction", "subsample")
_METHODS = ("predict", "predict_proba", "decision_function")


def sharing(params: Params) -> Sharing:
    count = count_name(params)
    if count is None or not is_whole(params[count]) or not _is_understood(params):
        return Sharing()
    # What has no effect is listed as nested, since a mere attribute does not reach `get_params`.
    nested = {count, "n_estimators"}
    if not _ORDINARY.issuperset(params):
        return Sharing(frozenset(nested))
    if all(is_whole(params.get(name, 0), 0, 0) for name in ("subsample_freq", "bagging_freq")):
        shares = [name for name in _BAG_SHARES if name in params]
        if all(_is_share(params[name]) for name in shares):
            nested.update(shares)
    if is_whole(params["num_leaves"], 2, MOST_LEAVES) and is_whole(params["max_depth"], -1):
        return Sharing(frozenset(nested), cheaper=_names("num_leaves max_depth"))
    return Sharing(frozenset(nested))


def count_name(params: Params) -> str | None:
    """The name whose value LightGBM takes; None if that depends on its version."""
    given = COUNTS.intersection(params)
    if "num_iterations" in given:
        return "num_iterations"
    return None if len(given) > 1 else next(iter(given), "n_estimators")


def only_adds_trees(params: Params) -> bool:
    """Dart rescales its earlier trees, and a forest averages them."""
    is_adding = all(params.get(name) in (None, "gbdt", "gbrt", "goss") for name in _KINDS)
    return is_adding and not any(params.get(name) for name in _FORBIDDEN)


def _is_understood(params: Params) -> bool:
    is_on_cpu = all(params.get(name) in (None, "cpu") for name in ("device", "device_type"))
    return is_on_cpu and all(map(is_plain, params.values())) and only_adds_trees(params)


def _is_share(value: Value) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and 0 < float(value) <= 1


class LightGBMFit(BoosterFit):
    def plan(self, member: Params) -> Plan:
        rounds = int(member[count_name(member) or ""])
        if "num_leaves" not in member:
            return Plan(Size(), rounds)
        leaves, depth = int(member["num_leaves"]), int(member["max_depth"])
        if depth <= 0:
            return Plan(Size(leaves), rounds)
        has_room_for_full_tree = depth < leaves.bit_length()
        return Plan(Size(math.inf if has_room_for_full_tree else leaves, depth), rounds)

    def boost(self, member: Params, plan: Plan) -> Boosted:
        kept = [0]
        model = clone(self.model).set_params(**member)
        model.fit(
            self.train.X,
            self.train.y,
            **self.train.params
            | {"callbacks": [lambda state: kept.append(state.model.current_iteration())]},
        )
        if len(kept) != plan.rounds + 1 or kept[-1] != model.booster_.current_iteration():
            raise RuntimeError("LightGBM made another number of rounds than was expected.")
        return _Boosted(model, plan, kept, self.train.X)

    def n_leaves(self, fit: Boosted) -> float:
        leaves = fit.model.num_leaves if is_whole(fit.model.num_leaves) else MOST_LEAVES
        return float(fit.model.booster_.num_trees() * min(leaves, n_rows(self.train.X)))


def from_margins(
    model: Value, link: Callable[[Data], Data], margin: Callable[[Data], Data]
) -> Value:
    """A stand-in that only predicts, from margins that are found elsewhere."""
    if not hasattr(model, "predict_proba"):
        return answering(model, predict=lambda X: link(margin(X)))

    def probabilities(X: Data) -> Data:
        found = link(margin(X))
        return found if model.n_classes_ > 2 else np.vstack((1 - found, found)).T

    return answering(
        model,
        predict=lambda X: model.classes_[np.argmax(probabilities(X), axis=1)],
        predict_proba=probabilities,
        decision_function=lambda X: margin(X).copy(),
    )


class _Boosted(Boosted):
    def __init__(self, model: Value, plan: Plan, kept: list[int], X: Data) -> None:
        """`kept[n]` is how many of the first `n` rounds are in the model.

        A round that finds no split is dropped, and a later one may find a split in another bag.
        """
        super().__init__(model, plan)
        self.kept, self.X = kept, X

    def sizes(self, start: int, stop: int) -> list[Size]:
        booster, first = self.model.booster_, self.kept[start]
        trees = tree_sizes(booster, first, self.kept[stop])
        width = booster.num_model_per_iteration()
        ends = [(kept - first) * width for kept in self.kept[start : stop + 1]]
        return [largest([Size(1, 0), *trees[a:b]]) for a, b in pairwise(ends)]

    def stand_ins(self, counts: Sequence[int]) -> Callable[[int], Value]:
        stops = sorted({self.kept[count] for count in counts})
        passes_saved = sum(stops) / stops[-1] - 1
        link, sums = LINKS.get(self.model.objective_), LeafSums(self.model)
        is_worthwhile = passes_saved * n_rows(self.X) >= ROW_PASSES_WORTH_SAVING
        if not (is_worthwhile and link and self._adds_up(link, sums, stops[0])):
            return self._ending
        margins = Margins(stops, sums.advance)
        return lambda rounds: from_margins(
            self.model, link, partial(margins, count=self.kept[rounds])
        )

    def _ending(self, rounds: int) -> Value:
        def ask(name: str, X: Data) -> Data:
            return getattr(self.model, name)(X, num_iteration=self.kept[rounds])

        return answering(self.model, **{name: partial(ask, name) for name in _METHODS})

    def _adds_up(self, link: Callable[[Data], Data], sums: LeafSums, stop: int) -> bool:
        """Whether the leaves' values give exactly the library's answer."""
        if not _ORDINARY.issuperset(self.model.get_params()):
            return False  # as with linear leaves, or another slope of the sigmoid
        width = self.model.booster_.num_model_per_iteration()
        if width > 1 and getattr(self.model, "n_classes_", None) == 2:
            return False  # versions differ in how they shape "multiclass" for two classes
        rows = first_rows(self.X)
        own = self.model.booster_.predict(rows, num_iteration=stop, num_threads=1)
        return np.array_equal(link(sums.advance(rows, 0, stop, None)), own)

    def replica(self, member: Params, rounds: int) -> Value:
        whole = self.model.booster_
        text = whole.model_to_string(num_iteration=self.kept[rounds])
        # The text ends with the settings, under their main names.
        stated: Params = {
            name: str(member[name]) for name in ("num_leaves", "max_depth") if name in member
        }
        stated["num_iterations"] = str(rounds)
        for name in reversed(_BAG_SHARES):
            if name in member:
                stated["bagging_fraction"] = f"{member[name]:g}"
        for name, value in stated.items():
            text = re.sub(rf"\n\[{name}: .*\]\n", f"\n[{name}: {value}]\n", text)
        booster = type(whole)(model_str=text)
        booster.params = copy.deepcopy(whole.params)
        booster.params |= {name: member[name] for name in member if name in whole.params}
        booster.params["num_iterations"] = rounds
        booster.best_iteration, booster.best_score = whole.best_iteration, whole.best_score.copy()
        others = copy.deepcopy(vars(twin(self.model, _Booster=None)))
        model = twin(self.model, **others | {"_Booster": booster}).set_params(**member)
        if model.booster_ is not booster:
            raise RuntimeError("LightGBM keeps its booster elsewhere.")
        return model
