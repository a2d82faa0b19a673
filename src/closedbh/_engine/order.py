"""Stable orders of flat arrays.

NumPy sorts integers several times faster than it finds an order. So a long array is sorted as
integers that hold a key in their high bits and a position in their low ones.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from closedbh._base.arrays import Floats, Ints
from closedbh._base.checks import is_missing

_LONG = 2000
_PIECE = 1 << 16  # short enough to stay in the processor's cache


def _pack_and_sort(keys: NDArray[np.uint64], bits: int) -> None:
    """Replace the low ``bits`` of each key by its position, and sort."""
    high = ~np.uint64((1 << bits) - 1)
    for start in range(0, len(keys), _PIECE):
        piece = keys[start : start + _PIECE]
        piece &= high
        piece |= np.arange(start, start + len(piece), dtype=np.uint64)
    if (keys[1:] < keys[:-1]).any():
        keys.sort()


def _positions(keys: NDArray[np.uint64], bits: int) -> Ints:
    keys &= np.uint64((1 << bits) - 1)
    return keys.view(np.int64)


def value_order(values: Floats, present: int, *, descending: bool) -> tuple[Ints, Floats]:
    """The order of the ``present`` values that are not NaN, by absolute size, and those values."""
    if len(values) < _LONG:
        sizes = np.abs(values)
        order = (-sizes if descending else sizes).argsort(kind="stable")[:present]
        return order, values[order]
    bits = len(values).bit_length()
    keys = values.view(np.uint64) << np.uint64(1)  # without its sign, a float sorts like its bits
    if descending:
        np.invert(keys, out=keys)
    if present < len(values):
        keys[np.isnan(values)] = ~np.uint64(1 << bits)  # last, behind a descending zero too
        np.minimum(keys, ~np.uint64(3 << bits), out=keys, where=~np.isnan(values))
    _pack_and_sort(keys, bits)
    order = _positions(keys, bits)[:present]
    ordered = values.take(order)
    _mend(order, ordered, bits, descending)
    return order, ordered


def _mend(order: Ints, ordered: Floats, bits: int, descending: bool) -> None:
    """Sort the runs of values that differ only in the bits that the position displaced."""
    sizes = np.abs(ordered) if len(ordered) and min(ordered[0], ordered[-1]) < 0 else ordered
    wrong = np.flatnonzero(sizes[1:] > sizes[:-1] if descending else sizes[1:] < sizes[:-1])
    if len(wrong) == 0:
        return
    # No run is longer than this step in a float's bits, and runs are in order among themselves.
    step = 4 << bits
    rising = sizes[::-1] if descending else sizes
    middle = np.abs(sizes[wrong]).view(np.int64)
    low, high = (np.clip(middle + s, 0, 0x7FF << 52).view(np.float64) for s in (-step, step))
    starts, stops = np.sort(rising.searchsorted(low)), np.sort(rising.searchsorted(high, "right"))
    starts[1:] = np.maximum(starts[1:], stops[:-1])
    lengths = np.maximum(stops - starts, 0)
    places = np.arange(lengths.sum()) + (starts - (np.cumsum(lengths) - lengths)).repeat(lengths)
    if descending:
        places = (len(sizes) - 1 - places)[::-1]
    again = places[(-sizes[places] if descending else sizes[places]).argsort(kind="stable")]
    order[places], ordered[places] = order[again], ordered[again]


def group_order(codes: Ints, count: int) -> Ints:
    """The order of ``codes``, which run from 0 to below ``count``."""
    bits = len(codes).bit_length()
    if len(codes) < _LONG or bits + count.bit_length() > 64:
        return codes.argsort(kind="stable")
    keys = codes.astype(np.uint64) << np.uint64(bits)
    _pack_and_sort(keys, bits)
    return _positions(keys, bits)


def key_order(keys: NDArray[Any]) -> Ints:
    """The order of keys of any type, with the missing ones last."""
    if keys.dtype.kind != "O":
        return np.argsort(keys, kind="stable")
    missing = np.array([is_missing(key) for key in keys], np.bool_)
    present = np.flatnonzero(~missing)
    try:
        order = present[np.argsort(keys[present], kind="stable")]
    except TypeError as error:
        raise ValueError(f"tiebreak mixes keys that cannot be ordered: {error}") from None
    return np.concatenate([order, np.flatnonzero(missing)])
