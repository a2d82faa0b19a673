"""Checks on arguments, with errors that name the cause and the place."""

import math
from decimal import Decimal
from enum import Enum
from numbers import Real
from typing import Any

import numpy as np

from closedbh._system.arrays import Floats, Mask

MAX_TESTS = 10**15  # whole numbers up to here are exact as floats


class Scale(Enum):
    """What the numbers in a column mean. The value is what one of them is called."""

    P = "p-value"
    NEGLOG10 = "minus log10 p-value"
    E = "e-value"

    @property
    def most(self) -> float:
        """Valid values run from 0 to this."""
        return 1.0 if self is P else math.inf

    @property
    def larger_is_better(self) -> bool:
        return self is not P

    @property
    def rule(self) -> str:
        return f"{self.value}s must " + ("lie in [0, 1]" if self is P else "not be negative")

    def outside(self, values: Floats) -> Mask:
        return (values < 0) | (values > self.most)


P, NEGLOG10, E = Scale.P, Scale.NEGLOG10, Scale.E


def scale_named(scale: object) -> Scale:
    if scale not in ("p", "neglog10"):
        raise ValueError(f"scale must be 'p' or 'neglog10'; got {scale!r}")
    return P if scale == "p" else NEGLOG10


def is_number(value: object) -> bool:
    return isinstance(value, Real | Decimal) and not isinstance(value, bool)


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


def first_outside(values: Floats, scale: Scale) -> tuple[int, int] | None:
    """The flat index of the first value that is out of range, and how many there are."""
    flat = values.reshape(-1)
    if flat.size == 0 or not (np.fmin.reduce(flat) < 0 or np.fmax.reduce(flat) > scale.most):
        return None
    bad = scale.outside(flat)
    return int(bad.argmax()), int(bad.sum())
