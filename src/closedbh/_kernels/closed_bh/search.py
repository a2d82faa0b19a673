"""Closed BH's search: ranks are visited downwards while ``level``, the running minimum of ``Q(j)``,
falls."""

from closedbh._base.arrays import Floats
from closedbh._jit.machine import as_int64, as_pointers
from closedbh._jit.runtime import helper, kernel
from closedbh._kernels.closed_bh.column import RankIndex, block_count
from closedbh._kernels.closed_bh.horizon import factor, horizon, last_column, window_start
from closedbh._kernels.closed_bh.rank import Lead, Rank, highest_column
from closedbh._kernels.closed_bh.tree import Tree, tree_height

RANK_COST = 2.5e-4  # seconds to search one rank as Python


@helper
def _skip(index: RankIndex, m: int, j: int, d: int, bottom: int, level: float) -> int:
    """The next rank below ``j`` at which column ``d`` drops under ``level``, down to ``bottom``."""
    p, g = index.p, index.g
    k = window_start(g, m, j, d) - 1
    while k > d:
        r = horizon(g, m, k, d)
        if r <= bottom or p[k] * factor(m, k, r, d) < level:
            return max(r, bottom)
        k -= 1
    return max(d, bottom)


@kernel(lambda index, tree, size, m, j, bottom, *_: RANK_COST * (j - bottom))
def descend(
    index: RankIndex,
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
    vectors, nodes = as_pointers(index), as_pointers(tree)
    leaves, height = block_count(size), tree_height(size)
    column, hint, depth = as_int64(tree.witness[0]), 0, 0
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
    index: RankIndex, tree: Tree, size: int, m: int, floor: float, level: float, out: Floats
) -> int:
    """`descend` through a whole family, for other kernels. Returns where it reached ``floor``."""
    # Literal arguments would make Numba compile `descend` a second time.
    bottom, budget = size - size, size + (1 << 62)
    return descend(index, tree, size, m, size, bottom, floor, level, budget, out)[0]


@helper
def ranks_needed(n_given: int, m: int, n_never: int) -> int:
    """Return how many ranks to search, when the tests that can pass are padded with ones.

    The ones matter only if they are fewer than about twice the given values.
    """
    return m - n_never if m < 3 * n_given + 3 else n_given


@helper
def start_level(size: int, m: int, n_never: int) -> float:
    """Return the running minimum above the ranks searched. It is 1 unless rank m has p = 1."""
    return (m - 1) / m if n_never == 0 and size < m else 1.0


@kernel(lambda index, floor, out: 1e-6 * len(out))
def finish(index: RankIndex, floor: float, out: Floats) -> None:
    """Join pieces that were searched apart into one running minimum, between floor and BH."""
    level = 1.0
    for k in range(len(out), 0, -1):
        level = min(level, out[k - 1], index.bh[k])
        out[k - 1] = max(level, min(floor, 1.0))
