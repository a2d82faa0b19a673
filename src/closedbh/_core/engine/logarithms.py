"""Adjust logarithms of p-values, also those of p-values too small for a float.

An adjusted p-value lies within a factor of m of its raw one, and scales with it. So values are
done in bands, each shifted into the range of a float: those far smaller than the band act as
zeros, and those far larger as ones.
"""

import numpy as np

from closedbh._core.base.arrays import Floats
from closedbh._core.base.scales import LOG10, NEGLN, NEGLOG10, Scale
from closedbh._core.procedures import named
from closedbh._core.procedures.base import Batch, Procedure

_BAND = 250.0  # a band's results are kept down to p = 10 ** -_BAND,
_GUARD = 20.0  # and from 10 ** -_GUARD, which is far below 1 / m
_UNRESOLVED = 1e17  # from here on a factor of m is lost in the rounding of the logarithm


def same_logarithm(alpha: float, scale: Scale) -> float:
    """Return the largest float that is ``alpha`` on this scale, and so rejects the same."""
    logarithm = scale.from_p(alpha)
    while True:
        above = float(np.nextafter(alpha, 2.0))
        if not scale.at_least_as_good(scale.from_p(above), logarithm):
            return alpha
        alpha = above


def adjust_logarithms(procedure: Procedure, batch: Batch, scale: Scale, threads: int) -> None:
    """Do `Procedure.adjust` for values on a logarithmic scale."""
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


def _adjusted_as_p(procedure: Procedure, batch: Batch, scale: Scale, threads: int) -> Floats:
    """Adjust logarithms by way of their p-values, of which the smallest may underflow."""
    as_p = batch._replace(values=scale.to_p(batch.values))
    procedure.adjust(as_p, threads)
    result: Floats = scale.from_p(as_p.values)
    return result


def _in_bands(procedure: Procedure, batch: Batch, scale: Scale, threads: int) -> Floats:
    """Adjust minus logarithms, which are in descending order, band by band."""
    result = _adjusted_as_p(procedure, batch, scale, threads)
    band = _BAND * scale.decade
    filled = np.flatnonzero(batch.n_values)
    beyond_first_band = filled[batch.values[batch.starts[filled]] > band]

    for i in beyond_first_band.tolist():
        values = batch.family(i)
        rising = -values
        out = batch._replace(values=result).family(i)
        n_left = int(np.searchsorted(rising, -band))

        # Shift the weakest value that is left to the start of a band, and adjust that band.
        while n_left and values[n_left - 1] < _UNRESOLVED:
            shift = values[n_left - 1] - 2 * _GUARD * scale.decade
            shifted = values[: np.searchsorted(rising, -shift)] - shift
            n_beyond = int(np.count_nonzero(shifted > band))
            family = Batch.of_one(shifted, int(batch.effective_m[i]))
            adjusted = _adjusted_as_p(procedure, family, scale, threads)
            out[n_beyond:n_left] = adjusted[n_beyond:n_left] + shift
            n_left = n_beyond

        out[:n_left] = values[:n_left]
        np.minimum.accumulate(out, out=out)
    return result
