"""Decide at one alpha, from only the values that can matter."""

from typing import NamedTuple

import numpy as np

from closedbh._base.arrays import Floats, Ints, Mask
from closedbh._base.scales import Scale
from closedbh._engine.adjusting import adjust_batch
from closedbh._engine.families import Families
from closedbh._engine.sorting import Sorting, by_precedence, sorted_within
from closedbh._procedures import named
from closedbh._procedures.base import Batch, Procedure

# Beyond this many families, adjusting all in one call is quicker than counting each, if they
# have fewer candidates than this on average.
_FEW, _SMALL = 8, 300


class Tally(NamedTuple):
    """What was found, with an entry per family."""

    m: Ints
    rejections: Ints
    baseline: Ints
    threshold: Floats  # the least significant rejected value, or NaN
    split_tie: Mask
    with_padding: Ints  # the rejections, including any of the tests that `n` added


def _narrowed(procedure: Procedure, p: Floats, m: int, alpha: float) -> Floats:
    """No more can be rejected than lie within the cut-off, which in turn lowers the cut-off."""
    size, most = len(p), m
    while size < 0.99 * most and procedure.cutoff(most, m, alpha) < 1:
        most = size
        size = int(p.searchsorted(procedure.cutoff(most, m, alpha), side="right"))
    return p[:size]


def _counts(procedure: Procedure, batch: Batch, alpha: float, scale: Scale, threads: int) -> Ints:
    counts, filled = np.zeros(len(batch.counts), np.int64), batch.counts.nonzero()[0]
    many_small = len(filled) > _FEW and len(batch.values) < _SMALL * len(filled)
    # On a logarithmic scale, comparing the logarithms keeps the agreement with `adjust` exact.
    if procedure.has_adjusted and (many_small or scale.is_log or not batch.padded):
        levels = batch._replace(values=batch.values.copy())
        adjust_batch(procedure, levels, scale, threads)
        return batch.count_each(scale.passes(levels.values, alpha))
    for i in filled.tolist():
        m = int(batch.totals[i])
        if len(values := _narrowed(procedure, scale.to_p(batch.family(i)), m, alpha)):
            counts[i] = procedure.count(values, m, alpha, threads)
    return counts


def _cutoff(procedure: Procedure, totals: Ints, alpha: float) -> float:
    distinct = totals if len(totals) == 1 else np.unique(totals)
    return max((procedure.cutoff(m, m, alpha) for m in distinct.tolist() if m), default=0.0)


def decide(
    procedure: Procedure,
    families: Families,
    alpha: float,
    threads: int,
    sorting: Sorting | None = None,
) -> tuple[Mask, Tally]:
    """Which values are rejected, in input order, and the counts."""
    families.check_suits(procedure)
    scale = families.scale
    batch = sorted_within(families, _cutoff(procedure, families.totals, alpha), sorting)
    total = baseline = _counts(procedure, batch, alpha, scale, threads)
    if procedure.baseline != procedure.name:
        baseline = _counts(named(procedure.baseline), batch, alpha, scale, threads)
    counts, baseline = np.minimum(total, batch.counts), np.minimum(baseline, batch.counts)
    boundary, split = _boundaries(batch, counts)
    rejected = scale.at_least_as_good(families.values, families.spread(boundary))
    if split.any():
        _split_ties(families, rejected, np.where(split, boundary, np.nan), counts)
    threshold = families.worst(rejected.nonzero()[0]) if families.weighted else boundary
    return rejected, Tally(families.m, counts, baseline, threshold, split, total)


def _boundaries(batch: Batch, counts: Ints) -> tuple[Floats, Mask]:
    """Each family's last rejected value, and whether the next one equals it."""
    if len(batch.values) == 0:
        return np.full(len(counts), np.nan), np.zeros(len(counts), np.bool_)
    ends = batch.starts + counts
    boundary = batch.values[ends - 1]
    boundary[counts == 0] = np.nan
    return boundary, (counts < batch.counts) & (batch.values.take(ends, mode="clip") == boundary)


def _split_ties(families: Families, rejected: Mask, boundary: Floats, counts: Ints) -> None:
    """Take the last of the values at ``boundary`` out of ``rejected``, down to ``counts``."""
    tied = np.flatnonzero(families.values == families.spread(boundary))
    tied = by_precedence(families, tied, families.of(tied))
    family = families.of(tied)
    excess = np.bincount(families.of(rejected.nonzero()[0]), minlength=families.count) - counts
    from_end = family.searchsorted(family, side="right") - np.arange(len(tied))
    rejected[tied[from_end <= excess[family]]] = False
