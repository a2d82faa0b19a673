"""Closed BH (Goeman 2026) by the fast search: dividing the work among kernels and threads."""

import math
from collections.abc import Iterator

import numpy as np

from closedbh._base.arrays import Floats, Ints
from closedbh._base.threads import pieces, run_all, share_out
from closedbh._jit.runtime import expect
from closedbh._kernels.closed_bh.column import Family, last_passing, load
from closedbh._kernels.closed_bh.families import adjust_families
from closedbh._kernels.closed_bh.horizon import last_column
from closedbh._kernels.closed_bh.search import RANK_COST, descend, finish, ranks_needed, start_level
from closedbh._kernels.closed_bh.tree import reset
from closedbh._kernels.closed_bh.workspace import lines, new_family, new_tree
from closedbh._procedures.base import PRDS, Batch, Evidence, Procedure, pad_with_ones, with_margin
from closedbh._procedures.collection import Collection, last_passing_bh
from closedbh._procedures.rounding import limit_for
from closedbh._procedures.step_up import allow_batch

_BUDGET = 400_000  # search steps per kernel call: a few hundredths of a second
_SMALL = 2048  # a family of this many ranks is searched by one thread in one go
_FEW = 200  # up to this many small families do not repay compiling their own kernel
_PROBES = 40


def _loaded(values: Floats, size: int, m: int, threads: int) -> Family:
    family = new_family(size, lines(size, threads))
    load(family, values, size, m)
    return family


def _runs(size: int, threads: int) -> list[tuple[int, int]]:
    """(bottom, top) from the top rank down, ever shorter so that the threads finish together."""
    runs, top = [], size
    while top:
        length = size if threads == 1 else max(top // (2 * threads), size // (32 * threads), 256)
        runs.append((max(top - length, 0), top))
        top = runs[-1][0]
    return runs


class _Search:
    """One thread's way down the ranks of a family, in steps short enough for Ctrl-C."""

    def __init__(self, family: Family, size: int, m: int, floor: float) -> None:
        self._tree = new_tree(size)
        reset(self._tree, size)
        self._family, self._size, self._m, self._floor = family, size, m, floor

    def steps(self, j: int, bottom: int, level: float, out: Floats) -> Iterator[tuple[int, float]]:
        """`descend`, yielding the next rank and the level as it goes."""
        given, budget = (self._family, self._tree, self._size, self._m), _BUDGET
        while j > bottom and level > self._floor:
            before, (j, level) = j, descend(*given, j, bottom, self._floor, level, budget, out)
            budget = 2 * budget if j == before else _BUDGET  # the tree may forget a part of it
            yield j, level

    def end(self, j: int, bottom: int, level: float) -> tuple[int, float]:
        return [(j, level), *self.steps(j, bottom, level, np.empty(0))][-1]


def _level_under_the_cap(family: Family, size: int, m: int, level: float) -> float:
    """A level to start from that changes only results which the cap replaces anyway.

    Once some rank has ``Q`` at ``level``, every lower rank with ``p >= level`` is capped. So jump
    to the last rank that is not, and repeat while that is worth it.
    """
    search, j = _Search(family, size, m, float(family.bh[1])), size
    for _ in range(_PROBES):
        _, level = search.end(j, j - 1, min(level, float(family.bh[j])))
        below = int(family.p[1 : j + 1].searchsorted(level))
        if below == 0 or j - below <= size >> 9:
            break
        j = below
    return level


def _adjust_one(values: Floats, m: int, batch: Batch, threads: int) -> None:
    """Threads take runs of ranks from the top, each starting from the best level known there."""
    size = ranks_needed(len(values), m, batch.padded)
    family, start = _loaded(values, size, m, threads), start_level(size, m, batch.padded)
    floor, threads = float(family.bh[1]), min(threads, size // _SMALL + 1)
    if batch.capped and size > _SMALL:
        start = _level_under_the_cap(family, size, m, start)
    known = [(size, start)]  # (rank, a level that holds from that rank down)
    values[:] = 0.0

    def work(queue: Iterator[tuple[int, int]]) -> Iterator[None]:
        search = _Search(family, size, m, floor)
        for bottom, top in queue:
            level = min(float(family.bh[top + 1]), *(level for at, level in known if at >= top))
            for j, reached in search.steps(top, bottom, level, values):
                known.append((j, reached))
                yield

    share_out(work, _runs(size, threads), threads)
    # The runs among the padded ranks have written nothing, but their level holds below them too.
    values[-1] = min(values[-1], *(level for at, level in known if at >= len(values)))
    finish(family, floor, values)


def _adjust_small(batch: Batch, chosen: Ints, size: int, threads: int) -> None:
    g = lines(size, threads)

    def work(queue: Iterator[tuple[int, int]]) -> Iterator[None]:
        family, tree = new_family(size, g), new_tree(size)
        for start, stop in queue:
            some = chosen[start:stop]
            adjust_families(
                family,
                tree,
                batch.values,
                batch.starts[some],
                batch.counts[some],
                batch.totals[some],
                batch.padded,
            )
            yield

    share_out(work, pieces(0, len(chosen), 16 * _SMALL // size), threads)


class ClosedBH(Procedure):
    name, title, assumption, baseline = "closed-bh", "Closed BH", PRDS, "bh"
    takes_weights = True

    def adjust(self, batch: Batch, threads: int) -> None:
        expect(RANK_COST * len(batch.values))
        alone = batch.counts > 0
        if len(alone) > _FEW:
            sizes = np.where(
                batch.padded & (batch.totals < 3 * batch.counts + 3), batch.totals, batch.counts
            )
            small = np.flatnonzero(alone & (sizes <= _SMALL))
            if len(small) > _FEW:
                _adjust_small(batch, small, int(sizes[small].max()), threads)
                alone[small] = False
        for i in alone.nonzero()[0].tolist():
            _adjust_one(batch.family(i), int(batch.totals[i]), batch, threads)
        allow_batch(batch)

    def cutoff(self, most: int, m: int, alpha: float) -> float:
        return with_margin(alpha * most / (m - max(last_column(most), 0)))

    def count(self, values: Floats, m: int, alpha: float, threads: int) -> int:
        size, limit = len(values), limit_for(alpha, m)
        if size == 0:
            return 0
        reaches_ones = self.cutoff(m, m, alpha) >= 1
        if reaches_ones:
            size = ranks_needed(size, m, True)
        family = _loaded(values, size, m, threads)
        if family.bh[1] > limit:
            return 0
        if start_level(size, m, True) <= limit:
            return m
        by_bh = int(np.searchsorted(family.bh[1 : size + 1], limit, side="right"))
        return _Search(family, size, m, limit).end(size, by_bh, math.nextafter(limit, 2.0))[0]

    def evidence(self, values: Floats, m: int, alpha: float, count: int, threads: int) -> Evidence:
        columns = last_column(count) + 1
        ranks, factors = np.empty(columns, np.int64), np.empty(columns)
        if count:
            limit, rejected = limit_for(alpha, m), pad_with_ones(values[:count], count)
            family = _loaded(rejected, count, m, threads)
            ranks[0], factors[0] = last_passing_bh(rejected, m, limit)

            def solve(piece: tuple[int, int]) -> None:
                some = slice(*piece)
                last_passing(family, m, count, limit, piece[0], ranks[some], factors[some])

            run_all(solve, pieces(1, columns, 1024), threads)
        return Collection(values, m, alpha, count, ranks, factors)
