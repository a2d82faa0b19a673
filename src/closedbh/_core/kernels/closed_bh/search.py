"""Closed BH's search, which visits the ranks from the top down.

Meanwhile ``level``, the running minimum of ``Q(j)``, falls. It is the adjusted p-value, because
the paper's equation 5 takes the largest count that every column allows.
"""

from closedbh._core.base.arrays import Floats
from closedbh._core.jit.machine import as_int64, as_pointers
from closedbh._core.jit.runtime import helper, kernel
from closedbh._core.kernels.closed_bh.column import RankIndex, block_count
from closedbh._core.kernels.closed_bh.horizon import factor, horizon, last_column, window_start
from closedbh._core.kernels.closed_bh.rank import Lead, Rank, highest_column
from closedbh._core.kernels.closed_bh.tree import Tree, tree_height

RANK_COST = 2.5e-4  # seconds to search one rank as Python


@helper
def _skip(index: RankIndex, m: int, j: int, d: int, bottom: int, level: float) -> int:
    """Return the next rank below ``j`` where column ``d`` drops under ``level``, or ``bottom``."""
    p = index.p
    g = index.g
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
    """Lower ``level`` over the ranks from ``j`` down to ``bottom + 1``.

    Parameters
    ----------
    index, tree
        The family, and what this thread has learnt about its columns.
    size, m
        How many ranks the index has, and how many tests the family.
    j, bottom
        The rank to start at, and the rank to stop above.
    floor
        ``Q`` is taken to be at least this, which must be at least column 0's least value.
    level
        The running minimum of ``Q`` above rank ``j``.
    budget
        About how many steps to take before returning.
    out
        It gets the level at each rank, as far as it is long.

    Returns
    -------
    The next rank to do, and the level. That rank is above ``bottom`` if the level reached ``floor``
    there, or if the budget ran out. Then a further call carries on.
    """
    vectors = as_pointers(index)
    nodes = as_pointers(tree)
    leaves = block_count(size)
    height = tree_height(size)
    column = as_int64(tree.witness[0])
    hint = 0
    depth = 0
    tree.outside[0] = 0.0
    tree.outside_witness[0] = 0

    while j > bottom and level > floor and budget > 0:
        if j == 1:  # By equation 1, only the column s = m constrains it, and that is BH's test.
            level = floor
            break
        if column > last_column(j):  # By fact E it no longer matters.
            column = last_column(j)
            depth = 0
        # Equation 5 needs every s to allow j, so the most demanding column decides.
        rank = Rank(j=j, m=m, level=level, leaves=leaves, height=height)
        lead = Lead(best=floor, column=column, records=0, hint=min(hint, j), budget=budget)
        (best, column, _, hint, budget), depth = highest_column(vectors, nodes, rank, lead, depth)

        # Either this rank cannot lower the level, or its search is unfinished, or Q(j) is found.
        if best >= level:
            below = _skip(vectors, m, j, column, bottom, level)
            budget -= (j - below) >> 2
        elif budget <= 0:
            break
        else:
            level = best
            below = j - 1
            if level <= floor:
                break
        # Equation 5 takes the largest such j, so a rank inherits the level of any above it.
        for i in range(below, min(j, len(out))):
            out[i] = level
        j = below

    tree.witness[0] = column
    return j, level


@helper
def descend_all(
    index: RankIndex, tree: Tree, size: int, m: int, floor: float, level: float, out: Floats
) -> int:
    """Do `descend` through a whole family, and return where it reached ``floor``."""
    # Literal arguments would make Numba compile `descend` a second time.
    bottom = size - size
    budget = size + (1 << 62)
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
    # No value is above BH's (Section 5), nor below what the column s = m needs (equation 1).
    level = 1.0
    for k in range(len(out), 0, -1):
        level = min(level, out[k - 1], index.bh[k])
        out[k - 1] = max(level, min(floor, 1.0))
