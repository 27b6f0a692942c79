"""Minimise a function with an integer variable and a constraint."""

import numpy as np
from scipy.optimize import NonlinearConstraint

from sk_boa import boa_minimize


def cost(x: np.ndarray) -> float:
    return (x[0] - 2.4) ** 2 + 10 * np.sin(3 * x[1]) ** 2 + (x[1] - 4) ** 2


result = boa_minimize(
    cost,
    bounds=[(0, 10), (-5, 5)],
    integrality=[True, False],
    constraints=NonlinearConstraint(lambda x: x[0] + x[1], -np.inf, 6),
    rng=0,
)
print(f"x = {result.x}, cost = {result.fun:.5f}, after {result.nfev} evaluations")
