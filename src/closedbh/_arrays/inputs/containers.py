"""Take the numbers out of a plain container, and put results back into one like it."""

import math
import operator
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closedbh._arrays.inputs.arguments import as_array
from closedbh._core.base.arrays import Floats, Mask
from closedbh._core.base.checks import is_missing, is_number, position
from closedbh._core.base.scales import Scale
from closedbh._core.base.text import counted
from closedbh._core.engine.pairs import Pairs

ACCEPTED = (
    "pass a list, a dict, a NumPy array, a pandas or Polars Series or frame, or an xarray DataArray"
)


class Container:
    """A NumPy array, a sequence or a scalar. ``values`` is float64, with NaN where missing.

    ``values`` may share memory with the input, so it must never be written to.
    """

    def __init__(self, data: Any, scale: Scale, *, symmetric: bool = False) -> None:
        """Read and check the values. The diagonal of a ``symmetric`` matrix counts as missing."""
        self.scale = scale
        self._overshoot = 0.0
        self.has_zeros = False  # Whether any value stands for p = 0.
        self.values = scale.read(self._extract(data))
        self.pairs: Pairs | None = None
        if symmetric:
            self.pairs = Pairs(self.values.shape, *self._matrix_labels())
            self.pairs.check_diagonal(self.values, scale)
            self.values = self.values.copy(order="C")
            self.values.flat[self.pairs.diagonal] = np.nan
        self._check_range()

    def _matrix_labels(self) -> list[list[str]]:
        """Return the labels of a matrix's rows and of its columns as text, if it has both."""
        return []

    def _extract(self, data: Any) -> Floats:
        """Return the numbers in ``data``, and remember what `wrap` needs of it."""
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
        """Return an array as floats, or name its first entry that is not a number."""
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
                place = position(i, array.shape)
                if column is not None:
                    place += f" of column {column!r}"
                raise self._not_a_number(value, place, is_whole_input=array.ndim == 0)
        return result

    def _not_a_number(self, value: object, place: str, *, is_whole_input: bool) -> ValueError:
        """Return the error for one entry. Stray text needs no list of the accepted containers."""
        is_text = isinstance(value, str | bytes)
        kind = "text" if is_text else type(value).__name__
        message = f"{self.scale.noun}s must be numbers, but {place} holds {kind}: {value!r:.60}"
        if is_whole_input or not is_text:
            message += f"; {ACCEPTED}, of numbers only"
        return ValueError(message)

    def _check_range(self) -> None:
        """Refuse values outside the scale's range, unless rounding explains them."""
        scale = self.scale
        values = self.values
        if values.size == 0:
            return
        least = float(np.fmin.reduce(values, None))
        most = float(np.fmax.reduce(values, None))
        self.has_zeros = math.inf in (-least, most) if scale.is_log else least == 0
        if not (least < scale.least or most > scale.most):
            return

        self.values = scale.clip_overshoot(values, self._overshoot)
        outside = scale.outside(self.values)
        if outside.any():
            first = int(outside.argmax())
            raise ValueError(
                f"{scale.rule}; {counted(int(outside.sum()), 'is', 'are')} out of range, and "
                f"the first is {float(values.flat[first])!r} at {self.place(first)}"
            )

    def place(self, flat: int) -> str:
        """Say in words where a flat position is."""
        return position(flat, self.values.shape)

    def wrap(self, result: Floats | Mask) -> Any:
        """Return ``result``, which has the shape of ``values``, in a container like the input."""
        return result if result.ndim else result[()]

    def labels(self, axis: int) -> NDArray[Any]:
        """Return what the positions along ``axis`` are called."""
        return np.arange(self.values.shape[axis])

    def axis_name(self, axis: int) -> str:
        """Return what an axis is called."""
        return f"axis_{axis}"

    def _axis_named(self, name: object) -> int | None:
        """Return the number of the axis with this name, or None if axes have no names."""
        return None

    def axes(self, axis: Any) -> tuple[int, ...]:
        """Return the ``axis`` argument as ascending numbers."""
        ndim = max(self.values.ndim, 1)
        if axis is None:
            return tuple(range(ndim))

        numbers = []
        for one in axis if isinstance(axis, tuple | list) else [axis]:
            number = operator.index(one) if hasattr(one, "__index__") else self._axis_named(one)
            if number is None:
                raise ValueError(
                    "axis must be a whole number, the name of a DataArray's dimension, a tuple "
                    f"of those, or None; got {axis!r}"
                )
            if not -ndim <= number < ndim:
                raise np.exceptions.AxisError(number, ndim)
            numbers.append(number % ndim)
        if not numbers or len(set(numbers)) < len(numbers):
            raise ValueError(f"axis must name at least one axis, and none twice; got {axis!r}")
        return tuple(sorted(numbers))

    def _aligned(self, name: str, data: Any, along: tuple[int, ...]) -> Any:
        """Return ``data`` in the order of the values, where both have labels."""
        return data

    def align_argument(
        self, name: str, data: Any, along: tuple[int, ...] | None = None
    ) -> NDArray[Any]:
        """Return another argument as an array that broadcasts against ``values``.

        It must have an entry for each value, or for each position ``along`` those axes.
        """
        full = self.values.shape
        along = along or self.axes(None)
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
    """A NumPy masked array, whose masked entries are missing."""

    def _extract(self, data: Any) -> Floats:
        self._mask = np.ma.getmaskarray(data).copy()
        if data.dtype.kind not in "fiuO":
            return self._numbers(data.data)
        return self._numbers(np.where(self._mask, np.nan, data.data))

    def wrap(self, result: Floats | Mask) -> Any:
        if result.dtype == np.bool_:
            return result
        return np.ma.MaskedArray(result, self._mask & np.isnan(result))


class Dictionary(Container):
    """A mapping from the tests' names to their values."""

    def _extract(self, data: Any) -> Floats:
        self._keys = list(data)
        return self._numbers(np.fromiter(data.values(), object, len(data)))

    def labels(self, axis: int) -> NDArray[Any]:
        return np.fromiter(self._keys, object, len(self._keys))

    def place(self, flat: int) -> str:
        return f"key {self._keys[flat]!r}"

    def wrap(self, result: Floats | Mask) -> Any:
        return dict(zip(self._keys, result.tolist(), strict=True))

    def _aligned(self, name: str, data: Any, along: tuple[int, ...]) -> Any:
        if not isinstance(data, Mapping):
            return data
        absent = [key for key in self._keys if key not in data]
        if absent:
            raise ValueError(f"{name} has no entry for key {absent[0]!r}")
        return [data[key] for key in self._keys]
