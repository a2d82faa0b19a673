"""The containers of pandas, Polars and xarray. None is imported unless the caller has it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from closedbh._arrays.inputs.arguments import as_array
from closedbh._arrays.inputs.containers import Container
from closedbh._core.base.arrays import Floats, Mask
from closedbh._core.base.checks import is_instance
from closedbh._core.base.labels import label_key


class _Frame(Container):
    """A Series or data frame, read column by column."""

    _is_series: bool

    def _stack(self, rows: int, columns: list[tuple[object, NDArray[Any]]]) -> Floats:
        """Return named columns as one array of floats."""
        if self._is_series:
            return self._numbers(columns[0][1])
        result = np.empty((rows, len(columns)), order="F")
        for i, (name, column) in enumerate(columns):
            result[:, i] = self._numbers(column, name)
        return result


class Pandas(_Frame):
    """A pandas Series or data frame."""

    def _extract(self, data: Any) -> Floats:
        self._axes = data.axes
        self._is_series = data.ndim == 1
        self.index = data.index
        self._name = data.name if self._is_series else None
        self._types = [data.dtype] if self._is_series else list(data.dtypes)
        if all(isinstance(t, np.dtype) and t.kind in "fiu" for t in self._types):
            return self._numbers(data.to_numpy(np.float64))
        columns = [(None, data)] if self._is_series else data.items()
        return self._stack(len(data), [(name, self._array(column)) for name, column in columns])

    @staticmethod
    def _array(column: Any) -> NDArray[Any]:
        """Return a column of any type as an array."""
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
            is_nullable = getattr(dtype, "na_value", None) is pd.NA
            if is_nullable and result.dtype != np.bool_:
                frame[i] = frame[i].astype(
                    "float64[pyarrow]" if isinstance(dtype, pd.ArrowDtype) else "Float64"
                )
        if self._is_series:
            series = frame[0]
            series.name = self._name
            return series
        return frame.set_axis(self._axes[1], axis=1)

    def labels(self, axis: int) -> NDArray[Any]:
        return as_array(self._axes[axis])

    def _matrix_labels(self) -> list[list[str]]:
        has_row_numbers = any(
            is_instance(axis, "pandas", "RangeIndex") and axis.start == 0 and axis.name is None
            for axis in self._axes
        )
        if self._is_series or has_row_numbers:
            return []
        return [_as_text(axis) for axis in self._axes]

    def _axis_named(self, name: object) -> int | None:
        return {"index": 0, "columns": 1}.get(str(name))

    def _aligned(self, name: str, data: Any, along: tuple[int, ...]) -> Any:
        if is_instance(data, "pandas", "Series", "DataFrame"):
            ours = self._axes if data.ndim == 2 else [self._axes[along[0]]]
            if not all(a.equals(b) for a, b in zip(data.axes, ours, strict=False)):
                raise ValueError(
                    f"{name} has a different index from the values; reindex it, "
                    "or pass .to_numpy() to match by position"
                )
        return data


class Polars(_Frame):
    """A Polars Series or data frame."""

    def _extract(self, data: Any) -> Floats:
        self._is_series = is_instance(data, "polars", "Series")
        columns = [data] if self._is_series else data.get_columns()
        self._nulls = [column.is_null() for column in columns]
        arrays = [
            (c.name, c.cast(float).to_numpy() if c.dtype.is_numeric() else as_array(c))
            for c in columns
        ]
        return self._stack(len(data), arrays)

    def labels(self, axis: int) -> NDArray[Any]:
        return as_array([nulls.name for nulls in self._nulls]) if axis else super().labels(axis)

    def wrap(self, result: Floats | Mask) -> Any:
        import polars as pl

        columns = []
        for i, nulls in enumerate(self._nulls):
            column = pl.Series(nulls.name, result if self._is_series else result[:, i])
            if result.dtype != np.bool_:
                column = column.set(nulls & column.is_nan(), None)
            columns.append(column)
        return columns[0] if self._is_series else pl.DataFrame({c.name: c for c in columns})


class Xarray(Container):
    """An xarray DataArray."""

    def _extract(self, data: Any) -> Floats:
        self._dims = data.dims
        self._coords = data.coords.to_dataset()
        self._name = data.name
        return self._numbers(data.to_numpy())

    def labels(self, axis: int) -> NDArray[Any]:
        index = self._coords.indexes.get(self._dims[axis])
        return super().labels(axis) if index is None else np.asarray(index)

    def _matrix_labels(self) -> list[list[str]]:
        indexes = [self._coords.indexes.get(dimension) for dimension in self._dims]
        if len(indexes) != 2 or any(index is None for index in indexes):
            return []
        return [_as_text(index) for index in indexes]

    def axis_name(self, axis: int) -> str:
        return str(self._dims[axis])

    def _axis_named(self, name: object) -> int | None:
        if name not in self._dims:
            raise ValueError(f"no dimension is called {name!r}; the dimensions are {self._dims}")
        return int(self._dims.index(name))

    def wrap(self, result: Floats | Mask) -> Any:
        import xarray as xr

        # Attributes such as units describe the input, so they are left behind.
        return xr.DataArray(result, self._coords.coords, self._dims, self._name)

    def _aligned(self, name: str, data: Any, along: tuple[int, ...]) -> Any:
        if not is_instance(data, "xarray", "DataArray"):
            return data
        import xarray as xr

        like = self.wrap(self.values)
        try:
            data = xr.align(like, data, join="exact", copy=False)[1]
            return data.broadcast_like(like).transpose(*self._dims)
        except ValueError:
            raise ValueError(
                f"{name} has other dimensions or coordinates than the values; reindex it, "
                "or pass .to_numpy() to match by position"
            ) from None


def _as_text(labels: Any) -> list[str]:
    """Return a matrix's labels as text, since a file's header makes text of numbers."""
    keys = map(label_key, labels)
    return [str(int(key) if isinstance(key, float) and key.is_integer() else key) for key in keys]
