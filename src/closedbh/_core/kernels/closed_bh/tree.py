"""A binary tree over closed BH's columns, which remembers upper bounds on ``W``.

The root is node 1 at depth 0, and the children of a node are ``2 node`` and ``2 node + 1``. The
leaves are the columns from 1 on. A search only visits a narrow band of them at a time, so the
nodes of one depth share a fixed number of slots. Losing its slot costs a node only its bound.
"""

from typing import NamedTuple

import numpy as np

from closedbh._core.base.arrays import Floats, Ranks
from closedbh._core.jit.runtime import helper, kernel
from closedbh._core.kernels.closed_bh.horizon import last_column

MAX_DEPTH = 32
SLOT_BITS = 13  # a depth has at most 2 ** SLOT_BITS slots


class Tree(NamedTuple):
    """What one thread has learnt about the columns. It stays true as long as ``j`` only falls.

    ``bound[slot] >= W(j, d)`` for each column under the node, provided ``j >= witness[slot]``.
    Slot 0 has no node: its witness is the column to try first.
    """

    parent: Ranks  # per pair of slots: whose children they hold
    bound: Floats
    witness: Ranks
    # For a leaf: its bound is the exact minimum from this rank on. For an inner node: one witness
    # failed to clear it, so do not try again above this rank. Zero if neither.
    mark: Ranks
    outside: Floats  # per depth: the bound on all but the current column's ancestor there
    outside_witness: Ranks


@helper
def tree_height(size: int) -> int:
    """Return the depth of the leaves, for a family of ``size`` ranks."""
    height = 0
    while (1 << height) < last_column(size):
        height += 1
    return height


@helper
def slot_count(size: int) -> int:
    """Return how many slots the tree needs, for a family of ``size`` ranks."""
    height = tree_height(size)
    return 2 << height if height < SLOT_BITS else (height - SLOT_BITS + 2) << SLOT_BITS


@kernel(lambda tree, size: 2e-7 * size)
def reset(tree: Tree, size: int) -> None:
    """Forget everything, ready for a family of ``size`` ranks."""
    for pair in range(slot_count(size) >> 1):
        tree.parent[pair] = 0
    tree.bound[1] = np.inf
    tree.witness[1] = 0
    tree.mark[1] = 0
    tree.witness[0] = max(1, size // 3)


@helper
def slot(node: int, depth: int) -> int:
    """Return where a node is stored, once `fetch` has made room. Its sibling is at ``slot ^ 1``."""
    return (max(depth - SLOT_BITS + 1, 0) << SLOT_BITS) + (node & ((1 << SLOT_BITS) - 1))


@helper
def fetch(tree: Tree, node: int, depth: int) -> int:
    """Do `slot` for a node that may have lost it. It and its sibling then come back unbounded."""
    place = slot(node, depth)
    if tree.parent[place >> 1] != node >> 1:
        tree.parent[place >> 1] = node >> 1
        for side in (place, place ^ 1):
            tree.bound[side] = np.inf
            tree.witness[side] = 0
            tree.mark[side] = 0
    return place


@helper
def is_cleared(tree: Tree, place: int, j: int, best: float) -> bool:
    """Return whether no column under this slot's node can have a ``W(j, d)`` above ``best``."""
    return (tree.bound[place] <= best) & (tree.witness[place] <= j)  # type: ignore[no-any-return]


@helper
def merge(tree: Tree, node: int, depth: int) -> None:
    """Bound a node by its children."""
    place = slot(node, depth)
    left = slot(2 * node, depth + 1)
    tree.bound[place] = max(tree.bound[left], tree.bound[left + 1])
    tree.witness[place] = max(tree.witness[left], tree.witness[left + 1])


@helper
def look_outside(tree: Tree, leaf: int, depth: int, height: int) -> None:
    """Recompute ``outside`` below ``depth``, along the path to ``leaf``."""
    for below in range(depth + 1, height + 1):
        sibling = fetch(tree, (leaf >> (height - below)) ^ 1, below)
        tree.outside[below] = max(tree.outside[below - 1], tree.bound[sibling])
        tree.outside_witness[below] = max(tree.outside_witness[below - 1], tree.witness[sibling])
