"""A pytest plugin that runs SciPy's and statsmodels' own tests against `closedbh.compat`.

Three differences are meant, and bridged here: the default method, the wording of errors, and that
NaN stays in place where SciPy refuses it.
"""

import functools
import inspect
import types

import numpy as np
import pytest
import scipy.stats
from statsmodels.stats import multitest

from closedbh import compat

calls = []


def stand_in(original):
    signature = inspect.signature(original)

    def call(*arguments, **options):
        calls.append(original.__name__)
        bound = signature.bind(*arguments, **options)
        bound.apply_defaults()
        result = getattr(compat, original.__name__)(**bound.arguments)
        if "ps" in bound.arguments and np.isnan(ps := np.asarray(bound.arguments["ps"])).any():
            assert np.array_equal(np.isnan(result), np.isnan(ps))
            raise ValueError
        return result

    return call


class Proxy(types.SimpleNamespace):
    """A module with some names replaced, for the test module alone."""

    def __getattr__(self, name):
        return getattr(self.module, name)


@functools.wraps(pytest.raises)
def raises_in_any_words(error, *arguments, match=None, **options):
    return pytest.raises(error, *arguments, **options)


def pytest_collection_finish(session):
    for module in {item.module for item in session.items}:
        module.pytest = Proxy(module=pytest, raises=raises_in_any_words)
        if module.__name__.startswith("scipy"):
            swapped = stand_in(scipy.stats.false_discovery_control)
            module.stats = Proxy(module=scipy.stats, false_discovery_control=swapped)
        else:
            module.multipletests = stand_in(multitest.multipletests)
            module.fdrcorrection = stand_in(multitest.fdrcorrection)


def pytest_terminal_summary(terminalreporter):
    terminalreporter.write_line(f"{len(calls)} calls reached the stand-ins")
