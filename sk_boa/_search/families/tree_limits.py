"""The settings that end a tree's growth, and which other settings a grown tree answers."""

from __future__ import annotations

import math
import numbers
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._types import Data, Params, Value

#: What scikit-learn takes for "no depth limit". A larger setting may overflow in a plain fit.
UNLIMITED = 2**31 - 1
#: A node with no more impurity than this is not searched for a split.
PURE = float(np.finfo(np.float64).eps)
#: A leaf's entries for its children, and for its feature and threshold.
NO_CHILD, UNDEFINED = -1, -2
#: The size of a node with its depth but not its values, and of the Python objects around a tree.
NODE_BYTES, TREE_BYTES = 72, 1500


class Splitting(NamedTuple):
    """How a node's split is chosen. Trees that differ here have nothing in common."""

    criterion: str
    max_features: int
    min_samples_leaf: int


class Limits(NamedTuple):
    """A tree's settings in whole numbers, so that two spellings of one tree are equal."""

    splitting: Splitting
    max_depth: int
    min_samples_split: int
    #: With any limit on leaves the best node is split first, which draws other random numbers.
    max_leaf_nodes: int | None

    @classmethod
    def of(cls, settings: Params, shape: tuple[int, ...]) -> Limits:
        rows, columns = shape
        leaf = _in_rows(settings["min_samples_leaf"], rows)
        split = max(_in_rows(settings["min_samples_split"], rows), 2 * leaf)
        criterion = "entropy" if settings["criterion"] == "log_loss" else settings["criterion"]
        splitting = Splitting(criterion, _in_columns(settings["max_features"], columns), leaf)
        depth = settings["max_depth"] or UNLIMITED
        return cls(splitting, depth, split, settings["max_leaf_nodes"])

    @property
    def may_overflow(self) -> bool:
        sizes = self.max_depth, self.min_samples_split, self.splitting.max_features
        return max(*sizes, self.max_leaf_nodes or 0) > UNLIMITED

    @property
    def loosest_first(self) -> tuple[Splitting, int, int, int]:
        """A sort key by which a tree comes before all that may be parts of it."""
        return self.splitting, -(self.max_leaf_nodes or 0), -self.max_depth, self.min_samples_split

    def can_be_cut_to(self, other: Limits) -> bool:
        """Not under a limit on leaves, where those saved in one branch would grow in another."""
        return (
            self.splitting == other.splitting
            and self.max_leaf_nodes is other.max_leaf_nodes is None
            and self.max_depth >= other.max_depth
            and self.min_samples_split <= other.min_samples_split
        )


def shape_of(X: Data) -> tuple[int, ...]:
    return tuple(X.shape if hasattr(X, "shape") else np.shape(X))


def tree_bytes(tree: Value) -> int:
    return int(tree.node_count * NODE_BYTES + tree.value.nbytes) + TREE_BYTES


def _in_rows(size: Value, rows: int) -> int:
    return int(size) if isinstance(size, numbers.Integral) else math.ceil(size * rows)


def _in_columns(size: Value, columns: int) -> int:
    if size is None:
        return columns
    if isinstance(size, numbers.Integral):
        return int(size)
    if isinstance(size, str):
        return max(1, int({"sqrt": np.sqrt, "log2": np.log2}[size](columns)))
    return max(1, int(size * columns))


class Grown:
    """An unpruned `tree_`, with the limits under which it grew."""

    def __init__(self, tree: Value, limits: Limits) -> None:
        self.tree, self.limits = tree, limits

    def is_same_under(self, other: Limits) -> bool:
        """Whether the same seed gives this very tree under other limits.

        Every search for a split draws random numbers, even one that finds none. So it is not
        enough that all splits are allowed: just the same nodes must be searched.
        """
        own, tree = self.limits, self.tree
        if other.splitting != own.splitting or other.min_samples_split < own.min_samples_split:
            return False
        if other.max_depth < tree.max_depth or tree.max_depth == own.max_depth < other.max_depth:
            return False
        if other.max_leaf_nodes != own.max_leaf_nodes and not self._has_leaves_to_spare(other):
            return False
        if other.min_samples_split > own.min_samples_split and (
            other.min_samples_split > self._fewest_rows_searched
        ):
            return False
        if other.max_depth == tree.max_depth < own.max_depth:
            return not self._searched()[self._depths == tree.max_depth].any()
        return True

    def predict_cut(self, X: Data, limits: Limits) -> Data:
        """What `cut(limits)` predicts, without the cost of a copy."""
        left = self.tree.children_left  # a view, and all that tells a leaf from a split
        whole = left.copy()
        try:
            left[self._ends(limits)] = NO_CHILD
            return self.tree.predict(X)
        finally:
            left[:] = whole

    def cut(self, limits: Limits) -> Value:
        """A new tree that ends where tighter limits end it."""
        kind, arguments, state = self.tree.__reduce__()
        nodes = state["nodes"].copy()
        is_split = (nodes["left_child"] != NO_CHILD) & ~self._ends(limits)
        # Depth rises and rows fall along a path, so a split's ancestors are all splits too.
        is_kept = np.zeros(len(nodes), dtype=bool)
        is_kept[0] = True
        for side in ("left_child", "right_child"):
            is_kept[nodes[side][is_split]] = True
        places = np.cumsum(is_kept) - 1
        for side in ("left_child", "right_child"):
            nodes[side] = np.where(is_split, places[nodes[side]], NO_CHILD)
        nodes["feature"][~is_split] = nodes["threshold"][~is_split] = UNDEFINED
        nodes["missing_go_to_left"][~is_split] = 0
        sizes = {"node_count": int(is_kept.sum()), "max_depth": int(self._depths[is_kept].max())}
        tree = kind(*arguments)
        tree.__setstate__(sizes | {"nodes": nodes[is_kept], "values": state["values"][is_kept]})
        return tree

    def _ends(self, limits: Limits) -> Data:
        too_few = self.tree.n_node_samples < limits.min_samples_split
        return too_few | (self._depths >= limits.max_depth)

    def _has_leaves_to_spare(self, other: Limits) -> bool:
        own, new = self.limits.max_leaf_nodes, other.max_leaf_nodes
        if own is None or new is None:
            return False
        return bool(self.tree.n_leaves < own and self.tree.n_leaves <= new)

    def _searched(self) -> Data:
        """The nodes in which a split may have been looked for."""
        return ~(self._ends(self.limits) | (self.tree.impurity <= PURE))

    @cached_property
    def _fewest_rows_searched(self) -> int:
        return int(self.tree.n_node_samples[self._searched()].min(initial=UNLIMITED))

    @cached_property
    def _depths(self) -> Data:
        return self.tree.compute_node_depths() - 1  # it counts the root as 1
