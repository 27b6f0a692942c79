"""Any model's predictions as one matrix that can be averaged, and back again.

A regressor has a column for each value that it predicts, such as each quantile. A classifier has
one for each class of each output, whether or not the rows that it was fitted on had that class.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import softmax
from sklearn.pipeline import Pipeline

from ..._optimizers import Array
from ..._types import Data, Value
from ..records import Predictions

VALUES, PROBABILITIES, DECISIONS = "values", "probabilities", "decisions"
#: The place of a label that is none of the classes, as from a model that may abstain.
NO_CLASS = -1
#: The classes whose full names begin so predict the class with the highest output.
_PLAIN = (
    "sklearn.ensemble._forest",
    "sklearn.ensemble._gb",
    "sklearn.ensemble._hist_gradient_boosting",
    "sklearn.linear_model._logistic",
    "sklearn.linear_model._ridge",
    "sklearn.naive_bayes",
    "sklearn.neighbors._classification.KNeighborsClassifier",
    "sklearn.neural_network",
    "sklearn.tree",
    "lightgbm.",
    "xgboost.",
)


def predicts_highest(model: Value) -> bool:
    """Whether a classifier's labels are known to follow from its outputs, which saves a call."""
    while type(model) is Pipeline:
        model = model.steps[-1][1]
    return f"{type(model).__module__}.{type(model).__name__}".startswith(_PLAIN)


def dense(y: Data) -> Array:
    return y.toarray() if sparse.issparse(y) else np.asarray(y)


def flat_if_one(table: Array) -> Array:
    return table[:, 0] if table.shape[1:] == (1,) else table


@dataclass(frozen=True)
class Layout:
    #: The classes of each output; none for a regressor.
    classes: tuple[Array, ...]
    n_outputs: int

    @classmethod
    def of(cls, y: Data, classifies: bool) -> Layout:
        columns = dense(y).reshape(len(dense(y)), -1).T
        return cls(tuple(map(np.unique, columns)) if classifies else (), len(columns))

    @property
    def width(self) -> int:
        return sum(map(len, self.classes)) or self.n_outputs

    def targets(self, y: Data) -> Array:
        """The matrix of a model that is always right."""
        table = dense(y).reshape(-1, self.n_outputs)
        if not self.classes:
            return table.astype(float)
        return np.hstack([table[:, [k]] == known for k, known in enumerate(self.classes)]) * 1.0

    def read(self, model: Value, call: Callable[[str], Data]) -> Predictions:
        """The finest output that a model has. `call` runs one of its methods, by name."""
        if not self.classes:
            values = dense(call("predict")).astype(float)
            return Predictions(VALUES, values.reshape(len(values), -1))
        if hasattr(model, "predict_proba"):
            return Predictions(PROBABILITIES, self._aligned(model, call("predict_proba"), False))
        if hasattr(model, "decision_function") and not _compares_pairs(model):
            return Predictions(DECISIONS, self._aligned(model, call("decision_function"), True))
        return Predictions(PROBABILITIES, self.targets(call("predict")))

    def read_labels(self, model: Value, call: Callable[[str], Data]) -> Array | None:
        """The places of the classes that a model predicts; None if its outputs tell them."""
        if not self.classes or predicts_highest(model):
            return None
        return self.places(call("predict"))

    def places(self, labels: Data) -> Array:
        """Each label's place among the classes of its output."""
        table = dense(labels).reshape(len(dense(labels)), self.n_outputs)
        matches = self.targets(table)
        is_known = np.column_stack([part.any(axis=1) for part in self.blocks(matches)])
        return np.where(is_known, self.favoured(matches), NO_CLASS).astype(np.int32)

    def favoured(self, matrix: Array) -> Array:
        """The place of each output's highest number."""
        return np.column_stack([part.argmax(axis=1) for part in self.blocks(matrix)])

    def named(self, places: Array) -> Array:
        """The labels at some places, in the form that `predict` gives."""
        columns = [known[own] for known, own in zip(self.classes, places.T, strict=True)]
        return flat_if_one(np.column_stack(columns))

    def as_kind(self, kind: str, predictions: Predictions) -> Array:
        """Decision values become probabilities, to be blended with those of other models."""
        if predictions.kind == kind or predictions.kind != DECISIONS:
            return predictions.matrix
        # Margins of 1 mean more than odds of e to 1.
        return np.hstack([softmax(2 * part, axis=1) for part in self.blocks(predictions.matrix)])

    def blocks(self, matrix: Array) -> list[Array]:
        return np.hsplit(matrix, np.cumsum([len(known) for known in self.classes[:-1]], dtype=int))

    def predict(self, matrix: Array) -> Array:
        return self.named(self.favoured(matrix)) if self.classes else flat_if_one(matrix)

    def decisions(self, kind: str, matrix: Array) -> Array:
        """Decision values in the order of the outputs: for probabilities, their logarithms."""
        parts = self.blocks(matrix if kind == DECISIONS else np.log(matrix.clip(1e-300)))
        margins = [part[:, 1] - part[:, 0] if part.shape[1] == 2 else part for part in parts]
        return margins[0] if self.n_outputs == 1 else np.column_stack(margins)

    def _aligned(self, model: Value, output: Data, is_decision: bool) -> Array:
        if self.n_outputs == 1:
            parts, seen = [output], [model.classes_]
        elif isinstance(output, list):
            parts, seen = output, model.classes_
        else:  # labels that are on or off, with a column each
            parts, seen = list(dense(output).T), [np.array([0, 1])] * self.n_outputs
        blocks = []
        for part, own, known in zip(parts, seen, self.classes, strict=True):
            part = np.asarray(part, dtype=float)
            if part.ndim == 1:
                part = np.column_stack([-part / 2, part / 2] if is_decision else [1 - part, part])
            block = np.zeros((len(part), len(known)))
            if is_decision:
                block += part.min(axis=1, keepdims=True) - 1
            source, target = np.nonzero(np.asarray(own)[:, None] == known)
            block[:, target] = part[:, source]
            blocks.append(block)
        return np.hstack(blocks)


def _compares_pairs(model: Value) -> bool:
    """Such decision values belong to pairs of classes, and not to classes."""
    shapes = [v for k, v in model.get_params().items() if k.endswith("decision_function_shape")]
    return "ovo" in shapes and len(model.classes_) > 2
