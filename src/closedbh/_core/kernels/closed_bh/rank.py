"""``Q(j)`` for one rank of closed BH: the column ``d`` with the largest ``W(j, d)``.

This is the paper's "for all s" in equation 5. The ways to skip columns are this project's own.

`highest_column` solves the previous rank's best column, and then shows that no other is higher, by
clearing ever larger subtrees beside it. ``docs/proofs/algorithm.md`` follows the same steps.
"""

from typing import NamedTuple

import numpy as np

from closedbh._core.jit.machine import as_int64
from closedbh._core.jit.runtime import helper
from closedbh._core.kernels.closed_bh.column import RankIndex, column_minimum, slack
from closedbh._core.kernels.closed_bh.horizon import factor, horizon, last_column, window_start
from closedbh._core.kernels.closed_bh.tree import Tree, fetch, is_cleared, look_outside, merge, slot

_CRAWL = 4  # after this many ever better columns for one rank, look further ahead
_PATIENCE = 6  # ranks to wait, per column, before retrying a node that one witness did not clear


class Rank(NamedTuple):
    """What is fixed while one rank is searched."""

    j: int
    m: int
    level: float  # a column that reaches it ends the search
    leaves: int  # of the family's tree of BH ratios
    height: int  # of the tree of columns


class Lead(NamedTuple):
    """The state of the search."""

    best: float  # the highest W so far
    column: int  # which has it
    records: int  # how often it has risen
    hint: int  # the witness of the column that was solved last
    budget: int  # the steps left


@helper
def _bound_by_one_witness(
    index: RankIndex, rank: Rank, first: int, last: int, lead: Lead
) -> tuple[float, int]:
    """Return a bound on ``W`` for the columns ``first`` to ``last``, and its witness.

    Three witnesses are tried until one is good enough: the window's start, the rank with the least
    BH ratio, and the hint.
    """
    p = index.p
    g = index.g
    m = rank.m
    hint = lead.hint
    # By fact C, the last column's window lies within those of all the others.
    start = window_start(g, m, rank.j, last)
    k = start
    bound = np.inf
    witness = start
    for attempt in range(3):
        if attempt == 1:
            k = as_int64(index.bh_rank[start])
            if k == start or k > rank.j:
                continue
        elif attempt == 2:
            if hint <= start or hint == k or (p[hint] * start > p[start] * hint and 2 * hint < m):
                break
            k = hint

        # By fact C the first column has the largest horizon. For that, 1 / a is convex in d.
        r = horizon(g, m, k, first)
        largest = min(max(factor(m, k, r, first), factor(m, k, r, last)), m / k)
        value = p[k] * (largest * slack(m))
        if value < bound:
            bound = value
            witness = k
        if bound <= lead.best:
            break
    return bound, witness


@helper
def _try_to_clear(
    index: RankIndex, tree: Tree, rank: Rank, place: int, first: int, span: int, lead: Lead
) -> bool:
    """Return whether the stored bound or a cheap new one clears ``span`` columns from ``first``."""
    j = rank.j
    last = min(first + span - 1, last_column(rank.j))
    mark = tree.mark[place]
    if is_cleared(tree, place, j, lead.best):
        return True
    if first > last:  # By fact E these columns do not matter.
        tree.bound[place] = 0.0
        tree.witness[place] = 0
        return True
    if mark > 0 and (j > mark if span > 1 else tree.witness[place] <= j):
        return False

    bound, witness = _bound_by_one_witness(index, rank, first, last, lead)
    tree.bound[place] = bound
    tree.witness[place] = witness
    tree.mark[place] = max(j - _PATIENCE * span, 1) if bound > lead.best and span > 1 else 0
    return bound <= lead.best


@helper
def _solve_column(index: RankIndex, tree: Tree, rank: Rank, place: int, d: int, lead: Lead) -> Lead:
    """Make a leaf's bound exact, unless it turns out to be below the best.

    Only the ranks that have entered its window since it was last solved are looked at.
    """
    if tree.witness[place] > rank.j:
        tree.bound[place] = np.inf
        tree.mark[place] = 0
    value = tree.bound[place]
    witness = as_int64(tree.witness[place])
    budget = lead.budget
    # Column d allows j once any rank of this window passes its threshold (equations 4 and 5).
    start = window_start(index.g, rank.m, rank.j, d)
    stop = as_int64(tree.mark[place]) - 1 if tree.mark[place] > 0 else rank.j
    if start <= stop:
        budget -= (stop - start) >> 7
        value, witness, exact = column_minimum(
            index, rank.leaves, rank.m, d, start, stop, value, witness, lead.best
        )
        tree.bound[place] = value
        tree.witness[place] = witness
        tree.mark[place] = start if exact else 0
    if value > lead.best:
        return Lead(value, d, lead.records + 1, witness, budget)
    return Lead(lead.best, lead.column, lead.records, witness, budget)


@helper
def _gallop(index: RankIndex, rank: Rank, step: int, lead: Lead) -> Lead:
    """Climb from the best column in doubling steps while ``W`` rises."""
    best = lead.best
    column = lead.column
    while 1 <= column + step <= last_column(rank.j):
        d = column + step
        start = window_start(index.g, rank.m, rank.j, d)
        value, _, _ = column_minimum(
            index, rank.leaves, rank.m, d, start, rank.j, np.inf, start, best
        )
        if value <= best:
            break
        best = value
        column = d
        step = 2 * step
    return Lead(best, column, lead.records, lead.hint, lead.budget)


@helper
def _is_over(rank: Rank, lead: Lead) -> bool:
    """Return whether the search has reached the level, or has used up its budget."""
    return lead.best >= rank.level or lead.budget <= 0


@helper
def _down_to_open_node(
    tree: Tree, rank: Rank, best: float, node: int, depth: int, side: int
) -> tuple[int, int]:
    """Return the next node to try below ``node``, and its depth.

    Go to the child that is not cleared, or to the one on ``side`` if neither is, and on down past
    the nodes that are not due for another try.
    """
    while True:
        node = 2 * node + side
        depth = depth + 1
        place = fetch(tree, node, depth)
        other = is_cleared(tree, place, rank.j, best)
        node ^= other
        if depth == rank.height or not 0 < tree.mark[place ^ other] < rank.j:
            return node, depth


@helper
def _up_to_open_node(
    tree: Tree, j: int, best: float, top: int, node: int, depth: int
) -> tuple[int, int]:
    """Return the next node to try after the cleared ``node``, and its depth.

    That is the nearest sibling of it or of an ancestor that is not cleared, or else ``top``. The
    ancestors on the way are bounded by their children.
    """
    place = slot(node, depth)
    bound = tree.bound[place]
    witness = tree.witness[place]
    while node != top:
        if not is_cleared(tree, place ^ 1, j, best):
            return node ^ 1, depth
        bound = max(bound, tree.bound[place ^ 1])
        witness = max(witness, tree.witness[place ^ 1])
        node = node >> 1
        depth = depth - 1
        place = slot(node, depth)
        tree.bound[place] = bound
        tree.witness[place] = witness
    return node, depth


@helper
def _clear_subtree(
    index: RankIndex, tree: Tree, rank: Rank, top: int, depth: int, done: int, lead: Lead
) -> Lead:
    """Raise the lead until it clears all under ``top``, nearest to the node ``done`` first.

    If ``top`` is ``done``, it is the leaf that the search starts from, and is always solved.
    """
    node = top
    while True:
        place = slot(node, depth)
        span = 1 << (rank.height - depth)
        first = node * span - (1 << rank.height) + 1
        lead = Lead(lead.best, lead.column, lead.records, lead.hint, lead.budget - 1)
        if node == done or not _try_to_clear(index, tree, rank, place, first, span, lead):
            if span > 1:
                node, depth = _down_to_open_node(tree, rank, lead.best, node, depth, top < done)
                continue
            records = lead.records
            lead = _solve_column(index, tree, rank, place, first, lead)
            if lead.records > records and lead.records % _CRAWL == 0 and lead.best < rank.level:
                lead = _gallop(index, rank, 4 if top > done else -4, lead)
            if _is_over(rank, lead):
                return lead
        node, depth = _up_to_open_node(tree, rank.j, lead.best, top, node, depth)
        if node == top:
            return lead


@helper
def highest_column(
    index: RankIndex, tree: Tree, rank: Rank, lead: Lead, depth: int
) -> tuple[Lead, int]:
    """Raise the lead to ``Q(j)``, unless it reaches the level or runs out of budget first.

    Parameters
    ----------
    index, tree
        The family, and what is known about its columns.
    rank
        The rank that is searched.
    lead
        The column to start from, with a floor for ``Q(j)`` and the budget.
    depth
        How far down ``tree.outside`` holds for the lead's column.

    Returns
    -------
    The new lead, and how far down ``tree.outside`` holds for its column.
    """
    done = (1 << rank.height) + lead.column - 1
    top = done
    look_outside(tree, top, depth, rank.height)
    depth = rank.height
    top_depth = depth

    # Clear the sibling of the subtree that is done, and climb until a bound covers the rest.
    while True:
        lead = _clear_subtree(index, tree, rank, top, top_depth, done, lead)
        if _is_over(rank, lead):
            break
        if top != done:
            done >>= 1
            merge(tree, done, depth)
        if tree.outside[depth] <= lead.best and tree.outside_witness[depth] <= rank.j:
            break
        top = done ^ 1
        top_depth = depth
        depth = depth - 1
    return lead, depth if lead.records < _CRAWL else 0  # a gallop may have left the subtree
