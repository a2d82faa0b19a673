"""A table that Python holds already: a pandas or Polars frame, or anything that Arrow can take.

A column is converted only when it is read, so the others may hold anything.
"""

import datetime
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa

from closedbh._core.base.arrays import Ints
from closedbh._core.base.checks import is_instance, is_missing
from closedbh._core.base.errors import TableError
from closedbh._core.base.remarks import layout, routine
from closedbh._tables.base import Record, StoredChunk, Table, distinct_names
from closedbh._tables.reading.arrow import ArrowTable
from closedbh._tables.reading.arrow_cells import as_series


def title_of(name: Any) -> str:
    """Return a frame's name for a column as text. A MultiIndex gives a tuple."""
    return " ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name)


def _as_arrow(values: Any) -> pa.ChunkedArray:
    """Return a pandas or NumPy column in Arrow. One of mixed or unknown objects becomes text."""
    if values.dtype.kind == "S":
        values = np.char.decode(values, errors="backslashreplace")
    if is_instance(values.dtype, "pandas", "CategoricalDtype"):
        categories = values.dtype.categories
        if is_instance(categories, "pandas", "IntervalIndex", "PeriodIndex"):
            values = values.array.rename_categories(list(map(str, categories)))
    array = None
    with suppress(pa.ArrowException, TypeError, ValueError, OverflowError):
        array = pa.array(values, from_pandas=True)
    # After a first date, Arrow takes the others for dates too, and would drop their times.
    is_of_dates = array is not None and pa.types.is_date(array.type)
    if array is None or (is_of_dates and any(isinstance(x, datetime.datetime) for x in values)):
        array = pa.array([None if is_missing(cell) else str(cell) for cell in values], pa.string())
    return array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array])


class FrameTable(Table):
    """Named columns of pandas, Polars or NumPy. The last ``n_index`` are a pandas index."""

    def __init__(
        self, names: list[str], columns: list[Any], n_rows: int, kind: str, n_index: int = 0
    ) -> None:
        super().__init__(names, [routine(layout(kind))])
        # Polars takes a name such as ^a$ for a pattern, so its columns go without their names.
        self._columns = [c.alias("") if isinstance(c, pl.Series) else c for c in columns]
        self._n_rows = n_rows
        self._read: dict[int, pl.Series] = {}
        self.row_names = range(len(names) - n_index, len(names))

    def _arrow_column(self, column: int, positions: Ints | None = None) -> pa.ChunkedArray:
        """Return one column in Arrow, or the cells at some of its ``positions``."""
        values = self._columns[column]
        if isinstance(values, pl.Series):
            values = values if positions is None else values.gather(positions)
            if str(values.dtype) in ("Int128", "UInt128"):  # Arrow has no such type.
                values = values.cast(pl.String)
            if values.dtype != pl.Object:
                return pa.chunked_array([values.to_arrow()])
            return pa.chunked_array([[None if x is None else str(x) for x in values]], pa.string())
        return _as_arrow(values if positions is None else values.take(positions))

    def _cells(self, column: int, positions: Ints | None = None) -> pl.Series:
        """Return one column in a type that the readers know, or some of its cells."""
        values = self._read.get(column, self._columns[column])
        if isinstance(values, pl.Series) and (
            column in self._read or values.dtype.is_float() or values.dtype == pl.String
        ):
            return values if positions is None else values.gather(positions)
        array = self._arrow_column(column, positions)
        cells = as_series(array, pa.field(self.names[column], array.type))
        if cells.dtype == pl.Null:
            cells = cells.cast(pl.String)
        if positions is None:
            self._read[column] = cells
        return cells

    def _pick(self, column: int, positions: Ints) -> pl.Series:
        """Return some cells for a look at them. A column that cannot be spelt out is left empty."""
        try:
            return self._cells(column, positions)
        except TableError:
            return pl.repeat(None, len(positions), dtype=pl.String, eager=True)

    def _stored_chunks(
        self, columns: Sequence[int], picked_columns: Sequence[int]
    ) -> Iterator[StoredChunk]:
        yield StoredChunk(
            rows=pl.int_range(1, self._n_rows + 1, dtype=pl.UInt32, eager=True),
            cells=[self._cells(column) for column in columns],
            pick=lambda positions: [self._pick(column, positions) for column in picked_columns],
        )

    def arrow(self, positions: Ints | None = None) -> Iterator[pa.Table]:
        order = [*self.row_names, *range(len(self.names) - len(self.row_names))]
        names = distinct_names([self.names[column] for column in order])
        yield pa.table([self._arrow_column(column, positions) for column in order], names)

    def records(self, *, typed: bool = False) -> Iterator[Record]:
        return ArrowTable(next(self.arrow())).records(typed=typed)

    def asides(self) -> Iterator[str]:
        return iter(())

    def ordered_categories(self, column: int) -> pl.Series | None:
        dtype: Any = self._columns[column].dtype
        if isinstance(dtype, pl.Enum):
            return dtype.categories
        is_ordered = is_instance(dtype, "pandas", "CategoricalDtype") and dtype.ordered
        if not is_ordered:
            return None
        return pl.Series(self._arrow_column(column).chunks[0].dictionary)


def copy_of_pandas(frame: Any) -> Any:
    """Return a copy of a pandas frame that shares no memory with it."""
    import pandas as pd

    copy = frame.copy(deep=True)
    copy.index = frame.index.copy(deep=True)
    for i, dtype in enumerate(frame.dtypes):
        if isinstance(dtype, pd.ArrowDtype):  # pandas takes these to be unchangeable.
            copy.isetitem(i, frame.iloc[:, i].array.take(np.arange(len(frame))))
    return copy


def _copy_of_stream(reader: pa.RecordBatchReader) -> pa.Table:
    """Return the rows of an Arrow stream in buffers of their own, with their types as they are."""
    buffer = pa.BufferOutputStream()
    with pa.ipc.new_stream(buffer, reader.schema) as writer:
        for batch in reader:
            writer.write_batch(batch)
    return pa.ipc.open_stream(buffer.getvalue()).read_all()


def open_frame(data: Any) -> tuple[Any, Table]:
    """Return a copy of a frame that the caller's later changes leave alone, and its table."""
    if is_instance(data, "pandas", "DataFrame"):
        import pandas as pd

        frame = copy_of_pandas(data)
        names = list(map(title_of, frame.columns))
        columns = [frame.iloc[:, i] for i in range(frame.shape[1])]
        index = frame.index
        is_default = index.name is None and index.equals(pd.RangeIndex(len(frame)))
        levels = [] if is_default else list(map(index.get_level_values, range(index.nlevels)))
        names += ["" if level.name is None else title_of(level.name) for level in levels]
        return frame, FrameTable(names, columns + levels, len(frame), "pandas frame", len(levels))

    if isinstance(data, pl.DataFrame | pl.LazyFrame):
        frame = data.lazy().collect()
        frame = frame[np.arange(len(frame))]  # Unlike a clone, this copies the buffers.
        return frame, FrameTable(frame.columns, frame.get_columns(), len(frame), "Polars frame")

    if isinstance(data, np.ndarray) and data.dtype.names and data.ndim == 1:
        array = data.copy()
        names = list(data.dtype.names)
        columns = [
            np.ascontiguousarray(array[name])
            if array[name].ndim == 1
            else np.fromiter(array[name], object, len(array))
            for name in names
        ]
        return array, FrameTable(names, columns, len(array), "record array")

    if hasattr(data, "__arrow_c_stream__"):
        try:
            table = _copy_of_stream(pa.RecordBatchReader.from_stream(data))
        except pa.ArrowException as error:
            raise TableError(f"this Arrow stream is no table of columns ({error})") from None
        opened = ArrowTable(table)
        opened.remarks = (routine(layout("Arrow table")),)
        return table, opened

    raise TableError(
        f"a table is a path, a pandas or Polars frame, an Arrow table or stream, or a record "
        f"array; got {type(data).__name__}. For p-values alone, use closedbh.discover"
    )
