"""What an adapter for a boosting library provides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from ..._types import Data, Params, Value


@dataclass(frozen=True)
class Split:
    """One side of a fold as the model sees it, with the fit parameters of its rows."""

    X: Data
    y: Data
    params: Params


class Booster(ABC):
    #: The names that the library takes for the number of trees, and for the learning rate.
    counts: ClassVar[tuple[str, ...]] = ("n_estimators",)
    rates: ClassVar[tuple[str, ...]] = ("learning_rate",)

    def applies(self, params: Params, fit_params: Params) -> bool:
        """False if trees cannot be cut off the end, or if the user stops early already."""
        return True

    @abstractmethod
    def fit(self, model: Value, train: Split, valid: Split, patience: int) -> int:
        """Fit until `patience` trees bring no gain on `valid`, and return the best count."""


def listed(params: Params, names: dict[str, str]) -> Params:
    """Some fit parameters under their names for validation rows, each in a list of one."""
    return {new: [params[old]] for old, new in names.items() if params.get(old) is not None}
