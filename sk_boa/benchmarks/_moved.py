"""The module names that saved problems and comparisons of the first layout refer to."""

import sys

from ._lab import comparison
from ._problems import catalogue, composites, engineering, functions, problem, suites

for _module in (catalogue, comparison, composites, engineering, functions, problem, suites):
    sys.modules[f"{__package__}._{_module.__name__.rpartition('.')[2]}"] = _module
