"""`discover` for a Dask array or Series, which is read two or three times but never gathered."""

from functools import partial
from typing import Any

import dask
import numpy as np

from closedbh._base.arrays import Floats
from closedbh._base.scales import Scale
from closedbh._dask.ties import aligned_keys, map_parts, with_split_tie
from closedbh._engine.deciding import Tally, decide
from closedbh._engine.families import Families
from closedbh._engine.histogram import Histogram, check_fits, check_partitionable, plan
from closedbh._inputs.unwrap import unwrap
from closedbh._procedures.base import Procedure


def _values(part: Any, number: int, scale: Scale) -> Floats:
    try:
        return unwrap(part, scale).values
    except ValueError as error:
        raise ValueError(f"partition {number}: {error}") from None


def _count(part: Any, number: int, scale: Scale) -> Histogram:
    return Histogram.of(_values(part, number, scale), scale)


def _gather(part: Any, number: int, scale: Scale, cutoff: float) -> tuple[Floats, Histogram]:
    values = _values(part, number, scale)
    return values[scale.may_be_within(values, cutoff)], Histogram.of(values, scale)


def _mask(part: Any, scale: Scale, boundary: float) -> Any:
    container = unwrap(part, scale)
    return container.wrap(scale.at_least_as_good(container.values, boundary))


def _over(function: Any, parts: list[Any], *arguments: Any) -> Any:
    return dask.compute(*(dask.delayed(function)(p, i, *arguments) for i, p in enumerate(parts)))


def decide_lazily(
    procedure: Procedure, p: Any, alpha: float, tiebreak: Any, n: object, scale: Scale, threads: int
) -> tuple[Any, Tally]:
    """The mask is built from ``p``, so it lines up with its frame however Dask repartitions."""
    if p.ndim != 1:
        raise ValueError("discover takes one family: a Dask Series or a one-dimensional array")
    check_partitionable(procedure)
    keys = None if tiebreak is None else aligned_keys(p, tiebreak)
    parts = list(p.to_delayed())
    histogram = Histogram.total(_over(_count, parts, scale))
    m, cutoff = plan(histogram, procedure, n, alpha)
    check_fits(histogram.at_most(cutoff), cutoff)
    gathered, recounts = zip(*_over(_gather, parts, scale, cutoff), strict=True)
    if not histogram.same_as(Histogram.total(recounts)):
        raise ValueError("the p-values changed between two passes; persist() or store them first")
    values = np.concatenate(gathered)
    rejected, tally = decide(procedure, Families(values, scale, n=m), alpha, threads)
    boundary = float(tally.threshold[0])
    if tally.split_tie[0]:
        chosen = int(np.count_nonzero(values[rejected] == boundary))
        return with_split_tie(p, keys, scale, boundary, chosen), tally
    return map_parts(partial(_mask, scale=scale, boundary=boundary), [p], np.bool_), tally
