"""One column of closed BH: the minimum of ``p_(k) / a(k, d)`` over a range of ranks.

Each ratio is the least alpha at which rank k passes its threshold, by the paper's equation 4.
"""

from typing import NamedTuple

import numpy as np

from closedbh._core.base.arrays import Floats, Ints, Ranks
from closedbh._core.jit.machine import as_int64, as_pointers
from closedbh._core.jit.runtime import helper, kernel
from closedbh._core.kernels.closed_bh.horizon import Lines, factor, horizon, window_start

_EXACT_PRODUCTS = 94_906_265  # floor(2 ** 26.5)
_LONG_SEARCH = 64
_STEPS_BEFORE_LEAPS = 16
_TINY = 2.3e-308  # below this, rounding errors are no longer relative


class RankIndex(NamedTuple):
    """One sorted family, indexed by rank, with BH's ratios ``p_(k) m / k`` made searchable."""

    p: Floats
    bh: Floats  # the least ratio from rank k on
    bh_rank: Ranks  # a rank that attains it
    blocks: Floats  # a binary tree of least ratios; a leaf covers four ranks
    tilted: Floats  # the same for p_(k) / (k - m / 4) and k >= m / 2; a leaf covers 32 ranks
    g: Lines


@helper
def power_of_two(least: int) -> int:
    """Return the first power of two that is at least ``least``."""
    size = 1
    while size < least:
        size *= 2
    return size


@helper
def block_count(size: int) -> int:
    """Return how many leaves the tree of BH ratios has, for ``size`` ranks."""
    return power_of_two(max(size // 4 + 1, 8))


@helper
def slack(m: int) -> float:
    """Return what a bound is multiplied by, to stay a bound once `factor` rounds its products."""
    return 1.0 if m <= _EXACT_PRODUCTS else 1.0 + 2.0**-50


@kernel(lambda index, values, size, m: 2e-6 * size)
def load(index: RankIndex, values: Floats, size: int, m: int) -> None:
    """Fill ``index`` from ascending ``values``, padded with ones to ``size`` ranks. O(size)."""
    p, bh, bh_rank, blocks, tilted, _ = as_pointers(index)
    leaves = block_count(size)
    for node in range(leaves, 2 * leaves):
        blocks[node] = np.inf

    # From the top rank down: the values, the running minimum of the ratios, and the leaves.
    least = np.inf
    least_rank = size
    bh[size + 1] = least
    for k in range(size, 0, -1):
        p[k] = values[k - 1] if k <= len(values) else 1.0
        ratio = p[k] * (m / k)  # This is BH, by equation 13, and also the column s = m.
        least_rank = k if ratio < least else least_rank
        least = min(least, ratio)
        bh[k] = least
        bh_rank[k] = least_rank
        blocks[leaves + (k >> 2)] = min(blocks[leaves + (k >> 2)], ratio)
    for node in range(leaves - 1, 0, -1):
        blocks[node] = min(blocks[2 * node], blocks[2 * node + 1])

    # The tilted tree is built in the same way, from an eighth as many leaves.
    leaves >>= 3
    for node in range(leaves, 2 * leaves):
        tilted[node] = np.inf
    for k in range((m + 1) >> 1, size + 1):
        tilted[leaves + (k >> 5)] = min(tilted[leaves + (k >> 5)], p[k] / (k - m / 4))
    for node in range(leaves - 1, 0, -1):
        tilted[node] = min(tilted[2 * node], tilted[2 * node + 1])


@helper
def _covering_minimum(tree: Floats, left: int, right: int) -> float:
    """Return a lower bound on the leaves from ``left`` to ``right``, from two covering nodes."""
    while right - left > 1:
        left >>= 1
        right >>= 1
    return float(min(tree[left], tree[right]))


@helper
def _least_ratio(index: RankIndex, leaves: int, u: int, v: int) -> float:
    """Return a lower bound on BH's ratio over the ranks ``u`` to ``v``."""
    covering = _covering_minimum(index.blocks, leaves + (u >> 2), leaves + (v >> 2))
    return float(max(index.bh[u], covering))


@helper
def _least_at_m(index: RankIndex, leaves: int, m: int, d: int, u: int, v: int) -> float:
    """Return a lower bound on ``p * factor`` over ranks ``u`` to ``v`` whose horizon is ``m``.

    That is ``p / (k - d)`` up to a constant, and the columns that matter are near ``m / 4``.
    """
    covering = _covering_minimum(index.tilted, (leaves >> 3) + (u >> 5), (leaves >> 3) + (v >> 5))
    k = u if 4 * d < m else v
    return covering * ((k - m / 4) / (k - d) * (m - d) * ((m - d) / m)) if covering > _TINY else 0.0


@helper
def _above(bound: float, value: float) -> bool:
    """Return whether ``bound`` exceeds ``value`` by more than rounding could explain."""
    return bound > value * (1 + 1e-14) + _TINY


@helper
def _share(m: int, k: int, d: int, factor_k: float) -> float:
    """Return a lower bound on ``factor`` over BH's ``m / k``, for ranks from ``k`` with ``r < m``.

    By fact F, the threshold over BH's falls along the path, and is bounded on the ceiling.
    """
    spread = float(k - d) * (k + 1)
    return min(factor_k * k / m, spread / (spread + d))


@helper
def _leap_while_falling(
    index: RankIndex, m: int, d: int, rank: int, stop: int, least: float
) -> tuple[float, int]:
    """Try ever farther ranks after one that gave the minimum, for as long as each gives a new one.

    Along a run of nearly equal p-values every rank is a new minimum, so no bound could drop any.
    A value from near the run's end lets the bounds drop it whole.
    """
    leap = 2
    while rank + leap <= stop:
        k = rank + leap
        value = index.p[k] * factor(m, k, horizon(index.g, m, k, d), d)
        if value >= least:
            break
        least = value
        rank = k
        leap *= 2
    return least, rank


@helper
def _minimum_below_m(
    index: RankIndex,
    leaves: int,
    m: int,
    d: int,
    start: int,
    stop: int,
    least: float,
    witness: int,
    enough: float,
) -> tuple[float, int, bool]:
    """Do `column_minimum` where ``r < m``.

    There the thresholds fall towards BH's (fact F), so this gallops rightwards.
    """
    p = index.p
    g = index.g
    k = as_int64(index.bh_rank[start])
    if start < k <= stop:
        value = p[k] * factor(m, k, horizon(g, m, k, d), d)
        if value < least:
            least = value
            witness = k

    # The stretch from u to v doubles after it is dropped, and shrinks when it cannot be.
    u = start
    step = 1
    share = 0.0
    steps = 0
    while u <= stop and not _above(index.bh[u] * share, least):
        steps += 1
        if steps > _LONG_SEARCH and least <= enough:
            return least, witness, False
        v = min(u + step - 1, stop)
        if step > 1 and _above(_least_ratio(index, leaves, u, v) * share, least):
            u = v + 1
            step = 2 * step
            continue

        factor_v = factor(m, v, horizon(g, m, v, d), d)
        if p[v] * factor_v < least:
            least = p[v] * factor_v
            witness = v
            if steps > _STEPS_BEFORE_LEAPS:
                least, witness = _leap_while_falling(index, m, d, v, stop, least)
        if u == v or p[u] * factor_v >= least * slack(m):
            share = _share(m, v, d, factor_v)
            u = v + 1
            step = 2 * step
        else:
            step = (v - u + 4) >> 2
    return least, witness, True


@helper
def _minimum_at_m(
    index: RankIndex, leaves: int, m: int, d: int, start: int, stop: int, least: float, witness: int
) -> tuple[float, int]:
    """Do `column_minimum` where ``r = m``.

    There the thresholds pull away from BH's (fact F), so this gallops leftwards.
    """
    p = index.p
    v = stop
    step = (stop - start >> 2) + 1
    while v >= start:
        factor_v = factor(m, v, m, d)
        if p[v] * factor_v < least:
            least = p[v] * factor_v
            witness = v
        share = factor_v * v / m
        if _above(index.bh[start] * share, least):
            break

        # Halve the stretch from u to v until some bound drops it.
        u = max(v - step + 1, start)
        while u < v and not (
            p[u] * factor_v >= least * slack(m)
            or _above(_least_at_m(index, leaves, m, d, u, v), least)
            or _above(_least_ratio(index, leaves, u, v) * share, least)
        ):
            value = p[u] * factor(m, u, m, d)
            if value < least:
                least = value
                witness = u
            u = (u + v + 1) >> 1
        step = 2 * (v - u + 1)
        v = u - 1
    return least, witness


@helper
def column_minimum(
    index: RankIndex,
    leaves: int,
    m: int,
    d: int,
    start: int,
    stop: int,
    least: float,
    witness: int,
    enough: float,
) -> tuple[float, int, bool]:
    """Lower ``least`` to the minimum of ``p * factor`` over some ranks of one column.

    Stretches of ranks are dropped by three lower bounds: both p and the threshold rise with the
    rank; the threshold stays within a known multiple of BH's (fact F); and `_least_at_m`. It never
    takes more than O(stop - start).

    Parameters
    ----------
    index, leaves
        The family, and its `block_count`.
    m, d
        The number of tests, and the column.
    start, stop
        The first and the last rank to look at.
    least, witness
        The minimum so far, and the rank that attains it.
    enough
        A long search is given up once ``least`` is at most this.

    Returns
    -------
    The minimum, its rank, and whether the search was finished.
    """
    edge = stop + 1
    if 2 * stop >= m and horizon(index.g, m, stop, d) == m:
        edge = max(start, window_start(index.g, m, m, d))
    least, witness, exact = _minimum_below_m(
        index, leaves, m, d, start, edge - 1, least, witness, enough
    )
    if exact:
        least, witness = _minimum_at_m(index, leaves, m, d, edge, stop, least, witness)
    return least, witness, exact


@helper
def last_passing_rank(
    index: RankIndex, leaves: int, m: int, d: int, count: int, limit: float
) -> tuple[int, float]:
    """Return the last rank up to ``count`` that passes in column ``d >= 1``, and its `factor`.

    ``count`` must be closed BH's count at ``limit``, so that there is such a rank. It is k_s of
    equation 8.
    """
    p = index.p
    g = index.g
    if d >= count:
        return count, (m - d) / count
    v = count
    step = 1
    while v > d:
        factor_v = factor(m, v, horizon(g, m, v, d), d)
        if p[v] * factor_v <= limit:
            return v, factor_v
        u = max(v - step + 1, d + 1)
        while u < v and p[u] * factor_v <= limit * slack(m):
            share = min(_share(m, u, d, factor(m, u, horizon(g, m, u, d), d)), factor_v * v / m)
            if _above(_least_ratio(index, leaves, u, v) * share, limit):
                break
            u = (u + v + 1) >> 1
        step = 2 * (v - u + 1)
        v = u - 1
    return 0, np.inf


@kernel(lambda *arguments: 1e-4 * len(arguments[-1]))
def last_passing(
    index: RankIndex, m: int, count: int, limit: float, start: int, ranks: Ints, factors: Floats
) -> None:
    """Do `last_passing_rank` for the columns from ``start`` on, among ``count`` ranks."""
    vectors = as_pointers(index)
    leaves = block_count(count)
    for i in range(len(ranks)):
        ranks[i], factors[i] = last_passing_rank(vectors, leaves, m, start + i, count, limit)
