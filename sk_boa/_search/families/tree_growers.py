"""Grow the very trees that a plain fit of a tree or a forest would, one at a time."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np
from joblib import effective_n_jobs
from scipy import sparse
from sklearn.utils import check_random_state

from ..._types import Data, Params, Value
from .sharing import MEMORY, Split, twin
from .tree_builder import TreeBuilder, are_equal, are_sound
from .tree_limits import UNLIMITED, Grown, Limits, shape_of

#: The depth of the tree on which our way of growing is compared with the library's.
CHECKED_DEPTH = 4
#: The most bytes of bootstrap weights that are drawn at once, and the most that are remembered.
WEIGHT_BYTES = MEMORY // 16
#: For a forest's fits that only serve to learn from the library.
_QUIET = {"n_jobs": 1, "oob_score": False, "verbose": 0}


class Grower(ABC):
    def __init__(self, model: Value, train: Split) -> None:
        self.model, self.train = model, train
        # One seed for all limits. Were a tree drawn afresh only when an earlier one did not fit
        # the limits, small trees would be served too often.
        self.seed = model.random_state
        if self.seed is None:
            self.seed = check_random_state(None).randint(UNLIMITED)
        #: For each criterion a plain fit, which has checked the data and has the attributes.
        self.templates: dict[str, Value] = {}

    @abstractmethod
    def grow(self, limits: Limits, places: Sequence[int]) -> Iterator[Grown]:
        """The trees at those places in the model."""

    @abstractmethod
    def assemble(self, limits: Limits, member: Params, trees: Sequence[Value]) -> Value:
        """The member's fitted model, from its unpruned trees."""

    @abstractmethod
    def checked(self, limits: Limits, X: Data) -> Data:
        """Rows as a tree takes them, or the error that the model's `predict` would raise."""

    @property
    def nbytes(self) -> int:
        return 0

    def template(self, limits: Limits) -> Value:
        return self.templates[limits.splitting.criterion]

    def _fit(self, **attributes: Value) -> Value:
        """A plain fit, without the cost of `clone`: a fit changes no setting but a generator."""
        model = twin(self.model, random_state=copy.deepcopy(self.seed), **attributes)
        return model.fit(self.train.X, self.train.y, **self.train.params)


def _as_settings(limits: Limits) -> Params:
    settings = limits._asdict() | limits.splitting._asdict() | {"ccp_alpha": 0.0}
    del settings["splitting"]
    return settings


def _fitted_tree(template: Value, limits: Limits, tree: Value, **settings: Value) -> Value:
    model = twin(template, tree_=tree, max_features_=limits.splitting.max_features, **settings)
    if model.ccp_alpha:
        model._prune_tree()  # the last step of a plain fit; it makes a new tree
    return model


class TreeGrower(Grower):
    """By plain fits: checking a faster way against one would cost more than it saves."""

    def grow(self, limits: Limits, places: Sequence[int]) -> Iterator[Grown]:
        model = self._fit(**_as_settings(limits))
        self.templates[limits.splitting.criterion] = twin(model, tree_=None)
        yield Grown(model.tree_, limits)

    def assemble(self, limits: Limits, member: Params, trees: Sequence[Value]) -> Value:
        settings = member | {"random_state": self.model.random_state}
        return _fitted_tree(self.template(limits), limits, trees[0], **settings)

    def checked(self, limits: Limits, X: Data) -> Data:
        return self.template(limits)._validate_X_predict(X, check_input=True)


class _Given(NamedTuple):
    """What a forest hands to one of its trees."""

    X: Data
    y: Data
    weights: Data
    has_missing: Data


class _Listener:
    """Takes a tree's place in a forest's fit, to learn what the tree would be given."""

    def __init__(self, seed: int) -> None:
        self.random_state = seed
        self.given: list[_Given] = []

    def _fit(
        self,
        X: Data,
        y: Data,
        sample_weight: Data,
        check_input: bool,
        missing_values_in_feature_mask: Data,
    ) -> None:
        if sample_weight is not None:
            sample_weight = np.ascontiguousarray(sample_weight, dtype=np.float64)
            if not are_sound(sample_weight):
                raise ValueError("Only a plain fit can say what becomes of these weights.")
        self.given.append(_Given(X, y, sample_weight, missing_values_in_feature_mask))


class ForestGrower(Grower):
    """By the compiled builder."""

    def __init__(self, model: Value, train: Split) -> None:
        super().__init__(model, train)
        model._validate_params()  # the library's own fits here never see the settings in `_QUIET`
        self.seeder = check_random_state(copy.deepcopy(self.seed))
        self.seeds: list[int] = []
        self.drawer = np.random.RandomState(0)  # seeding one is much faster than making one
        self.rows = shape_of(train.X)[0]
        self.at_once = max(1, WEIGHT_BYTES // (self.rows * np.dtype(float).itemsize))
        self.given: _Given | None = None
        self.known_weights: dict[int, Data] = {}

    def grow(self, limits: Limits, places: Sequence[int]) -> Iterator[Grown]:
        missing = max(0, max(places) + 1 - len(self.seeds))
        self.seeds += self.seeder.randint(UNLIMITED, size=missing).tolist()
        if limits.splitting.criterion not in self.templates:
            self._prepare(limits)
        build = partial(self._build, limits, self.template(limits)[0])
        threads = min(effective_n_jobs(self.model.n_jobs), len(places))
        for first in range(0, len(places), self.at_once):
            batch = places[first : first + self.at_once]
            work = list(zip(batch, self._weights(limits, batch), strict=True))
            if threads == 1:
                yield from build(work)
                continue
            size = -(-len(work) // threads)
            with ThreadPoolExecutor(threads) as pool:
                for part in pool.map(
                    build, (work[k : k + size] for k in range(0, len(work), size))
                ):
                    yield from part

    def assemble(self, limits: Limits, member: Params, trees: Sequence[Value]) -> Value:
        forest = self.template(limits)
        settings = {name: value for name, value in member.items() if name != "n_estimators"}
        estimators = [
            _fitted_tree(forest[0], limits, tree, random_state=seed, **settings)
            for tree, seed in zip(trees, self.seeds, strict=False)
        ]
        return twin(forest, estimators_=estimators, **member)

    def checked(self, limits: Limits, X: Data) -> Data:
        return self.template(limits)._validate_X_predict(X)

    @property
    def nbytes(self) -> int:
        converted = 0
        if self.given is not None:
            X = self.given.X
            converted = X.data.nbytes + X.indices.nbytes if sparse.issparse(X) else X.nbytes
        return converted + sum(weights.nbytes for weights in self.known_weights.values())

    def _prepare(self, limits: Limits) -> None:
        """Let the library fit one small tree, and raise unless we grow the same."""
        small = limits._replace(max_depth=CHECKED_DEPTH)
        forest = self._fit_quietly(small, n_estimators=1)
        self.given = self.given or self._listen(limits, [0])[0]
        own = {name: getattr(self.model, name) for name in (*_QUIET, "random_state")}
        weights = self._weights(limits, [0], forest)[0]
        ours, theirs = self._build(small, forest[0], [(0, weights)])[0].tree, forest[0].tree_
        if forest[0].random_state != self.seeds[0] or not are_equal(ours, theirs):
            raise RuntimeError("This scikit-learn grows its forests in another way.")
        self.templates[limits.splitting.criterion] = twin(forest, **own)

    def _fit_quietly(self, limits: Limits, **attributes: Value) -> Value:
        return self._fit(**_as_settings(limits) | _QUIET | attributes)

    def _listen(self, limits: Limits, places: Sequence[int]) -> list[_Given]:
        listeners = [_Listener(self.seeds[place]) for place in places]
        waiting = iter(listeners)
        self._fit_quietly(
            limits, n_estimators=len(places), _make_estimator=lambda **_: next(waiting)
        )
        return [listener.given[0] for listener in listeners]

    def _weights(self, limits: Limits, places: Sequence[int], forest: Value = None) -> list[Data]:
        assert self.given is not None
        if not self.model.bootstrap:
            return [self.given.weights] * len(places)
        new = [place for place in places if place not in self.known_weights]
        is_weighted = self.train.params.get("sample_weight") is not None
        if new and (is_weighted or self.model.class_weight is not None):
            # How weights enter a bootstrap differs between versions, so the library is asked.
            drawn = [given.weights for given in self._listen(limits, new)]
        else:
            size = (self.template(limits) if forest is None else forest)._n_samples_bootstrap
            drawn = [self._bootstrap(self.seeds[place], size) for place in new]
        found = self.known_weights | dict(zip(new, drawn, strict=True))
        self.known_weights = {place: found[place] for place in found if place < self.at_once}
        return [found[place] for place in places]

    def _bootstrap(self, seed: int, size: int) -> Data:
        self.drawer.seed(seed)
        drawn = self.drawer.randint(0, self.rows, size)
        return np.bincount(drawn, minlength=self.rows).astype(np.float64)

    def _build(self, limits: Limits, like: Value, work: list[tuple[int, Data]]) -> list[Grown]:
        """`like` is a fitted tree with the settings that are not in the limits."""
        assert self.given is not None
        X, y, _, has_missing = self.given
        builder, generator, grown = TreeBuilder(like, limits, X), np.random.RandomState(0), []
        for place, weights in work:
            generator.seed(self.seeds[place])
            grown.append(Grown(builder.build(X, y, weights, generator, has_missing), limits))
        return grown
