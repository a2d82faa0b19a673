"""Checks on arguments, with errors that name the cause and the place."""

import math
import sys
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from closedbh._core.base.errors import OptionError

MAX_TESTS = 10**15  # Whole numbers up to here are exact as floats.


def is_number(value: object) -> bool:
    """Return whether ``value`` is a real number. True and False are not."""
    return isinstance(value, Real | Decimal) and not isinstance(value, bool)


def is_missing(value: object) -> bool:
    """Return whether ``value`` is None, NaN, or a library's own mark for a missing value."""
    if value is None or value is np.ma.masked or type(value).__name__ in ("NAType", "NaTType"):
        return True
    if isinstance(value, np.datetime64 | np.timedelta64):
        return bool(np.isnat(value))
    return is_number(value) and value != value


def is_instance(value: object, module: str, *names: str) -> bool:
    """Do `isinstance` for a library that may not be installed, without importing it."""
    loaded = sys.modules.get(module)
    if loaded is None:
        return False
    return isinstance(value, tuple(getattr(loaded, name) for name in names))


def is_lazy(value: object) -> bool:
    """Return whether ``value`` is a Dask collection."""
    if is_instance(value, "dask.array", "Array"):
        return True
    return is_instance(value, "dask.dataframe", "Series", "DataFrame")


def check_alpha(alpha: Any) -> float:
    """Return the FDR level as a float, or refuse it."""
    if isinstance(alpha, np.ndarray) and alpha.ndim == 0:
        alpha = alpha.item()
    if not is_number(alpha) or not 0 < float(alpha) < 1:
        raise OptionError(f"alpha must be a number between 0 and 1, such as 0.05; got {alpha!r}")
    return float(alpha)


def whole_number(name: str, value: Any, *, least: int) -> int:
    """Return the argument called ``name`` as an int. Floats such as ``1e6`` are accepted."""
    if not is_number(value) or not math.isfinite(value) or value % 1 != 0 or value < least:
        raise OptionError(f"{name} must be a whole number of at least {least}; got {value!r}")
    return int(value)


def total_tests(n: object, n_given: int) -> int:
    """Return the number of tests in a family of ``n_given`` values, from the ``n`` argument."""
    if n is None:
        return n_given
    total = whole_number("n", n, least=0)
    if total < n_given:
        raise ValueError(
            f"n is the number of tests, so it cannot be below the {n_given:,} values given "
            f"for one family; got {total:,}"
        )
    if total > MAX_TESTS:
        raise OptionError(f"n must be at most {MAX_TESTS:.0e}; got {total:,}")
    return total


def position(flat: int, shape: tuple[int, ...]) -> str:
    """Put a flat index into an array of that shape in words."""
    if len(shape) <= 1:
        return f"position {flat}"
    return f"position {tuple(int(i) for i in np.unravel_index(flat, shape))}"
