"""Split a tie in a Dask collection, whose rows may come in another order each time it is read.

The keys decide wherever they can. Only among rows with the same key does position count, and
then every computation of the mask checks that those rows are where they were.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import dask
import numpy as np
from numpy.typing import NDArray

from closedbh._base.arrays import Mask
from closedbh._base.checks import is_instance, is_lazy, is_missing
from closedbh._base.scales import Scale
from closedbh._engine.order import key_order
from closedbh._inputs.containers import as_array
from closedbh._inputs.unwrap import unwrap

_MISALIGNED = "tiebreak must be a Dask array or Series partitioned like the p-values"
_Row = tuple[int, Any]  # a position in the whole collection, and the index label there


class _Split(NamedTuple):
    scale: Scale
    boundary: float
    keys: frozenset[Any]  # of the tied rows; a missing key is None
    last_key: Any  # that of the last one to be rejected
    rivals: frozenset[_Row]  # the rows with that key, unless all are rejected
    last_place: int


def _is_array(collection: Any) -> bool:
    return is_instance(collection, "dask.array", "Array")


def map_parts(function: Callable[..., Any], collections: list[Any], dtype: Any) -> Any:
    """``function`` on matching partitions, as a collection like the first."""
    first, *others = collections
    if _is_array(first):
        return first.map_blocks(function, *others, meta=np.empty(0, dtype))
    return first.map_partitions(function, *others, meta=(first.name, dtype), enforce_metadata=False)


def aligned_keys(p: Any, tiebreak: Any) -> Any:
    import dask.array as da

    if _is_array(p) and not np.isnan(p.shape[0]) and np.shape(tiebreak) == p.shape:
        return da.asarray(tiebreak).rechunk(p.chunks)
    if not is_lazy(tiebreak) or tiebreak.ndim != 1 or tiebreak.npartitions != p.npartitions:
        raise ValueError(_MISALIGNED)
    if _is_array(p) == _is_array(tiebreak):
        return tiebreak
    if _is_array(p):
        return tiebreak.to_dask_array()
    return tiebreak.to_dask_dataframe(index=p.index)


def _ones(part: Any) -> Any:
    ones = np.ones(len(part), np.int64)
    return type(part)(ones, part.index) if hasattr(part, "index") else ones


def _tied(values: NDArray[Any], boundary: float, part: Any, keys: Any) -> tuple[Mask, list[Any]]:
    """Which of a partition's rows are tied, and their keys."""
    tied = values == boundary
    if keys is None:
        return tied, [None] * int(tied.sum())
    if len(keys) != len(part) or (hasattr(keys, "index") and not keys.index.equals(part.index)):
        raise ValueError(f"{_MISALIGNED}; persist() their frame first")
    return tied, [None if is_missing(key) else key for key in as_array(keys)[tied].tolist()]


def _rows(part: Any, places: Any, chosen: Mask) -> list[_Row]:
    numbers = np.asarray(places)[chosen].tolist()
    labels = map(str, part.index[chosen]) if hasattr(part, "index") else numbers
    return list(zip(numbers, labels, strict=True))


def _describe(part: Any, places: Any, keys: Any = None, *, scale: Scale, boundary: float) -> Any:
    tied, found = _tied(unwrap(part, scale).values, boundary, part, keys)
    pairs = np.fromiter(zip(found, _rows(part, places, tied), strict=True), object, len(found))
    return type(part)(pairs, part.index[tied]) if hasattr(part, "index") else pairs


def _mask(part: Any, keys: Any, places: Any, split: _Split) -> Any:
    container = unwrap(part, split.scale)
    rejected = split.scale.at_least_as_good(container.values, split.boundary)
    tied, found = _tied(container.values, split.boundary, part, keys)
    if not split.keys.issuperset(found):
        raise ValueError("tiebreak changed between two passes; persist() or store it first")
    last = split.last_key
    rejected[tied] = [last is None or (key is not None and key <= last) for key in found]
    if split.rivals:
        tied[tied.copy()] = [key == last for key in found]
        if not split.rivals.issuperset(_rows(part, places, tied)):
            raise ValueError(
                "a tie is split by the order of the rows, and that order changed between two "
                "passes, as it does after a merge or shuffle; pass a tiebreak with no equal keys, "
                "or persist() the frame first"
            )
        rejected[tied] = np.asarray(places)[tied] <= split.last_place
    return container.wrap(rejected)


def _mask_of(part: Any, *others: Any, names: tuple[str, ...], split: _Split) -> Any:
    given = dict(zip(names, others, strict=True))
    return _mask(part, given.get("keys"), given.get("places"), split)


def with_split_tie(p: Any, keys: Any, scale: Scale, boundary: float, chosen: int) -> Any:
    """The lazy mask that takes in ``chosen`` of the values equal to ``boundary``."""
    # Dask's default method for arrays trips on empty chunks.
    method = {"method": "blelloch"} if _is_array(p) else {}
    places = map_parts(_ones, [p], np.int64).cumsum(axis=0, **method)
    others = {} if keys is None else {"keys": keys}
    describe = partial(_describe, scale=scale, boundary=boundary)
    described = map_parts(describe, [p, places, *others.values()], object)
    tied = [pair for part in dask.compute(*described.to_delayed()) for pair in part]
    tied = [tied[i] for i in key_order(np.fromiter((key for key, _ in tied), object, len(tied)))]
    if len(tied) <= chosen:
        raise ValueError("the p-values changed between two passes; persist() or store them first")
    last_key, (last_place, _) = tied[chosen - 1]
    contested = tied[chosen][0] == last_key
    rivals = frozenset(row for key, row in tied if contested and key == last_key)
    split = _Split(scale, boundary, frozenset(key for key, _ in tied), last_key, rivals, last_place)
    others |= {"places": places} if contested else {}
    mask = partial(_mask_of, names=tuple(others), split=split)
    return map_parts(mask, [p, *others.values()], np.bool_)
