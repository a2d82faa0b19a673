"""Closed BH for many small families in one call, each sorted and adjusted in place."""

from closedbh._core.base.arrays import Floats, Ints
from closedbh._core.jit.machine import as_int64
from closedbh._core.jit.runtime import kernel
from closedbh._core.kernels.closed_bh.column import RankIndex, load
from closedbh._core.kernels.closed_bh.search import (
    RANK_COST,
    descend_all,
    finish,
    ranks_needed,
    start_level,
)
from closedbh._core.kernels.closed_bh.tree import Tree, reset


@kernel(lambda index, tree, values, starts, n_values, *_: RANK_COST * n_values.sum())
def adjust_families(
    index: RankIndex,
    tree: Tree,
    values: Floats,
    starts: Ints,
    n_values: Ints,
    effective_m: Ints,
    n_never: Ints,
) -> None:
    """Replace each family's values by their adjusted p-values.

    Parameters
    ----------
    index, tree
        Working space that fits the largest family. It is reused for each.
    values, starts, n_values, effective_m, n_never
        The fields of a `Batch`.
    """
    for i in range(len(starts)):
        p = values[starts[i] : starts[i] + n_values[i]]
        if len(p) == 0:
            continue
        m = as_int64(effective_m[i])
        size = ranks_needed(len(p), m, as_int64(n_never[i]))
        level = start_level(size, m, as_int64(n_never[i]))

        load(index, p, size, m)
        reset(tree, size)
        for k in range(len(p)):
            p[k] = 0.0
        descend_all(index, tree, size, m, index.bh[1], level, p)
        finish(index, index.bh[1], p)
