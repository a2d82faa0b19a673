"""How exactly a column's numbers are known, from the digits that they are written with."""

from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import numpy as np

from closedbh._core.base.arrays import Floats, Ints, Mask
from closedbh._core.base.scales import LN, LOG10, NEGLN, NEGLOG10, P, Scale
from closedbh._core.base.threads import chunk_bounds
from closedbh._tables.names.kinds import logarithm_in
from closedbh._tables.selection.values import could_be_adjusted

_SAMPLE = 200  # So many numbers show how many digits a column has.
_CHUNK = 2**15  # The temporary arrays for so many rows stay in the processor's cache.
_EXPONENTS_BELOW = 1e-4  # Here spreadsheets change to exponents, and to fewer digits.
_DOUBLE_PRECISION = 1e-12  # These are the relative errors that a tool's arithmetic may have.
_SINGLE_PRECISION = 3e-7
_MOST_DIGITS_OF_SINGLE = 9

# A decade is a number's power of ten. Tables by decade start at that of the least float.
_LEAST_DECADE = -324
_POWERS_OF_TEN = 10.0 ** np.arange(_LEAST_DECADE, 309.0).clip(-290)


class Range(NamedTuple):
    """Bounds on p-values."""

    low: Floats
    high: Floats


class _Precision(NamedTuple):
    """How far a written number may be from the true one."""

    by_decade: Floats  # Half a unit in the last place that is written.
    relative: float


def _digits_and_decimals(sizes: Floats) -> tuple[int, int]:
    """Return the most significant digits and the most decimals among positive ``sizes``."""
    # Fast parsers, such as that of pandas 3.0, can miss the last bits. Those are not digits.
    spelt = [Decimal(f"{size:.14g}").normalize().as_tuple() for size in sizes.tolist()]
    n_digits = max(len(number.digits) for number in spelt)
    n_decimals = max(-int(number.exponent) for number in spelt)
    return n_digits, max(n_decimals, 0)


def _precision_of(values: Floats) -> _Precision:
    """Find the precision of a column that is written to so many decimals or so many digits."""
    sizes = np.abs(values)
    usable = (sizes > 0) & (sizes < np.inf)
    by_decade = np.zeros(len(_POWERS_OF_TEN))
    relative = _DOUBLE_PRECISION
    most_decimals = 0

    # Small numbers are often written in another way than large ones.
    is_small = sizes < _EXPONENTS_BELOW
    is_small_decade = _POWERS_OF_TEN < _EXPONENTS_BELOW / 2
    for members, decades in [(is_small, is_small_decade), (~is_small, ~is_small_decade)]:
        sample = sizes[usable & members]
        sample = sample[:: len(sample) // _SAMPLE + 1]
        if len(sample) == 0:
            continue
        n_digits, n_decimals = _digits_and_decimals(sample)
        most_decimals = max(most_decimals, n_decimals)
        last_place = np.maximum(_POWERS_OF_TEN * 10.0 ** (1 - n_digits), 10.0**-n_decimals)
        by_decade[decades] = last_place[decades] / 2
        with np.errstate(over="ignore", under="ignore"):
            are_singles = np.allclose(sample.astype(np.float32), sample, 1e-14, 0)
        if are_singles and n_digits > _MOST_DIGITS_OF_SINGLE:
            relative = _SINGLE_PRECISION

    by_decade[0] = 10.0**-most_decimals / 2 if most_decimals else 0.0  # This is for a written 0.
    return _Precision(by_decade=by_decade, relative=relative)


def _doubt(sizes: Floats, precision: _Precision) -> Floats:
    """Return how far each of the written ``sizes`` may be from the true number."""
    with np.errstate(divide="ignore", invalid="ignore"):
        decades = np.fmax(np.floor(np.log10(sizes) + 1e-13), _LEAST_DECADE).astype(np.intp)
    decades -= _LEAST_DECADE
    doubt: Floats = precision.by_decade[decades] + sizes * precision.relative

    # Editing leaves some cells of a precise column with few digits. A cell with six or fewer is
    # taken to be rounded to those that it has, but to no fewer than three.
    sixth_place = _POWERS_OF_TEN[decades] * 1e-5
    six_digits = sizes / sixth_place
    short = np.flatnonzero((np.abs(six_digits - np.rint(six_digits)) < 1e-9) & (sizes > 0))
    n_zeros = sum(np.rint(six_digits[short]) % 10**k == 0 for k in (1, 2, 3))
    doubt[short] = np.maximum(doubt[short], sixth_place[short] * 10.0**n_zeros / 2)
    return doubt


class RoundedColumn:
    """A column of p-values on some scale, which are known only to their digits."""

    def __init__(self, column: int, values: Floats, scale: Scale) -> None:
        self.column = column
        self.values = values
        self.scale = scale

    @cached_property
    def present(self) -> Mask:
        """Which rows have a value."""
        return ~np.isnan(self.values)

    @cached_property
    def _precision(self) -> _Precision:
        """The precision of the column as a whole."""
        return _precision_of(self.values)

    @property
    def is_informative(self) -> bool:
        """Whether some value is clearly between 0 and 1."""
        p = self.scale.to_p(self.values)
        low, high = self.range(_spread((p > 0) & (p < 1)))
        return bool(((low > 0) & (high < 1)).any())

    def only(self, rows: Mask) -> "RoundedColumn":
        """Return the column with every other row missing."""
        if rows.all():
            return self
        return RoundedColumn(self.column, np.where(rows, self.values, np.nan), self.scale)

    def range(self, rows: Ints) -> Range:
        """Return the least and the greatest p-value that each of ``rows`` can stand for."""
        result = Range(low=np.empty(len(rows)), high=np.empty(len(rows)))
        for start, stop in chunk_bounds(0, len(rows), _CHUNK):
            sizes = np.abs(self.values[rows[start:stop]]).clip(max=1e300)
            doubt = _doubt(sizes, self._precision)
            low = self.scale.to_p((sizes - doubt).clip(0))
            high = self.scale.to_p(sizes + doubt)
            if self.scale.is_log:  # A larger logarithm in size is a smaller p-value.
                low, high = high, low
            result.low[start:stop] = (low - 1e-300).clip(0)
            result.high[start:stop] = (high + 1e-300).clip(max=1)
        return result


def _spread(rows: Mask) -> Ints:
    """Return the positions of some of ``rows``, evenly spread."""
    positions = np.flatnonzero(rows)
    return positions[:: len(positions) // _SAMPLE + 1]


def is_copy(raw: RoundedColumn, reported: RoundedColumn) -> bool:
    """Return whether two columns hold the same p-values, to their digits, and not only 0 and 1."""
    shared = raw.present & reported.present
    for rows in (_spread(shared), np.flatnonzero(shared)):
        p = raw.range(rows)
        q = reported.range(rows)
        if len(rows) < 2 or not ((p.low <= q.high).all() and (q.low <= p.high).all()):
            return False
    return bool(((q.low > 0) & (q.high < 1)).any())


def readings(column: int, values: Floats) -> list[RoundedColumn]:
    """Return a column on each scale on which it could hold p-values."""
    if np.isnan(values).all():
        return []
    ends = np.array([np.nanmin(values), np.nanmax(values)])
    scales = (P, NEGLOG10, NEGLN, LOG10, LN)
    possible = [scale for scale in scales if not scale.outside(scale.clip_overshoot(ends)).any()]
    if any(scale.outside(ends).any() for scale in possible):
        return [RoundedColumn(column, scale.clip_overshoot(values), scale) for scale in possible]
    return [RoundedColumn(column, values, scale) for scale in possible]


def reported_readings(column: int, name: str, values: Floats) -> list[RoundedColumn]:
    """Return an adjusted column on each scale that its values and its name allow."""
    if logarithm_in(name):
        return [reading for reading in readings(column, values) if reading.scale.is_log]
    if not could_be_adjusted(values):
        return []
    return [RoundedColumn(column, np.minimum(values, 1), P)]
