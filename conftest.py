"""Settings shared by the tests and the docstring examples."""

import importlib.util
import os
import socket
import sys
from contextlib import ExitStack, suppress

import pytest
from hypothesis import settings

os.environ["MPLBACKEND"] = "Agg"
# Worker processes and scripts need to import the tests' helper estimators too.
os.environ["PYTHONPATH"] = os.pathsep.join(
    filter(None, [os.path.join(os.path.dirname(__file__), "tests"), os.getenv("PYTHONPATH")])
)
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")
collect_ignore = [] if importlib.util.find_spec("distributed") else ["sk_boa/_workers/dask.py"]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")


@pytest.fixture
def busy_dask_port():
    """Take Dask's usual port, as another cluster on this machine would."""
    with ExitStack() as stack:
        with suppress(OSError):  # it is taken already
            stack.enter_context(socket.create_server(("127.0.0.1", 8787)))
        yield
