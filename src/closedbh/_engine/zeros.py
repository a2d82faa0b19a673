"""Find out whether a result rests on p-values of exactly 0.

A permutation test with B rounds writes 0 when it means "below 1 / B". Such a value passes every
threshold, which no valid p-value does. A 0 from underflow is harmless, since the least positive
p-value beside it is tiny too, and replacing one by the other changes nothing.
"""

from typing import NamedTuple

import numpy as np

from closedbh._base.arrays import Floats, Mask
from closedbh._base.scales import E, P, Scale
from closedbh._engine.deciding import decide
from closedbh._engine.families import Families
from closedbh._procedures.base import Procedure


class ZeroEffect(NamedTuple):
    """What happens when the zeros are replaced by the least positive p-value."""

    n_zeros: int
    least_positive: float  # as a p-value
    n_rejected: int  # as the values stand
    n_rejected_without: int


def _are_zero(values: Floats, scale: Scale) -> Mask:
    """Return which values stand for p = 0. As a logarithm, that is infinite."""
    zero: Mask = values == 0 if scale == P else np.isinf(values)
    return zero


def best_positive(values: Floats, scale: Scale) -> float:
    """Return the value that stands for the least positive p-value, or NaN if there is none."""
    better = np.fmax if scale.larger_is_better else np.fmin
    return float(better.reduce(values, where=~_are_zero(values, scale), initial=np.nan))


def zero_effect(
    procedure: Procedure,
    families: Families,
    alpha: float,
    n_rejected: int,
    replacement: float | None = None,
    n_underflows: int = 0,
) -> ZeroEffect | None:
    """Return how the count changes without zeros, or None if it does not.

    ``replacement`` is `best_positive` of all the tests, if ``families`` holds only some of them.
    ``n_underflows`` values were written in a file as positive numbers too small for a float. If
    they account for all the zeros, nothing is wrong.
    """
    scale = families.scale
    if scale == E or n_rejected == 0:
        return None
    zero = _are_zero(families.raw, scale)
    n_zeros = int(np.count_nonzero(zero))
    if n_zeros <= n_underflows:
        return None
    if replacement is None:
        replacement = best_positive(families.raw, scale)
    if np.isnan(replacement):
        return None

    replaced = families.replace(raw=np.where(zero, replacement, families.raw))
    n_rejected_without = decide(procedure, replaced, alpha, 1).tally.total_rejected
    if n_rejected_without == n_rejected:
        return None
    return ZeroEffect(
        n_zeros=n_zeros,
        least_positive=float(scale.to_p(np.array(replacement))),
        n_rejected=n_rejected,
        n_rejected_without=n_rejected_without,
    )
