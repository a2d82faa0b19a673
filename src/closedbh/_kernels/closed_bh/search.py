"""Closed BH's search: ranks are visited downwards while ``level``, the running minimum of ``Q(j)``,
falls."""

from closedbh._base.arrays import Floats
from closedbh._jit.machine import bare, wide
from closedbh._jit.runtime import helper, kernel
from closedbh._kernels.closed_bh.column import Family, block_count
from closedbh._kernels.closed_bh.horizon import factor, horizon, last_column, window_start
from closedbh._kernels.closed_bh.rank import Lead, Rank, highest_column
from closedbh._kernels.closed_bh.tree import Tree, tree_height

RANK_COST = 2.5e-4  # seconds to search one rank as Python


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


@kernel(lambda family, tree, size, m, j, bottom, *_: RANK_COST * (j - bottom))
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
    vectors, nodes = bare(family), bare(tree)
    leaves, height = block_count(size), tree_height(size)
    column, hint, depth = wide(tree.witness[0]), 0, 0
    tree.outside[0], tree.outside_witness[0] = 0.0, 0
    while j > bottom and level > floor and budget > 0:
        if j == 1:  # it has no column but BH's
            level = floor
            break
        if column > last_column(j):
            column, depth = last_column(j), 0
        rank, lead = Rank(j, m, level, leaves, height), Lead(floor, column, 0, min(hint, j), budget)
        (best, column, _, hint, budget), depth = highest_column(vectors, nodes, rank, lead, depth)
        if best >= level:
            below = _skip(vectors, m, j, column, bottom, level)
            budget -= (j - below) >> 2
        elif budget <= 0:
            break
        else:
            level, below = best, j - 1
            if level <= floor:
                break
        for i in range(below, min(j, len(out))):
            out[i] = level
        j = below
    tree.witness[0] = column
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


@kernel(lambda family, floor, out: 1e-6 * len(out))
def finish(family: Family, floor: float, out: Floats) -> None:
    """Join pieces that were searched apart into one running minimum, between floor and BH."""
    level = 1.0
    for k in range(len(out), 0, -1):
        level = min(level, out[k - 1], family.bh[k])
        out[k - 1] = max(level, min(floor, 1.0))
