"""Adjust minus log10 p-values, also those too small for a float.

An adjusted p-value lies within a factor of m of its raw one, and scales with it. So values are
done in bands, each shifted into the range of a float: those far smaller than the band act as
zeros, and those far larger as ones.
"""

import numpy as np

from closedbh._inputs.checks import NEGLOG10, Scale
from closedbh._procedures.base import Batch, Procedure
from closedbh._procedures.step_up import BH, Su
from closedbh._system.arrays import Floats

_BAND = 250.0  # a band's results are kept down to p = 10 ** -_BAND,
_GUARD = 20.0  # and from 10 ** -_GUARD, which is far below 1 / m
_UNRESOLVED = 1e17  # from here on a factor of m is lost in the rounding of the logarithm


def to_p(values: Floats) -> Floats:
    with np.errstate(under="ignore"):
        return np.power(10.0, -values)


def as_p(values: Floats, scale: Scale) -> Floats:
    """P-values on either scale, as plain p-values."""
    return to_p(values) if scale is NEGLOG10 else values


def same_logarithm(alpha: float) -> float:
    """The largest float that is ``alpha`` on this scale, and so gives the same rejections."""
    level = np.log10(alpha)
    while np.log10(above := np.nextafter(alpha, 2.0)) <= level:
        alpha = float(above)
    return alpha


def _band(procedure: Procedure, batch: Batch, threads: int) -> Floats:
    p = batch._replace(values=to_p(batch.values))
    procedure.adjust(p, threads)
    with np.errstate(divide="ignore"):
        return 0.0 - np.log10(p.values)


def adjust_neglog10(procedure: Procedure, batch: Batch, threads: int) -> None:
    """Like `Procedure.adjust`, for families in descending order."""
    if isinstance(procedure, Su):  # q (1 - log q) does not scale with p, but BH's q in it does
        adjust_neglog10(BH(), batch, threads)
        q = batch.values
        q[:] = np.maximum(q - np.log10(1 + np.minimum(q, 1e300) * np.log(10)), 0.0)
        return
    result = _band(procedure, batch, threads)
    filled = np.flatnonzero(batch.counts)
    for i in filled[batch.values[batch.starts[filled]] > _BAND].tolist():
        values, m = batch.family(i), int(batch.totals[i])
        out, rising = batch._replace(values=result).family(i), -values
        left = int(np.searchsorted(rising, -_BAND))
        while left and values[left - 1] < _UNRESOLVED:
            shift = values[left - 1] - 2 * _GUARD
            shifted = values[: np.searchsorted(rising, -shift)] - shift
            done = int(np.count_nonzero(shifted > _BAND))
            out[done:left] = _band(procedure, Batch.of_one(shifted, m), threads)[done:left] + shift
            left = done
        out[:left] = values[:left]
        np.minimum.accumulate(out, out=out)
    batch.values[:] = result
