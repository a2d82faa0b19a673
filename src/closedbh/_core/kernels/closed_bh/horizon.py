"""Closed BH's horizons and thresholds in O(1).

The paper's Section 5 takes each horizon as large as two bounds allow. One is b of equation 3, which
gives the path ``f_d``. The other is the ceiling k s / (m - k), which its proposition on improving
BH needs. So ``r(k, d) = min(m, ceiling, f_d(k))``.

The path is convex and piecewise linear, ``f_d(k) = max over slopes n of (n k - g[d, n])``, and a
table holds ``g`` for slopes 3 to 10.
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from closedbh._core.jit.machine import as_int64, floor_div
from closedbh._core.jit.runtime import helper, kernel

Lines: TypeAlias = NDArray[np.uint32]  # the table, one row after another

SLOPES = 8  # slopes 3 to 10; slopes 1 and 2 have a closed form
MAX_RANKS = 380_000_000  # g[d, 10] < 22.3 d must fit 32 bits for d up to half of this
_COMMON = 2520  # divisible by every slope


@helper
def last_column(j: int) -> int:
    """Return the last column that matters to rank ``j``, by fact E. Its window is ``j`` alone."""
    return min(j - 1, (j + 3) >> 1)


@helper
def _can_rise(k: int, r: int, d: int, n: int) -> bool:
    """Return whether the path may rise by ``n`` from horizon ``r`` at rank ``k``."""
    # This is r + n <= b of equation 3, without its fraction.
    return r * (r - d) >= n * ((k + 1 - d) * d - r)


@helper
def next_break(d: int, n: int, offset: int) -> int:
    """Return the first rank on the line ``r = n k - offset`` from which the path rises faster.

    By fact B its steps never shrink, so there is one such rank for each slope.
    """
    # On that line `_can_rise` is a quadratic in r. Its float root is only a start.
    half = 0.5 * (d + (n + 1) * (d * (1 / n) - 1))
    rest = (n + 1) * d * (offset * (1 / n) + 1 - d)
    first = max(d + 1, 2 * d - 2)
    k = max(int((half + math.sqrt(max(half * half + rest, 0.0)) + offset) * (1 / n)) + 1, first)
    while k > first and _can_rise(k - 1, n * (k - 1) - offset, d, n + 1):
        k -= 1
    while not _can_rise(k, n * k - offset, d, n + 1):
        k += 1
    return k


@kernel(lambda rows, first: 2e-5 * len(rows))
def fill_lines(rows: NDArray[np.uint32], first: int) -> None:
    """Fill the table's rows for ``d = first, first + 1, ...``, in O(1) each. Needs ``d >= 1``."""
    for i in range(len(rows)):
        rows[i, 0] = max(2 * (first + i) - 2, first + i + 1)
    for slot in range(SLOPES):
        for i in range(len(rows)):
            offset = as_int64(rows[i, max(slot - 1, 0)])
            rows[i, slot] = offset + next_break(first + i, slot + 2, offset)


@helper
def horizon(g: Lines, m: int, k: int, d: int) -> int:
    """Return ``r(k, d)`` for ``1 <= d < k <= m``: the least of the path, ceiling and m (fact A)."""
    if k == m:
        return m  # Equation 2 leaves no other choice.
    # These are the lines of slopes 1 and 2 (fact B).
    path = max(k, 2 * k - max(2 * d - 2, d + 1))
    if 4 * k + 16 > 9 * d:  # no steeper line is on top before this
        for slot in range(SLOPES):
            steeper = (slot + 3) * k - as_int64(g[SLOPES * d + slot])
            if steeper <= path:  # By fact B the path is convex, so no later line is higher.
                break
            path = steeper

    # Section 5: within this ceiling, the threshold is never below BH's.
    if (path - k) * float(m - k) >= 0.999 * k * (k - d):  # else the ceiling is above it
        path = min(path, k + floor_div(k * (k - d), m - k))
    return min(path, m)


@helper
def window_start(g: Lines, m: int, j: int, d: int) -> int:
    """Return the first rank whose horizon reaches ``j``, for ``1 <= d < j <= m`` (fact D)."""
    # Only ranks from there to j can make v_{j,s} >= j in equation 5.
    scaled = min(2 * j, j + max(2 * d - 2, d + 1)) * (_COMMON // 2)
    if 2 * j + 24 > 5 * d:  # as in `horizon`
        for slot in range(SLOPES):
            steeper = (j + as_int64(g[SLOPES * d + slot])) * (_COMMON // (slot + 3))
            if steeper >= scaled:
                break
            scaled = steeper

    # The path reaches j from here on. The ceiling may do so only later.
    start = max(floor_div(scaled + _COMMON - 1, _COMMON), d + 1)
    if (j - start) * float(m - d + j) >= 0.999 * j * (j - d):
        start = max(start, j - floor_div(j * (j - d), m - d + j))
    return start


@helper
def factor(m: int, k: int, r: int, d: int) -> float:
    """Return ``1 / a(k, d)`` for horizon ``r`` and ``k > d``. This is equation 4 with s = m - d.

    Every comparison in the package goes through ``p * factor(...)``, which is why different
    algorithms agree to the bit. Both products are exact for ``m <= 2 ** 26.5``.
    """
    return (float(r - d) * float(m - d)) / (float(k - d) * float(r))
