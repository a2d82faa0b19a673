"""Stable orders of flat arrays.

NumPy sorts integers several times faster than it finds a stable order, as ``benchmarks/order.py``
shows. So a long array is sorted as packed integers, which hold a key in their high bits and a
position in their low ones. Values that differ only in the displaced bits are then put right.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from closedbh._core.base.arrays import Floats, Ints
from closedbh._core.base.checks import is_missing

_WORTH_PACKING = 2000  # A shorter array is sorted as quickly in the plain way.
_CHUNK = 1 << 16  # So many keys stay in the processor's cache.
_BITS_OF_INFINITY = 0x7FF << 52


def _packed_order(keys: NDArray[np.uint64], position_bits: int) -> Ints:
    """Return the stable order of the keys' high bits. The keys are used up."""
    low_bits = np.uint64((1 << position_bits) - 1)
    for start in range(0, len(keys), _CHUNK):
        chunk = keys[start : start + _CHUNK]
        chunk &= ~low_bits
        chunk |= np.arange(start, start + len(chunk), dtype=np.uint64)
    if (keys[1:] < keys[:-1]).any():
        keys.sort()
    keys &= low_bits
    return keys.view(np.int64)


def value_order(values: Floats, n_present: int, *, descending: bool) -> tuple[Ints, Floats]:
    """Return the order by absolute size of the values that are not NaN, and those values."""
    if len(values) < _WORTH_PACKING:
        sizes = np.abs(values)
        order = (-sizes if descending else sizes).argsort(kind="stable")[:n_present]
        return order, values[order]

    # Without its sign, a float sorts like the integer that has the same bits.
    position_bits = len(values).bit_length()
    keys = values.view(np.uint64) << np.uint64(1)
    if descending:
        np.invert(keys, out=keys)

    # NaN gets a key above all others. A descending 0 has the highest, and has to make room.
    if n_present < len(values):
        missing = np.isnan(values)
        np.minimum(keys, ~np.uint64(3 << position_bits), out=keys)
        keys[missing] = ~np.uint64(1 << position_bits)

    order = _packed_order(keys, position_bits)[:n_present]
    ordered = values.take(order)
    _mend(order, ordered, position_bits, descending)
    return order, ordered


def _mend(order: Ints, ordered: Floats, position_bits: int, descending: bool) -> None:
    """Sort again, in place, where values differ only in the bits that the position displaced."""
    has_negatives = len(ordered) > 0 and min(ordered[0], ordered[-1]) < 0
    sizes = np.abs(ordered) if has_negatives else ordered
    out_of_order = sizes[1:] > sizes[:-1] if descending else sizes[1:] < sizes[:-1]
    if not out_of_order.any():
        return

    rising = sizes[::-1] if descending else sizes
    places = _places_near(rising, np.abs(sizes[:-1][out_of_order]), position_bits)
    if descending:
        places = (len(sizes) - 1 - places)[::-1]

    keys = -sizes[places] if descending else sizes[places]
    sources = places[keys.argsort(kind="stable")]
    order[places] = order[sources]
    ordered[places] = ordered[sources]


def _places_near(rising: Floats, centres: Floats, position_bits: int) -> Ints:
    """Return the places in ``rising`` of all values that may share a key with one of ``centres``.

    ``rising`` is in order except among values that share a key, so it can be searched for a value
    that is some keys away.
    """
    reach = 4 << position_bits
    bits = centres.view(np.int64)
    lows = np.clip(bits - reach, 0, _BITS_OF_INFINITY).view(np.float64)
    highs = np.clip(bits + reach, 0, _BITS_OF_INFINITY).view(np.float64)
    starts = np.sort(rising.searchsorted(lows))
    stops = np.sort(rising.searchsorted(highs, "right"))

    # Trim the stretches so that they do not overlap, and list their places.
    starts[1:] = np.maximum(starts[1:], stops[:-1])
    lengths = np.maximum(stops - starts, 0)
    listed_before = np.cumsum(lengths) - lengths
    places: Ints = np.arange(lengths.sum()) + (starts - listed_before).repeat(lengths)
    return places


def group_order(codes: Ints, n_groups: int) -> Ints:
    """Return the order of ``codes``, which run from 0 to below ``n_groups``."""
    position_bits = len(codes).bit_length()
    if len(codes) < _WORTH_PACKING or position_bits + n_groups.bit_length() > 64:
        return codes.argsort(kind="stable")
    keys = codes.astype(np.uint64) << np.uint64(position_bits)
    return _packed_order(keys, position_bits)


def key_order(keys: NDArray[Any]) -> Ints:
    """Return the order of keys of any type, with the missing ones last."""
    if keys.dtype.kind != "O":
        return np.argsort(keys, kind="stable")
    missing = np.array([is_missing(key) for key in keys], np.bool_)
    present = np.flatnonzero(~missing)
    try:
        order = present[np.argsort(keys[present], kind="stable")]
    except TypeError as error:
        raise ValueError(f"tiebreak mixes keys that cannot be ordered: {error}") from None
    return np.concatenate([order, np.flatnonzero(missing)])
