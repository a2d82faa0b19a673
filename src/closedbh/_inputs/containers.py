"""Take the numbers out of a plain container, and put results back into one like it."""

import math
import operator
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closedbh._base.arrays import Floats, Mask
from closedbh._base.checks import is_missing, is_number, position
from closedbh._base.scales import Scale

ACCEPTED = (
    "pass a list, a dict, a NumPy array, a pandas or Polars Series or frame, or an xarray DataArray"
)


class Container:
    """A NumPy array, a sequence or a scalar. ``values`` is float64, with NaN where missing.

    ``values`` may share memory with the input, so it must never be written to.
    """

    def __init__(self, data: Any, scale: Scale, *, diagonal: bool = True) -> None:
        """Without ``diagonal``, the diagonal of a matrix counts as missing, whatever it holds."""
        self.scale, self._overshoot = scale, 0.0
        self.values = self._extract(data)
        if not diagonal and self.values.ndim == 2:
            self.values = self.values.copy()
            np.fill_diagonal(self.values, np.nan)
        self._check_range()

    def _extract(self, data: Any) -> Floats:
        try:
            array = np.asarray(data)
        except ValueError:
            raise ValueError(
                "the values are nested to unequal lengths; for families of several sizes, pass "
                "one flat list, and a label for each value as by="
            ) from None
        if array.dtype.kind in "US" and not isinstance(data, np.ndarray):
            array = np.array(data, dtype=object)  # NumPy turned the numbers into text as well
        return self._numbers(array)

    def _numbers(self, array: NDArray[Any], column: object = None) -> Floats:
        if array.dtype == np.float32:
            self._overshoot = 4 * float(np.finfo(np.float32).eps)
        if array.dtype.kind in "fiu":
            return np.asarray(array, np.float64)
        result = np.empty(array.shape)
        for i, value in enumerate(array.ravel().tolist()):
            if is_missing(value):
                result.flat[i] = np.nan
            elif is_number(value) and array.dtype.kind == "O":
                result.flat[i] = value
            else:
                is_text = isinstance(value, str | bytes)
                where = "" if column is None else f" of column {column!r}"
                raise ValueError(
                    f"{self.scale.noun}s must be numbers, but {position(i, array.shape)}{where} "
                    f"holds {'text' if is_text else type(value).__name__}: {value!r:.60}"
                    + ("" if is_text and array.ndim else f"; {ACCEPTED}, of numbers only")
                )
        return result

    def _check_range(self) -> None:
        scale, values = self.scale, self.values
        if values.size == 0 or not (
            np.fmin.reduce(values, None) < scale.least or np.fmax.reduce(values, None) > scale.most
        ):
            return
        self.values = scale.forgiving(values, self._overshoot)
        if count := int((bad := scale.outside(self.values)).sum()):
            first = int(bad.argmax())
            raise ValueError(
                f"{scale.rule}; {count:,} {'is' if count == 1 else 'are'} out of range, and "
                f"the first is {float(values.flat[first])!r} at {self.place(first)}"
            )

    def place(self, flat: int) -> str:
        return position(flat, self.values.shape)

    def wrap(self, result: Floats | Mask) -> Any:
        """``result``, which has the shape of ``values``, in a container like the input."""
        return result if result.ndim else result[()]

    def labels(self, axis: int) -> NDArray[Any]:
        """What the positions along ``axis`` are called."""
        return np.arange(self.values.shape[axis])

    def axis_name(self, axis: int) -> str:
        return f"axis_{axis}"

    def _axis_named(self, name: object) -> int | None:
        return None

    def axes(self, axis: Any) -> tuple[int, ...]:
        """The ``axis`` argument as ascending numbers."""
        ndim = max(self.values.ndim, 1)
        if axis is None:
            return tuple(range(ndim))
        found = []
        for one in axis if isinstance(axis, tuple | list) else [axis]:
            number = operator.index(one) if hasattr(one, "__index__") else self._axis_named(one)
            if number is None:
                raise ValueError(
                    "axis must be a whole number, the name of a DataArray's dimension, a tuple "
                    f"of those, or None; got {axis!r}"
                )
            if not -ndim <= number < ndim:
                raise np.exceptions.AxisError(number, ndim)
            found.append(number % ndim)
        if not found or len(set(found)) < len(found):
            raise ValueError(f"axis must name at least one axis, and none twice; got {axis!r}")
        return tuple(sorted(found))

    def _aligned(self, name: str, data: Any, along: tuple[int, ...]) -> Any:
        """``data`` in the order of the values, where both have labels."""
        return data

    def companion(self, name: str, data: Any, along: tuple[int, ...] | None = None) -> NDArray[Any]:
        """Another argument, with an entry per value or per position ``along`` those axes.

        The result broadcasts against ``values``.
        """
        full, along = self.values.shape, along or self.axes(None)
        if isinstance(data, Mapping) and not isinstance(self, Dictionary):
            raise ValueError(f"{name} can be a dict only if the values are a dict")
        array = as_array(self._aligned(name, data, along))
        shape = tuple(length for i, length in enumerate(full) if i in along)
        if array.shape == full:
            return array
        if array.shape != shape and not (array.ndim == 1 and array.size == math.prod(shape)):
            raise ValueError(f"{name} must have shape {shape}, one per value; got {array.shape}")
        return array.reshape([length if i in along else 1 for i, length in enumerate(full)])


class Masked(Container):
    def _extract(self, data: Any) -> Floats:
        self._mask = np.ma.getmaskarray(data).copy()
        return self._numbers(
            np.where(self._mask, np.nan, data.data) if data.dtype.kind in "fiuO" else data.data
        )

    def wrap(self, result: Floats | Mask) -> Any:
        if result.dtype == np.bool_:
            return result
        return np.ma.MaskedArray(result, self._mask & np.isnan(result))


class Dictionary(Container):
    def _extract(self, data: Any) -> Floats:
        self._keys = list(data)
        return self._numbers(np.fromiter(data.values(), object, len(data)))

    def place(self, flat: int) -> str:
        return f"key {self._keys[flat]!r}"

    def wrap(self, result: Floats | Mask) -> Any:
        return dict(zip(self._keys, result.tolist(), strict=True))

    def _aligned(self, name: str, data: Any, along: tuple[int, ...]) -> Any:
        if not isinstance(data, Mapping):
            return data
        if absent := [key for key in self._keys if key not in data]:
            raise ValueError(f"{name} has no entry for key {absent[0]!r}")
        return [data[key] for key in self._keys]


def as_array(data: Any) -> NDArray[Any]:
    """Labels or keys as an array, without turning numbers or missing values into text."""
    if isinstance(data, np.ma.MaskedArray) and np.ma.is_masked(data):
        return np.array(data.tolist(), dtype=object)
    if isinstance(data, list | tuple) and any(isinstance(item, str | tuple) for item in data):
        return np.fromiter(data, dtype=object, count=len(data))
    return np.asarray(data)
