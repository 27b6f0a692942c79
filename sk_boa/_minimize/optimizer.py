"""`Optimizer`: the loop turned inside out, for objectives that run elsewhere."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from .._optimizers import Array, Flock, find_method
from .._seeds import root_seed
from .._workers import tell
from .box import Box, as_floats
from .engine import generators
from .plan import Limits, make_task
from .record import Reason, Record


class Optimizer:
    """Ask for points, evaluate them anywhere, and tell their values.

    It visits the same points as ``boa_minimize(..., polish=False)`` with the same seed.

    Parameters
    ----------
    bounds, method, maxfev, population_size, options, integrality, rng
        As in `boa_minimize`.

    Examples
    --------
    >>> from sk_boa import Optimizer
    >>> optimizer = Optimizer([(-5, 5)] * 2, maxfev=1000, rng=0)
    >>> while not optimizer.done:
    ...     points = optimizer.ask()
    ...     optimizer.tell(((points - 3) ** 2).sum(axis=1))
    >>> optimizer.result.x.round(2), optimizer.result.nfev
    (array([3., 3.]), 1000)
    """

    def __init__(
        self,
        bounds: Any,
        *,
        method: str = "adaptive",
        maxfev: int | None = None,
        population_size: int | None = None,
        options: Mapping[str, Any] | None = None,
        integrality: Any = None,
        rng: Any = None,
    ) -> None:
        method_type, settings = find_method(method, options)
        box = Box(bounds, integrality)
        method_type.check_size(len(box.free), "bounds")
        task = make_task(box, maxfev=maxfev, population_size=population_size)
        generator = generators(np.random.SeedSequence(root_seed("rng", rng)).spawn(1)[0])[0]
        self._record = Record(box, method.lower())
        #: None when every variable is fixed, and there is just one point to ask for.
        self._method = method_type(task, settings, generator) if task.dim else None
        self._reason = Reason.RUNNING
        self._asked: Array | None = None
        self._first: Flock | None = None

    @property
    def done(self) -> bool:
        """Whether the budget is spent or, with no budget, the method has finished."""
        return self._reason is not Reason.RUNNING

    @property
    def result(self) -> OptimizeResult:
        """The result so far, in the form that `boa_minimize` returns."""
        if self._method is None or not self._method.spent:
            return self._record.result(self._reason, 0, self._first)
        return self._record.result(self._reason, self._method.nit, self._method.swarm)

    def ask(self) -> Array:
        """Give the next points, as a (points, variables) array.

        Asking again before `tell` gives the same points.
        """
        if self.done:
            raise RuntimeError("ask() was called, but the optimizer is done; read its result.")
        if self._method is None:
            self._asked = np.empty((1, 0))
        else:
            points = np.asarray(self._method.ask())
            room = Limits.of(self._method).maxfev - self._record.spent
            self._asked = points if len(points) <= room else points[: int(room)]
        return self._record.box.expand(self._asked).copy()

    def tell(self, values: Any) -> None:
        """Take a value for each point of the last `ask`. NaN marks a failure."""
        if self._asked is None:
            raise RuntimeError("tell() needs an ask() before it.")
        told = np.atleast_1d(as_floats("values", values).squeeze())
        if values is None or told.shape != (len(self._asked),):
            raise ValueError(
                f"values must have shape ({len(self._asked)},), one for each point asked for, "
                f"got shape {np.shape(values)}."
            )
        flock, method, record = Flock.of(self._asked, told), self._method, self._record
        self._asked, self._first = None, self._first or flock[:]
        record.nfev += len(flock)
        record.note(flock)
        if method is None:
            self._reason = Reason.CONVERGED
            return
        if flock.x is method.ask():  # otherwise the budget cut the batch short
            tell(method, flock)
        limits = Limits.of(method)
        if limits.stop_on_convergence and method.has_converged():
            self._reason = Reason.CONVERGED
        elif method.nit >= limits.maxiter:
            self._reason = Reason.MAXITER
        elif record.spent >= limits.maxfev:
            self._reason = Reason.SPENT if limits.spend else Reason.MAXFEV
