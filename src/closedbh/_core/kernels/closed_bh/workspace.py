"""The arrays that the closed BH kernels work in."""

from functools import cache

import numpy as np

from closedbh._core.base.threads import chunk_bounds, run_all
from closedbh._core.kernels.closed_bh.column import RankIndex, block_count, power_of_two
from closedbh._core.kernels.closed_bh.horizon import (
    MAX_RANKS,
    SLOPES,
    Lines,
    fill_lines,
    last_column,
)
from closedbh._core.kernels.closed_bh.tree import MAX_DEPTH, Tree, slot_count

_SHARED_ROWS = 1 << 14  # the table does not depend on m, so small ones are kept


def _fill(rows: int, threads: int) -> Lines:
    """Return the first ``rows`` of the table of horizons."""
    g = np.empty((rows, SLOPES), np.uint32)
    run_all(
        lambda bounds: fill_lines(g[slice(*bounds)], bounds[0]),
        chunk_bounds(1, rows, 1 << 13),
        threads,
    )
    return g.reshape(-1)


@cache
def _shared_lines(rows: int) -> Lines:
    """Do `_fill`, and keep the result for later calls."""
    return _fill(rows, 1)


def lines(size: int, threads: int) -> Lines:
    """Return the table of horizons for families of up to ``size`` ranks."""
    if size > MAX_RANKS:
        raise ValueError(
            f"closed BH would have to search {size:,} ranks of one family; "
            f"the limit is {MAX_RANKS:,}"
        )
    rows = last_column(size) + 1
    return _shared_lines(power_of_two(rows)) if rows <= _SHARED_ROWS else _fill(rows, threads)


def new_index(size: int, g: Lines) -> RankIndex:
    """Return an empty index with room for ``size`` ranks."""
    return RankIndex(
        p=np.empty(size + 1),
        bh=np.empty(size + 2),
        bh_rank=np.empty(size + 1, np.int32),
        blocks=np.empty(2 * block_count(size)),
        tilted=np.empty(block_count(size) // 4),
        g=g,
    )


def new_tree(size: int) -> Tree:
    """Return an empty tree with room for the columns of ``size`` ranks."""
    n_slots = slot_count(size)
    return Tree(
        parent=np.empty(n_slots // 2, np.int32),
        bound=np.empty(n_slots),
        witness=np.empty(n_slots, np.int32),
        mark=np.empty(n_slots, np.int32),
        outside=np.empty(MAX_DEPTH),
        outside_witness=np.empty(MAX_DEPTH, np.int32),
    )
