"""Closed BH for many small families in one call, each sorted and adjusted in place."""

from closedbh._base.arrays import Floats, Ints
from closedbh._jit.machine import wide
from closedbh._jit.runtime import kernel
from closedbh._kernels.closed_bh.column import Family, load
from closedbh._kernels.closed_bh.search import (
    RANK_COST,
    descend_all,
    finish,
    ranks_needed,
    start_level,
)
from closedbh._kernels.closed_bh.tree import Tree, reset


@kernel(lambda family, tree, values, starts, counts, *_: RANK_COST * counts.sum())
def adjust_families(
    family: Family,
    tree: Tree,
    values: Floats,
    starts: Ints,
    counts: Ints,
    totals: Ints,
    padded: bool,
) -> None:
    """``family`` and ``tree`` must fit the largest family; they are reused for each."""
    for i in range(len(starts)):
        p, m = values[starts[i] : starts[i] + counts[i]], wide(totals[i])
        if len(p) == 0:
            continue
        size = ranks_needed(len(p), m, padded)
        load(family, p, size, m)
        reset(tree, size)
        for k in range(len(p)):
            p[k] = 0.0
        descend_all(family, tree, size, m, family.bh[1], start_level(size, m, padded), p)
        finish(family, family.bh[1], p)
