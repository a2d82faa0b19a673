"""Take the numbers out of the user's container, and put results back into one like it."""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closedbh._inputs.checks import Scale, first_outside, is_number, position
from closedbh._system.arrays import Floats, Mask


def is_instance(value: object, module: str, *names: str) -> bool:
    """`isinstance` for a library that may not be installed, and is not worth importing."""
    loaded = sys.modules.get(module)
    return loaded is not None and isinstance(value, tuple(getattr(loaded, n) for n in names))


def is_lazy(value: object) -> bool:
    return is_instance(value, "dask.array", "Array") or is_instance(
        value, "dask.dataframe", "Series", "DataFrame"
    )


def is_missing(value: object) -> bool:
    if value is None or value is np.ma.masked or type(value).__name__ in ("NAType", "NaTType"):
        return True
    return is_number(value) and value != value


class Container:
    """A NumPy array, a sequence or a scalar. ``values`` is float64, with NaN where missing.

    ``values`` may share memory with the input, so it must never be written to.
    """

    def __init__(self, data: Any, scale: Scale) -> None:
        self.scale = scale
        self.values = self._extract(data)
        if found := first_outside(self.values, scale):
            first, count = found
            raise ValueError(
                f"{scale.rule}; {count:,} {'is' if count == 1 else 'are'} out of range, and "
                f"the first is {float(self.values.flat[first])!r} at {self.place(first)}"
            )

    def _extract(self, data: Any) -> Floats:
        array = np.asarray(data)
        if array.dtype.kind in "US" and not isinstance(data, np.ndarray):
            array = np.array(data, dtype=object)  # NumPy turned the numbers into text as well
        return self._numbers(array)

    def _numbers(self, array: NDArray[Any], column: object = None) -> Floats:
        if array.dtype.kind in "fiu":
            return np.asarray(array, np.float64)
        result = np.empty(array.shape)
        for i, value in enumerate(array.ravel().tolist()):
            if is_missing(value):
                result.flat[i] = np.nan
            elif is_number(value) and array.dtype.kind == "O":
                result.flat[i] = value
            else:
                kind = "text" if isinstance(value, str | bytes) else type(value).__name__
                where = "" if column is None else f" of column {column!r}"
                raise ValueError(
                    f"{self.scale.value}s must be numbers, but {position(i, array.shape)}{where} "
                    f"holds {kind}: {value!r:.60}"
                )
        return result

    def place(self, flat: int) -> str:
        return position(flat, self.values.shape)

    def wrap(self, result: Floats | Mask) -> Any:
        """``result``, which has the shape of ``values``, in a container like the input."""
        return result if result.ndim else result[()]

    def companion(self, name: str, data: Any, axis: int | None = None) -> NDArray[Any]:
        """Another argument with an entry per value, or per position along ``axis``."""
        array = as_array(data)
        shape = self.values.shape if axis is None else (self.values.shape[axis],)
        if array.shape != shape and not (array.ndim == 1 and array.size == np.prod(shape)):
            raise ValueError(f"{name} must have shape {shape}, one per value; got {array.shape}")
        return array.reshape(-1)


class _Masked(Container):
    def _extract(self, data: Any) -> Floats:
        self._mask = np.ma.getmaskarray(data).copy()
        return self._numbers(
            np.where(self._mask, np.nan, data.data) if data.dtype.kind in "fiuO" else data.data
        )

    def wrap(self, result: Floats | Mask) -> Any:
        return result if result.dtype == np.bool_ else np.ma.MaskedArray(result, self._mask)


class _Frame(Container):
    """A Series or data frame, read column by column."""

    def _stack(self, rows: int, columns: list[tuple[object, NDArray[Any]]]) -> Floats:
        if self._is_series:
            return self._numbers(columns[0][1])
        result = np.empty((rows, len(columns)), order="F")
        for i, (name, column) in enumerate(columns):
            result[:, i] = self._numbers(column, name)
        return result

    _is_series: bool


class _Pandas(_Frame):
    def _extract(self, data: Any) -> Floats:
        self._axes, self._is_series = data.axes, data.ndim == 1
        self._name = data.name if self._is_series else None
        self._types = [data.dtype] if self._is_series else list(data.dtypes)
        if all(isinstance(t, np.dtype) and t.kind in "fiu" for t in self._types):
            return self._numbers(data.to_numpy(np.float64))
        columns = [(None, data)] if self._is_series else data.items()
        return self._stack(len(data), [(name, self._array(column)) for name, column in columns])

    @staticmethod
    def _array(column: Any) -> NDArray[Any]:
        if column.dtype.kind in "fiu":
            return np.asarray(column.to_numpy(np.float64, na_value=np.nan))
        return np.asarray(column.to_numpy(object))

    def place(self, flat: int) -> str:
        at = np.unravel_index(flat, self.values.shape)
        labels = (axis[i : i + 1].tolist()[0] for axis, i in zip(self._axes, at, strict=True))
        return f"{super().place(flat)} (label {', '.join(map(repr, labels))})"

    def wrap(self, result: Floats | Mask) -> Any:
        import pandas as pd

        frame = pd.DataFrame(result, index=self._axes[0], copy=False)
        for i, dtype in enumerate(self._types):
            if (
                result.dtype != np.bool_
                and not isinstance(dtype, np.dtype)
                and getattr(dtype, "na_value", None) is pd.NA
            ):
                frame[i] = frame[i].astype(
                    "float64[pyarrow]" if isinstance(dtype, pd.ArrowDtype) else "Float64"
                )
        if self._is_series:
            series = frame[0]
            series.name = self._name
            return series
        return frame.set_axis(self._axes[1], axis=1)

    def companion(self, name: str, data: Any, axis: int | None = None) -> NDArray[Any]:
        array = super().companion(name, data, axis)
        if is_instance(data, "pandas", "Series") and not data.index.equals(self._axes[axis or 0]):
            raise ValueError(
                f"{name} has a different index from the values; reindex it, "
                "or pass .to_numpy() to match by position"
            )
        return array


class _Polars(_Frame):
    def _extract(self, data: Any) -> Floats:
        self._is_series = is_instance(data, "polars", "Series")
        columns = [data] if self._is_series else data.get_columns()
        self._nulls = [column.is_null() for column in columns]
        arrays = [
            (c.name, c.cast(float).to_numpy() if c.dtype.is_numeric() else as_array(c))
            for c in columns
        ]
        return self._stack(len(data), arrays)

    def wrap(self, result: Floats | Mask) -> Any:
        import polars as pl

        columns = []
        for i, nulls in enumerate(self._nulls):
            column = pl.Series(nulls.name, result if self._is_series else result[:, i])
            columns.append(column if result.dtype == np.bool_ else column.set(nulls, None))
        return columns[0] if self._is_series else pl.DataFrame({c.name: c for c in columns})


def as_array(data: Any) -> NDArray[Any]:
    """Labels or keys as an array, without turning numbers or missing values into text."""
    if isinstance(data, np.ma.MaskedArray) and np.ma.is_masked(data):
        return np.array(data.tolist(), dtype=object)
    if isinstance(data, list | tuple) and any(isinstance(item, str | tuple) for item in data):
        return np.fromiter(data, dtype=object, count=len(data))
    return np.asarray(data)


def unwrap(data: Any, scale: Scale) -> Container:
    """Read and check the values in ``data``."""
    if isinstance(data, np.ma.MaskedArray):
        return _Masked(data, scale)
    if isinstance(data, np.ndarray | list):
        return Container(data, scale)
    if is_instance(data, "pandas", "Series", "DataFrame"):
        return _Pandas(data, scale)
    if is_instance(data, "polars", "Series", "DataFrame"):
        return _Polars(data, scale)
    if is_lazy(data):
        raise TypeError(
            "only closedbh.discover takes a Dask collection; compute() it if it fits in memory"
        )
    if is_instance(data, "polars", "LazyFrame", "Expr"):
        raise TypeError("got a lazy Polars object; collect() it, or use map_batches")
    return Container(data, scale)
