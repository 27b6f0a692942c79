"""Problems, comparisons and results saved by each release. Never make saved/ again."""

from pathlib import Path

import pandas as pd
import pytest
from toys import python

PROGRAM = """
import math, pickle, sys
with open(sys.argv[1], "rb") as file:
    saved = pickle.load(file)
for name, problem in saved["problems"].items():
    assert math.isclose(problem(problem.bounds.mean(axis=1)), saved["values"][name])
assert saved["comparison"].summary["runs"].tolist() == [2, 2]
assert len(saved["comparison"].curves) and len(saved["result"].runs) == 2
"""


@pytest.mark.skipif(int(pd.__version__.split(".")[0]) < 3, reason="saved by a later pandas")
def test_the_first_layout_opens_in_a_new_process():
    done = python("-c", PROGRAM, Path(__file__).with_name("saved") / "results_1.pkl")
    assert done.returncode == 0, done.stderr
