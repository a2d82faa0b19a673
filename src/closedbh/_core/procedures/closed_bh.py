"""Closed BH (Goeman 2026) by the fast search: dividing the work among kernels and threads.

`kernels.closed_bh` relates the symbols to the paper's, whose equations are cited here.
"""

import math
from collections.abc import Iterator

import numpy as np

from closedbh._core.base.arrays import Floats, Ints
from closedbh._core.base.threads import chunk_bounds, run_all, share_out
from closedbh._core.jit.runtime import expect
from closedbh._core.kernels.closed_bh.column import RankIndex, last_passing, load
from closedbh._core.kernels.closed_bh.families import adjust_families
from closedbh._core.kernels.closed_bh.horizon import last_column
from closedbh._core.kernels.closed_bh.search import (
    RANK_COST,
    descend,
    finish,
    ranks_needed,
    start_level,
)
from closedbh._core.kernels.closed_bh.tree import reset
from closedbh._core.kernels.closed_bh.workspace import lines, new_index, new_tree
from closedbh._core.procedures.base import (
    PRDS,
    Batch,
    Procedure,
    SubsetEValues,
    pad_with_ones,
    with_margin,
)
from closedbh._core.procedures.collection import Collection, last_passing_bh
from closedbh._core.procedures.rounding import limit_for
from closedbh._core.procedures.step_up import apply_tolerance_to_batch

_BUDGET = 400_000  # search steps per kernel call: a few hundredths of a second
_SMALL_FAMILY = 2048  # a family of this many ranks is searched by one thread in one go
_FEW_FAMILIES = 200  # up to this many small families do not repay compiling their own kernel
_PROBES = 40


def _loaded(values: Floats, size: int, m: int, threads: int) -> RankIndex:
    """Return the index of ascending ``values``, padded with ones to ``size`` ranks."""
    index = new_index(size, lines(size, threads))
    load(index, values, size, m)
    return index


def _stretches(size: int, threads: int) -> list[tuple[int, int]]:
    """Return (bottom, top) pairs from the top rank down, ever shorter so threads end together."""
    stretches = []
    top = size
    while top:
        length = size if threads == 1 else max(top // (2 * threads), size // (32 * threads), 256)
        stretches.append((max(top - length, 0), top))
        top = stretches[-1][0]
    return stretches


class _Descent:
    """One thread's way down the ranks of a family, in steps short enough for Ctrl-C."""

    def __init__(self, index: RankIndex, size: int, m: int, floor: float) -> None:
        self._tree = new_tree(size)
        reset(self._tree, size)
        self._index = index
        self._size = size
        self._m = m
        self._floor = floor

    def steps(self, j: int, bottom: int, level: float, out: Floats) -> Iterator[tuple[int, float]]:
        """Do `descend`, yielding the next rank and the level as it goes."""
        given = (self._index, self._tree, self._size, self._m)
        budget = _BUDGET
        while j > bottom and level > self._floor:
            before = j
            j, level = descend(*given, j, bottom, self._floor, level, budget, out)
            budget = 2 * budget if j == before else _BUDGET  # the tree may forget a part of it
            yield j, level

    def end(self, j: int, bottom: int, level: float) -> tuple[int, float]:
        """Do `descend` to the end, and return the rank and the level there."""
        return [(j, level), *self.steps(j, bottom, level, np.empty(0))][-1]


def _level_under_the_cap(index: RankIndex, size: int, m: int, level: float) -> float:
    """Return a level to start from that changes only results which the cap replaces anyway.

    Once some rank has ``Q`` at ``level``, every lower rank with ``p >= level`` is capped. So jump
    to the last rank that is not, and repeat while that is worth it.
    """
    descent = _Descent(index, size, m, float(index.bh[1]))
    j = size
    for _ in range(_PROBES):
        _, level = descent.end(j, j - 1, min(level, float(index.bh[j])))
        below = int(index.p[1 : j + 1].searchsorted(level))
        if below == 0 or j - below <= size >> 9:
            break
        j = below
    return level


def _adjust_one(values: Floats, m: int, n_never: int, capped: bool, threads: int) -> None:
    """Adjust one family in place.

    Threads take stretches of ranks from the top, each starting from the best level known there.
    """
    size = ranks_needed(len(values), m, n_never)
    index = _loaded(values, size, m, threads)
    start = start_level(size, m, n_never)
    floor = float(index.bh[1])  # The column s = m allows nothing until BH rejects (equation 1).
    threads = min(threads, size // _SMALL_FAMILY + 1)
    if capped and size > _SMALL_FAMILY:
        start = _level_under_the_cap(index, size, m, start)

    known = [(size, start)]  # (rank, a level that holds from that rank down)
    values[:] = 0.0

    def work(queue: Iterator[tuple[int, int]]) -> Iterator[None]:
        """Descend through each stretch that this thread draws."""
        descent = _Descent(index, size, m, floor)
        for bottom, top in queue:
            level = min(float(index.bh[top + 1]), *(level for rank, level in known if rank >= top))
            for j, reached in descent.steps(top, bottom, level, values):
                known.append((j, reached))
                yield

    share_out(work, _stretches(size, threads), threads)
    # Stretches among the padded ranks have written nothing, but their level holds below them too.
    values[-1] = min(values[-1], *(level for rank, level in known if rank >= len(values)))
    finish(index, floor, values)


def _adjust_small(batch: Batch, chosen: Ints, size: int, threads: int) -> None:
    """Adjust the ``chosen`` families, of up to ``size`` ranks each, many in one kernel call."""
    g = lines(size, threads)

    def work(queue: Iterator[tuple[int, int]]) -> Iterator[None]:
        """Adjust each chunk of families that this thread draws."""
        index = new_index(size, g)
        tree = new_tree(size)
        for start, stop in queue:
            chunk = chosen[start:stop]
            adjust_families(
                index,
                tree,
                batch.values,
                batch.starts[chunk],
                batch.n_values[chunk],
                batch.effective_m[chunk],
                batch.n_never[chunk],
            )
            yield

    share_out(work, chunk_bounds(0, len(chosen), 16 * _SMALL_FAMILY // size), threads)


def _ranks_needed_by_each(batch: Batch) -> Ints:
    """Do `ranks_needed` for every family of a batch."""
    ones_matter = batch.effective_m < 3 * batch.n_values + 3
    return np.where(ones_matter, batch.effective_m - batch.n_never, batch.n_values)


class ClosedBH(Procedure):
    """Closed Benjamini-Hochberg."""

    name = "closed-bh"
    title = "Closed BH"
    assumption = PRDS
    baseline = "bh"
    full_name = "the closed Benjamini-Hochberg procedure"
    sources = ("goeman", "bh")
    takes_weights = True
    has_subsets = True

    def adjust(self, batch: Batch, threads: int) -> None:
        expect(RANK_COST * len(batch.values))
        alone = batch.n_values > 0
        if len(alone) > _FEW_FAMILIES:
            sizes = _ranks_needed_by_each(batch)
            small = np.flatnonzero(alone & (sizes <= _SMALL_FAMILY))
            if len(small) > _FEW_FAMILIES:
                _adjust_small(batch, small, int(sizes[small].max()), threads)
                alone[small] = False

        for i in alone.nonzero()[0].tolist():
            m = int(batch.effective_m[i])
            _adjust_one(batch.family(i), m, int(batch.n_never[i]), batch.capped, threads)
        apply_tolerance_to_batch(batch)

    def cutoff(self, most: int, m: int, alpha: float) -> float:
        # This is fact E.
        return with_margin(alpha * most / (m - max(last_column(most), 0)))

    def count(self, values: Floats, m: int, alpha: float, threads: int) -> int:
        size = len(values)
        limit = limit_for(alpha, m)
        if size == 0:
            return 0
        reaches_ones = self.cutoff(m, m, alpha) >= 1
        if reaches_ones:
            size = ranks_needed(size, m, 0)
        index = _loaded(values, size, m, threads)
        if index.bh[1] > limit:  # The column s = m allows nothing unless BH rejects (equation 1).
            return 0
        if start_level(size, m, 0) <= limit:
            return m

        # Closed BH never rejects fewer than BH (Section 5), so equation 5's search can end there.
        by_bh = int(np.searchsorted(index.bh[1 : size + 1], limit, side="right"))
        return _Descent(index, size, m, limit).end(size, by_bh, math.nextafter(limit, 2.0))[0]

    def subset_e_values(
        self, values: Floats, m: int, alpha: float, count: int, threads: int
    ) -> SubsetEValues:
        # The e-values of equation 9 need each column's k_s, from equation 8, and its threshold.
        columns = last_column(count) + 1
        ranks = np.empty(columns, np.int64)
        factors = np.empty(columns)
        if count:
            limit = limit_for(alpha, m)
            rejected = pad_with_ones(values[:count], count)
            index = _loaded(rejected, count, m, threads)
            ranks[0], factors[0] = last_passing_bh(rejected, m, limit)

            def solve(bounds: tuple[int, int]) -> None:
                """Fill in one chunk of columns."""
                chunk = slice(*bounds)
                last_passing(index, m, count, limit, bounds[0], ranks[chunk], factors[chunk])

            run_all(solve, chunk_bounds(1, columns, 1024), threads)
        return Collection(values, m, alpha, count, ranks, factors)
