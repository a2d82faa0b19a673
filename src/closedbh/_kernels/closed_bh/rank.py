"""``Q(j)`` for one rank of closed BH: the column ``d`` with the largest ``W(j, d)``.

`highest_column` solves the previous rank's best column, and then shows that no other is higher, by
clearing ever larger subtrees beside it. ``docs/algorithm.md`` follows the same steps.
"""

from typing import NamedTuple

import numpy as np

from closedbh._jit.machine import as_int64
from closedbh._jit.runtime import helper
from closedbh._kernels.closed_bh.column import RankIndex, column_minimum, slack
from closedbh._kernels.closed_bh.horizon import factor, horizon, last_column, window_start
from closedbh._kernels.closed_bh.tree import Tree, fetch, is_cleared, look_outside, merge, slot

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
    """Bound ``W`` for columns ``first`` to ``last``. Three witnesses are tried until one is good
    enough: the window's start, the rank with the least BH ratio, and the hint."""
    p, g, m, hint = index.p, index.g, rank.m, lead.hint
    start = window_start(g, m, rank.j, last)
    k, bound, witness = start, np.inf, start
    for attempt in range(3):
        if attempt == 1:
            k = as_int64(index.bh_rank[start])
            if k == start or k > rank.j:
                continue
        elif attempt == 2:
            if hint <= start or hint == k or (p[hint] * start > p[start] * hint and 2 * hint < m):
                break
            k = hint
        r = horizon(g, m, k, first)
        largest = min(max(factor(m, k, r, first), factor(m, k, r, last)), m / k)
        value = p[k] * (largest * slack(m))
        if value < bound:
            bound, witness = value, k
        if bound <= lead.best:
            break
    return bound, witness


@helper
def _try_to_clear(
    index: RankIndex, tree: Tree, rank: Rank, at: int, first: int, span: int, lead: Lead
) -> bool:
    """Whether the stored bound or a cheap new one clears ``span`` columns from ``first``."""
    j, last, mark = rank.j, min(first + span - 1, last_column(rank.j)), tree.mark[at]
    if is_cleared(tree, at, j, lead.best):
        return True
    if first > last:
        tree.bound[at], tree.witness[at] = 0.0, 0
        return True
    if mark > 0 and (j > mark if span > 1 else tree.witness[at] <= j):
        return False
    bound, witness = _bound_by_one_witness(index, rank, first, last, lead)
    tree.bound[at], tree.witness[at] = bound, witness
    tree.mark[at] = max(j - _PATIENCE * span, 1) if bound > lead.best and span > 1 else 0
    return bound <= lead.best


@helper
def _solve_column(index: RankIndex, tree: Tree, rank: Rank, at: int, d: int, lead: Lead) -> Lead:
    """Make the leaf's bound exact, unless it turns out to be below the best. Only the ranks that
    have entered its window since it was last solved are looked at."""
    if tree.witness[at] > rank.j:
        tree.bound[at], tree.mark[at] = np.inf, 0
    value, witness, budget = tree.bound[at], as_int64(tree.witness[at]), lead.budget
    start = window_start(index.g, rank.m, rank.j, d)
    stop = as_int64(tree.mark[at]) - 1 if tree.mark[at] > 0 else rank.j
    if start <= stop:
        budget -= (stop - start) >> 7
        value, witness, exact = column_minimum(
            index, rank.leaves, rank.m, d, start, stop, value, witness, lead.best
        )
        tree.bound[at], tree.witness[at], tree.mark[at] = value, witness, start if exact else 0
    if value > lead.best:
        return Lead(value, d, lead.records + 1, witness, budget)
    return Lead(lead.best, lead.column, lead.records, witness, budget)


@helper
def _gallop(index: RankIndex, rank: Rank, step: int, lead: Lead) -> Lead:
    """Climb from the best column in doubling steps while ``W`` rises."""
    best, column = lead.best, lead.column
    while 1 <= column + step <= last_column(rank.j):
        d = column + step
        start = window_start(index.g, rank.m, rank.j, d)
        value, _, _ = column_minimum(
            index, rank.leaves, rank.m, d, start, rank.j, np.inf, start, best
        )
        if value <= best:
            break
        best, column, step = value, d, 2 * step
    return Lead(best, column, lead.records, lead.hint, lead.budget)


@helper
def _is_over(rank: Rank, lead: Lead) -> bool:
    return lead.best >= rank.level or lead.budget <= 0


@helper
def _down_to_open_node(
    tree: Tree, rank: Rank, best: float, node: int, depth: int, side: int
) -> tuple[int, int]:
    """Go to the child of ``node`` that is not cleared, the one on ``side`` if neither is, and on
    down past the nodes that are not due for another try."""
    while True:
        node, depth = 2 * node + side, depth + 1
        at = fetch(tree, node, depth)
        other = is_cleared(tree, at, rank.j, best)
        node ^= other
        if depth == rank.height or not 0 < tree.mark[at ^ other] < rank.j:
            return node, depth


@helper
def _up_to_open_node(
    tree: Tree, j: int, best: float, top: int, node: int, depth: int
) -> tuple[int, int]:
    """From a cleared ``node``, go to the nearest sibling of it or of an ancestor that is not
    cleared, or else to ``top``. The ancestors on the way are bounded by their children."""
    at = slot(node, depth)
    bound, witness = tree.bound[at], tree.witness[at]
    while node != top:
        if not is_cleared(tree, at ^ 1, j, best):
            return node ^ 1, depth
        bound, witness = max(bound, tree.bound[at ^ 1]), max(witness, tree.witness[at ^ 1])
        node, depth = node >> 1, depth - 1
        at = slot(node, depth)
        tree.bound[at], tree.witness[at] = bound, witness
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
        at, span = slot(node, depth), 1 << (rank.height - depth)
        first = node * span - (1 << rank.height) + 1
        lead = Lead(lead.best, lead.column, lead.records, lead.hint, lead.budget - 1)
        if node == done or not _try_to_clear(index, tree, rank, at, first, span, lead):
            if span > 1:
                node, depth = _down_to_open_node(tree, rank, lead.best, node, depth, top < done)
                continue
            records, lead = lead.records, _solve_column(index, tree, rank, at, first, lead)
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

    ``tree.outside`` holds for the lead's column down to ``depth``, and afterwards down to the
    depth that is returned.
    """
    top = done = (1 << rank.height) + lead.column - 1
    look_outside(tree, top, depth, rank.height)
    top_depth = depth = rank.height
    while True:
        lead = _clear_subtree(index, tree, rank, top, top_depth, done, lead)
        if _is_over(rank, lead):
            break
        if top != done:
            done >>= 1
            merge(tree, done, depth)
        if tree.outside[depth] <= lead.best and tree.outside_witness[depth] <= rank.j:
            break
        top, top_depth, depth = done ^ 1, depth, depth - 1
    return lead, depth if lead.records < _CRAWL else 0  # a gallop may have left the subtree
