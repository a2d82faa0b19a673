"""Adjusted values as they are to be written: on the wanted scale, and looking right."""

import numpy as np

from closedbh._base.arrays import Floats
from closedbh._base.scales import P, Scale

_DIGITS = 10  # a decimal of no more digits is short
_ALLOWANCE = 6e-15  # the most that rounding and the allowance for it take off a level


def presented(
    levels: Floats, raw: Floats, scale: Scale, wanted: Scale, alpha: float, *, short: bool
) -> Floats:
    """``levels`` on the ``wanted`` scale, and as ``short`` decimals where they stand for such.

    Comparing the result with ``alpha`` selects the rows that comparing ``levels`` does.
    """
    shown = levels if wanted == scale else _converted(levels, scale, wanted)
    if short and wanted == P:
        shown = _shortened(shown, raw, converted=scale != P)
    if shown is levels:
        return levels
    passes, bound = scale.passes(levels, alpha), float(wanted.from_p(alpha))
    moved = wanted.passes(shown, alpha) != passes
    beyond = np.nextafter(bound, wanted.blank)
    shown[moved] = np.where(passes[moved], bound, beyond)
    return shown


def _converted(levels: Floats, scale: Scale, wanted: Scale) -> Floats:
    if scale.is_log and wanted.is_log:
        return levels * (wanted.decade / scale.decade) + 0.0
    converted: Floats = wanted.from_p(scale.to_p(levels))
    return converted


def _shortened(levels: Floats, raw: Floats, *, converted: bool) -> Floats:
    """Undo the rounding allowance, or a conversion's rounding, where it moved a level off a short
    decimal."""
    with np.errstate(all="ignore"):
        digits = levels * 10.0 ** (_DIGITS - 1 - np.floor(np.log10(levels)).clip(-290))
        near = (np.abs(np.rint(digits) - digits) <= digits * 2 * _ALLOWANCE) & (levels != raw)
    distinct, which = np.unique(levels[near], return_inverse=True)
    decimals = np.array([float(f"{level:.{_DIGITS}g}") for level in distinct.tolist()])
    least = distinct * (1 - _ALLOWANCE * converted)
    moved_off = (decimals >= least) & (decimals <= distinct * (1 + _ALLOWANCE))
    shown = levels.copy()
    shown[near] = np.where(moved_off, decimals, distinct)[which]
    return shown
