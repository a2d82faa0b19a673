"""Adjust logarithms of p-values, also those of p-values too small for a float.

An adjusted p-value lies within a factor of m of its raw one, and scales with it. So values are
done in bands, each shifted into the range of a float: those far smaller than the band act as
zeros, and those far larger as ones.
"""

import numpy as np

from closedbh._base.arrays import Floats
from closedbh._base.scales import LOG10, NEGLN, NEGLOG10, Scale
from closedbh._procedures import named
from closedbh._procedures.base import Batch, Procedure

_BAND = 250.0  # a band's results are kept down to p = 10 ** -_BAND,
_GUARD = 20.0  # and from 10 ** -_GUARD, which is far below 1 / m
_UNRESOLVED = 1e17  # from here on a factor of m is lost in the rounding of the logarithm


def same_logarithm(alpha: float, scale: Scale) -> float:
    """The largest float that is ``alpha`` on this scale, and so gives the same rejections."""
    level = scale.from_p(alpha)
    while scale.at_least_as_good(scale.from_p(above := np.nextafter(alpha, 2.0)), level):
        alpha = float(above)
    return alpha


def adjust_logarithms(procedure: Procedure, batch: Batch, scale: Scale, threads: int) -> None:
    """Like `Procedure.adjust`, for values on a logarithmic scale."""
    values = batch.values
    if scale.decade < 0:
        np.subtract(0.0, values, out=values)
        adjust_logarithms(procedure, batch, NEGLOG10 if scale == LOG10 else NEGLN, threads)
        np.subtract(0.0, values, out=values)
    elif procedure.name == "su":  # q (1 - ln q) does not scale with p, but BH's q in it does
        adjust_logarithms(named("bh"), batch, scale, threads)
        factor = 1 + np.minimum(values, 1e300) * (np.log(10) / scale.decade)
        values[:] = np.maximum(values + scale.from_p(factor), 0.0)
    else:
        result = _in_bands(procedure, batch, scale, threads)
        values[:] = np.minimum(result, values) if procedure.never_below_raw else result


def _band(procedure: Procedure, batch: Batch, scale: Scale, threads: int) -> Floats:
    p = batch._replace(values=scale.to_p(batch.values))
    procedure.adjust(p, threads)
    result: Floats = scale.from_p(p.values)
    return result


def _in_bands(procedure: Procedure, batch: Batch, scale: Scale, threads: int) -> Floats:
    """For minus logarithms, which are in descending order."""
    result, band = _band(procedure, batch, scale, threads), _BAND * scale.decade
    filled = np.flatnonzero(batch.counts)
    for i in filled[batch.values[batch.starts[filled]] > band].tolist():
        values, m = batch.family(i), int(batch.totals[i])
        out, rising = batch._replace(values=result).family(i), -values
        left = int(np.searchsorted(rising, -band))
        while left and values[left - 1] < _UNRESOLVED:
            shift = values[left - 1] - 2 * _GUARD * scale.decade
            shifted = values[: np.searchsorted(rising, -shift)] - shift
            done = int(np.count_nonzero(shifted > band))
            part = _band(procedure, Batch.of_one(shifted, m), scale, threads)
            out[done:left], left = part[done:left] + shift, done
        out[:left] = values[:left]
        np.minimum.accumulate(out, out=out)
    return result
