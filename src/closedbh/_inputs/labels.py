"""The ``by`` argument: its keys, and a number for each distinct label."""

from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closedbh._base.arrays import Ints
from closedbh._base.checks import is_instance, is_missing
from closedbh._inputs.unwrap import listed


def split_keys(by: Any, shape: tuple[int, ...]) -> list[tuple[str, Any]]:
    """The one or several keys in ``by``, with their names. A family has this ``shape``."""
    by = listed(by)
    if is_instance(by, "polars", "Series") and by.dtype.base_type().__name__ == "Struct":
        by = by.struct.unnest()
    if isinstance(by, str):
        raise ValueError(f"by takes the labels themselves, such as table[{by!r}], not their name")
    if len(shape) > 1 and _shape(by) == shape:  # a label for each cell of a map
        keys = [by]
    elif is_instance(by, "pandas", "DataFrame"):
        keys = [column for _, column in by.items()]
    elif is_instance(by, "polars", "DataFrame"):
        keys = by.get_columns()
    elif isinstance(by, list | tuple) and by and all(map(_is_column, by)):
        keys = list(by)
    else:
        keys = [by]
    if not keys:
        raise ValueError("by has no columns")
    return [(str(getattr(key, "name", None) or f"by_{i}"), key) for i, key in enumerate(keys)]


def _shape(data: Any) -> tuple[int, ...]:
    try:
        return tuple(np.shape(data))
    except ValueError:
        return ()


def _is_column(item: object) -> bool:
    """A tuple is not one: it is a single label."""
    return isinstance(item, list | range) or len(getattr(item, "shape", ())) > 0


def label_codes(labels: NDArray[Any]) -> Ints:
    """Number the distinct labels, in their order if they have one. A missing label gets -1."""
    flat = labels.reshape(-1)
    if flat.dtype.kind in "iu" and flat.size and flat.min() >= 0 and flat.max() <= flat.size:
        return labels.astype(np.int64)
    if flat.dtype.kind in "biufmM":
        codes = np.unique(flat, return_inverse=True)[1]
        return np.where(flat != flat, -1, codes).reshape(labels.shape)
    items = flat.tolist()
    try:
        numbers = dict.fromkeys(items, -1)
    except TypeError as error:
        raise ValueError(f"by holds a label that cannot be compared with others: {error}") from None
    present = [label for label in numbers if not is_missing(label)]
    with suppress(TypeError):
        present = sorted(present)
    numbers.update({label: i for i, label in enumerate(present)})
    return np.fromiter(map(numbers.__getitem__, items), np.int64, len(items)).reshape(labels.shape)
