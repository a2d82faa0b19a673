"""How exactly a column's numbers are known, from the digits that they are written with."""

from decimal import Decimal
from typing import NamedTuple

import numpy as np

from closedbh._base.arrays import Floats
from closedbh._base.scales import Scale

_SAMPLE = 500
_EXPONENTS_BELOW = 1e-4  # where spreadsheets change to exponents, and to fewer digits
_LEAST = -324  # power of ten
_UNITS = 10.0 ** np.arange(_LEAST, 309.0).clip(-290)


class Range(NamedTuple):
    """Bounds on p-values."""

    low: Floats
    high: Floats


def _digits(sizes: Floats) -> tuple[int, int]:
    """The most significant digits and the most decimals among positive ``sizes``."""
    spelt = [Decimal(repr(size)).normalize().as_tuple() for size in sizes.tolist()]
    return max(len(s.digits) for s in spelt), max(0, *(-int(s.exponent) for s in spelt))


def _spread_out(values: Floats) -> Floats:
    return values[:: len(values) // _SAMPLE + 1]


class Precision:
    """A column is written to so many decimals or so many digits, less any trailing zeros."""

    def __init__(self, values: Floats, scale: Scale) -> None:
        sizes, self._scale = np.abs(values), scale
        usable = (sizes > 0) & (sizes < np.inf)
        small = sizes < _EXPONENTS_BELOW
        self._by_decade, decimals, self._relative = np.zeros(len(_UNITS)), 0, 1e-12
        for part, decades in [(small, _UNITS < 5e-5), (~small, _UNITS > 5e-5)]:
            if len(sample := _spread_out(sizes[usable & part])):
                digits, places = _digits(sample)
                decimals = max(decimals, places)
                last_place = np.maximum(_UNITS * 10.0 ** (1 - digits), 10.0**-places)
                self._by_decade[decades] = last_place[decades] / 2
                with np.errstate(over="ignore", under="ignore"):
                    if digits > 9 and np.allclose(sample.astype(np.float32), sample, 1e-14, 0):
                        self._relative = 3e-7  # computed in single precision
        self._by_decade[0] = 10.0**-decimals / 2 if decimals else 0.0  # for a written 0

    def range(self, values: Floats) -> Range:
        sizes = np.abs(values).clip(max=1e300)
        with np.errstate(divide="ignore", invalid="ignore"):
            decades = np.fmax(np.floor(np.log10(sizes) + 1e-13), _LEAST).astype(np.intp)
        doubt = self._by_decade[decades - _LEAST] + sizes * self._relative
        # Editing leaves some cells of a precise column with few digits, but hardly under three.
        sixths = _UNITS[decades - _LEAST] * 1e-5
        digits = sizes / sixths
        short = np.flatnonzero((np.abs(digits - np.rint(digits)) < 1e-9) & (sizes > 0))
        zeros = sum(np.rint(digits[short]) % 10**k == 0 for k in (1, 2, 3))
        doubt[short] = np.maximum(doubt[short], sixths[short] * 10.0**zeros / 2)
        less, more = (self._scale.to_p(x) for x in ((sizes - doubt).clip(0), sizes + doubt))
        low, high = (more, less) if self._scale.is_log else (less, more)
        return Range((low - 1e-300).clip(0), (high + 1e-300).clip(max=1))
