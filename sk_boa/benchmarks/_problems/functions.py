"""The papers' test functions. Each takes (variables, points) and returns (points,)."""

from __future__ import annotations

import numpy as np
from numpy import cos, exp, pi, sin, sqrt

from ..._optimizers import Array


def _index(x: Array) -> Array:
    """1 to n, as a column."""
    return np.arange(1.0, len(x) + 1)[:, None]


def ackley(x: Array) -> Array:
    return -20 * exp(-0.2 * sqrt(sphere(x) / len(x))) - exp(cos(2 * pi * x).mean(0)) + 20 + np.e


def alpine(x: Array) -> Array:
    return np.abs(x * sin(x) + 0.1 * x).sum(0)


def beale(x: Array) -> Array:
    a, b = x
    return (1.5 - a + a * b) ** 2 + (2.25 - a + a * b**2) ** 2 + (2.625 - a + a * b**3) ** 2


def bohachevsky(x: Array) -> Array:
    a, b = x
    return a**2 + 2 * b**2 - 0.3 * cos(3 * pi * a) - 0.4 * cos(4 * pi * b) + 0.7


def booth(x: Array) -> Array:
    a, b = x
    return (a + 2 * b - 7) ** 2 + (2 * a + b - 5) ** 2


def cigar(x: Array) -> Array:
    return x[0] ** 2 + 1e6 * sphere(x[1:])


def easom(x: Array) -> Array:
    return -cos(x).prod(0) * exp(-sphere(x - pi))


def goldstein_price(x: Array) -> Array:
    a, b = x
    first = 19 - 14 * a + 3 * a**2 - 14 * b + 6 * a * b + 3 * b**2
    second = 18 - 32 * a + 12 * a**2 + 48 * b - 36 * a * b + 27 * b**2
    return (1 + (a + b + 1) ** 2 * first) * (30 + (2 * a - 3 * b) ** 2 * second)


def griewank(x: Array) -> Array:
    return sphere(x) / 4000 - cos(x / sqrt(_index(x))).prod(0) + 1


def griewank_shifted(x: Array) -> Array:
    return griewank(x - 100)


def leon(x: Array) -> Array:
    a, b = x
    return 100 * (b - a**3) ** 2 + (1 - a) ** 2


def _levy_body(x: Array) -> Array:
    return sin(3 * pi * x[0]) ** 2 + ((x[:-1] - 1) ** 2 * (1 + sin(3 * pi * x[1:]) ** 2)).sum(0)


def levy_13(x: Array) -> Array:
    return _levy_body(x) + (x[-1] - 1) ** 2 * (1 + sin(2 * pi * x[-1]) ** 2)


def levy_unsquared(x: Array) -> Array:
    return _levy_body(x) + (x[-1] - 1) * (1 + sin(2 * pi * x[-1]) ** 2)


def matyas(x: Array) -> Array:
    return 0.26 * sphere(x) - 0.48 * x[0] * x[1]


def michalewicz_terms(x: Array) -> Array:
    return -sin(x) * (sin(_index(x) * x**2 / pi) ** 2) ** 10


def michalewicz(x: Array) -> Array:
    return michalewicz_terms(x).sum(0)


def _wall(x: Array, limit: float) -> Array:
    return 100 * sphere(np.maximum(np.abs(x) - limit, 0) ** 2)


def penalized_1(x: Array) -> Array:
    y = 1 + (x + 1) / 4
    chain = ((y[:-1] - 1) ** 2 * (1 + 10 * sin(pi * y[1:]) ** 2)).sum(0)
    return pi / len(x) * (10 * sin(pi * y[0]) ** 2 + chain + (y[-1] - 1) ** 2) + _wall(x, 10)


def penalized_2(x: Array) -> Array:
    return 0.1 * levy_13(x) + _wall(x, 5)


def powell(x: Array) -> Array:
    a, b, c, d = x[0::4], x[1::4], x[2::4], x[3::4]
    quartic = sphere((b - 2 * c) ** 2) + 10 * sphere((a - d) ** 2)
    return sphere(a + 10 * b) + 5 * sphere(c - d) + quartic


def power_sum(x: Array) -> Array:
    sums = np.array([(x**power).sum(0) for power in (1, 2, 3, 4)])
    return sphere(sums - np.array([[8], [18], [44], [114]]))


def quartic(x: Array) -> Array:
    """`quartic_noise` without its noise, which the problem adds."""
    return sum_squares(x**2)


def rastrigin(x: Array) -> Array:
    return (x**2 - 10 * cos(2 * pi * x) + 10).sum(0)


def rosenbrock(x: Array) -> Array:
    return (100 * (x[1:] - x[:-1] ** 2) ** 2 + (x[:-1] - 1) ** 2).sum(0)


def schaffer(x: Array) -> Array:
    squared = sphere(x)
    return squared**0.25 * (sin(50 * squared**0.1) ** 2 + 1)


def schwefel_1_2(x: Array) -> Array:
    return sphere(x.cumsum(0))


def schwefel_2_21(x: Array) -> Array:
    return np.abs(x).max(0)


def schwefel_2_22(x: Array) -> Array:
    with np.errstate(over="ignore"):  # the product overflows in several hundred variables
        return np.abs(x).sum(0) + np.abs(x).prod(0)


def schwefel_2_26(x: Array) -> Array:
    return -(x * sin(sqrt(np.abs(x)))).sum(0)


def schwefel_abs(x: Array) -> Array:
    return np.abs(x * sin(sqrt(np.abs(x)))).sum(0)


_SHEKEL_WELLS = np.array([[4, 4, 4, 4], [1, 1, 1, 1], [8, 8, 8, 8], [6, 6, 6, 6], [3, 7, 3, 7]])
_SHEKEL_WIDTHS = np.array([[0.1], [0.2], [0.2], [0.4], [0.4]])


def shekel_5(x: Array) -> Array:
    return -(1 / (((x - _SHEKEL_WELLS[:, :, None]) ** 2).sum(1) + _SHEKEL_WIDTHS)).sum(0)


def shubert(x: Array) -> Array:
    j = np.arange(1, 6)[:, None, None]
    return (j * cos((j + 1) * x + j)).sum(0).prod(0)


def sphere(x: Array) -> Array:
    return (x * x).sum(0)


def step(x: Array) -> Array:
    return sphere(np.floor(x + 0.5))


def step_continuous(x: Array) -> Array:
    return sphere(x + 0.5)


def sum_squares(x: Array) -> Array:
    return (_index(x) * x**2).sum(0)


def trid(x: Array) -> Array:
    return sphere(x - 1) - (x[1:] * x[:-1]).sum(0)


def weierstrass(x: Array) -> Array:
    k = np.arange(21.0)[:, None, None]
    turns = 3**k * (x + 0.5)
    # Whole turns are dropped first, because the cosine of a huge angle is slow. At an
    # integer every cosine is -1, which gives the constant.
    return (0.5**k * (cos(2 * pi * (turns - np.rint(turns))) + 1)).sum((0, 1))


def zakharov(x: Array) -> Array:
    weighted = (0.5 * _index(x) * x).sum(0)
    return sphere(x) + weighted**2 + weighted**4


def zettl(x: Array) -> Array:
    return (sphere(x) - 2 * x[0]) ** 2 + 0.25 * x[0]
