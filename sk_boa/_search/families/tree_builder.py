"""scikit-learn's compiled tree builder. On small data, the checks around it take most time."""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy import sparse
from sklearn.base import is_classifier

from ..._types import Data, Value
from .tree_limits import Limits


class TreeBuilder:
    def __init__(self, like: Value, limits: Limits, X: Data) -> None:
        """`like` is a tree that was fitted on such rows, with the settings not in `limits`."""
        from sklearn.tree import _classes as parts  # here, so that a move only ends the sharing

        self.like, self.limits, name = like, limits, limits.splitting.criterion
        outputs, classes = like.tree_.n_outputs, np.array(like.tree_.n_classes)
        self.new_tree = partial(parts.Tree, X.shape[1], classes, outputs)
        if is_classifier(like):
            self.new_criterion = partial(parts.CRITERIA_CLF[name], outputs, classes)
        else:
            self.new_criterion = partial(parts.CRITERIA_REG[name], outputs, X.shape[0])
        self.directions = like.monotonic_cst
        if self.directions is not None:
            # A classifier's builder constrains the first class, and the user means the second.
            sign = -1 if is_classifier(like) else 1
            self.directions = sign * np.array(self.directions, dtype=np.int8)
        splitters = parts.SPARSE_SPLITTERS if sparse.issparse(X) else parts.DENSE_SPLITTERS
        self.new_splitter = splitters[like.splitter]
        self.new_builder, self.sizes = parts.DepthFirstTreeBuilder, [limits.max_depth]
        if limits.max_leaf_nodes is not None:
            self.new_builder = parts.BestFirstTreeBuilder
            self.sizes.append(limits.max_leaf_nodes)

    def build(
        self,
        X: Data,
        y: Data,
        weights: Data,
        generator: np.random.RandomState,
        has_missing: Data = None,
    ) -> Value:
        """An unpruned tree. X is in single precision, and y is in columns, with classes coded."""
        like, limits = self.like, self.limits
        _, features, leaf = limits.splitting
        least = like.min_weight_fraction_leaf
        if least:
            least *= X.shape[0] if weights is None else np.sum(weights)
        splitter = self.new_splitter(
            self.new_criterion(), features, leaf, least, generator, self.directions
        )
        tree = self.new_tree()
        self.new_builder(
            splitter, limits.min_samples_split, leaf, least, *self.sizes, like.min_impurity_decrease
        ).build(tree, X, y, weights, has_missing)
        return tree


def are_equal(first: Value, second: Value) -> bool:
    fields = "feature", "threshold", "value", "weighted_n_node_samples"
    return all(np.array_equal(getattr(first, name), getattr(second, name)) for name in fields)


def are_sound(weights: Data) -> bool:
    """Whether a plain fit would take these weights without a word."""
    return weights is None or bool(weights.any() and np.isfinite(weights).all())
