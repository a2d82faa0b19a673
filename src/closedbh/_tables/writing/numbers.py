"""Adjusted values as they are to be written: on the wanted scale, and looking right."""

import numpy as np

from closedbh._core.base.arrays import Floats
from closedbh._core.base.scales import P, Scale
from closedbh._core.base.threads import chunk_bounds

_DIGITS = 10  # A decimal of no more digits is short.
_ALLOWANCE = 6e-15  # Rounding and the allowance for it take at most this share off a value.
_CHUNK = 1 << 15  # The temporary arrays for so many values stay in the processor's cache.


def presented(
    adjusted: Floats, raw: Floats, scale: Scale, wanted: Scale, alpha: float, *, short: bool
) -> Floats:
    """Return ``adjusted`` on the ``wanted`` scale, as ``short`` decimals where they stand for such.

    Comparing the result with ``alpha`` selects the rows that comparing ``adjusted`` does.
    """
    shown = converted(adjusted, scale, wanted)
    if short and wanted == P:
        shown = _shortened(shown, raw, was_converted=scale != P)
    if shown is adjusted:
        return adjusted

    # A value that has crossed alpha is put back on its side.
    passes = scale.passes(adjusted, alpha)
    has_crossed = wanted.passes(shown, alpha) != passes
    bound = float(wanted.from_p(alpha))
    shown[has_crossed] = np.where(passes[has_crossed], bound, np.nextafter(bound, wanted.blank))
    return shown


def converted(values: Floats, scale: Scale, wanted: Scale) -> Floats:
    """Return values on another scale, without underflow between two logarithms."""
    if scale == wanted:
        return values
    if scale.is_log and wanted.is_log:
        return values * (wanted.decade / scale.decade) + 0.0
    result: Floats = wanted.from_p(scale.to_p(values))
    return result


def _shortened(adjusted: Floats, raw: Floats, *, was_converted: bool) -> Floats:
    """Undo the rounding allowance, or a conversion's rounding, where it left a short decimal."""
    is_near = np.empty(len(adjusted), np.bool_)
    for start, stop in chunk_bounds(0, len(adjusted), _CHUNK):
        values = adjusted[start:stop]
        with np.errstate(all="ignore"):
            decades = np.floor(np.log10(values)).clip(-290)
            digits = values * 10.0 ** (_DIGITS - 1 - decades)
            is_near[start:stop] = np.abs(np.rint(digits) - digits) <= digits * 2 * _ALLOWANCE
    is_near &= adjusted != raw

    distinct, which = np.unique(adjusted[is_near], return_inverse=True)
    decimals = np.array([float(f"{value:.{_DIGITS}g}") for value in distinct.tolist()])
    least = distinct * (1 - _ALLOWANCE) if was_converted else distinct
    is_restored = (decimals >= least) & (decimals <= distinct * (1 + _ALLOWANCE))
    shown = adjusted.copy()
    shown[is_near] = np.where(is_restored, decimals, distinct)[which]
    return shown
