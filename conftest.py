"""Settings for every test, including the examples in the docstrings and the docs."""

import os
import sys

import pytest

os.environ["MPLBACKEND"] = "Agg"  # No test opens a window.


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")
