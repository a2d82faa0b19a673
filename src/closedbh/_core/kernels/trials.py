"""Score BH, MABH and closed BH on simulated families whose true nulls are known."""

import numpy as np

from closedbh._core.base.arrays import Floats, Mask
from closedbh._core.jit.machine import as_pointers
from closedbh._core.jit.runtime import helper, kernel
from closedbh._core.kernels.closed_bh.column import RankIndex, block_count, last_passing_rank, load
from closedbh._core.kernels.closed_bh.search import descend_all
from closedbh._core.kernels.closed_bh.tree import Tree, reset


@helper
def _false_among_first(p: Floats, null: Mask, ordered: Floats, count: int) -> int:
    """Return how many of the ``count`` smallest p-values are true nulls. Ties go by position."""
    if count == 0:
        return 0
    boundary = ordered[count - 1]
    false = 0
    room = count
    for i in range(len(p)):
        room -= p[i] < boundary
        false += (p[i] < boundary) & null[i]
    for i in range(len(p)):
        if p[i] == boundary and room > 0:
            room -= 1
            false += null[i]
    return false


@helper
def _e_null(p: Floats, null: Mask, nulls: int, factor: float, alpha: float, limit: float) -> float:
    """Return ``e_N`` for the threshold ``alpha / factor``."""
    within = 0
    for i in range(len(p)):
        within += (p[i] * factor <= limit) & null[i]
    return within * factor / (nulls * alpha)


@kernel(lambda index, tree, p, *_: 2e-5 * p.size)
def score(
    index: RankIndex,
    tree: Tree,
    p: Floats,
    null: Mask,
    ordered: Floats,
    alpha: float,
    limit: float,
    out: Floats,
) -> None:
    """Fill ``out[run, method]`` with the false discovery proportion, the power and ``e_N``.

    Rows of ``p``, ``null`` and ``ordered`` are runs, the last sorted. Methods are BH, MABH and
    closed BH. What is undefined is NaN.
    """
    m = p.shape[1]
    for run in range(len(p)):
        values = p[run]
        is_null = null[run]
        rising = ordered[run]
        nulls = 0
        by_bh = 0
        by_mabh = 0
        by_closed = 0
        for k in range(1, m + 1):
            nulls += is_null[k - 1]
            by_bh = k if rising[k - 1] * (m / k) <= limit else by_bh
            by_mabh = k if rising[k - 1] * ((m - 1) / k) <= limit else by_mabh

        # Closed BH rejects nothing unless BH does.
        e_bh = 0.0 if nulls else 1.0
        e_closed = e_bh
        if by_bh:
            load(index, rising, m, m)
            reset(tree, m)
            by_closed = descend_all(index, tree, m, m, limit, np.nextafter(limit, 2.0), values[:0])
            if nulls:
                e_bh = _e_null(values, is_null, nulls, m / by_bh, alpha, limit)
                e_closed = e_bh
            if 0 < nulls < m:
                _, factor = last_passing_rank(
                    as_pointers(index), block_count(m), m, m - nulls, by_closed, limit
                )
                e_closed = _e_null(values, is_null, nulls, factor, alpha, limit)

        counts = (by_bh, by_mabh if by_bh else 0, by_closed)
        e_values = (e_bh, np.nan, e_closed)
        for method in range(3):
            false = _false_among_first(values, is_null, rising, counts[method])
            out[run, method, 0] = false / max(counts[method], 1)
            out[run, method, 1] = (counts[method] - false) / (m - nulls) if nulls < m else np.nan
            out[run, method, 2] = e_values[method]
