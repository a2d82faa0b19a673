"""The ``by`` argument: its keys, and a number for each distinct label."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from closedbh._arrays.inputs.arguments import listed
from closedbh._core.base.arrays import Ints
from closedbh._core.base.checks import is_instance
from closedbh._core.base.labels import label_key, look_alikes


class Key(NamedTuple):
    """One of the things that tell families apart, such as the tissue."""

    name: str
    labels: Any


class NumberedLabels(NamedTuple):
    """A key's labels as numbers, in the labels' order if they have one."""

    numbers: Ints  # A missing label has the number -1.
    look_alikes: tuple[Any, Any] | None = None


def split_keys(by: Any, family_shape: tuple[int, ...]) -> list[Key]:
    """Return the one or several keys in ``by``."""
    by = listed(by)
    if is_instance(by, "polars", "Series") and by.dtype.base_type().__name__ == "Struct":
        by = by.struct.unnest()
    if isinstance(by, str):
        raise ValueError(f"by takes the labels themselves, such as table[{by!r}], not their name")

    is_list_of_columns = isinstance(by, list | tuple) and bool(by) and all(map(_is_column, by))
    if len(family_shape) > 1 and _shape(by) == family_shape:
        if is_list_of_columns:
            _check_are_rows_of_labels(by, family_shape)
        keys = [by]
    elif is_instance(by, "pandas", "DataFrame"):
        keys = [column for _, column in by.items()]
    elif is_instance(by, "polars", "DataFrame"):
        keys = by.get_columns()
    elif is_list_of_columns:
        keys = list(by)
    else:
        keys = [by]

    if not keys:
        raise ValueError("by has no columns")
    names = [str(getattr(key, "name", None) or f"by_{i}") for i, key in enumerate(keys)]
    return [Key(name=name, labels=key) for name, key in zip(names, keys, strict=True)]


def _check_are_rows_of_labels(by: Any, shape: tuple[int, ...]) -> None:
    """Refuse a list that has the shape of the values, but looks like several keys.

    Rows of one array of labels are plain lists, and draw on the same labels.
    """
    are_plain_lists = all(isinstance(row, list) for row in by)
    if are_plain_lists:
        kinds = [{isinstance(x, str) for x in np.array(row, dtype=object).flat} for row in by]
        labels = [set(map(label_key, np.array(row, dtype=object).flat)) for row in by]
        share_labels = sum(map(len, labels)) > len(set().union(*labels))
        one_label_each = all(len(row_labels) == 1 for row_labels in labels)
        if (share_labels or one_label_each) and all(kind == kinds[0] for kind in kinds):
            return
    raise ValueError(
        f"by is a list of {len(by)} columns and the values have shape {shape}, so it could be "
        f"{len(by)} keys or one label for each cell. For a label per cell, pass np.array(by); for "
        f"several keys, give each the shape {shape}, as np.broadcast_to does"
    )


def _shape(data: Any) -> tuple[int, ...]:
    """Return the shape that NumPy sees, which is empty for ragged data."""
    try:
        return tuple(np.shape(data))
    except ValueError:
        return ()


def _is_column(item: object) -> bool:
    """Return whether ``item`` holds many labels. A tuple does not: it is a single label."""
    return isinstance(item, list | range) or len(getattr(item, "shape", ())) > 0


def number_labels(labels: NDArray[Any]) -> NumberedLabels:
    """Give the same number to labels that are the same, by the rule in `_core.base.labels`."""
    flat = labels.reshape(-1)
    if flat.dtype.kind in "iu" and flat.size and flat.min() >= 0 and flat.max() <= flat.size:
        return NumberedLabels(labels.astype(np.int64))
    if flat.dtype.kind in "biufmM":
        _, numbers = np.unique(flat, return_inverse=True)
        return NumberedLabels(np.where(flat != flat, -1, numbers).reshape(labels.shape))

    items = flat.tolist()
    try:
        key_of_item = {item: label_key(item) for item in dict.fromkeys(items)}
    except TypeError as error:
        raise ValueError(f"by holds a label that cannot be compared with others: {error}") from None
    distinct = [key for key in dict.fromkeys(key_of_item.values()) if key is not None]
    with suppress(TypeError):
        distinct = sorted(distinct)  # type: ignore[type-var]

    number_of_key = {key: number for number, key in enumerate(distinct)}
    number_of_item = {item: number_of_key.get(key, -1) for item, key in key_of_item.items()}
    numbers = np.fromiter(map(number_of_item.__getitem__, items), np.int64, len(items))
    return NumberedLabels(numbers.reshape(labels.shape), look_alikes(distinct))
