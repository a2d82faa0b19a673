"""Closed BH's search: for each rank ``j``, the column ``d`` with the largest ``W(j, d)``.

Ranks are visited downwards while ``level``, the running minimum of ``Q(j)``, falls. A binary tree
over the columns remembers upper bounds on ``W``, so that most columns are never looked at.
"""

from typing import NamedTuple

import numpy as np

from closedbh._kernels.column import (
    Family,
    block_count,
    column_minimum,
    power_of_two,
    slack,
)
from closedbh._kernels.horizon import factor, horizon, last_column, window_start
from closedbh._kernels.jit import helper, kernel
from closedbh._system.arrays import Floats, Ranks

MAX_DEPTH = 32
_CRAWL = 4  # after this many ever better columns for one rank, look further ahead
_PATIENCE = 6  # ranks to wait, per column, before retrying a node that one witness did not clear


class Tree(NamedTuple):
    """What one thread has learnt about the columns. It stays true as long as ``j`` only falls.

    ``bound[node] >= W(j, d)`` for each column under the node, provided ``j >= witness[node]``.
    Column ``d`` is node ``width + d - 1``. Node 0 is spare: its witness is the column to try first.
    """

    bound: Floats
    witness: Ranks
    # For a leaf: its bound is the exact minimum from this rank on. For an inner node: one witness
    # failed to clear it, so do not try again above this rank. Zero if neither.
    mark: Ranks
    outside: Floats  # per depth: the bound on all but the current column's ancestor there
    outside_witness: Ranks


@helper
def tree_width(size: int) -> int:
    return power_of_two(last_column(size))


@kernel
def reset(tree: Tree, size: int) -> None:
    """Forget everything, ready for a family of ``size`` ranks."""
    width = tree_width(size)
    for node in range(2 * width):
        tree.bound[node], tree.witness[node], tree.mark[node] = np.inf, 0, 0
    tree.witness[0] = max(1, size // 3)


@helper
def _clear(
    family: Family, m: int, j: int, first: int, last: int, best: float, hint: int
) -> tuple[float, int]:
    """Bound columns ``first`` to ``last`` by one witness, stopping once ``best`` is reached."""
    p, g = family.p, family.g
    start = window_start(g, m, j, last)
    k, bound, witness = start, np.inf, start
    for attempt in range(3):
        if attempt == 1:
            k = int(family.bh_rank[start])
            if k == start or k > j:
                continue
        elif attempt == 2:
            if hint <= start or hint == k or (p[hint] * start > p[start] * hint and 2 * hint < m):
                break
            k = hint
        r = horizon(g, m, k, first)
        value = p[np.uint64(k)] * (
            min(max(factor(m, k, r, first), factor(m, k, r, last)), m / k) * slack(m)
        )
        if value < bound:
            bound, witness = value, k
        if bound <= best:
            break
    return bound, witness


@helper
def _gallop(
    family: Family, leaves: int, m: int, j: int, column: int, step: int, best: float
) -> tuple[float, int]:
    """Climb from ``column`` in doubling steps while ``W`` rises, and return where it got to."""
    while 1 <= column + step <= last_column(j):
        d = column + step
        start = window_start(family.g, m, j, d)
        value, _, _ = column_minimum(family, leaves, m, d, start, j, np.inf, start, best)
        if value <= best:
            break
        best, column, step = value, d, 2 * step
    return best, column


@helper
def _skip(family: Family, m: int, j: int, d: int, bottom: int, level: float) -> int:
    """The next rank below ``j`` at which column ``d`` drops under ``level``, down to ``bottom``."""
    p, g = family.p, family.g
    k = window_start(g, m, j, d) - 1
    while k > d:
        r = horizon(g, m, k, d)
        if r <= bottom or p[k] * factor(m, k, r, d) < level:
            return max(r, bottom)
        k -= 1
    return max(d, bottom)


@helper
def _merge(tree: Tree, node: int) -> None:
    parent, left, right = np.uint64(node), np.uint64(2 * node), np.uint64(2 * node + 1)
    tree.bound[parent] = max(tree.bound[left], tree.bound[right])
    tree.witness[parent] = max(tree.witness[left], tree.witness[right])


@helper
def _is_cleared(tree: Tree, node: int, j: int, best: float) -> bool:
    # An unsigned index spares the test for a negative one, and & spares a branch.
    return bool((tree.bound[np.uint64(node)] <= best) & (tree.witness[np.uint64(node)] <= j))


@helper
def _look_outside(tree: Tree, leaf: int, depth: int, height: int) -> None:
    """Recompute ``outside`` below ``depth``, along the path to ``leaf``."""
    for below in range(depth + 1, height + 1):
        sibling = (leaf >> (height - below)) ^ 1
        tree.outside[below] = max(tree.outside[below - 1], tree.bound[sibling])
        tree.outside_witness[below] = max(tree.outside_witness[below - 1], tree.witness[sibling])


@kernel
def descend(
    family: Family,
    tree: Tree,
    size: int,
    m: int,
    j: int,
    bottom: int,
    floor: float,
    level: float,
    budget: int,
    out: Floats,
) -> tuple[int, float]:
    """Lower ``level`` over ranks ``j`` down to ``bottom + 1``, writing it to ``out`` by rank.

    ``Q`` is taken to be at least ``floor``, which must be at least column 0's least value.
    Returns the next rank to do and the level. That rank is above ``bottom`` if the level reached
    ``floor`` there, or after about ``budget`` steps; a further call carries on.
    """
    bound, witness, mark = tree.bound, tree.witness, tree.mark
    leaves, width = block_count(size), tree_width(size)
    height = 0
    while (1 << height) < width:
        height += 1
    column, hint, depth = int(witness[0]), 0, 0
    tree.outside[0], tree.outside_witness[0] = 0.0, 0
    while j > bottom and level > floor and budget > 0:
        last = last_column(j)
        if last == 0:
            level = floor
            break
        if column > last:
            column, depth = last, 0
        _look_outside(tree, width + column - 1, depth, height)
        # Solve the previous best column, then clear ever larger subtrees beside it.
        best, hint, records = floor, min(hint, j), 0
        done = top = node = width + column - 1
        depth, span = height, 1
        while True:
            if node == done or not _is_cleared(tree, node, j, best):
                first, at = node * span - width + 1, np.uint64(node)
                budget -= 1
                if first > last:
                    bound[at], witness[at] = 0.0, 0
                elif span > 1:
                    if j <= mark[at] or mark[at] == 0:
                        stop = min(first + span - 1, last)
                        bound[at], witness[at] = _clear(family, m, j, first, stop, best, hint)
                        mark[at] = max(j - _PATIENCE * span, 1) if bound[at] > best else 0
                    if mark[at] > 0:
                        near = 2 * node + (top < done)
                        node, span = near ^ _is_cleared(tree, near, j, best), span >> 1
                        continue
                elif node != done and (mark[at] == 0 or witness[at] > j):
                    bound[at], witness[at] = _clear(family, m, j, first, first, best, hint)
                    mark[at] = 0
                if span == 1 and (node == done or bound[at] > best):
                    if witness[at] > j:
                        bound[at], mark[at] = np.inf, 0
                    start = window_start(family.g, m, j, first)
                    stop = mark[at] - 1 if mark[at] > 0 else j
                    if start <= stop:
                        budget -= (stop - start) >> 7
                        known = bound[at], int(witness[at])
                        bound[at], witness[at], exact = column_minimum(
                            family, leaves, m, first, start, stop, *known, best
                        )
                        mark[at] = start if exact else 0
                    hint = int(witness[at])
                    if bound[at] > best:
                        best, column, records = bound[at], first, records + 1
                        if records % _CRAWL == 0 and best < level:
                            step = 4 if top > done else -4
                            best, column = _gallop(family, leaves, m, j, column, step, best)
                    if best >= level or budget <= 0:
                        break
            # The node is cleared: go to its sibling, or close the parent.
            while node != top and _is_cleared(tree, node ^ 1, j, best):
                node, span = node >> 1, span * 2
                _merge(tree, node)
            if node != top:
                node ^= 1
                continue
            if top != done:
                done, span = done >> 1, span * 2
                _merge(tree, done)
            if tree.outside[depth] <= best and tree.outside_witness[depth] <= j:
                budget = max(budget, 1)
                break
            top = node = done ^ 1
            depth -= 1
        if records >= _CRAWL:
            depth = 0
        if best >= level:
            below = _skip(family, m, j, column, bottom, level)
            budget -= (j - below) >> 2
        elif budget <= 0:
            break
        else:
            level, below = best, j - 1
            if level <= floor:
                break
        for rank in range(below, min(j, len(out))):
            out[rank] = level
        j = below
    witness[0] = column
    return j, level


@helper
def descend_all(
    family: Family, tree: Tree, size: int, m: int, floor: float, level: float, out: Floats
) -> int:
    """`descend` through a whole family, for other kernels. Returns where it reached ``floor``."""
    # Literal arguments would make Numba compile `descend` a second time.
    bottom, budget = size - size, size + (1 << 62)
    return descend(family, tree, size, m, size, bottom, floor, level, budget, out)[0]


@helper
def ranks_needed(given: int, m: int, padded: bool) -> int:
    """How many ranks to search for ``given`` values, if they are ``padded`` with ones to ``m``."""
    return m if padded and m < 3 * given + 3 else given


@helper
def start_level(size: int, m: int, padded: bool) -> float:
    """The running minimum above the ranks searched: 1, or the padded ranks' common value."""
    return (m - 1) / m if padded and size < m else 1.0


@kernel
def finish(family: Family, floor: float, out: Floats) -> None:
    """Join pieces that were searched apart into one running minimum, between floor and BH."""
    level = 1.0
    for k in range(len(out), 0, -1):
        level = min(level, out[k - 1], family.bh[k])
        out[k - 1] = max(level, min(floor, 1.0))
