"""Split a tie in a Dask collection, whose rows may come in another order each time it is read.

The keys decide wherever they can. Only among rows with the same key does position count, and
then every computation of the mask checks that those rows are where they were.
"""

from functools import partial
from typing import Any, NamedTuple

import dask
import numpy as np
from numpy.typing import NDArray

from closedbh._arrays.inputs.arguments import as_array, as_sort_keys
from closedbh._arrays.inputs.unwrap import unwrap
from closedbh._arrays.lazy.parts import aligned, check_same_rows, is_array, map_parts
from closedbh._core.base.arrays import Mask
from closedbh._core.base.checks import is_lazy, is_missing
from closedbh._core.base.scales import Scale
from closedbh._core.engine.order import key_order

_Row = tuple[int, Any]  # a position in the whole collection, and the index label there


class _Split(NamedTuple):
    """Where a tie is split."""

    scale: Scale
    boundary: float
    keys: frozenset[Any]  # of the tied rows; a missing key is None
    last_key: Any  # that of the last one to be rejected
    rivals: frozenset[_Row]  # the rows with that key, unless all are rejected
    last_place: int


def aligned_keys(p: Any, tiebreak: Any) -> Any:
    """Return the tie-breaking keys as a collection like ``p``."""
    if is_lazy(tiebreak) and getattr(getattr(tiebreak, "dtype", None), "ordered", False):
        known = tiebreak.cat.as_known()  # Every partition must number its categories alike.
        tiebreak = map_parts(as_sort_keys, [known], np.float64)
    elif not is_lazy(tiebreak):
        tiebreak = as_sort_keys(tiebreak)
    return aligned("tiebreak", p, tiebreak)


def _ones(part: Any) -> Any:
    """Return a partition of ones, whose running sum numbers the rows."""
    ones = np.ones(len(part), np.int64)
    return type(part)(ones, part.index) if hasattr(part, "index") else ones


def _tied(values: NDArray[Any], boundary: float, part: Any, keys: Any) -> tuple[Mask, list[Any]]:
    """Return which of a partition's rows are tied, and their keys."""
    tied = values == boundary
    if keys is None:
        return tied, [None] * int(tied.sum())
    check_same_rows("tiebreak", part, keys)
    return tied, [None if is_missing(key) else key for key in as_array(keys)[tied].tolist()]


def _rows(part: Any, places: Any, chosen: Mask) -> list[_Row]:
    """Return what identifies the ``chosen`` rows of a partition."""
    numbers = np.asarray(places)[chosen].tolist()
    labels = map(str, part.index[chosen]) if hasattr(part, "index") else numbers
    return list(zip(numbers, labels, strict=True))


def _describe(part: Any, places: Any, keys: Any = None, *, scale: Scale, boundary: float) -> Any:
    """Return the key and the row of each of a partition's tied values."""
    tied, tied_keys = _tied(unwrap(part, scale).values, boundary, part, keys)
    pairs = np.fromiter(
        zip(tied_keys, _rows(part, places, tied), strict=True), object, len(tied_keys)
    )
    return type(part)(pairs, part.index[tied]) if hasattr(part, "index") else pairs


def _mask(part: Any, keys: Any, places: Any, split: _Split) -> Any:
    """Return which of a partition's values are rejected."""
    container = unwrap(part, split.scale)
    rejected = split.scale.at_least_as_good(container.values, split.boundary)
    tied, tied_keys = _tied(container.values, split.boundary, part, keys)
    if not split.keys.issuperset(tied_keys):
        raise ValueError("tiebreak changed between two passes; persist() or store it first")

    last = split.last_key
    rejected[tied] = [last is None or (key is not None and key <= last) for key in tied_keys]
    if split.rivals:
        tied[tied.copy()] = [key == last for key in tied_keys]
        if not split.rivals.issuperset(_rows(part, places, tied)):
            raise ValueError(
                "a tie is split by the order of the rows, and that order changed between two "
                "passes, as it does after a merge or shuffle; pass a tiebreak with no equal keys, "
                "or persist() the frame first"
            )
        rejected[tied] = np.asarray(places)[tied] <= split.last_place
    return container.wrap(rejected)


def _mask_of(part: Any, *others: Any, names: tuple[str, ...], split: _Split) -> Any:
    """Call `_mask` with those of its collections that are in use."""
    given = dict(zip(names, others, strict=True))
    return _mask(part, given.get("keys"), given.get("places"), split)


def with_split_tie(p: Any, keys: Any, scale: Scale, boundary: float, n_chosen: int) -> Any:
    """Return the lazy mask that takes in ``n_chosen`` of the values equal to ``boundary``."""
    # Dask's default method for arrays trips on empty chunks.
    method = {"method": "blelloch"} if is_array(p) else {}
    places = map_parts(_ones, [p], np.int64).cumsum(axis=0, **method)
    others = {} if keys is None else {"keys": keys}

    # Fetch the key and the row of each tied value, and put them in order of precedence.
    describe = partial(_describe, scale=scale, boundary=boundary)
    described = map_parts(describe, [p, places, *others.values()], object)
    tied = [pair for part in dask.compute(*described.to_delayed()) for pair in part]
    tied = [tied[i] for i in key_order(np.fromiter((key for key, _ in tied), object, len(tied)))]
    if len(tied) <= n_chosen:
        raise ValueError("the p-values changed between two passes; persist() or store them first")

    # Position matters only if the first row that is not chosen has the same key as the last.
    last_key, (last_place, _) = tied[n_chosen - 1]
    rivals: frozenset[_Row] = frozenset()
    if tied[n_chosen][0] == last_key:
        rivals = frozenset(row for key, row in tied if key == last_key)
        others["places"] = places

    split = _Split(
        scale=scale,
        boundary=boundary,
        keys=frozenset(key for key, _ in tied),
        last_key=last_key,
        rivals=rivals,
        last_place=last_place,
    )
    mask = partial(_mask_of, names=tuple(others), split=split)
    return map_parts(mask, [p, *others.values()], np.bool_)
