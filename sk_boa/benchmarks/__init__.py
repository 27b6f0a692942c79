"""The papers' test functions and engineering problems, and comparisons on them."""

from . import _moved  # noqa: F401
from ._lab.compare import compare
from ._lab.comparison import Comparison
from ._lab.reproduce import reproduce
from ._problems.problem import Problem
from ._problems.suites import get_problem, get_suite, list_problems

__all__ = [
    "Comparison",
    "Problem",
    "compare",
    "get_problem",
    "get_suite",
    "list_problems",
    "reproduce",
]
