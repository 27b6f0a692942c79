"""The papers' test functions and engineering problems, and comparisons on them."""

from ._compare import compare
from ._comparison import Comparison
from ._problem import Problem
from ._reproduce import reproduce
from ._suites import get_problem, get_suite, list_problems

__all__ = [
    "Comparison",
    "Problem",
    "compare",
    "get_problem",
    "get_suite",
    "list_problems",
    "reproduce",
]
