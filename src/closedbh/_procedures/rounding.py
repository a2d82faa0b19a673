"""The allowance that lets a p-value exactly on its threshold be rejected.

A computed ``p / threshold`` carries up to seven roundings of 2 ** -53 each, counting those of
writing p and alpha in binary. So every adjusted p-value is lowered by 2 ** -50 of itself, and
every decision is made with the one bound that agrees with that to the bit.
"""

import math

from closedbh._base.arrays import Floats

SHRINK = 1.0 - 2.0**-50

# Harmonic numbers and logarithms add roundings of their own, here and in other software.
SHRINK_INEXACT = 1.0 - 2.0**-49

# The closed relatives of BH allow more than both together, so that they keep every rejection of
# their classical method. It is still below 1e-14.
SHRINK_CLOSED = 1.0 - 2.0**-48


def allow(levels: Floats, shrink: float = SHRINK) -> None:
    """Lower ``levels`` by the allowance, in place. A level of 1 stays 1."""
    ones = levels >= 1.0
    levels *= shrink
    levels[ones] = 1.0


def limit_for(alpha: float, m: int) -> float:
    """The largest level that `allow` takes to ``alpha`` or below. A lone test gets no allowance."""
    limit = alpha
    while m > 1 and (above := math.nextafter(limit, 2.0)) < 1.0 and above * SHRINK <= alpha:
        limit = above
    return limit
