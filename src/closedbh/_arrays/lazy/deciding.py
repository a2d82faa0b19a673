"""`discover` for a Dask array or Series, which is read several times but never gathered."""

from functools import partial
from typing import Any, NamedTuple

import dask
import numpy as np

from closedbh._arrays.inputs.arguments import as_array, as_focus
from closedbh._arrays.inputs.unwrap import unwrap
from closedbh._arrays.lazy.parts import aligned, check_same_rows, map_parts
from closedbh._arrays.lazy.ties import aligned_keys, with_split_tie
from closedbh._core.base.arrays import Floats
from closedbh._core.base.remarks import Remark
from closedbh._core.base.scales import LN, Scale, Z
from closedbh._core.engine.deciding import Tally, decide
from closedbh._core.engine.families import Families
from closedbh._core.engine.histogram import Histogram, check_fits, check_partitionable, plan
from closedbh._core.engine.zeros import witnesses, zero_effect
from closedbh._core.procedures.base import Procedure
from closedbh._core.verdict.checks import about_zeros, top_hits_among


class LazyDecision(NamedTuple):
    """What was found. The two masks are lazy collections."""

    rejected: Any
    gained: Any
    tally: Tally
    remarks: list[Remark]
    n_absent: int


def decide_lazily(
    procedure: Procedure,
    p: Any,
    alpha: float,
    *,
    tiebreak: Any,
    focus: Any,
    n: object,
    scale: Scale,
    threads: int,
) -> LazyDecision:
    """Count the p-values by size, gather the few that can matter, and decide from those.

    The masks are built from ``p``, so they line up with its frame however Dask repartitions.
    """
    if p.ndim != 1:
        raise ValueError("discover takes one family: a Dask Series or a one-dimensional array")
    check_partitionable(procedure)
    keys = None if tiebreak is None else aligned_keys(p, tiebreak)

    histogram, seen = _count(p, scale)
    n_given = histogram.n_values
    remarks = []
    if n is None:
        remarks += top_hits_among(np.array([n_given]), np.array([histogram.largest()]))
    n_tests, cutoff = plan(histogram, procedure, n, alpha)
    if focus is not None:
        p = map_parts(partial(_inside, scale=scale), [p, aligned("focus", p, focus)], np.float64)
        scale = LN if scale == Z else scale  # The z-scores have now been read.
        histogram, _ = _count(p, scale)
        _, cutoff = plan(histogram, procedure, n_tests, alpha)

    values = _gather(p, scale, cutoff, histogram)
    families = Families(values, scale, n=n_tests, n_outside=n_given - histogram.n_values)
    rejected, tally = decide(procedure, families, alpha, threads)
    zeros = zero_effect(procedure, families, alpha, tally.total_rejected, seen=seen)
    remarks += about_zeros([zeros], tally.total_rejected)

    boundary = float(tally.threshold[0])
    if tally.split_tie[0]:
        n_chosen = int(np.count_nonzero(values[rejected] == boundary))
        mask = with_split_tie(p, keys, scale, boundary, n_chosen)
    else:
        mask = _lazy_mask(p, scale, boundary)
    return LazyDecision(
        rejected=mask,
        gained=mask & ~_lazy_mask(p, scale, float(tally.baseline_boundary[0])),
        tally=tally,
        remarks=remarks,
        n_absent=n_tests - n_given,
    )


def _count(p: Any, scale: Scale) -> tuple[Histogram, Floats]:
    """Make one pass, and return the histogram and the values that show what a 0 stands for."""
    histograms, seen = zip(*_for_each_part(_count_part, p, scale), strict=True)
    return Histogram.total(histograms), np.concatenate(seen)


def _gather(p: Any, scale: Scale, cutoff: float, histogram: Histogram) -> Floats:
    """Make another pass, and return the values within the cut-off."""
    check_fits(histogram.at_most(cutoff), cutoff)
    gathered, recounts = zip(*_for_each_part(_gather_part, p, scale, cutoff), strict=True)
    if not histogram.same_as(Histogram.total(recounts)):
        raise ValueError("the p-values changed between two passes; persist() or store them first")
    return np.concatenate(gathered)


def _for_each_part(function: Any, p: Any, *arguments: Any) -> Any:
    """Compute ``function`` of each partition, its number and the ``arguments``."""
    task = dask.delayed(function)
    return dask.compute(*(task(part, i, *arguments) for i, part in enumerate(p.to_delayed())))


def _values(part: Any, number: int, scale: Scale) -> Floats:
    """Return a partition's checked values."""
    try:
        return unwrap(part, scale).values
    except ValueError as error:
        raise ValueError(f"partition {number}: {error}") from None


def _count_part(part: Any, number: int, scale: Scale) -> tuple[Histogram, Floats]:
    """Return one partition's histogram, and its witnesses of what a 0 stands for."""
    values = _values(part, number, scale)
    return Histogram.of(values, scale), witnesses(values, scale)


def _gather_part(part: Any, number: int, scale: Scale, cutoff: float) -> tuple[Floats, Histogram]:
    """Return a partition's values within the cut-off, and count all its values again."""
    values = _values(part, number, scale)
    return values[scale.may_be_within(values, cutoff)], Histogram.of(values, scale)


def _inside(part: Any, focus: Any, *, scale: Scale) -> Any:
    """Return a partition with NaN outside the focus."""
    check_same_rows("focus", part, focus)
    container = unwrap(part, scale)
    return container.wrap(np.where(as_focus(as_array(focus)), container.values, np.nan))


def _lazy_mask(p: Any, scale: Scale, boundary: float) -> Any:
    """Return the lazy mask of the values that are at least as good as ``boundary``."""
    return map_parts(partial(_mask_part, scale=scale, boundary=boundary), [p], np.bool_)


def _mask_part(part: Any, *, scale: Scale, boundary: float) -> Any:
    """Do `_lazy_mask` for one partition."""
    container = unwrap(part, scale)
    return container.wrap(scale.at_least_as_good(container.values, boundary))
