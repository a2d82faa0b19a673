"""Checks on arguments, with errors that name the cause and the place."""

import math
import sys
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

MAX_TESTS = 10**15  # whole numbers up to here are exact as floats


def is_number(value: object) -> bool:
    return isinstance(value, Real | Decimal) and not isinstance(value, bool)


def is_missing(value: object) -> bool:
    if value is None or value is np.ma.masked or type(value).__name__ in ("NAType", "NaTType"):
        return True
    return is_number(value) and value != value


def is_instance(value: object, module: str, *names: str) -> bool:
    """`isinstance` for a library that may not be installed, and is not worth importing."""
    loaded = sys.modules.get(module)
    return loaded is not None and isinstance(value, tuple(getattr(loaded, n) for n in names))


def is_lazy(value: object) -> bool:
    return is_instance(value, "dask.array", "Array") or is_instance(
        value, "dask.dataframe", "Series", "DataFrame"
    )


def check_alpha(alpha: Any) -> float:
    if isinstance(alpha, np.ndarray) and alpha.ndim == 0:
        alpha = alpha.item()
    if not is_number(alpha) or not 0 < float(alpha) < 1:
        raise ValueError(f"alpha must be a number between 0 and 1, such as 0.05; got {alpha!r}")
    return float(alpha)


def whole_number(name: str, value: Any, *, least: int) -> int:
    """Accepts floats such as ``1e6`` too."""
    if not is_number(value) or not math.isfinite(value) or value % 1 != 0 or value < least:
        raise ValueError(f"{name} must be a whole number of at least {least}; got {value!r}")
    return int(value)


def total_tests(n: object, given: int) -> int:
    """The number of tests in a family, from the ``n`` argument."""
    if n is None:
        return given
    total = whole_number("n", n, least=0)
    if total < given:
        raise ValueError(
            f"n is the number of tests, so it cannot be below the {given:,} values given "
            f"for one family; got {total:,}"
        )
    if total > MAX_TESTS:
        raise ValueError(f"n must be at most {MAX_TESTS:.0e}; got {total:,}")
    return total


def position(flat: int, shape: tuple[int, ...]) -> str:
    """An index into an array of that shape, in words."""
    if len(shape) <= 1:
        return f"position {flat}"
    return f"position {tuple(int(i) for i in np.unravel_index(flat, shape))}"
