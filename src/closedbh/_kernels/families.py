"""Closed BH for many small families in one call, each sorted and adjusted in place."""

from closedbh._kernels.column import Family, load
from closedbh._kernels.jit import kernel
from closedbh._kernels.search import Tree, descend_all, finish, ranks_needed, reset, start_level
from closedbh._system.arrays import Floats, Ints


@kernel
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
        p, m = values[starts[i] : starts[i] + counts[i]], totals[i]
        if len(p) == 0:
            continue
        size = ranks_needed(len(p), m, padded)
        load(family, p, size, m)
        reset(tree, size)
        for k in range(len(p)):
            p[k] = 0.0
        descend_all(family, tree, size, m, family.bh[1], start_level(size, m, padded), p)
        finish(family, family.bh[1], p)
