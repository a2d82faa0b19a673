"""`discover` for a Dask array or Series, which is read two or three times but never gathered."""

from functools import partial
from typing import Any

import dask
import numpy as np
from numpy.typing import NDArray

from closedbh._api.discoveries import Discoveries
from closedbh._api.horizon import Horizon
from closedbh._engine.deciding import (
    Decision,
    at_least_as_good,
    candidates,
    decide,
    tie_order,
    within,
)
from closedbh._inputs.checks import Scale
from closedbh._inputs.containers import as_array, is_instance, is_lazy, unwrap
from closedbh._partitioned.histogram import Histogram, check_partitionable, plan
from closedbh._procedures.base import Procedure
from closedbh._system.arrays import Floats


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


def _tied_keys(part: Any, keys: Any, number: int, scale: Scale, boundary: float) -> NDArray[Any]:
    values, keys = _values(part, number, scale), as_array(keys)
    if keys.shape != values.shape:
        raise ValueError(f"partition {number}: tiebreak is not partitioned like the p-values")
    tied: NDArray[Any] = keys[values == boundary]
    return tied


def _mask(part: Any, scale: Scale, boundary: float, ties_only: bool) -> Any:
    container = unwrap(part, scale)
    values = container.values
    return container.wrap(
        values == boundary if ties_only else at_least_as_good(values, boundary, scale)
    )


def _parts(collection: Any, *, optimize: bool) -> list[Any]:
    """Optimizing reads only the columns needed, but may merge partitions."""
    return list(collection.to_delayed(optimize_graph=optimize))


def _over(function: Any, parts: list[Any], *arguments: Any) -> Any:
    return dask.compute(*(dask.delayed(function)(p, i, *arguments) for i, p in enumerate(parts)))


def _key_parts(p: Any, tiebreak: Any) -> list[Any]:
    if is_instance(p, "dask.array", "Array") and not np.isnan(p.shape[0]):
        import dask.array as da

        if np.shape(tiebreak) == p.shape:
            tiebreak = da.asarray(tiebreak).rechunk(p.chunks)
    if not is_lazy(tiebreak) or tiebreak.ndim != 1 or tiebreak.npartitions != p.npartitions:
        raise ValueError("tiebreak must be a Dask array or Series partitioned like the p-values")
    return _parts(tiebreak, optimize=False)


def _rejected(p: Any, decision: Decision, scale: Scale, keys: list[Any] | None) -> Any:
    """Built from ``p`` itself, so that it lines up with its frame however Dask repartitions."""
    is_array = is_instance(p, "dask.array", "Array")
    apply = p.map_blocks if is_array else p.map_partitions
    meta = np.empty(0, np.bool_) if is_array else (p.name, bool)
    mask = partial(_mask, scale=scale, boundary=decision.boundary)
    rejected = apply(partial(mask, ties_only=False), meta=meta)
    if not decision.split_tie:
        return rejected
    tied = apply(partial(mask, ties_only=True), meta=meta)
    # Number the tied values from 1. Dask's default method for arrays trips on empty chunks.
    place = tied.astype(np.int64).cumsum(axis=0, **({"method": "blelloch"} if is_array else {}))
    if keys is None:
        return rejected & ~(tied & (place > decision.ties))
    pairs = enumerate(zip(_parts(p, optimize=False), keys, strict=True))
    found = dask.compute(
        *(dask.delayed(_tied_keys)(*pair, i, scale, decision.boundary) for i, pair in pairs)
    )
    left_out = 1 + tie_order(np.concatenate(found))[decision.ties :]
    return rejected & ~(tied & (np.isin(place, left_out) if is_array else place.isin(left_out)))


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
    keys = None if tiebreak is None else _key_parts(p, tiebreak)
    parts = _parts(p, optimize=True)
    histogram = Histogram.total(_over(_count, parts, scale))
    m, cutoff = plan(histogram, procedure, n, alpha)
    gathered, recounts = zip(*_over(_gather, parts, scale, cutoff), strict=True)
    if not histogram.same_as(Histogram.total(recounts)):
        raise ValueError("the p-values changed between two passes; persist() or store them first")
    ordered = candidates(procedure, np.concatenate(gathered), m, alpha, scale)
    decision = decide(procedure, ordered, m, alpha, scale, threads)
    rejected = _rejected(p, decision, scale, keys)
    return Discoveries._of(rejected, decision, m, alpha, method, procedure, None)
