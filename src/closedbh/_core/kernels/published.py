"""The paper's Algorithms 1 and 2, for any horizon. Quadratic time, linear memory.

Each kernel takes a chunk of columns, so that the caller can stay responsive and can supply the
horizons of a rule that is not compiled.
"""

from typing import NamedTuple

from closedbh._core.base.arrays import Floats, Ints, Mask
from closedbh._core.jit.machine import floor_div
from closedbh._core.jit.runtime import helper, kernel
from closedbh._core.kernels.closed_bh.horizon import factor

_STEP = 2e-6  # seconds for one rank in one column, as Python


class Rule(NamedTuple):
    """How horizons are chosen in columns ``d >= 1``."""

    capped: bool  # keep within floor(k s / (m - k)), the criterion for improving BH
    limit: int  # keep within max(limit, k)
    table: Ints  # unless empty: the horizons of the one column at hand, by rank


@helper
def _next_horizon(rule: Rule, m: int, k: int, d: int, previous: int) -> int:
    """Return ``r(k, d)`` from ``r(k - 1, d)``, for ``k > d``."""
    if d == 0 or k == m:  # Equations 1 to 3 force these.
        return m
    if k == d + 1:  # This is equation 1, for k + s = m + 1.
        return k
    if len(rule.table):
        return int(rule.table[k])
    r = min(m, max(rule.limit, k))
    if rule.capped:  # This is k s / (m - k), from Section 5's proposition on improving BH.
        r = min(r, k + floor_div(k * (k - d), m - k))
    # This is the bound b of equation 3.
    divisor = (k - d) * d - previous
    if divisor > 0:
        r = min(r, previous + floor_div(previous * (previous - d), divisor))
    return r


@kernel(lambda rule, m, *_: _STEP * m)
def fill_column(rule: Rule, m: int, d: int, out: Ints) -> None:
    """Write ``r(k, d)`` to ``out[k]`` for ``k`` from 0 to ``m``."""
    for k in range(m + 1):
        out[k] = k if k <= d else _next_horizon(rule, m, k, d, out[k - 1])


@kernel(lambda rule, p, limit, columns, alive, top: _STEP * top * len(columns))
def eliminate(rule: Rule, p: Floats, limit: float, columns: Ints, alive: Mask, top: int) -> int:
    """Strike the counts that ``columns`` rule out, and return the largest left (Algorithm 1)."""
    m = len(p)
    for d in columns:
        r = d
        reach = d
        for k in range(d + 1, top + 1):
            r = _next_horizon(rule, m, k, d, r)
            if p[k - 1] * factor(m, k, r, d) <= limit:  # The threshold is equation 4's.
                reach = r  # This is the cumulative maximum v_{k,s}.
                if reach >= top:
                    break
            if reach < k:  # Then k fails equation 5.
                alive[k] = False
        while not alive[top]:
            top -= 1
    return top


@kernel(lambda rule, p, columns, *_: _STEP * len(p) * len(columns))
def raise_levels(
    rule: Rule, p: Floats, columns: Ints, values: Floats, reaches: Ints, out: Floats
) -> None:
    """Raise ``out[k - 1]`` to each column's minimum over the window of rank ``k`` (Algorithm 2).

    ``values`` and ``reaches`` hold the monotone queue behind the sliding minimum.
    """
    m = len(p)
    for d in columns:
        r = d
        head = 0
        tail = 0
        for k in range(d + 1, m + 1):
            r = _next_horizon(rule, m, k, d, r)
            value = p[k - 1] * factor(m, k, r, d)
            while tail > head and values[tail - 1] >= value:
                tail -= 1
            values[tail] = value
            reaches[tail] = r
            tail += 1
            while reaches[head] < k:
                head += 1
            out[k - 1] = max(out[k - 1], values[head])


@kernel(lambda rule, p, limit, count, columns, *_: _STEP * count * len(columns))
def last_passing(
    rule: Rule, p: Floats, limit: float, count: int, columns: Ints, ranks: Ints, factors: Floats
) -> None:
    """Find each column's last rank up to ``count`` that passes (equation 8), and its `factor`."""
    m = len(p)
    for d in columns:
        r = d
        for k in range(d + 1, count + 1):
            r = _next_horizon(rule, m, k, d, r)
            if p[k - 1] * factor(m, k, r, d) <= limit:
                ranks[d] = k
                factors[d] = factor(m, k, r, d)
