"""Turn the arguments that go with the values into arrays, without altering any entry."""

from collections.abc import Iterator, ValuesView
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closedbh._core.base.arrays import Floats, Mask
from closedbh._core.base.checks import is_instance, is_missing, is_number

_EXACT_AS_FLOAT = 2**53


def listed(data: Any) -> Any:
    """Return a generator or a dict's values as a list, and anything else as it is."""
    return list(data) if isinstance(data, Iterator | ValuesView) else data


def as_array(data: Any) -> NDArray[Any]:
    """Return labels or keys as an array.

    Left to itself, NumPy turns numbers beside text into text, and whole numbers beside a missing
    value into floats, which merges large ones.
    """
    if isinstance(data, np.ma.MaskedArray) and np.ma.is_masked(data):
        return np.array(data.tolist(), dtype=object)
    if isinstance(data, list | tuple) and any(isinstance(item, str | tuple) for item in data):
        return np.fromiter(data, dtype=object, count=len(data))

    array = np.asarray(data)
    became_floats = array.dtype.kind == "f" and not isinstance(data, np.ndarray)
    if became_floats and (np.abs(array) >= _EXACT_AS_FLOAT).any():
        return _as_objects(data)
    return array


def _as_objects(data: Any) -> NDArray[Any]:
    """Return an array of Python objects, which keeps every digit of a whole number."""
    if is_instance(data, "polars", "Series"):
        data = data.to_list()
    elif is_instance(data, "polars", "DataFrame"):
        data = data.rows()
    elif hasattr(data, "to_pylist"):  # This is an array of PyArrow.
        data = data.to_pylist()
    elif is_instance(data, "pandas", "Series", "Index", "Categorical") and data.dtype == "category":
        categories = getattr(data, "array", data)
        data = np.array([*categories.categories, None], dtype=object)[categories.codes]
    elif hasattr(data, "astype"):
        data = data.astype(object)
    return np.array(data, dtype=object)


def as_sort_keys(data: Any) -> Any:
    """Return ordered categories as their places in that order, and anything else as it is."""
    dtype = getattr(data, "dtype", None)
    if is_instance(dtype, "polars", "Enum"):
        return data.to_physical()
    if not (is_instance(dtype, "pandas", "CategoricalDtype") and data.dtype.ordered):
        return data
    if is_instance(data, "pandas", "Series"):
        return data.cat.codes.where(data.notna())
    return np.where(data.codes < 0, np.nan, data.codes)


def as_floats(name: str, array: NDArray[Any]) -> Floats:
    """Return the argument called ``name`` as a new array of floats, with NaN where missing."""
    if array.dtype.kind in "fiub":
        return array.astype(np.float64)
    cells = array.ravel().tolist()
    for i, cell in enumerate(cells):
        if not (is_number(cell) or is_missing(cell)):
            raise ValueError(f"{name} must be numbers, but position {i} holds {cell!r:.60}")
    numbers = [np.nan if is_missing(cell) else cell for cell in cells]
    return np.array(numbers, np.float64).reshape(array.shape)


def as_focus(array: NDArray[Any], name: str = "focus") -> Mask:
    """Return a focus as a new mask. A missing entry is outside the focus."""
    if array.dtype == np.bool_:
        return array.copy()
    cells = array.ravel().tolist()
    for i, cell in enumerate(cells):
        if not (isinstance(cell, bool | np.bool_) or is_missing(cell)):
            raise ValueError(
                f"{name} must be a mask of True and False, such as abs(effect) > 1, but position "
                f"{i} holds {cell!r:.60}"
            )
    inside = [not is_missing(cell) and cell for cell in cells]
    return np.array(inside, np.bool_).reshape(array.shape)
