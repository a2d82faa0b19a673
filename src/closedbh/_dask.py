"""`discover` for a Dask array or Series, which is read two or three times but never gathered."""

from functools import partial
from typing import Any

import dask
import numpy as np
from numpy.typing import NDArray

from closedbh._arrays import Floats, Ints
from closedbh._containers import as_array, is_instance, is_lazy, unwrap
from closedbh._decide import Decision, at_least_as_good, candidates, decide, tie_order, within
from closedbh._discoveries import Discoveries
from closedbh._horizon import Horizon
from closedbh._partitions import Histogram, check_partitionable, plan
from closedbh._procedures.base import Procedure
from closedbh._validate import Scale


def _values(part: Any, number: int, scale: Scale) -> Floats:
    try:
        return unwrap(part, scale).values
    except ValueError as error:
        raise ValueError(f"partition {number}: {error}") from None


def _count(part: Any, number: int, scale: Scale) -> Histogram:
    return Histogram.of(_values(part, number, scale), scale)


def _gather(part: Any, number: int, scale: Scale, cutoff: float) -> tuple[Floats, Histogram]:
    values = _values(part, number, scale)
    return values[within(values, cutoff, scale)], Histogram.of(values, scale)


def _ties(
    part: Any, number: int, scale: Scale, boundary: float, keys: Any
) -> tuple[Ints, NDArray[Any]]:
    values = _values(part, number, scale)
    keys = np.zeros(len(values)) if keys is None else as_array(keys)
    if keys.shape != values.shape:
        raise ValueError(f"partition {number}: tiebreak is not partitioned like the p-values")
    tied = np.flatnonzero(values == boundary)
    return tied, keys[tied]


def _mask(part: Any, boundary: float, scale: Scale, left_out: Ints | None = None) -> Any:
    container = unwrap(part, scale)
    rejected = at_least_as_good(container.values, boundary, scale)
    if left_out is not None:
        rejected[left_out] = False
    return container.wrap(rejected)


def _parts(collection: Any, *, optimize: bool) -> list[Any]:
    """Optimizing reads only the columns needed, but may merge partitions."""
    return list(collection.to_delayed(optimize_graph=optimize))


def _over(function: Any, parts: list[Any], *arguments: Any) -> Any:
    return dask.compute(*(dask.delayed(function)(p, i, *arguments) for i, p in enumerate(parts)))


def _key_parts(p: Any, tiebreak: Any) -> list[Any]:
    if tiebreak is None:
        return [None] * p.npartitions
    if is_instance(p, "dask.array", "Array") and not np.isnan(p.shape[0]):
        import dask.array as da

        if np.shape(tiebreak) == p.shape:
            tiebreak = da.asarray(tiebreak).rechunk(p.chunks)
    if not is_lazy(tiebreak) or tiebreak.ndim != 1 or tiebreak.npartitions != p.npartitions:
        raise ValueError("tiebreak must be a Dask array or Series partitioned like the p-values")
    return _parts(tiebreak, optimize=False)


def _rejected(p: Any, decision: Decision, scale: Scale, keys: list[Any]) -> Any:
    is_array = is_instance(p, "dask.array", "Array")
    meta = np.empty(0, np.bool_) if is_array else p._meta.astype(bool)
    if not decision.split_tie:
        apply = p.map_blocks if is_array else p.map_partitions
        return apply(partial(_mask, boundary=decision.boundary, scale=scale), meta=meta)
    parts = _parts(p, optimize=False)
    find = dask.delayed(_ties)
    found = dask.compute(
        *(find(part, i, scale, decision.boundary, keys[i]) for i, part in enumerate(parts))
    )
    left_out = np.ones(sum(len(tied) for tied, _ in found), np.bool_)
    left_out[tie_order(np.concatenate([key for _, key in found]))[: decision.ties]] = False
    shares = np.split(left_out, np.cumsum([len(tied) for tied, _ in found])[:-1])
    masks = [
        dask.delayed(_mask)(part, decision.boundary, scale, tied[share])
        for part, (tied, _), share in zip(parts, found, shares, strict=True)
    ]
    if is_array:
        import dask.array as da

        blocks = [
            da.from_delayed(mask, (size,), meta=meta)
            for mask, size in zip(masks, p.chunks[0], strict=True)
        ]
        return da.concatenate(blocks, allow_unknown_chunksizes=True)
    import dask.dataframe as dd

    return dd.from_delayed(masks, meta=meta, divisions=p.divisions if p.known_divisions else None)


def discover_lazily(
    procedure: Procedure,
    method: str | Horizon,
    p: Any,
    alpha: float,
    tiebreak: Any,
    n: object,
    scale: Scale,
    threads: int,
) -> Discoveries:
    if p.ndim != 1:
        raise ValueError("discover takes one family: a Dask Series or a one-dimensional array")
    check_partitionable(procedure, alpha)
    keys, parts = _key_parts(p, tiebreak), _parts(p, optimize=True)
    histogram = Histogram.total(_over(_count, parts, scale))
    m, cutoff = plan(histogram, procedure, n, alpha)
    gathered, recounts = zip(*_over(_gather, parts, scale, cutoff), strict=True)
    if not histogram.same_as(Histogram.total(recounts)):
        raise ValueError("the p-values changed between two passes; persist() or store them first")
    ordered = candidates(procedure, np.concatenate(gathered), m, alpha, scale)
    decision = decide(procedure, ordered, m, alpha, scale, threads)
    rejected = _rejected(p, decision, scale, keys)
    return Discoveries._of(rejected, decision, m, alpha, method, procedure, None)
