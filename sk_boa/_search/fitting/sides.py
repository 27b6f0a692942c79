"""One side of a fold, whose rows are copied out only when someone needs them."""

from __future__ import annotations

from functools import cached_property

from ..._optimizers import Array
from ..._types import Data, Estimator, Params
from .. import _compat


class Side:
    def __init__(
        self, model: Estimator, X: Data, y: Data, rows: Array, params: Params, train: Array
    ) -> None:
        """`train` picks the columns of a precomputed kernel."""
        self.model, self.whole, self.rows, self.train = model, X, rows, train
        self.y = None if y is None else _compat.safe_indexing(y, rows)
        self.targets, self.given = y, params

    def renewed(self) -> Side:
        return Side(self.model, self.whole, self.targets, self.rows, self.given, self.train)

    def take(self) -> Data:
        """A copy of X's rows that nobody else holds."""
        return _compat.take_rows(self.model, self.whole, self.rows, self.train)

    @cached_property
    def X(self) -> Data:
        return self.take()

    @cached_property
    def params(self) -> Params:
        """The fit parameters, with those that have a value for each row cut to these rows."""
        return self.cut(self.given)

    def cut(self, params: Params) -> Params:
        return _compat.params_of_rows(self.whole, params, self.rows) if params else {}
