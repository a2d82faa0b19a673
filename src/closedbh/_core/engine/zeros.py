"""Find out whether a result rests on p-values of exactly 0.

A permutation test with B rounds writes 0 when it means "below 1 / B", and a table with three
decimals when it means "below 0.001". Such a value passes every threshold, which no valid p-value
does. A 0 from underflow is harmless, since the least positive p-value beside it is tiny too, and
replacing one by the other changes nothing.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from closedbh._core.base.arrays import Floats, Mask
from closedbh._core.base.scales import E, P, Scale
from closedbh._core.engine.deciding import decide
from closedbh._core.engine.families import Families
from closedbh._core.procedures.base import Procedure

_N_WITNESSES = 200  # So many values show whether they lie on a grid.
_FINEST_GRID = 10**7  # steps
_FEWEST_ON_GRID = 8  # Fewer distinct values than this can share a coarse grid by chance.
_SURELY_REJECTED = 0.01  # Every procedure rejects a p-value below this share of alpha / m.


class ZeroEffect(NamedTuple):
    """What happens when the zeros are replaced by the p-value that they stand for."""

    n_zeros: int
    replacement: float  # as a p-value
    n_rejected: int  # as the values stand
    n_rejected_without: int


def _are_zero(values: Floats, scale: Scale) -> Mask:
    """Return which values stand for p = 0. As a logarithm, that is infinite."""
    zero: Mask = values == 0 if scale == P else np.isinf(values)
    return zero


def witnesses(values: Floats, scale: Scale) -> Floats:
    """Return a few values that show what a 0 stands for: the best other one, and some more.

    The witnesses of several parts can be joined, and then stand in for all their values.
    """
    usable = values[~_are_zero(values, scale) & ~np.isnan(values)]
    if len(usable) == 0:
        return usable
    best = usable.max() if scale.larger_is_better else usable.min()
    return np.append(usable[:: len(usable) // _N_WITNESSES + 1], best)


def grid_steps(p: Floats) -> int | None:
    """Return into how many steps a grid on which all of ``p`` lie divides 1, if there is one."""
    distinct = np.unique(p).tolist()
    n_steps = 1
    for value in distinct:
        fraction = Fraction(value).limit_denominator(_FINEST_GRID)
        n_steps = math.lcm(n_steps, fraction.denominator)
        if n_steps > _FINEST_GRID or not math.isclose(fraction, value, rel_tol=1e-14):
            return None
    if len(distinct) >= _FEWEST_ON_GRID:
        return n_steps
    powers_of_ten = (10**k for k in range(len(str(_FINEST_GRID))))
    return next((power for power in powers_of_ten if power % n_steps == 0), None)


def zero_effect(
    procedure: Procedure,
    families: Families,
    alpha: float,
    n_rejected: int | None = None,
    *,
    seen: Floats | None = None,
    n_underflows: int = 0,
) -> ZeroEffect | None:
    """Return how the count changes without zeros, or None if it does not.

    ``seen`` are the `witnesses` of all the tests, if ``families`` holds only some of them.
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

    # If another value is too small to miss any threshold, that settles it at little cost.
    if not families.weighted:
        tiny = _SURELY_REJECTED * alpha / int(families.effective_m.max())
        if np.count_nonzero(scale.passes(families.raw, tiny)) > n_zeros:
            return None

    # A zero stands for one step of the other values' grid, or else for the least of them.
    others = witnesses(families.raw if seen is None else seen, scale)
    if len(others) == 0:
        return None
    n_steps = grid_steps(others) if scale == P else None
    replacement = others[-1] if n_steps is None else 1 / n_steps

    if n_rejected is None:
        n_rejected = decide(procedure, families, alpha, 1).tally.total_rejected
    replaced = families.replace(raw=np.where(zero, replacement, families.raw))
    n_rejected_without = decide(procedure, replaced, alpha, 1).tally.total_rejected
    if n_rejected_without == n_rejected:
        return None
    return ZeroEffect(
        n_zeros=n_zeros,
        replacement=float(scale.to_p(np.array(replacement))),
        n_rejected=n_rejected,
        n_rejected_without=n_rejected_without,
    )
