"""The allowance that lets a p-value exactly on its threshold be rejected.

A computed ``p / threshold`` carries up to seven roundings of 2 ** -53 each, counting those of
writing p and alpha in binary. So every adjusted p-value is lowered by 2 ** -50 of itself, and
every decision is made with the one bound that agrees with that to the bit.
"""

import math

from closedbh._core.base.arrays import Floats

SHRINK = 1.0 - 2.0**-50

# Harmonic numbers and logarithms add roundings of their own, here and in other software.
SHRINK_INEXACT = 1.0 - 2.0**-49

# The closed relatives of BH allow more than both together, so that they keep every rejection of
# their classical method. It is still below 1e-14.
SHRINK_CLOSED = 1.0 - 2.0**-48


def apply_tolerance(adjusted: Floats, shrink: float = SHRINK) -> None:
    """Lower adjusted p-values by the allowance, in place. A value of 1 stays 1."""
    ones = adjusted >= 1.0
    adjusted *= shrink
    adjusted[ones] = 1.0


def limit_for(alpha: float, m: int) -> float:
    """Return the largest value that `apply_tolerance` takes to ``alpha`` or below."""
    if m <= 1:  # Nothing is rounded for a lone test, so it gets no allowance.
        return alpha
    limit = alpha
    while True:
        above = math.nextafter(limit, 2.0)
        if above >= 1.0 or above * SHRINK > alpha:
            return limit
        limit = above
