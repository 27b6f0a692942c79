"""The ranges that users write in a search space.

Like estimators, they only store their arguments. They are checked by `fit`, whose
errors can name the parameter that they belong to.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from .._types import Value


@dataclass(frozen=True)
class Real:
    """A range of floats, with both ends included.

    Parameters
    ----------
    low, high : float
        The ends, both finite.
    log : bool, default=False
        Search evenly in the logarithm. `low` must then be positive.

    Examples
    --------
    >>> from sk_boa import Real
    >>> Real(0.001, 100, log=True)
    Real(low=0.001, high=100, log=True)
    """

    low: float
    high: float
    log: bool = False


@dataclass(frozen=True)
class Integer:
    """A range of integers, with both ends included and as likely as the others.

    Parameters
    ----------
    low, high : int
        The ends.
    log : bool, default=False
        Search evenly in the logarithm. `low` must then be positive.
    step : int, default=1
        Take only `low` plus multiples of this, up to `high`.

    Examples
    --------
    >>> from sk_boa import Integer
    >>> Integer(1, 30)
    Integer(low=1, high=30, log=False)
    >>> Integer(50, 500, step=50)
    Integer(low=50, high=500, log=False, step=50)
    """

    low: int
    high: int
    log: bool = False
    step: int = field(default=1, kw_only=True)

    def __repr__(self) -> str:
        step = "" if self.step == 1 else f", step={self.step!r}"
        return f"Integer(low={self.low!r}, high={self.high!r}, log={self.log!r}{step})"


@dataclass(frozen=True)
class Categorical:
    """Choices with no order, even if they are numbers.

    Parameters
    ----------
    choices : sequence
        Any objects. They reach the estimator as written.

    Examples
    --------
    >>> from sk_boa import Categorical
    >>> Categorical(["rbf", "poly"])
    Categorical(choices=['rbf', 'poly'])
    """

    choices: Sequence[Value]
