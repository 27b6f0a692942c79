"""Shared fits of CatBoost: counts of rounds, within the ranges where its defaults agree."""

from __future__ import annotations

import copy
import json
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from ..._types import Data, Params, Value
from .rounds import Boosted, BoosterFit, Plan, Size, first_rows, is_plain, is_whole
from .sharing import Sharing, twin

#: CatBoost refuses two names for one setting.
COUNTS = ("iterations", "n_estimators", "num_boost_round", "num_trees")
RATES = ("learning_rate", "eta")
#: The fit parameters that are known to leave the first rounds alone.
FIT_PARAMS = ("sample_weight", "cat_features", "verbose", "silent", "logging_level")
#: With fewer rounds, CatBoost does not combine categories unless it is told to...
LONG_RUN = 200
#: ...and with fewer features than this too, it takes only one step to find a leaf's value.
MANY_FEATURES = 20

#: They stop early, rescale earlier trees, read another run's trees, or are not understood.
_FORBIDDEN = (
    *("early_stopping_rounds", "od_type", "od_wait", "od_pval", "use_best_model", "eval_fraction"),
    *("model_shrink_rate", "langevin", "posterior_sampling", "diffusion_temperature"),
    *("monotone_constraints", "save_snapshot", "callback", "text_features", "embedding_features"),
)


def sharing(params: Params) -> Sharing:
    counts = [name for name in COUNTS if name in params]
    is_known = all(map(is_plain, params.values())) and params.get("task_type") in (None, "CPU")
    if is_known and only_adds_trees(params) and len(counts) == 1 and is_whole(params[counts[0]]):
        return Sharing(frozenset(counts))
    return Sharing()


def only_adds_trees(params: Params) -> bool:
    # Left unset, the rate is derived from the count.
    has_rate = any(params.get(name) is not None for name in RATES)
    return has_rate and not any(params.get(name) for name in _FORBIDDEN)


class CatBoostFit(BoosterFit):
    def plan(self, member: Params) -> Plan:
        (rounds,) = member.values()
        return Plan(Size(), int(rounds))

    def boost(self, member: Params, plan: Plan) -> Boosted:
        return CatBoosted(self.fit(member), plan, self.train.X)

    def n_leaves(self, fit: Boosted) -> float:
        return float(np.sum(fit.model.get_tree_leaf_counts()))


def can_replicate(params: Params) -> bool:
    """Only symmetric trees can be cut off, and metrics that skip rounds lack the last one."""
    is_symmetric = params.get("grow_policy") in (None, "SymmetricTree")
    return is_symmetric and params.get("metric_period") in (None, 1)


class CatBoosted(Boosted):
    def __init__(self, model: Value, plan: Plan, X: Data) -> None:
        super().__init__(model, plan)
        self.X = X

    def begins_with(self, rounds: int) -> bool:
        return rounds == self.plan.rounds or self._fewest_rounds <= rounds < self.plan.rounds

    @cached_property
    def _fewest_rounds(self) -> int:
        """The smallest count for which CatBoost would have chosen the same settings."""
        model = self.model
        given, used = model.get_params(), model.get_all_params()

        def is_chosen(name: str, for_short_runs: Value) -> bool:
            return given.get(name) is None and used.get(name, for_short_runs) != for_short_runs

        has_ended_early = model.tree_count_ != self.plan.rounds
        if has_ended_early or used["model_shrink_rate"] or is_chosen("boosting_type", "Plain"):
            return self.plan.rounds
        has_few_features = len(model.feature_names_) < MANY_FEATURES
        differs = is_chosen("max_ctr_complexity", 1) or (
            has_few_features and is_chosen("leaf_estimation_iterations", 1)
        )
        return min(LONG_RUN, self.plan.rounds) if differs else 1

    def stand_ins(self, counts: Sequence[int]) -> Callable[[int], Value]:
        rows, kind = first_rows(self.X), "RawFormulaVal"
        own = self.model.predict(rows, kind, ntree_end=counts[0], thread_count=1)
        if not np.array_equal(self._ending(counts[0]).predict(rows, kind, thread_count=1), own):
            raise RuntimeError("CatBoost predicts in another way.")
        return self._ending

    def _ending(self, rounds: int) -> Value:
        """`score` takes no count, so it is given in the one method that all predictions pass."""

        def predict(X: Data, prediction_type: str, *rest: Value, **options: Value) -> Data:
            if rest:
                return self.model._predict(X, prediction_type, 0, rounds, *rest[2:], **options)
            return self.model._predict(X, prediction_type, **options | {"ntree_end": rounds})

        return twin(self.model, _predict=predict)

    def replica(self, member: Params, rounds: int) -> Value:
        model = self.model.copy()
        model._init_params.update(member)
        if not member.items() <= model.get_params().items():
            raise RuntimeError("CatBoost keeps its parameters elsewhere.")
        if rounds < self.plan.rounds:
            model.shrink(rounds)
            _restate_count(model, rounds)
            model.get_feature_importance(type="PredictionValuesChange")  # which it then stores
        # A copy forgets the metrics of training.
        curves, best = self._history(rounds)
        return twin(model, get_evals_result=lambda: curves, get_best_score=lambda: best)

    def _history(self, rounds: int) -> tuple[Params, Params]:
        """Each metric on the training rows in the first rounds, and its best value."""
        curves, best = copy.deepcopy((self.model.get_evals_result(), self.model.get_best_score()))
        if rounds < self.plan.rounds:
            for rows, metrics in curves.items():
                for name, curve in metrics.items():
                    choose = min if best[rows][name] == min(curve) else max
                    del curve[rounds:]
                    best[rows][name] = choose(curve)
        return curves, best


def _restate_count(model: Value, rounds: int) -> None:
    """Correct the settings that a model carries, which `get_all_params` reads."""
    metadata = model.get_metadata()
    settings = json.loads(metadata["params"])
    settings["boosting_options"]["iterations"] = settings["flat_params"]["iterations"] = rounds
    metadata["params"] = json.dumps(settings)
